"""Training a pipeline and calibrating it on answers that it did not train on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from ocrpipe.characters.branches import as_pictures
from ocrpipe.characters.novelty import fit_novelty_detector
from ocrpipe.characters.picture_training import PictureTrainingData
from ocrpipe.characters.sample import Sample, read_sample
from ocrpipe.characters.scoring import Fit, Scoring, ValidationSet, fit_scoring
from ocrpipe.errors import DataError, listed
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import is_fair_sample, label_numbers, writer_numbers
from ocrpipe.io.images.sources import pages_of
from ocrpipe.labels.alphabet import Absence
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.normalize.distort import Distort
from ocrpipe.normalize.ink import Ink, Polarity
from ocrpipe.normalize.jitter import Jitter
from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.branch import Branch, probe
from ocrpipe.pipeline.examples import Examples
from ocrpipe.pipeline.level import Outcome, Validation
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.novelty import NoveltyDetector
from ocrpipe.pipeline.provenance import Provenance
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.planes import Planes
from ocrpipe.reject.calibration import ALL_LABELS, Calibration, Conditions
from ocrpipe.reject.folds import assign_folds
from ocrpipe.reject.held_out import NO_ANSWERS
from ocrpipe.runtime.arrays import Bools, Ints
from ocrpipe.runtime.parallel import thread_map
from ocrpipe.synth.decoys import decoys

_INK_SAMPLES, _INK_PIXELS = 2000, 200_000_000
_DECOYS_PER_IMAGE, _FEWEST_DECOYS, _MOST_DECOYS = 2, 500, 2500
_DECOYS_TO_SCORE = 200
_FEWEST_STAND_INS = 500
_ERRORS_FOR_A_TIGHT_BOUND = 50


def train(
    dataset: Dataset,
    pipeline: Pipeline,
    polarity: Polarity | None = None,
    negatives: Planes | None = None,
    start: LabelledNetwork | None = None,
) -> Outcome:
    """`polarity` describes these images only; the model will still read either kind.

    `negatives` show what is no character, in place of the decoys that are otherwise drawn. The
    pipeline's network begins as `start`.
    """
    _require_two_classes(dataset.name, dataset.labels)
    ink, with_views = _fitted_ink(dataset, pipeline, polarity), pipeline.picture_branch is not None
    sample, read = read_sample(dataset, ink, polarity, with_views)
    texts = [dataset.labels[row] for row in read.rows]
    _require_two_classes(dataset.name, texts)
    labels = sorted(set(texts))
    examples = Examples(sample.planes, label_numbers(texts, labels), labels)
    writers = writer_numbers(dataset, read.rows)
    folds = assign_folds(examples.y, writers, pipeline.cross_fit.folds, pipeline.seed)

    pictures = None
    if with_views:
        in_full = pipeline.starts_with_picture or start is not None
        sources = (
            [dataset.images[row] for row in read.rows.tolist()] if not sample.plain.all() else []
        )
        pictures = PictureTrainingData.gather(
            sources, sample, examples, folds, pipeline.seed, start, in_full
        )
    fitting = _CrossFitting(
        replace(pipeline, ink=ink), sample, examples, folds, pictures, negatives
    )
    fit, scoring = fitting.cross_fit(writers)
    conditions = Conditions(constraints=ALL_LABELS, is_fair=is_fair_sample(dataset))

    branches = [branch for branch in (fit.branch, fit.picture) if branch is not None]
    notes = [] if pipeline.starts_with_picture else ink.adaptations()
    notes += [note for branch in branches for note in branch.adaptations()]
    notes += _about_classes(examples)
    if lost := sorted(set(dataset.labels) - set(labels)):
        notes.append(f"No image of {listed(lost)} could be used, so the model lacks them.")
    provenance = Provenance.of_training(dataset, len(examples), writers)
    second_way = branches[1] if len(branches) > 1 else None
    model = Model(
        labels=tuple(labels),
        pipeline=replace(pipeline, ink=ink, branch=branches[0], second_way=second_way),
        novelty_detector=fit.novelty_detector,
        ink_confidence=scoring.ink_confidence,
        routes=scoring.routes,
        calibration=Calibration.fit(scoring.answers, conditions, rescale=False),
        provenance=replace(provenance, adaptations=tuple(notes)),
    )
    outcome = Outcome(model, len(examples), read.unreadable, read.blank, [*dataset.notes, *notes])
    if not (with_views and len(scoring.answers)):  # ink alone leaves blank images out of them
        return outcome
    held = np.concatenate(
        [np.flatnonzero(folds == fold) for fold in _held_out_folds(folds, pipeline)]
    )
    validation = Validation(read.taken_from(dataset, held), scoring.answers.right)
    return replace(outcome, validation=validation)


@dataclass(frozen=True)
class _CrossFitting:
    """What both branches learn from, cut into the same folds."""

    pipeline: Pipeline
    sample: Sample
    examples: Examples
    folds: Ints
    pictures: PictureTrainingData | None
    negatives: Planes | None

    @property
    def _tuned(self) -> bool:
        return self.pictures is not None and self.pictures.examples.effort > 0

    def cross_fit(self, writers: Ints | None) -> tuple[Fit, Scoring]:
        """The fit that is saved, and the scoring from the fits that each left a fold out."""
        held = _held_out_folds(self.folds, self.pipeline)
        if not held:
            [saved] = self._fits_without([None], 0)
            return saved, self._scoring_without_held_out(saved)
        if self.pipeline.cross_fit.refit:
            saved, *fold_fits = self._fits_without([None, *held], len(held))
        else:
            fold_fits = self._fits_without(held, len(held))
            saved = fold_fits[0]
        rows = [np.flatnonzero(self.folds == fold) for fold in held]
        validation_sets = [
            validation
            for fit, fold, own in zip(fold_fits, held, rows, strict=True)
            for validation in self._validation_sets(fit, fold, own, len(held))
        ]
        of_answers = None if writers is None else writers[np.concatenate(rows)]
        return saved, self._scoring(validation_sets, of_answers)

    def _fits_without(self, left_out: list[int | None], parts: int) -> list[Fit]:
        """A fit without each of these folds, all at once. None leaves nothing out.

        The first is saved. The others only stand in for it on one of `parts`, so they train less.
        """
        pipeline, stand_in_for = self.pipeline, [0, *[parts] * (len(left_out) - 1)]
        jobs: dict[tuple[str, int | None], Callable[[], Any]] = {}
        if self.pictures and (pattern := pipeline.picture_branch):
            self.pictures.prepare(pattern)
            for fold, count in zip(left_out, stand_in_for, strict=True):
                jobs["picture", fold] = partial(self.pictures.fit_without, pattern, fold, count)
        if not pipeline.starts_with_picture:
            pipeline.branch.prepare(self.examples)
            wanted = np.clip(_DECOYS_PER_IMAGE * len(self.folds), _FEWEST_DECOYS, _MOST_DECOYS)
            negatives = self.negatives or self._decoys(int(wanted), pipeline.seed)
            for fold, count in zip(left_out, stand_in_for, strict=True):
                jobs["ink", fold] = partial(self._ink_without, fold, negatives, count)
        done = dict(zip(jobs, thread_map(lambda job: job(), list(jobs.values())), strict=True))
        fits = []
        for fold in left_out:
            branch, detector = done.get(("ink", fold), (None, None))
            fits.append(Fit(branch, detector, done.get(("picture", fold))))
        return fits

    def _scoring(self, validation_sets: list[ValidationSet], writers: Ints | None) -> Scoring:
        classes = len(self.examples.labels)
        return fit_scoring(self.pipeline.ink, validation_sets, classes, writers, self._tuned)

    def _ink_without(
        self, fold: int | None, negatives: Planes, stand_in_for: int
    ) -> tuple[Branch, NoveltyDetector]:
        fitted_on, examples = self._inked(self.folds != fold), self.examples
        if stand_in_for and (effort := self.pipeline.cross_fit.effort) is not None:
            examples = replace(examples, effort=min(effort / stand_in_for, 1))
        branch = clone(self.pipeline.branch).fit_rows(examples, fitted_on)
        return branch, fit_novelty_detector(
            branch, self.examples, fitted_on, negatives, self.pipeline.seed
        )

    def _inked(self, among: Bools) -> Ints:
        """Ink may find nothing in a photograph; it learns from those only if it must."""
        inked = among & ~self.sample.planes.blank
        return np.flatnonzero(inked if len(np.unique(self.examples.y[inked])) > 1 else among)

    def _decoys(self, count: int, seed: int) -> Planes:
        rng, inked = np.random.default_rng(seed), ~self.sample.planes.blank
        planes = self.sample.planes
        if not inked.all():
            planes = planes.take(np.flatnonzero(inked)) if inked.any() else probe()
        return decoys(planes, count, rng)

    def _validation_sets(
        self, fit: Fit, fold: int, rows: Ints, parts: int
    ) -> Iterator[ValidationSet]:
        yield ValidationSet(fit, self.sample.take(rows), self.examples.y[rows], real=True)
        yield self._decoy_set(fit, _DECOYS_TO_SCORE // parts, fold)
        if self.pictures:
            scenes, kinds = self.pictures.scenes_of(fold)
            if scenes:
                sample = Sample.of(self.pipeline.ink, scenes, all_ink=fit.branch is not None)
                yield ValidationSet(fit, sample, kinds)

    def _decoy_set(self, fit: Fit, count: int, fold: int) -> ValidationSet:
        planes = self._decoys(count, self.pipeline.seed + fold + 1)
        views = PictureView().transform(as_pictures(planes)) if self.pictures else None
        kinds = np.full(count, len(self.examples.labels) + Absence.OTHER)
        return ValidationSet(fit, Sample(planes, views, np.ones(count, bool)), kinds)

    def _scoring_without_held_out(self, fit: Fit) -> Scoring:
        """With one image a class, distorted ones stand in; they can vouch for no error rate."""
        seed = self.pipeline.seed
        rows = np.resize(np.arange(len(self.folds)), max(len(self.folds), _FEWEST_STAND_INS))
        planes, views, plain = self.sample.take(rows)
        planes = Distort(0, 15, 0.3, 0.25, 0.07, random_state=seed).transform(planes)
        if views is not None:
            jitter = Jitter(0, 0.1, 15, 0.3, 0.25, 0.05, random_state=seed)
            views = jitter.transform(views.take(np.arange(len(rows))))
        validation = ValidationSet(
            fit, Sample(planes, views, plain), self.examples.y[rows], real=True
        )
        validation_sets = [validation, self._decoy_set(fit, _DECOYS_TO_SCORE, 0)]
        return self._scoring(validation_sets, None)._replace(answers=NO_ANSWERS)


def _held_out_folds(folds: Ints, pipeline: Pipeline) -> list[Any]:
    """As many folds as give enough held-out answers; without a refit, only the first."""
    settings, rule = pipeline.cross_fit, pipeline.rule
    numbers, sizes = np.unique(folds[folds >= 0], return_counts=True)
    if not settings.refit:
        return list(numbers[:1].tolist())
    wanted = settings.samples
    if rule.kind == "max_error":
        wanted = max(wanted, int(_ERRORS_FOR_A_TIGHT_BOUND / rule.value))
    answers_before = sizes.cumsum() - sizes
    return list(numbers[answers_before < wanted].tolist())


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
