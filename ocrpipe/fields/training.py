"""Tuning the pretrained line network on a user's labelled strings, or on single characters."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ocrpipe.arrays import Bools, Ints, Picture
from ocrpipe.errors import DataError
from ocrpipe.fields.calibration import calibrate_fields
from ocrpipe.fields.confidence import OF_FIELDS
from ocrpipe.fields.lessons import crops_of, lines_from_characters, reminders, with_boxes
from ocrpipe.fields.network import Strip, training_steps, with_labels
from ocrpipe.io.datasets import Dataset
from ocrpipe.nets.pretrained import Labelled, shipped
from ocrpipe.nets.training import Schedule, train
from ocrpipe.normalize.jitter import Jitter
from ocrpipe.normalize.picture import polarity_sign
from ocrpipe.pipeline import training
from ocrpipe.pipeline.folds import assign_folds
from ocrpipe.pipeline.intake import read_dataset
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.outcome import Outcome, short_name, writer_numbers
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.spec import LineTuning, Pipeline, load_pipeline
from ocrpipe.synth import characters_of
from ocrpipe.synth.strings import PUNCTUATION

_JITTER = Jitter(shift=0.07, rotation=3, shear=0.25, stretch=0.14, elastic=0.03, inverted=0.05)
_BATCH = (2, 8)
_FEWEST_STEPS = 30
_LAST_SHARE, _LAST_RATE = 0.25, 0.4  # of the tuning, once the held-out fields have joined in
_REMINDERS = 0.06
_DRAWN_PER_CLASS, _FEWEST_DRAWN, _MOST_DRAWN, _DRAWN_PER_IMAGE = 60, 2500, 8000, 5
_DRAWN_TO_CALIBRATE = 0.12
_IMAGES_PER_WORD_LABEL, _WIDEST_CHARACTER = 5, 1.35


def train_fields(
    dataset: Dataset, pipeline: Pipeline, reading: Reading, start: Recognizer | None
) -> Outcome:
    """A model that reads lines with a network, and single characters too."""
    sign = polarity_sign(reading.ink)

    def prepare(pictures: Sequence[Picture]) -> tuple[list[Strip], Bools]:
        strips = [Strip.of(picture, (), sign=sign) for picture in pictures]
        return strips, np.zeros(len(strips), bool)

    if max(len(characters_of(label)) for label in set(dataset.labels)) == 1:
        return _from_characters(dataset, pipeline, reading, start)
    read = read_dataset(dataset, prepare)
    views = (strip.view for part in read.parts for strip in part)
    labels = [dataset.labels[row] for row in read.rows.tolist()]
    strips = [Strip(view, characters_of(label)) for view, label in zip(views, labels, strict=True)]
    if _are_named_characters(strips, labels):
        return _from_characters(dataset, pipeline, reading, start)

    alphabet = sorted({symbol for strip in strips for symbol in strip.symbols})
    if len(alphabet) < 2:
        raise DataError(f"{dataset.name}: the labels must hold at least two different characters")
    rng, writers = np.random.default_rng(pipeline.seed), writer_numbers(dataset, read.rows)
    held = _held_out(len(strips), writers, pipeline)
    network = with_labels(_start(start, alphabet), alphabet, rng)
    strips = with_boxes(network, strips)
    others = reminders(strips, round(_REMINDERS * len(strips)) + 2, rng)
    taught = [strip for strip, out in zip(strips, held, strict=True) if not out]
    network = _tuned(network, taught + others, alphabet, pipeline.fields, rng)

    data = dataset.take(read.rows)
    of_crops = load_pipeline("photos", {"classifier.network.epochs": 0}, pipeline.seed)
    of_crops = replace(of_crops, name=pipeline.name, rule=pipeline.rule, fields=pipeline.fields)
    crops = crops_of(data, with_boxes(network, strips), rng)
    model = training.train(crops, of_crops, start=start.network if start else None).model
    info = {
        "data": short_name(dataset),
        "samples": len(strips),
        "writers": None if writers is None else int(writers.max()) + 1,
        "adaptations": [],
        OF_FIELDS: True,
    }
    model, notes = replace(model, lines=network, info=info), list(dataset.notes)
    if any(len(label.split()) > 1 for label in labels):
        notes.append("Spaces are not read. --pattern or --values that have them put them back.")
    if held.any():
        exam = data.take(np.flatnonzero(held))
        model = calibrate_fields(model, exam, None, reading, in_training=True).model
        if pipeline.cross_fit.refit:
            last = _tuned(network, strips + others, alphabet, pipeline.fields, rng, last=True)
            model = _refitted(model, last)
    else:
        notes.append("Too few fields to hold any out, so the confidence is not calibrated.")
    return Outcome(model, read.unreadable, [], notes)


def _from_characters(
    dataset: Dataset, pipeline: Pipeline, reading: Reading, start: Recognizer | None
) -> Outcome:
    outcome = training.train(dataset, pipeline, reading.ink, start=start.network if start else None)
    model, rng = outcome.model, np.random.default_rng(pipeline.seed)
    rows = np.flatnonzero(np.isin(dataset.labels, model.labels))
    y = np.searchsorted(model.labels, np.array(dataset.labels)[rows])
    folds = assign_folds(y, writer_numbers(dataset, rows), pipeline.cross_fit.folds, pipeline.seed)
    count = np.clip(_DRAWN_PER_CLASS * len(model.labels), _FEWEST_DRAWN, _MOST_DRAWN)
    count = min(int(count), _DRAWN_PER_IMAGE * len(rows))

    lines = lines_from_characters(model, dataset.take(rows[folds != 0]), count, reading.ink, rng)
    strips = [Strip.of(*line) for line in lines]
    network = with_labels(_start(start, model.labels), model.labels, rng)
    model = replace(model, lines=_tuned(network, strips, model.labels, pipeline.fields, rng))
    if (folds == 0).any():
        count = round(_DRAWN_TO_CALIBRATE * count) + 1
        lines = lines_from_characters(
            model, dataset.take(rows[folds == 0]), count, reading.ink, rng
        )
        texts = ["".join(s for s in line.symbols if s in model.labels) for line in lines]
        exam = Dataset([line.picture for line in lines], [text or "?" for text in texts])
        model = calibrate_fields(model, exam, None, reading, in_training=True, drawn=True).model
    note = "The line network learned from lines drawn with these characters, not from real fields."
    return replace(outcome, model=model, notes=[*outcome.notes, note])


def _are_named_characters(strips: list[Strip], labels: list[str]) -> bool:
    """Labels such as "alef", each with many pictures that are no wider than one character."""
    narrow = np.median([strip.aspect for strip in strips]) < _WIDEST_CHARACTER
    return bool(narrow and len(labels) >= _IMAGES_PER_WORD_LABEL * len(set(labels)))


def _start(model: Recognizer | None, alphabet: Sequence[str]) -> Labelled:
    if model is not None and model.lines is not None:
        return model.lines
    of_digits = set(alphabet) <= set("0123456789" + PUNCTUATION)
    return (load_model("digits").lines if of_digits else None) or shipped("lines")


def _held_out(count: int, writers: Ints | None, pipeline: Pipeline) -> Bools:
    if count < 2 * pipeline.cross_fit.folds:
        return np.zeros(count, bool)
    folds = assign_folds(
        np.zeros(count, np.int64), writers, pipeline.cross_fit.folds, pipeline.seed
    )
    return np.asarray(folds == 0)


def _tuned(
    start: Labelled,
    strips: list[Strip],
    alphabet: Sequence[str],
    settings: LineTuning,
    rng: np.random.Generator,
    last: bool = False,
) -> Labelled:
    samples = min(settings.epochs * len(strips), max(settings.max_samples, 2 * len(strips)))
    steps = max(round(samples * (_LAST_SHARE if last else 1) / np.prod(_BATCH)), _FEWEST_STEPS)
    rate = settings.learning_rate * (_LAST_RATE if last else 1)
    # A point that the labels leave out may well be in the pictures, so it is not unlearned.
    written = {*alphabet, *(symbol for strip in strips for symbol in strip.symbols)}
    optional = [mark for mark in PUNCTUATION if mark in start.labels and mark not in written]
    sample = next(training_steps(strips, start.labels, _JITTER, (1, 48), rng))[0]().maps
    updates = training_steps(strips, start.labels, _JITTER, _BATCH, rng, optional)
    schedule = Schedule(steps, rate, 0.05, settings.frozen, "Tuning the line network")
    return Labelled(train(start.network, updates, schedule, sample), start.labels).rounded()


def _refitted(model: Recognizer, lines: Labelled) -> Recognizer:
    """The held-out answers are now those of a network that has since learned from them."""
    judged = model.field_calibration and replace(model.field_calibration, exact=False)
    return replace(model, lines=lines, field_calibration=judged or None)
