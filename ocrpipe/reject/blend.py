"""How much each branch counts for one image, learned from held-out answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ocrpipe.labels.alphabet import Absence
from ocrpipe.reject.confidence import Confidence
from ocrpipe.reject.fusion import OUTSIDER_PRIOR, product
from ocrpipe.reject.platt import Platt
from ocrpipe.runtime.arrays import Bools, Doubles, Floats, Ints

_CONTENDERS = 8  # classes an image; the others have no bearing on the fit
_PULL = 3.0  # towards the prior weights, as strong as a few samples
_WORST_LOG_LOSS = 12.0  # so that a wrong label costs no more than a bad mistake
_SUREST = 15.0
_ABSENCE_LIMITS = [(-10.0, 10.0), (0.2, 3), (0, 10), (0, 10)]  # a sign only speaks for absence


class Predictions(NamedTuple):
    """Both branches' answers. Where `ink` was not asked, its parts are 0.

    `ink` and `picture` are logits at their fitted inverse temperature, and `picture` ends with a
    column for each `Absence`. `log_novelty`, from 0 to 1, is the logarithm of ink's novelty where
    that is above 1. `lost` says that it found no ink, or several characters.
    """

    ink: Floats
    log_novelty: Floats
    lost: Bools
    picture: Floats

    @classmethod
    def of_picture(cls, picture: Floats) -> Self:
        nothing = np.zeros(len(picture), np.float32)
        return cls(np.zeros_like(picture[:, : -len(Absence)]), nothing, nothing > 0, picture)

    def take(self, rows: Ints | Bools) -> "Predictions":
        return Predictions(
            self.ink[rows], self.log_novelty[rows], self.lost[rows], self.picture[rows]
        )

    def signs_of_absence(self) -> Doubles:
        characters, absences = np.split(self.picture, [-len(Absence)], axis=1)
        odds = (log_sum_exp(absences) - log_sum_exp(characters)).clip(-_SUREST, _SUREST)
        return np.column_stack([np.ones(len(odds)), odds, self.log_novelty, self.lost])


@dataclass(frozen=True)
class Blend:
    """Two small regressions: which character an image shows, and whether it shows one at all.

    `log_weights` holds the logarithm of ink's weight and its change with `log_novelty`, then the
    same for the picture. `absence` weighs `Predictions.signs_of_absence`. The defaults are only
    the prior that a fit starts from.
    """

    log_weights: tuple[float, ...] = (-0.7, -2.0, -0.5, 0.5)
    absence: tuple[float, ...] = (-0.5, 1.0, 2.0, 0.5)
    confidence: Confidence = Confidence()  # noqa: RUF009 (it is frozen)

    def fit(self, predictions: Predictions, y: Ints) -> Self:
        """A blend for such answers, near this one if they are few. `y` is -1 for no character."""
        fitted, present = self, y >= 0
        if present.any():
            characters = predictions.take(present)
            fitted = replace(
                fitted, log_weights=_fit_weights(characters, y[present], np.array(self.log_weights))
            )
            logits = fitted.logits(characters)
            right = logits.argmax(axis=1) == y[present]
            fitted = replace(fitted, confidence=Confidence().refit(logits, right))
        if present.any() and not present.all():
            signs, prior = predictions.signs_of_absence(), np.array(self.absence)
            fitted = replace(fitted, absence=fit_absence(signs, present, prior, _ABSENCE_LIMITS))
        return fitted

    def logits(self, predictions: Predictions) -> Floats:
        picture = predictions.picture[:, : -len(Absence)]
        return _mixed(np.array(self.log_weights), predictions.ink, predictions.log_novelty, picture)

    def odds_of_absence(self, predictions: Predictions) -> Floats:
        """Above 1, the image more likely holds no character than one."""
        odds = predictions.signs_of_absence() @ self.absence
        return np.asarray(np.exp(odds.clip(-30, 30)), np.float32)

    def numbers(self) -> list[float]:
        return [
            *self.log_weights,
            *self.absence,
            self.confidence.platt.slope,
            self.confidence.platt.offset,
        ]

    @classmethod
    def from_numbers(cls, numbers: list[float]) -> Self:
        return cls(tuple(numbers[:4]), tuple(numbers[4:8]), Confidence(1.0, Platt(*numbers[8:])))


def log_sum_exp(logits: Floats) -> Floats:
    """The logarithm of each row's summed exponentials."""
    top = logits.max(axis=1)
    total: Floats = top + np.log(np.exp(np.maximum(logits - top[:, None], -60)).sum(axis=1))
    return total


def outsider_weights(present: Bools) -> Doubles:
    """Weights at which the samples without a character are as rare as they are taken to be."""
    share = OUTSIDER_PRIOR * present.sum() / max((~present).sum(), 1)
    return np.where(present, 1.0, share)


def _mixed(log_weights: Doubles, ink: Floats, log_novelty: Floats, picture: Floats) -> Floats:
    at_no_novelty, change = log_weights[::2, None], log_weights[1::2, None]
    weights = np.exp(at_no_novelty + change * log_novelty).astype(np.float32)[..., None]
    return np.asarray(product([ink, picture], weights))


def _fit_weights(predictions: Predictions, y: Ints, prior: Doubles) -> tuple[float, ...]:
    ink, picture = predictions.ink, predictions.picture[:, : -len(Absence)]
    ranking = ink + picture
    ranking[np.arange(len(y)), y] = np.inf  # so the truth comes first
    contenders = np.argsort(-ranking, axis=1)[:, :_CONTENDERS]
    ink, picture = (np.take_along_axis(each, contenders, axis=1) for each in (ink, picture))

    def loss(log_weights: Doubles) -> float:
        logits = _mixed(log_weights, ink, predictions.log_novelty, picture)
        log_loss = (log_sum_exp(logits) - logits[:, 0]).astype(np.float64)
        return float(-np.logaddexp(-log_loss, -_WORST_LOG_LOSS).sum())

    return _minimized(loss, prior, [(-8, 1), (-8, 0), (-8, 1), (0, 2)])


def fit_absence(
    signs: Doubles, present: Bools, prior: Doubles, limits: list[tuple[float, float]]
) -> tuple[float, ...]:
    """Logistic regression: the weights of `signs` that give the log-odds of no character."""
    weights, direction = outsider_weights(present), np.where(present, 1, -1)

    def loss(absence: Doubles) -> float:
        return float(weights @ np.logaddexp(0, direction * (signs @ absence)))

    return _minimized(loss, prior, limits)


def _minimized(
    loss: Callable[[Doubles], float], prior: Doubles, limits: list[tuple[float, float]]
) -> tuple[float, ...]:
    from scipy.optimize import minimize

    def pulled(weights: Doubles) -> float:
        return loss(weights) + _PULL / 2 * float(((weights - prior) ** 2).sum())

    found = minimize(pulled, prior, bounds=limits, options={"eps": 1e-3, "ftol": 1e-6})
    return tuple(found.x.tolist())
