"""What a review shows of one value beside its label: runners-up, and the fields that repeat it."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.scanned import FormPage
from ocrpipe.jobs.rules import FieldRules
from ocrpipe.results import PageResult, Result

_WORTH_OFFERING, _MOST_OFFERED = 0.001, 3


def of_image(result: Result, rules: FieldRules) -> dict[str, Any]:
    """`confidence`, the `text` that is written, and the `others` that it may be."""
    guesses = ((guess.label, guess.confidence) for guess in result.alternatives)
    confidence = round(float(result.confidence), 4)
    return {"confidence": confidence, "text": result.text, "others": _offered(guesses, rules)}


def of_document(
    reader: FormReader,
    pages: Sequence[FormPage],
    result: PageResult,
    rules: Mapping[str, FieldRules],
) -> dict[str, dict[str, Any]]:
    """The same for each value, with the `sides` that state it if there are several."""
    own = {name: each for page in pages for name, each in page.posteriors.items()}
    values = reader.contents.values(own)
    found: dict[str, dict[str, Any]] = {}
    for name, sources in reader.template.sources.items():
        field = result.fields[name]
        guesses = values[name].probabilities.items() if name in values else ()
        found[name] = {
            "confidence": round(field.confidence, 4),
            "text": field.text,
            "others": _offered((each for each in guesses if each[0] != field.label), rules[name]),
        }
        if len(sources) > 1:
            found[name]["sides"] = [[each, own[each].label] for each in sources if each in own]
    return found


def reason_for(result: PageResult, rules: FieldRules) -> str:
    """Why a value is to be checked, by any field that states it; empty if it is not."""
    return next(
        filter(None, (result.fields[name].reason for name in (rules.name, *rules.repeats))), ""
    )


def _offered(guesses: Iterable[tuple[str, float]], rules: FieldRules) -> list[tuple[str, float]]:
    found = []
    for label, probability in guesses:
        if probability >= _WORTH_OFFERING:
            with suppress(ValueError):
                found.append((rules.label_for(label), round(float(probability), 4)))
    return found[:_MOST_OFFERED]
