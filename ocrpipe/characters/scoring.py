"""From scores on images that were held out of training to probabilities, and to answers."""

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
from ocrpipe.reject.confidence import Confidence, distance_limit_for
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.ink_confidence import InkConfidence, fit_outsider
from ocrpipe.reject.routes import SURE, Evidence, Routes, Trial
from ocrpipe.runtime.arrays import Bools, Floats, Ints

_ENOUGH_PLAIN = 200  # to calibrate ink on only the images that will go to it first


class Fit(NamedTuple):
    """Ink's branch with its novelty detector, and the picture's branch; a model has one or both."""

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


class Scoring(NamedTuple):
    """What turns the branches' scores into probabilities, and the held-out answers it gives."""

    ink_confidence: InkConfidence | None
    routes: Routes | None
    answers: HeldOut


def fit_scoring(
    ink: Ink,
    validation_sets: Sequence[ValidationSet],
    classes: int,
    writers: Ints | None = None,
    tuned: bool = True,
    adjust: Callable[[Routes], Routes] = replace,
    strictness: float = 1.0,
) -> Scoring:
    """Fit the branches' temperatures and weights. `writers` are those of the real images.

    The answers support no exact bound, since their labels had a part in ranking them. A network
    that was not `tuned` knows too few non-characters to overrule ink. The answers are those after
    `adjust`, and after ink's novelty is multiplied by `strictness`.
    """
    kinds = np.concatenate([each.kinds for each in validation_sets])
    y = np.where(kinds < classes, kinds, -1)
    real = np.concatenate([np.full(len(each.kinds), each.real) for each in validation_sets])
    plain = np.concatenate([each.sample.plain for each in validation_sets])
    has_ink_branch = validation_sets[0].fit.branch is not None
    has_picture_branch = validation_sets[0].fit.picture is not None

    def answers_of(evidence: Evidence) -> HeldOut:
        probabilities = evidence.probabilities
        right = (probabilities.argmax(axis=1) == y[real]) & ~evidence.is_blank()
        return HeldOut(probabilities.max(axis=1), right, evidence.novelty, False, writers)

    if not has_ink_branch:
        logits = _picture_logits(validation_sets, np.ones(len(y), bool), classes)
        routes = Routes.for_pictures(logits, y, kinds)
        evidence = routes.weigh_alone(logits[real] * np.float32(routes.inverse_temperature))
        return Scoring(None, routes, answers_of(evidence))

    table = np.concatenate([ink_scores(each.fit, each.sample.planes) for each in validation_sets])
    logits, distances = np.ascontiguousarray(table[:, :-1]), table[:, -1]
    blank = np.concatenate([each.sample.planes.blank for each in validation_sets])
    typical = real & ~blank if (real & ~blank).any() else real
    if has_picture_branch and (typical & plain).sum() >= _ENOUGH_PLAIN:
        typical = typical & plain
    of_ink = InkConfidence(
        Confidence.fit(logits[typical], y[typical]),
        distance_limit_for(distances[typical]),
        fit_outsider(distances[typical], distances[(y < 0) & plain & ~blank]),
    )
    if not has_picture_branch:
        answers = of_ink.held_out(logits[typical], distances[typical], y[typical], False, writers)
        return Scoring(of_ink, None, answers)

    of_ink = replace(of_ink, distance_limit=of_ink.distance_limit / strictness)
    inverse_temperature = of_ink.confidence.inverse_temperature
    several = np.concatenate([ink.several(each.sample.planes) for each in validation_sets])
    by_ink = ink_evidence(of_ink, logits, distances, blank)._replace(several=several)
    asked = ~(plain & real) | by_ink.needs_picture(SURE)
    by_picture = _picture_logits(validation_sets, asked, classes)
    routes = Routes.for_pictures(by_picture[asked], y[asked], kinds[asked])
    by_picture *= np.float32(routes.inverse_temperature)
    predictions = predictions_of(by_ink, inverse_temperature, by_picture)
    trial = Trial(by_ink.take(asked), predictions.take(asked), plain[asked], y[asked])
    routes = adjust(replace(routes, overrules=tuned, ink_is_writing=tuned).with_ink(trial))

    real_by_ink, real_by_picture = by_ink.take(real), by_picture[real]
    evidence = routed(
        routes,
        plain[real],
        real_by_ink.take,
        lambda rows: real_by_picture[rows],
        inverse_temperature,
    )
    return Scoring(of_ink, routes, answers_of(evidence))


def ink_scores(fit: Fit, planes: Planes) -> Floats:
    """The logits, and in a last column each image's distance from its best class."""

    def score(rows: Ints) -> Floats:
        assert fit.branch is not None and fit.novelty_detector is not None
        logits, vectors = fit.branch.classify(planes.take(rows))
        distances = fit.novelty_detector.distances(vectors, logits.argmax(axis=1))
        return np.column_stack([logits, distances])

    table: Floats = in_blocks(score, np.arange(len(planes)), "Calibrating")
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
