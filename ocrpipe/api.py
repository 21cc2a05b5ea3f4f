"""The functions that `import ocrpipe` offers."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, TypeAlias

from ocrpipe.errors import warn
from ocrpipe.fields.choice import calibrate_as, reader_for
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images import ImageSource
from ocrpipe.parallel import using_cores
from ocrpipe.pipeline import training
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.reader import sources_of
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.report.metrics import Evaluation

Location: TypeAlias = str | os.PathLike
Data: TypeAlias = Location | Sequence[Location] | Dataset
Polarity: TypeAlias = Literal["dark", "light"] | None
Rate: TypeAlias = float | str | None


def load(model: Location = "digits") -> Recognizer:
    """The model in an `.ocrp` file, or the built-in one of that name."""
    return load_model(model)


def train(
    data: Data,
    pipeline: Location = "default",
    *,
    overrides: Mapping[str, object] | None = None,
    seed: int | None = None,
    ink: Polarity = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> Recognizer:
    """Train and calibrate a pipeline; the options are those of `ocrpipe train`.

    `overrides` maps the dotted keys of `--set` to values. Images that are left out, and an error
    rate that the data cannot support, raise an `OcrpipeWarning`.
    """
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    spec = load_pipeline(pipeline, overrides, seed)
    with using_cores(jobs):
        return _heard(training.train(_dataset(data), replace(spec, rule=rule or spec.rule), ink))


def calibrate(
    model: Recognizer | Location,
    data: Data,
    *,
    field: bool = False,
    length: int | None = None,
    allow: str | Iterable[str] | None = None,
    ink: Polarity = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> Recognizer:
    """A copy of `model` with confidence and threshold refitted on data that it did not train on."""
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    with using_cores(jobs):
        outcome = calibrate_as(
            _model(model), _dataset(data), rule, field=field, length=length, allow=allow, ink=ink
        )
    return _heard(outcome, field or length is not None)


def recognize_fields(
    model: Recognizer | Location,
    images: ImageSource | Iterable[ImageSource],
    *,
    length: int | None = None,
    top: int = 1,
    allow: str | Iterable[str] | None = None,
    ink: Polarity = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> list[Result]:
    """Read each image as a string; the options are those of `ocrpipe recognize --field`."""
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    reader = reader_for(
        _model(model), rule, field=True, length=length, top=top, allow=allow, ink=ink
    )
    warn(reader.threshold.warning)
    with using_cores(jobs):
        return list(reader.stream(sources_of(images)))


def evaluate(
    model: Recognizer | Location,
    data: Data,
    *,
    field: bool = False,
    length: int | None = None,
    allow: str | Iterable[str] | None = None,
    subset: str | None = None,
    ink: Polarity = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> "Evaluation":
    """Judge `model` on labelled images; the options are those of `ocrpipe evaluate`."""
    from ocrpipe.report import metrics

    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    reader = reader_for(
        _model(model), rule, field=field, length=length, allow=allow, subset=subset, ink=ink
    )
    warn(reader.threshold.warning)
    with using_cores(jobs):
        return metrics.evaluate(reader, _dataset(data))


def _model(model: Recognizer | Location) -> Recognizer:
    return model if isinstance(model, Recognizer) else load(model)


def _dataset(data: Data) -> Dataset:
    if isinstance(data, Dataset):
        return data
    return load_dataset(data) if isinstance(data, str | os.PathLike) else load_dataset(*data)


def _heard(outcome: training.Outcome, field: bool = False) -> Recognizer:
    left_out = [*outcome.unreadable, *(f"{name}: blank" for name in outcome.blank)]
    if left_out:
        warn(f"{len(left_out):,} left out: " + "; ".join(left_out[:10]), stacklevel=4)
    model = outcome.model
    warn(reader_for(model, None, field=field, length=None).threshold.warning, stacklevel=4)
    return model
