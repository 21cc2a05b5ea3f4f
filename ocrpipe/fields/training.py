"""Training a model of fields on a user's labelled strings, or on single characters."""

import string
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from ocrpipe.characters import training
from ocrpipe.errors import DataError, counted
from ocrpipe.fields.calibration import calibrate_fields
from ocrpipe.fields.crops import Crop
from ocrpipe.fields.network import LineSample, with_labels
from ocrpipe.fields.readers import field_reader
from ocrpipe.fields.training_data import (
    LineCutter,
    crops_of,
    lines_from_characters,
    replay_samples,
    with_boxes,
)
from ocrpipe.fields.tuning import TuningPlan, share_read, tuned
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import writer_numbers
from ocrpipe.io.datasets.reading import read_dataset
from ocrpipe.labels.alphabet import MARKS, SPACE
from ocrpipe.nets.pretrained import LabelledNetwork, shipped
from ocrpipe.normalize.view import grey_of
from ocrpipe.pipeline.level import Fold, Outcome, Validation
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.provenance import Provenance
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.spec import Pipeline, load_pipeline
from ocrpipe.reject.folds import NEVER, all_folds, assign_folds
from ocrpipe.runtime.arrays import Bools, Ints, Picture
from ocrpipe.synth import characters_of

_REPLAY_SHARE = 0.06
_DRAWN_PER_CLASS, _FEWEST_DRAWN, _MOST_DRAWN, _DRAWN_PER_IMAGE = 60, 2500, 8000, 5
_DRAWN_TO_CALIBRATE = 0.12
_IMAGES_PER_WORD_LABEL, _WIDEST_CHARACTER = 5, 1.35
_BUILT_IN_ALPHABETS = {
    "digits": string.digits,
    "upper": string.ascii_uppercase,
    "lower": string.ascii_lowercase,
    "alphanumeric": string.digits + string.ascii_letters,
}
_LOOKED_AT = 400
_READ_BY_CHANCE = 0.1  # a class that is numbered 11 may well look like 11, but few classes do


def train_fields(
    dataset: Dataset, pipeline: Pipeline, options: RecognitionOptions, start: Model | None
) -> Outcome:
    """A model that reads lines with a network, and single characters too."""
    cutter = LineCutter(_start(start, _alphabet_of(dataset.labels)), options.ink)
    if _are_characters(dataset, cutter):
        return _from_characters(dataset, pipeline, options, start)
    read = read_dataset(dataset, lambda some: (cutter.samples(some), np.zeros(len(some), bool)))
    labels = [dataset.labels[row] for row in read.rows.tolist()]
    samples = [
        sample._replace(symbols=_symbols_of(label))
        for sample, label in zip(chain.from_iterable(read.parts), labels, strict=True)
    ]
    alphabet = _alphabet_of(labels)
    if len(alphabet) < 2:
        raise DataError(f"{dataset.name}: the labels must hold at least two different characters")
    rng, writers = np.random.default_rng(pipeline.seed), writer_numbers(dataset, read.rows)
    folds = _folds(len(samples), writers, pipeline)
    held = folds == 0
    network = untuned = with_labels(_start(start, alphabet), alphabet, rng)
    samples = with_boxes(network, [sample.known_to(network.labels) for sample in samples])
    others = replay_samples(samples, round(_REPLAY_SHARE * len(samples)) + 2, rng)
    fitted_on = [sample for sample, out in zip(samples, held, strict=True) if not out]
    plan = TuningPlan.of(pipeline.fields, share_read(network, fitted_on, alphabet))
    network = tuned(network, fitted_on + others, alphabet, plan, rng)

    data = dataset.take(read.rows)
    of_crops = load_pipeline("photos", {"classifier.network.epochs": 0}, pipeline.seed)
    of_crops = replace(of_crops, name=pipeline.name, rule=pipeline.rule, fields=pipeline.fields)
    crops = crops_of(data, with_boxes(network, samples), rng)
    model = training.train(crops, of_crops, start=start.network if start else None).model
    provenance = Provenance.of_training(dataset, len(samples), writers)
    model = replace(model, lines=network, provenance=replace(provenance, trained_on_fields=True))
    notes = list(dataset.notes)
    if any(SPACE in sample.symbols for sample in samples):
        notes.append("The labels have spaces. To keep them in the answers, read with --spaces.")
    validation = None
    if held.any():
        held_out = read.taken_from(dataset, np.flatnonzero(held))
        calibrated = calibrate_fields(model, held_out, None, options, in_training=True)
        model, notes = calibrated.model, list(dict.fromkeys([*notes, *calibrated.notes]))
        assert model.field_calibration is not None
        validation = Validation(held_out, model.field_calibration.held_out.right)
        if pipeline.cross_fit.refit:
            last = tuned(network, samples + others, alphabet, plan, rng, last=True)
            model = _refitted(model, last)
    else:
        notes.append("Too few fields to hold any out, so the confidence is not calibrated.")

    def reader_without(fold: int, top: int) -> Reader:
        lines = network
        if fold:
            rest = [sample for sample, own in zip(samples, folds, strict=True) if own != fold]
            seeded = np.random.default_rng([pipeline.seed, fold])
            lines = tuned(untuned, rest + others, alphabet, plan, seeded)
        alone = replace(options, engine=None, engine_below=None).with_top(top)
        return field_reader(replace(model, lines=lines), None, alone)

    by_fold = {
        fold: Fold(
            partial(read.taken_from, dataset, np.flatnonzero(folds == fold)),
            partial(reader_without, fold),
        )
        for fold in all_folds(folds)
    }
    outcome = Outcome(model, len(samples), read.unreadable, [], notes, folds=by_fold)
    return replace(outcome, start=_start_model(start, alphabet), validation=validation)


