"""Fit a model's confidence in whole strings, and its thresholds, to labelled fields."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ocrpipe.arrays import Bools, Picture
from ocrpipe.errors import DataError
from ocrpipe.fields.confidence import BASIS, constraints_of
from ocrpipe.fields.reader import Finding
from ocrpipe.fields.readers import field_reader
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.labels import unspaced
from ocrpipe.pipeline.intake import read_dataset
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.outcome import Outcome, writer_numbers
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Guess


def calibrate_fields(
    model: Recognizer,
    dataset: Dataset,
    rule: Rule | None,
    reading: Reading,
    in_training: bool = False,
    drawn: bool = False,
) -> Outcome:
    """A copy of `model` that keeps its answers for these fields; single characters read as before.

    The `rule`, if one is given, becomes the model's own. `drawn` fields vouch for no error rate.
    `in_training`, even the worst answers are kept, since a poor model is better than none.
    """
    reader = field_reader(replace(model, field_calibration=None), None, reading)

    def find(pictures: Sequence[Picture]) -> tuple[list[Finding], Bools]:
        found = reader.find(pictures)
        blank = np.array([finding.blank and not in_training for finding in found])
        return [
            finding for finding, skipped in zip(found, blank, strict=True) if not skipped
        ], blank

    read = read_dataset(dataset, find, reader.batch_size)
    findings = [finding for part in read.parts for finding in part]
    best = [finding.guesses[0] if finding.guesses else Guess("", 0.0) for finding in findings]
    truths = [unspaced(dataset.labels[row]) for row in read.rows.tolist()]
    right = np.equal([unspaced(guess.label) for guess in best], truths)
    if not right.any() and not in_training:
        raise DataError(
            f"{dataset.name}: the model reads none of these fields right. Labels must be the "
            "fields' whole strings, and without punctuation unless --punctuation is given"
        )
    notes, known = list(dataset.notes), "".join(model.labels)
    marks = "".join(model.lines.labels) if model.lines else ""
    if unknown := sorted(set("".join(truths)) - set(known + marks * reading.keeps_punctuation)):
        hint = (
            " Add --punctuation to read them."
            if all(c in marks and not c.isalnum() for c in unknown)
            else ""
        )
        notes.append(
            f"The model does not know {' '.join(unknown[:20])}; those fields count as errors.{hint}"
        )
    judged = HeldOut(
        np.array([guess.confidence for guess in best], np.float32),
        right,
        np.array([finding.strangeness for finding in findings], np.float32),
        not drawn,
        writer_numbers(dataset, read.rows),
    )
    calibrated = replace(
        model,
        pipeline=replace(model.pipeline, rule=rule or model.pipeline.rule),
        field_calibration=judged,
        info=model.info | {BASIS: {"constraints": constraints_of(reading, model), "drawn": drawn}},
    )
    return Outcome(calibrated, read.unreadable, read.blank, notes)
