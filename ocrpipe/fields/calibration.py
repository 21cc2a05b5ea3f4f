"""Fit a model's confidence in whole strings, and its thresholds, to labelled fields."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ocrpipe import progress
from ocrpipe.errors import DataError
from ocrpipe.fields.reader import FieldReader
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images import ImageSource
from ocrpipe.io.labels import normal_label
from ocrpipe.parallel import thread_stream
from ocrpipe.pipeline import intake
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.training import Outcome
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Result


def calibrate_fields(
    model: Recognizer, dataset: Dataset, rule: Rule | None, reading: Reading
) -> Outcome:
    """A copy of `model` that keeps its answers for these fields; single characters read as before.

    The `rule`, if one is given, becomes the model's own.
    """
    reader = FieldReader(replace(model, field_calibration=None), None, reading)
    unreadable, blank, judged = list(dataset.left_out), [], []
    for row, result, strangeness in _answers(reader, dataset):
        if result.status == "error":
            unreadable.append(f"{dataset.describe(row)}: {result.reason}")
        elif result.reason == "blank":
            blank.append(dataset.describe(row))
        else:
            right = result.label == normal_label(dataset.labels[row])
            judged.append((result.confidence, right, strangeness))
    if not judged:
        cause = unreadable[0] if unreadable else "they are all blank"
        raise DataError(f"{dataset.name}: no image can be used ({cause})")
    confidence, rights, strangenesses = np.array(judged, np.float32).T
    if not rights.any():
        raise DataError(
            f"{dataset.name}: the model reads none of these fields right. Labels must be the "
            "fields' whole strings, without the punctuation that the model does not know"
        )
    notes = list(dataset.notes)
    if unknown := sorted(set("".join(dataset.labels)) - set("".join(model.labels))):
        notes.append(
            f"The model does not know {' '.join(unknown[:20])}; those fields count as errors."
        )
    calibrated = replace(
        model,
        pipeline=replace(model.pipeline, rule=rule or model.pipeline.rule),
        field_calibration=HeldOut(confidence.copy(), rights > 0, strangenesses.copy(), exact=True),
    )
    return Outcome(calibrated, unreadable, blank, notes)


def _answers(reader: FieldReader, dataset: Dataset) -> list[tuple[int, Result, float]]:
    """For every page, its row in the data set, its result and its strangeness."""

    def read(batch: Sequence[ImageSource]) -> list[tuple[int, Result, float]]:
        found = []
        for entry, picture in intake.pages_of(batch):
            if picture is None:
                found.append((entry.index, Result("", "", 0.0, "error", entry.error), 0.0))
            else:
                analysis = reader.analyse(picture)
                strangeness = analysis.strangeness if analysis else 0.0
                found.append((entry.index, reader.result_of(analysis), strangeness))
        return found

    answers = []
    with progress.task("Reading fields", len(dataset)) as advance:
        for number, found in enumerate(thread_stream(read, reader.batches(dataset.images))):
            first = number * reader.batch_size
            answers += [(first + at, result, strangeness) for at, result, strangeness in found]
            advance(found[-1][0] + 1)
    return answers
