"""The functions that `import ocrpipe` offers."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, TypeAlias

from ocrpipe.errors import warn
from ocrpipe.fields.choice import calibrate_as, reader_for, train_as
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images import ImageSource
from ocrpipe.parallel import using_cores
from ocrpipe.pipeline import training
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import Reading, Values, valid_answers
from ocrpipe.pipeline.reader import sources_of
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.forms.results import PageResult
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
    form: Location | None = None,
    field: bool = False,
    start: Recognizer | Location | None = None,
    ink: Polarity = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> Recognizer:
    """Train and calibrate a pipeline; the options are those of `ocrpipe train`.

    `overrides` maps the dotted keys of `--set` to values, and `start` is `--from`. Images that are
    left out, and an error rate that the data cannot support, raise an `OcrpipeWarning`.
    """
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    spec = load_pipeline(pipeline, overrides, seed)
    reading, first = Reading(field=field, ink=ink), None if start is None else _model(start)
    with using_cores(jobs):
        if form is not None:
            from ocrpipe import form_api

            return form_api.train(form, data, reading, first or load(), spec, rule)
        outcome = train_as(_dataset(data), replace(spec, rule=rule or spec.rule), reading, first)
    return _heard(outcome, reading)


def calibrate(
    model: Recognizer | Location,
    data: Data,
    *,
    form: Location | None = None,
    field: bool = False,
    length: int | None = None,
    punctuation: bool = False,
    pattern: str | None = None,
    values: Values = None,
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
    reading = Reading(
        field=field,
        length=length,
        punctuation=punctuation,
        pattern=pattern,
        values=valid_answers(values),
        allow=allow,
        ink=ink,
    )
    with using_cores(jobs):
        if form is not None:
            from ocrpipe import form_api

            return form_api.calibrate(form, data, reading, _model(model), rule)
        outcome = calibrate_as(_model(model), _dataset(data), rule, reading)
    return _heard(outcome, reading)


def recognize_fields(
    model: Recognizer | Location,
    images: ImageSource | Iterable[ImageSource],
    *,
    length: int | None = None,
    punctuation: bool = False,
    pattern: str | None = None,
    values: Values = None,
    top: int = 1,
    allow: str | Iterable[str] | None = None,
    ink: Polarity = None,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> list[Result]:
    """Read each image as a string; the options are those of `ocrpipe recognize --field`.

    `values` is a file of the valid answers, or those answers as strings.
    """
    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    reading = Reading(
        field=True,
        top=top,
        length=length,
        punctuation=punctuation,
        pattern=pattern,
        values=valid_answers(values),
        allow=allow,
        ink=ink,
    )
    reader = reader_for(_model(model), rule, reading)
    warn(reader.threshold.warning)
    with using_cores(jobs):
        return list(reader.stream(sources_of(images)))


def recognize_forms(
    model: Recognizer | Location,
    pages: ImageSource | Iterable[ImageSource],
    form: Location,
    *,
    max_error: Rate = None,
    reject_rate: Rate = None,
    min_confidence: Rate = None,
    no_reject: bool = False,
    jobs: int | None = None,
) -> "list[PageResult]":
    """Read whole pages by the template in the file `form`, as `ocrpipe recognize --form` does."""
    from ocrpipe import form_api

    rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
    with using_cores(jobs):
        return form_api.recognize(form, pages, _model(model), rule)


def evaluate(
    model: Recognizer | Location,
    data: Data,
    *,
    form: Location | None = None,
    field: bool = False,
    length: int | None = None,
    punctuation: bool = False,
    pattern: str | None = None,
    values: Values = None,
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
    reading = Reading(
        field=field,
        subset=subset,
        length=length,
        punctuation=punctuation,
        pattern=pattern,
        values=valid_answers(values),
        allow=allow,
        ink=ink,
    )
    if form is not None:
        with using_cores(jobs):
            from ocrpipe import form_api

            return form_api.evaluate(form, data, reading, _model(model), rule)
    reader = reader_for(_model(model), rule, reading)
    warn(reader.threshold.warning)
    with using_cores(jobs):
        return metrics.evaluate(reader, _dataset(data))


def _model(model: Recognizer | Location) -> Recognizer:
    return model if isinstance(model, Recognizer) else load(model)


def _dataset(data: Data) -> Dataset:
    if isinstance(data, Dataset):
        return data
    return load_dataset(data) if isinstance(data, str | os.PathLike) else load_dataset(*data)


def _heard(outcome: training.Outcome, reading: Reading) -> Recognizer:
    left_out = [*outcome.unreadable, *(f"{name}: blank" for name in outcome.blank)]
    if left_out:
        warn(f"{len(left_out):,} left out: " + "; ".join(left_out[:10]), stacklevel=4)
    model = outcome.model
    warn(reader_for(model, None, reading).threshold.warning, stacklevel=4)
    return model
