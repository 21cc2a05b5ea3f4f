"""Training and calibration: the two tasks that make a model."""

from dataclasses import replace

from ocrpipe.pipeline.level import Data, Level, Outcome
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.rules import Rule
from ocrpipe.tasks.seen import about_overlap, remembering


def train(
    level: Level,
    data: Data,
    pipeline: Pipeline,
    rule: Rule | None = None,
    start: Model | None = None,
) -> Outcome:
    """A calibrated model that will know its training images again, if it is tested on them."""
    dataset = level.load(data)
    outcome = level.train(dataset, pipeline, rule, start)
    return replace(outcome, model=remembering(outcome.model, dataset))


def calibrate(level: Level, model: Model, data: Data, rule: Rule | None = None) -> Outcome:
    """A copy of `model` fitted to `data`, with a note if it trained on them."""
    dataset = level.load(data)
    outcome = level.calibrate(model, dataset, rule)
    notes = [*outcome.notes, *about_overlap(model, dataset)]
    return replace(outcome, notes=notes)
