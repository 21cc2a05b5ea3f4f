"""What is in a model, in words."""

from collections.abc import Iterator, Sequence
from inspect import signature
from typing import Any

from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.provenance import Provenance
from ocrpipe.pipeline.registry import name_of
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.report.wording import percent, shown
from ocrpipe.rows import Answer
from ocrpipe.step import Step

_MOST_LABELS = 62


def facts(model: Model) -> list[tuple[str, str]]:
    """Headings and their texts: what the model reads, what it learned from, and how well."""
    provenance, of_characters = model.provenance, model.calibration.held_out
    labels = " ".join(map(shown, model.labels[:_MOST_LABELS]))
    more = " ..." if len(model.labels) > _MOST_LABELS else ""
    lines = [
        ("Pipeline", ": ".join(filter(None, [model.name, model.pipeline.description]))),
        ("Labels", f"{len(model.labels):,}: {labels}{more}"),
        ("Trained on", _training_data(provenance)),
        ("Calibrated on", provenance.calibrated_on),
    ]
    fields = model.field_calibration
    lines.append(("Held out", _accuracy(of_characters, " single characters" if fields else "")))
    if fields:
        what = " drawn ones" if fields.conditions.is_drawn else ""
        lines.append(("Fields held out", _accuracy(fields.held_out, what)))
    lines.append(("Rejection", of_characters.threshold(model.pipeline.rule).description))
    lines += [
        (key.capitalize(), provenance.card.get(key)) for key in ("figures", "limits", "terms")
    ]
    lines += [("Note", note) for note in provenance.adaptations]
    return [(heading, str(text)) for heading, text in lines if text]


def outline(model: Model) -> list[tuple[str, str]]:
    """Each step's name, indented by its depth, with its settings and what it has learned."""
    pipeline = model.pipeline
    lines = [*_outline(PictureView() if pipeline.starts_with_picture else pipeline.ink, 0)]
    lines += _outline(pipeline.branch, 0)
    if pipeline.second_way:
        lines += [
            ("second_way:", ""),
            *_outline(PictureView(), 1),
            *_outline(pipeline.second_way, 1),
        ]
    if model.lines:
        lines.append(("line network", f"{model.lines.network.flat().size:,} learned values"))
    return lines


def verdict(answer: Answer) -> str:
    """The answer for one image, with its runners-up."""
    if not answer.label:
        return f"{answer.status}: {answer.reason}"
    words = f"'{shown(answer.label)}' at {answer.confidence:.1%}, {answer.status}"
    if answer.reason:
        words += f" as {answer.reason}"
    if answer.text and answer.text != answer.label:
        words += f", written '{shown(answer.text)}'"
    others = [f"'{shown(each.label)}' at {each.confidence:.1%}" for each in answer.alternatives]
    return f"{words}; then {', '.join(others)}" if others else words


def _accuracy(answers: HeldOut, what: str) -> str:
    return f"{percent(answers.accuracy)} right of {len(answers):,}{what}" if len(answers) else ""


def _training_data(provenance: Provenance) -> str:
    counts = f"{provenance.samples:,} images"
    if provenance.writers:
        counts += f", {provenance.writers:,} writers"
    return f"{provenance.card.get('training_data') or provenance.data} ({counts})"


def _outline(step: Step, depth: int) -> Iterator[tuple[str, str]]:
    if isinstance(step, Branch):
        for part in (*step.augment, *step.normalize, *step.features, step.classifier):
            yield from _outline(part, depth)
        return
    parameters = step.get_params(deep=False)
    defaults = _defaults(type(step))
    nested = {name: parts for name in defaults if (parts := _steps_in(parameters[name]))}
    settings = [
        f"{name}={_brief(parameters[name])}"
        for name, default in defaults.items()
        if name not in (*nested, "random_state") and parameters[name] != default
    ]
    details = filter(None, [", ".join(settings), _learned(step)])
    yield "  " * depth + name_of(type(step)), "; ".join(details)
    for name, parts in nested.items():
        for number, part in enumerate(parts, 1):
            if number == 1 or isinstance(part, Branch):
                numbered = f" {number}" if isinstance(part, Branch) and len(parts) > 1 else ""
                yield "  " * (depth + 1) + f"{name}{numbered}:", ""
            yield from _outline(part, depth + 2)


def _defaults(step: type) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in signature(step).parameters.items()}


def _steps_in(value: object) -> Sequence[Step]:
    return [
        part for part in (value if isinstance(value, list) else [value]) if isinstance(part, Step)
    ]


def _brief(value: object) -> str:
    if isinstance(value, dict):
        return "/".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _learned(step: Step) -> str:
    """Nothing for a step that is only the pattern for its owner's fitted parts."""
    if reader := getattr(step, "reader_", None):
        return f"{reader.network.flat().size:,} learned values"
    if not step.learned or not all(hasattr(step, name) for name in step.learned):
        return ""
    if hasattr(step, "prototypes_"):
        return "{:,} prototypes of {:,} values".format(*step.prototypes_.shape)
    return f"{sum(array.size for array in step.export_state().values()):,} learned values"
