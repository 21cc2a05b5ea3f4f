"""Training a pipeline and calibrating it on answers that it did not train on."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.base import clone

from ocrpipe.characters.cross_fitting import CrossFitting, held_out_folds
from ocrpipe.characters.picture_training import PictureTrainingData
from ocrpipe.characters.reader import CharacterReader
from ocrpipe.characters.sample import Sample, read_sample
from ocrpipe.characters.scoring import Fit
from ocrpipe.errors import DataError, listed
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import is_fair_sample, label_numbers, writer_numbers
from ocrpipe.io.datasets.reading import UsableImages
from ocrpipe.io.images.sources import pages_of
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.normalize.ink import Ink, Polarity
from ocrpipe.pipeline.examples import Examples
from ocrpipe.pipeline.level import Fold, Outcome, Validation
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.provenance import Provenance
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.pipeline.stage_cache import StageCache
from ocrpipe.planes import Planes
from ocrpipe.reject.calibration import ALL_LABELS, Calibration, Conditions
from ocrpipe.reject.folds import all_folds, assign_folds
from ocrpipe.runtime.arrays import Ints
from ocrpipe.runtime.parallel import side_by_side

_INK_SAMPLES, _INK_PIXELS = 2000, 200_000_000


class Experiment(NamedTuple):
    """What the trainings of a comparison share: each image's fold, and the stages' outputs."""

    folds: Ints
    cache: StageCache


def train(
    dataset: Dataset,
    pipeline: Pipeline,
    polarity: Polarity | None = None,
    negatives: Planes | None = None,
    start: LabelledNetwork | None = None,
    experiment: Experiment | None = None,
) -> Outcome:
    """`polarity` describes these images only; the model will still read either kind.

    `negatives` show what is no character, in place of the decoys that are otherwise drawn. The
    pipeline's network begins as `start`. In an `experiment`, the folds' models train in full.
    """
    _require_two_classes(dataset.name, dataset.labels)
    cache = experiment.cache if experiment else StageCache()
    with_views = pipeline.picture_branch is not None
    origin = str([pipeline.ink.get_params(), pipeline.seed, with_views])
    ink, sample, read = cache.get(origin, partial(_read, dataset, pipeline, polarity))
    pipeline = replace(pipeline, ink=ink)
    if experiment:
        pipeline = replace(pipeline, cross_fit=clone(pipeline.cross_fit).set_params(effort=None))

    texts = [dataset.labels[row] for row in read.rows]
    _require_two_classes(dataset.name, texts)
    labels = sorted(set(texts))
    y, writers = label_numbers(texts, labels), writer_numbers(dataset, read.rows)
    examples = Examples(sample.planes, y, labels, cache=cache, origin=origin)
    if experiment:
        folds = experiment.folds[read.rows]
    else:
        folds = assign_folds(y, writers, pipeline.cross_fit.folds, pipeline.seed)

    pictures = None
    if with_views:
        in_full = pipeline.starts_with_picture or start is not None
        sources = [] if sample.plain.all() else [dataset.images[row] for row in read.rows.tolist()]

        def gather() -> PictureTrainingData:
            seed = pipeline.seed
            return PictureTrainingData.gather(
                sources, sample, examples, folds, seed, start, in_full
            )

        if pipeline.starts_with_picture:
            pictures = gather()
        else:  # drawing scenes needs the GIL, and extracting features hardly does
            pictures, _ = side_by_side(gather, partial(pipeline.branch.prepare, examples))
    fitting = CrossFitting(pipeline, sample, examples, folds, pictures, negatives)
    fit, scoring = fitting.cross_fit(writers)

    notes = _notes_on(pipeline, fit, examples, dataset)
    conditions = Conditions(constraints=ALL_LABELS, is_fair=is_fair_sample(dataset))
    provenance = Provenance.of_training(dataset, len(examples), writers)
    model = Model(
        labels=tuple(labels),
        pipeline=_fitted(pipeline, fit),
        novelty_detector=fit.novelty_detector,
        ink_confidence=scoring.ink_confidence,
        routes=scoring.routes,
        calibration=Calibration.fit(scoring.answers, conditions, rescale=False),
        provenance=replace(provenance, adaptations=tuple(notes)),
    )

    def reader_without(fold: int, top: int) -> CharacterReader:
        other = fitting.fit_without(fold, in_full=experiment is not None)
        stand_in = replace(
            model, pipeline=_fitted(pipeline, other), novelty_detector=other.novelty_detector
        )
        ink = None if polarity == "auto" else polarity
        return CharacterReader(stand_in, None, RecognitionOptions(top=top, ink=ink))

    def images_in(some: list[int]) -> Dataset:
        return read.taken_from(dataset, np.concatenate([np.flatnonzero(folds == n) for n in some]))

    validation = None
    if with_views and len(scoring.answers):  # ink alone leaves blank images out of its answers
        validation = Validation(images_in(held_out_folds(folds, pipeline)), scoring.answers.right)
    return Outcome(
        model,
        len(examples),
        read.unreadable,
        read.blank,
        [*dataset.notes, *notes],
        validation=validation,
        folds={
            fold: Fold(partial(images_in, [fold]), partial(reader_without, fold))
            for fold in all_folds(folds)
        },
    )


def _read(
    dataset: Dataset, pipeline: Pipeline, polarity: Polarity | None
) -> tuple[Ink, Sample, UsableImages]:
    ink = _fitted_ink(dataset, pipeline, polarity)
    return ink, *read_sample(dataset, ink, polarity, pipeline.picture_branch is not None)


def _fitted(pipeline: Pipeline, fit: Fit) -> Pipeline:
    first, *others = (branch for branch in (fit.branch, fit.picture) if branch is not None)
    return replace(pipeline, branch=first, second_way=others[0] if others else None)


def _notes_on(pipeline: Pipeline, fit: Fit, examples: Examples, dataset: Dataset) -> list[str]:
    """How the steps adapted to the data, and what is odd about its classes."""
    notes = [] if pipeline.starts_with_picture else pipeline.ink.adaptations()
    for branch in (fit.branch, fit.picture):
        notes += [] if branch is None else branch.adaptations()
    notes += _about_classes(examples)
    if lost := sorted(set(dataset.labels) - set(examples.labels)):
        notes.append(f"No image of {listed(lost)} could be used, so the model lacks them.")
    return notes


def _fitted_ink(dataset: Dataset, pipeline: Pipeline, polarity: Polarity | None) -> Ink:
    order = np.random.default_rng(pipeline.seed).permutation(len(dataset))[:_INK_SAMPLES].tolist()
    pictures, labels, pixels = [], [], 0
    for entry, picture in pages_of([dataset.images[row] for row in order]):
        if picture is not None:
            pictures.append(picture)
            labels.append(dataset.labels[order[entry.index]])
            pixels += picture.size
        if pixels > _INK_PIXELS or len(pictures) == _INK_SAMPLES:
            break
    ink: Ink = clone(pipeline.ink).set_params(polarity=polarity or pipeline.ink.polarity)
    if pictures:
        ink.fit(pictures, label_numbers(labels, sorted(set(labels))))
    ink.polarity = pipeline.ink.polarity
    return ink


def _require_two_classes(name: str, labels: list[str]) -> None:
    if len(set(labels)) < 2:
        raise DataError(
            f"{name}: every usable image has the label {listed(labels[:1])}. Training needs at "
            "least two classes: give a subfolder, or CSV rows, for each character."
        )


def _about_classes(examples: Examples) -> list[str]:
    counts, notes = np.bincount(examples.y), []
    if np.median(counts) == 1 and np.median(list(map(len, examples.labels))) > 1:
        notes.append(
            "Most labels are strings that occur once, and each became a class of its own. To read "
            "them character by character, train with --field."
        )
    if counts.max() == 1:
        return [
            *notes,
            "With one image a class nothing can be held out: confidence comes from distorted "
            "copies, and no error rate can be promised. Add images, or run 'ocrpipe calibrate'.",
        ]
    if rare := [examples.labels[at] for at in np.flatnonzero(counts <= 2).tolist()]:
        notes.append(
            f"Only one or two images of {listed(rare)}: expect mistakes there. A class's only "
            "image is never held out."
        )
    if counts.max() >= 20 * counts.min():
        notes.append(f"The classes are very uneven: {counts.min():,} to {counts.max():,} images.")
    return notes
