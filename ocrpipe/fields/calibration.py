"""Fit a model's confidence in whole strings, and its thresholds, to labelled fields."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import Any

import numpy as np

from ocrpipe.errors import DataError
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.readers import own_reader
from ocrpipe.fields.thresholds import conditions_of
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import is_fair_sample, writer_numbers
from ocrpipe.io.datasets.reading import read_dataset
from ocrpipe.labels.alphabet import MARKS, SPACE, UNREADABLE
from ocrpipe.pipeline.level import Outcome
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.calibration import NO_SCALING_OF_STRINGS, Calibration
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import Guess
from ocrpipe.runtime.arrays import Bools, Picture


def calibrate_fields(
    model: Model,
    dataset: Dataset,
    rule: Rule | None,
    options: RecognitionOptions,
    in_training: bool = False,
    drawn: bool = False,
) -> Outcome:
    """A copy of `model` that is calibrated on these fields; single characters read as before.

    The `rule`, if one is given, becomes the model's own. `drawn` fields vouch for no error rate.
    `in_training`, even the worst answers are kept, since a poor model is better than none.
    """
    source = None
    if options.engine is not None:
        from ocrpipe.fields.engine.fitting import fit_engine
        from ocrpipe.fields.engine.source import CANDIDATES, EngineSource

        source, options = EngineSource(model, options), options.with_top(CANDIDATES)
    reader = own_reader(replace(model, field_calibration=None), None, options)

    def decode(pictures: Sequence[Picture]) -> tuple[list[tuple[Decoding, Any]], Bools]:
        found = list(zip(reader.hypotheses(pictures), pictures, strict=True))
        blank = np.array([own.decoding.blank and not in_training for own, _ in found])
        kept = compress(found, ~blank)
        return [(own.decoding, source and source.beside(own, seen)) for own, seen in kept], blank

    read = read_dataset(dataset, decode, reader.batch_size)
    decodings, readings = zip(*chain.from_iterable(read.parts), strict=True)
    best = [decoding.guesses[0] if decoding.guesses else Guess("", 0.0) for decoding in decodings]
    truths = [options.compared(dataset.labels[row]) for row in read.rows.tolist()]
    right = np.equal([options.compared(guess.label) for guess in best], truths)
    if not right.any() and not in_training:
        raise DataError(
            f"{dataset.name}: the model reads none of these fields right. Labels must be the "
            "fields' whole strings, and without punctuation unless --punctuation is given"
        )
    answers = HeldOut(
        np.array([guess.confidence for guess in best], np.float32),
        right,
        np.array([decoding.novelty for decoding in decodings], np.float32),
        exact=not drawn,
        writers=writer_numbers(dataset, read.rows),
    )
    conditions = replace(
        conditions_of(model, options), is_drawn=drawn, is_fair=is_fair_sample(dataset)
    )
    model = replace(
        model,
        pipeline=model.pipeline.with_rule(rule),
        field_calibration=Calibration.fit(answers, conditions, start=NO_SCALING_OF_STRINGS),
        engine_fit=None,
    )
    notes = [*dataset.notes, *_about_unknown_characters(model, truths, options)]
    if source:
        engine_fit, note = fit_engine(own_reader(model, None, options), source, readings, truths)
        model = replace(model, engine_fit=engine_fit)
        notes.append(note)
    return Outcome(model, len(answers), read.unreadable, read.blank, notes)


def _about_unknown_characters(
    model: Model, truths: Sequence[str], options: RecognitionOptions
) -> list[str]:
    marks = set(MARKS).intersection(model.lines.labels if model.lines else ())
    known = {
        SPACE,
        UNREADABLE,
        *"".join(model.labels),
        *(marks if options.keeps_punctuation else ""),
    }
    if not (unknown := sorted(set("".join(truths)) - known)):
        return []
    hint = " Add --punctuation to read them." if set(unknown) <= set(marks) else ""
    names = " ".join(unknown[:20])
    return [f"The model does not know {names}; those fields count as errors.{hint}"]
