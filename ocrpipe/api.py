"""The functions that `import ocrpipe` offers."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, TypeAlias

from ocrpipe.errors import warn
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.parallel import using_cores
from ocrpipe.pipeline import training
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.reader import CharacterReader
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.reject.rules import Rule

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
        return _heard(training.calibrate(_model(model), _dataset(data), rule, ink))


def evaluate(
    model: Recognizer | Location,
    data: Data,
    *,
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
    reader = CharacterReader(_model(model), rule, allow=allow, subset=subset, ink=ink)
    warn(reader.threshold.warning)
    with using_cores(jobs):
        return metrics.evaluate(reader, _dataset(data))


def _model(model: Recognizer | Location) -> Recognizer:
    return model if isinstance(model, Recognizer) else load(model)


def _dataset(data: Data) -> Dataset:
    if isinstance(data, Dataset):
        return data
    return load_dataset(data) if isinstance(data, str | os.PathLike) else load_dataset(*data)


def _heard(outcome: training.Outcome) -> Recognizer:
    left_out = [*outcome.unreadable, *(f"{name}: blank" for name in outcome.blank)]
    if left_out:
        warn(f"{len(left_out):,} left out: " + "; ".join(left_out[:10]), stacklevel=4)
    model = outcome.model
    warn(model.calibration.held_out.threshold(model.pipeline.rule).warning, stacklevel=4)
    return model
