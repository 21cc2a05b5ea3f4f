"""Fitting a pipeline once to be saved, and once without each fold that is held out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from ocrpipe.characters.branches import as_pictures
from ocrpipe.characters.novelty import fit_novelty_detector
from ocrpipe.characters.picture_training import PictureTrainingData
from ocrpipe.characters.sample import Sample
from ocrpipe.characters.scoring import Fit, Scoring, ValidationSet, fit_scoring
from ocrpipe.labels.alphabet import Absence
from ocrpipe.normalize.distort import Distort
from ocrpipe.normalize.jitter import Jitter
from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.branch import Branch, probe
from ocrpipe.pipeline.examples import Examples
from ocrpipe.pipeline.novelty import NoveltyDetector
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.planes import Planes
from ocrpipe.reject.folds import all_folds
from ocrpipe.reject.held_out import NO_ANSWERS
from ocrpipe.runtime.arrays import Bools, Ints
from ocrpipe.runtime.parallel import side_by_side, thread_map
from ocrpipe.synth.decoys import decoys

_DECOYS_PER_IMAGE, _FEWEST_DECOYS, _MOST_DECOYS = 2, 500, 2500
_DECOYS_TO_SCORE = 200
_FEWEST_STAND_INS = 500
_USUAL_EFFORT = 0.6  # with much less, the two branches are weighed worse, and accuracy falls
_ERRORS_FOR_A_TIGHT_BOUND = 50


@dataclass(frozen=True)
class CrossFitting:
    """What both branches learn from, cut into the same folds."""

    pipeline: Pipeline
    sample: Sample
    examples: Examples
    folds: Ints
    pictures: PictureTrainingData | None
    negatives: Planes | None
    _fold_fits: dict[int, Fit] = field(default_factory=dict)

    @property
    def _tuned(self) -> bool:
        return self.pictures is not None and self.pictures.examples.effort > 0

    def cross_fit(self, writers: Ints | None) -> tuple[Fit, Scoring]:
        """The fit that is saved, and the scoring from the fits that each left a fold out."""
        held = held_out_folds(self.folds, self.pipeline)
        if not held:
            [saved] = self._fits_without([None], [0])
            return saved, self._scoring_without_held_out(saved)
        refit = self.pipeline.cross_fit.refit
        left_out, counts = ([None, *held], [0] + [len(held)] * len(held)) if refit else (held, [0])
        # Drawing needs the GIL and fitting hardly does, so they go well together.
        fits, drawn = side_by_side(
            partial(self._fits_without, left_out, counts),
            lambda: [list(self._drawn_for(fold, len(held))) for fold in held],
        )
        saved, fold_fits = fits[0], fits[-len(held) :]
        self._fold_fits.update(zip(held, fold_fits, strict=True))
        rows, validation_sets = [np.flatnonzero(self.folds == fold) for fold in held], []
        for fit, own, others in zip(fold_fits, rows, drawn, strict=True):
            real = ValidationSet(fit, self.sample.take(own), self.examples.y[own], real=True)
            validation_sets += [real, *(ValidationSet(fit, *each) for each in others)]
        of_answers = None if writers is None else writers[np.concatenate(rows)]
        return saved, self._scoring(validation_sets, of_answers)

    def fit_without(self, fold: int, in_full: bool) -> Fit:
        """One that has not seen `fold`. Unless it is wanted `in_full`, it may have trained less."""
        settings, held = self.pipeline.cross_fit, held_out_folds(self.folds, self.pipeline)
        trained_less = settings.refit and (settings.effort is not None or self._tuned)
        if fold not in self._fold_fits or (in_full and trained_less):
            missing = [
                each
                for each in all_folds(self.folds)
                if each not in self._fold_fits and each > fold
            ]
            # They are fitted together, so that all cores are busy.
            wanted: list[Any] = [fold] if in_full and trained_less else [fold, *missing]
            stand_in_for = 0 if in_full or not settings.refit else len(held)
            fits = self._fits_without(wanted, [stand_in_for] * len(wanted))
            self._fold_fits.update(zip(wanted, fits, strict=True))
        return self._fold_fits[fold]

    def _fits_without(self, left_out: list[int | None], stand_in_for: list[int]) -> list[Fit]:
        """A fit without each of these folds, all at once. None leaves nothing out.

        A fit that only stands in for the saved one trains less: `stand_in_for` counts such fits,
        and is 0 for one that trains in full.
        """
        pipeline = self.pipeline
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
        if not self._tuned:  # the longest should start first
            jobs = dict(sorted(jobs.items(), key=lambda job: job[0][0] == "picture"))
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
            in_all = _USUAL_EFFORT * stand_in_for**0.5 if effort == "auto" else effort
            examples = replace(examples, effort=min(in_all / stand_in_for, 1))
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

    def _drawn_for(self, fold: int, parts: int) -> Iterator[tuple[Sample, Ints]]:
        """Decoys and scenes that the fit without `fold` is scored on, with their kinds."""
        yield self._decoy_sample(_DECOYS_TO_SCORE // parts, fold)
        if self.pictures:
            scenes, kinds = self.pictures.scenes_of(fold)
            if scenes:
                all_ink = not self.pipeline.starts_with_picture
                yield Sample.of(self.pipeline.ink, scenes, all_ink=all_ink), kinds

    def _decoy_sample(self, count: int, fold: int) -> tuple[Sample, Ints]:
        planes = self._decoys(count, self.pipeline.seed + fold + 1)
        views = PictureView().transform(as_pictures(planes)) if self.pictures else None
        kinds = np.full(count, len(self.examples.labels) + Absence.OTHER)
        return Sample(planes, views, np.ones(count, bool)), kinds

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
        validation_sets = [validation, ValidationSet(fit, *self._decoy_sample(_DECOYS_TO_SCORE, 0))]
        return self._scoring(validation_sets, None)._replace(answers=NO_ANSWERS)


def held_out_folds(folds: Ints, pipeline: Pipeline) -> list[Any]:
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