def _from_characters(
    dataset: Dataset, pipeline: Pipeline, options: RecognitionOptions, start: Model | None
) -> Outcome:
    outcome = training.train(dataset, pipeline, options.ink, start=start.network if start else None)
    model, rng = outcome.model, np.random.default_rng(pipeline.seed)
    rows = np.flatnonzero(np.isin(dataset.labels, model.labels))
    y = np.searchsorted(model.labels, np.array(dataset.labels)[rows])
    folds = assign_folds(y, writer_numbers(dataset, rows), pipeline.cross_fit.folds, pipeline.seed)
    count = np.clip(_DRAWN_PER_CLASS * len(model.labels), _FEWEST_DRAWN, _MOST_DRAWN)
    count = min(int(count), _DRAWN_PER_IMAGE * len(rows))

    lines = lines_from_characters(model, dataset.take(rows[folds != 0]), count, options.ink, rng)
    network = with_labels(_start(start, model.labels), model.labels, rng)
    samples = [LineSample.of(*line).known_to(network.labels) for line in lines]
    plan = TuningPlan.of(pipeline.fields, already_read=0)  # drawn lines say little about real ones
    model = replace(model, lines=tuned(network, samples, model.labels, plan, rng))
    notes = ["The line network learned from lines drawn with these characters, not real fields."]
    warnings = []
    if (folds == 0).any():
        count = round(_DRAWN_TO_CALIBRATE * count) + 1
        lines = lines_from_characters(
            model, dataset.take(rows[folds == 0]), count, options.ink, rng
        )
        texts = ["".join(s for s in line.symbols if s in model.labels) for line in lines]
        validation = Dataset([line.picture for line in lines], [text or "?" for text in texts])
        # Drawn lines cannot weigh an engine.
        alone = replace(options, engine=None, engine_below=None)
        before, model = (
            calibrate_fields(each, validation, None, alone, in_training=True, drawn=True).model
            for each in (replace(model, lines=network.rounded()), model)
        )
        figures = (
            f"Of {counted(len(validation), 'held-out line')}, it read {_accuracy(before):.1%} right"
            f" before it was tuned, and {_accuracy(model):.1%} after."
        )
        if _accuracy(model) >= _accuracy(before):
            notes.append(figures)
        elif set(model.labels) <= set(_start(start, model.labels).labels):
            model, warnings = before, [f"{figures} So the line network is kept as it was."]
        else:
            warnings = [f"{figures} Label more images, or check their labels."]
    notes = [*outcome.notes, *notes]
    return replace(outcome, model=model, notes=notes, warnings=warnings, validation=None)


def _accuracy(model: Model) -> float:
    assert model.field_calibration is not None
    return model.field_calibration.held_out.accuracy


def _symbols_of(label: str) -> list[str]:
    return [symbol for word in label.split() for symbol in (SPACE, *characters_of(word))][1:]


def _alphabet_of(labels: Iterable[str]) -> list[str]:
    return sorted({symbol for label in set(labels) for symbol in _symbols_of(label)} - {SPACE})


def _are_characters(dataset: Dataset, cutter: LineCutter) -> bool:
    """Whether each image is one character, perhaps under a name such as "alef" or "12".

    A name has many pictures, which are no wider than a character and do not show the name itself.
    """
    labels = set(dataset.labels)
    long_labels = {label for label in labels if len(characters_of(label)) > 1}
    if not long_labels:
        return True
    if len(dataset) < _IMAGES_PER_WORD_LABEL * len(labels):
        return False

    def looked_at(pictures: Sequence[Picture]) -> tuple[list[tuple[float, str]], Bools]:
        windows = [Crop.of_writing(grey_of(picture)).window for picture in pictures]
        aspects = [(right - left) / (bottom - top) for top, bottom, left, right in windows]
        found = list(zip(aspects, cutter.guesses(pictures), strict=True))
        return found, np.zeros(len(found), bool)

    some = dataset.take(np.random.default_rng(0).permutation(len(dataset))[:_LOOKED_AT])
    read = read_dataset(some, looked_at)
    aspects, guesses = zip(*chain.from_iterable(read.parts), strict=True)
    truths = [some.labels[row] for row in read.rows.tolist()]
    pairs = [pair for pair in zip(guesses, truths, strict=True) if pair[1] in long_labels]
    are_shown = sum(guess == truth for guess, truth in pairs) > _READ_BY_CHANCE * len(pairs)
    return bool(np.median(aspects) < _WIDEST_CHARACTER and not are_shown)


def _start_model(given: Model | None, alphabet: Sequence[str]) -> Model | None:
    """The model whose line network is tuned; None if that is the shipped network."""
    if given is not None and given.lines is not None:
        return given
    characters = set(alphabet) - set(MARKS)
    fitting = (name for name, known in _BUILT_IN_ALPHABETS.items() if characters <= set(known))
    return next(map(load_model, fitting), None)


def _start(given: Model | None, alphabet: Sequence[str]) -> LabelledNetwork:
    model = _start_model(given, alphabet)
    return model.lines if model and model.lines else shipped("lines")


def _folds(count: int, writers: Ints | None, pipeline: Pipeline) -> Ints:
    if count < 2 * pipeline.cross_fit.folds:
        return np.full(count, NEVER)
    return assign_folds(np.zeros(count, np.int64), writers, pipeline.cross_fit.folds, pipeline.seed)


def _refitted(model: Model, lines: LabelledNetwork) -> Model:
    """The held-out answers are now those of a network that has since learned from them."""
    calibration = model.field_calibration
    assert calibration is not None
    approximate = replace(calibration, held_out=replace(calibration.held_out, exact=False))
    return replace(model, lines=lines, field_calibration=approximate)
