"""Training and calibration: the two tasks that make a model."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ocrpipe.errors import DataError, counted, listed
from ocrpipe.io.datasets import Dataset
from ocrpipe.labels.alphabet import MARKS
from ocrpipe.pipeline.level import Data, Level, Outcome
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.rules import Rule
from ocrpipe.tasks.baseline import baseline_of, labels_beyond
from ocrpipe.tasks.levels import level_for
from ocrpipe.tasks.seen import about_overlap, remembering, unseen_rows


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
    outcome = replace(outcome, model=remembering(outcome.model, dataset))
    outcome = _no_worse_than_its_start(level, outcome, dataset, pipeline.with_rule(rule).rule)
    if start and (lost := [each for each in start.labels if each not in outcome.model.labels]):
        warning = (
            f"The new model cannot read {listed(lost)}, which '{start.name}' could. To keep those,"
            " name labelled images of them too, such as the data that it was trained on."
        )
        outcome = replace(outcome, warnings=[*outcome.warnings, warning])
    return outcome


def _no_worse_than_its_start(
    level: Level, outcome: Outcome, dataset: Dataset, rule: Rule
) -> Outcome:
    """The outcome with both figures; or its start, calibrated, if that won and has the labels."""
    if (start := outcome.start) is None or outcome.validation is None:
        return outcome
    # Training measures its own reader, so the start gets no help from an engine either.
    ways = [replace(level.options, engine=None, engine_below=None)]
    if _needs_punctuation(level, start, dataset):
        ways.append(replace(ways[0], punctuation=True))
    readers = [level_for(options).reader(start) for options in ways]
    baselines = [baseline_of(reader, outcome.validation) for reader in readers]
    best = int(np.argmax([each.before for each in baselines]))
    count, before, after = baselines[best]
    if not count:
        note = f"'{start.name}' trained on these images, so it cannot be measured on them."
        return replace(outcome, notes=[*outcome.notes, note])
    figures = (
        f"Of {counted(count, 'held-out ' + level.unit)}, '{start.name}' reads {before / count:.1%}"
        f" right, and the model that was trained from it {after / count:.1%}."
    )
    if after >= before:
        return replace(outcome, notes=[*outcome.notes, figures])
    if lacking := labels_beyond(readers[best], dataset):
        warning = (
            f"{figures} The new one is kept all the same, since '{start.name}' cannot read"
            f" {listed(lacking)}. Label more images, or check their labels."
        )
        return replace(outcome, warnings=[*outcome.warnings, warning])
    if best:
        level = level_for(replace(level.options, punctuation=True))
    kept = level.calibrate(start, dataset.take(unseen_rows(start, dataset)), rule)
    warning = f"{figures} So '{start.name}' is kept as it was, and only calibrated."
    warning += " Read with --punctuation, to get the signs in your labels." * best
    return replace(kept, warnings=[*kept.warnings, warning], folds=outcome.folds)


def _needs_punctuation(level: Level, start: Model, dataset: Dataset) -> bool:
    """A new model learns the labels' signs as characters; its start gives them only if asked."""
    if level.options.kind != "fields" or level.options.keeps_punctuation or start.lines is None:
        return False
    return bool(set(MARKS).intersection("".join(dataset.labels)).difference(start.labels))


def calibrate(level: Level, model: Model, data: Data, rule: Rule | None = None) -> Outcome:
    """A copy of `model` fitted to those of `data` that it did not train on.

    If no usable image is known to be new to it, it is fitted to all, with a note that says so.
    """
    dataset = level.load(data)
    unseen = unseen_rows(model, dataset)
    if 0 < len(unseen) < len(dataset):
        names = list(map(dataset.describe, np.setdiff1d(np.arange(len(dataset)), unseen)))
        note = (
            f"Left out {counted(len(names), level.unit)} that the model trained on:"
            f" {listed(names, 5, '')}."
        )
        with suppress(DataError):  # the new ones may all be unreadable
            outcome = level.calibrate(model, dataset.take(unseen), rule)
            return replace(outcome, notes=[*outcome.notes, note])
    outcome = level.calibrate(model, dataset, rule)
    return replace(outcome, notes=[*outcome.notes, *about_overlap(model, dataset)])
