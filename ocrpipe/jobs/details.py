"""What a review shows of one value beside its label."""

from contextlib import suppress
from typing import Any

from ocrpipe.labels.rules import FieldRules
from ocrpipe.rows import Answer, Row

_WORTH_OFFERING, _MOST_OFFERED = 0.001, 3


def details_of(answer: Answer, rules: FieldRules) -> dict[str, Any]:
    """Its `confidence`, its `text`, the `others` that it may be, and any `sides` that state it."""
    others = []
    for guess in answer.alternatives:
        if guess.confidence >= _WORTH_OFFERING:
            with suppress(ValueError):  # a person could not choose it either
                others.append((rules.label_for(guess.label), round(float(guess.confidence), 4)))
    details = {
        "confidence": round(float(answer.confidence), 4),
        "text": answer.text,
        "others": others[:_MOST_OFFERED],
    }
    return details | {"sides": answer.sides} if rules.repeats else details


def reason_for(row: Row, rules: FieldRules) -> str:
    """Why a value is to be checked, by any field that states it; empty if it is not."""
    reasons = (row.answers[name].reason for name in (rules.name, *rules.repeats))
    return next(filter(None, reasons), "")
