"""From answers on images that were held out of training to a model's calibration."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ocrpipe.characters.branches import ink_evidence, predictions_of, routed
from ocrpipe.characters.sample import Sample
from ocrpipe.labels.alphabet import Absence
from ocrpipe.normalize.ink import Ink
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.examples import in_blocks
from ocrpipe.pipeline.novelty import NoveltyDetector
from ocrpipe.planes import Planes
from ocrpipe.reject.calibration import Calibration, fit_outsider
from ocrpipe.reject.confidence import Confidence
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.routes import SURE, Evidence, Routes, Trial
from ocrpipe.runtime.arrays import Bools, Floats, Ints

_ENOUGH_PLAIN = 200  # to calibrate ink on only the images that will go to it first


class Fit(NamedTuple):
    """Ink's branch with its novelty, and the picture's branch; a model has one or both."""

    branch: Branch | None
    novelty_detector: NoveltyDetector | None
    picture: Branch | None


class ValidationSet(NamedTuple):
    """Images that `fit` did not learn from. `kinds` number the labels, and then each `Absence`.

    Only the `real` ones vouch for an error rate; the others are drawn.
    """

    fit: Fit
    sample: Sample
    kinds: Ints
    real: bool = False


def fit_calibration(
    ink: Ink,
    validation_sets: Sequence[ValidationSet],
    classes: int,
    writers: Ints | None = None,
    tuned: bool = True,
    adjust: Callable[[Routes], Routes] = replace,
    strictness: float = 1.0,
) -> tuple[Calibration, Routes | None]:
    """`writers` are those of the real images. The bound is not exact: the labels set the order.

    A network that was not `tuned` knows too few non-characters to overrule ink. The held-out
    answers are those after `adjust`, and after ink's novelty is multiplied by
    `strictness`.
    """
    kinds = np.concatenate([validation.kinds for validation in validation_sets])
    y = np.where(kinds < classes, kinds, -1)
    real = np.concatenate(
        [np.full(len(validation.kinds), validation.real) for validation in validation_sets]
    )
    plain = np.concatenate([validation.sample.plain for validation in validation_sets])

    def held_out(evidence: Evidence) -> HeldOut:
        probabilities = evidence.probabilities
        right = (probabilities.argmax(axis=1) == y[real]) & ~evidence.is_blank()
        return HeldOut(probabilities.max(axis=1), right, evidence.novelty, False, writers)

    if validation_sets[0].fit.branch is None:
        logits = _picture_logits(validation_sets, np.ones(len(y), bool), classes)
        routes = Routes.for_pictures(logits, y, kinds)
        answers = routes.weigh_alone(logits[real] * np.float32(routes.inverse_temperature))
        return Calibration(Confidence(), 1.0, held_out(answers)), routes

    table = np.concatenate(
        [ink_answers(validation.fit, validation.sample.planes) for validation in validation_sets]
    )
    logits, distances = np.ascontiguousarray(table[:, :-1]), table[:, -1]
    blank = np.concatenate([validation.sample.planes.blank for validation in validation_sets])
    fair = real & ~blank if (real & ~blank).any() else real
    if validation_sets[0].fit.picture is not None and (fair & plain).sum() >= _ENOUGH_PLAIN:
        fair = fair & plain
    outsider = fit_outsider(distances[fair], distances[(y < 0) & plain & ~blank])
    confidence = Confidence.fit(logits[fair], y[fair])
    calibration = Calibration.measure(
        confidence, logits[fair], distances[fair], y[fair], False, outsider=outsider
    )
    if validation_sets[0].fit.picture is None:
        return replace(calibration, held_out=replace(calibration.held_out, writers=writers)), None

    calibration = replace(calibration, distance_limit=calibration.distance_limit / strictness)
    several = np.concatenate(
        [ink.several(validation.sample.planes) for validation in validation_sets]
    )
    by_ink = ink_evidence(calibration, logits, distances, blank)._replace(several=several)
    asked = ~(plain & real) | by_ink.needs_picture(SURE)
    by_picture = _picture_logits(validation_sets, asked, classes)
    routes = Routes.for_pictures(by_picture[asked], y[asked], kinds[asked])
    by_picture *= np.float32(routes.inverse_temperature)
    predictions = predictions_of(by_ink, confidence.inverse_temperature, by_picture)
    trial = Trial(by_ink.take(asked), predictions.take(asked), plain[asked], y[asked])
    routes = adjust(replace(routes, overrules=tuned, ink_is_writing=tuned).with_ink(trial))
    of_real: Callable[[Ints], Floats] = by_picture[real].__getitem__
    answers = routed(
        routes, plain[real], by_ink.take(real).take, of_real, confidence.inverse_temperature
    )
    return replace(calibration, held_out=held_out(answers)), routes


def ink_answers(fit: Fit, planes: Planes) -> Floats:
    """The logits, and in a last column each image's distance from its best class."""

    def answer(rows: Ints) -> Floats:
        assert fit.branch is not None and fit.novelty_detector is not None
        logits, vectors = fit.branch.classify(planes.take(rows))
        return np.column_stack(
            [logits, fit.novelty_detector.distances(vectors, logits.argmax(axis=1))]
        )

    table: Floats = in_blocks(answer, np.arange(len(planes)), "Calibrating")
    return table


def _picture_logits(validation_sets: Sequence[ValidationSet], asked: Bools, classes: int) -> Floats:
    """Zeros for the images that are not `asked` about."""
    logits, first = np.zeros((len(asked), classes + len(Absence)), np.float32), 0
    for fit, sample, kinds, _ in validation_sets:
        if len(rows := np.flatnonzero(asked[first : first + len(kinds)])):
            assert fit.picture is not None and sample.views is not None
            logits[first + rows] = fit.picture.class_scores(sample.views.take(rows))
        first += len(kinds)
    return logits
