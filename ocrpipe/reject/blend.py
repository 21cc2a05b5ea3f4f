"""How much each way of seeing counts for one image, learned from held-out answers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ocrpipe.absence import Absence
from ocrpipe.arrays import Bools, Doubles, Floats, Ints
from ocrpipe.reject.confidence import OUTSIDER_PRIOR, Confidence

_CONTENDERS = 8  # classes an image; the others have no bearing on the fit
_PULL = 3.0  # towards the prior weights, as strong as a few samples
_WORST_SURPRISE = 12.0  # so that a wrong label costs no more than a bad mistake
_SUREST = 15.0
_ABSENCE_LIMITS = [(-10.0, 10.0), (0.2, 3), (0, 10), (0, 10)]  # a sign only speaks for absence


class Opinions(NamedTuple):
    """Both ways' answers. Where `ink` was not asked, its parts are 0.

    `ink` and `picture` are logits at their fitted sharpness, and `picture` ends with a column for
    each `Absence`. `oddness`, from 0 to 1, is the logarithm of ink's strangeness where that is
    unfamiliar. `lost` says that it found no ink, or several characters.
    """

    ink: Floats
    oddness: Floats
    lost: Bools
    picture: Floats

    @classmethod
    def of_picture(cls, picture: Floats) -> Self:
        nothing = np.zeros(len(picture), np.float32)
        return cls(np.zeros_like(picture[:, : -len(Absence)]), nothing, nothing > 0, picture)

    def take(self, rows: Ints | Bools) -> "Opinions":
        return Opinions(self.ink[rows], self.oddness[rows], self.lost[rows], self.picture[rows])

    def signs_of_absence(self) -> Doubles:
        characters, absences = np.split(self.picture, [-len(Absence)], axis=1)
        odds = (log_sum_exp(absences) - log_sum_exp(characters)).clip(-_SUREST, _SUREST)
        return np.column_stack([np.ones(len(odds)), odds, self.oddness, self.lost])


@dataclass(frozen=True)
class Blend:
    """Two small regressions: which character an image shows, and whether it shows one at all.

    `say` holds the logarithm of ink's weight and its change with ink's oddness, then the same for
    the picture. `absence` weighs `Opinions.signs_of_absence`. The defaults are only the
    prior that a fit starts from.
    """

    say: tuple[float, ...] = (-0.7, -2.0, -0.5, 0.5)
    absence: tuple[float, ...] = (-0.5, 1.0, 2.0, 0.5)
    confidence: Confidence = Confidence()  # noqa: RUF009 (it is frozen)

    def fit(self, opinions: Opinions, y: Ints) -> Self:
        """A blend for such answers, near this one if they are few. `y` is -1 for no character."""
        fitted, present = self, y >= 0
        if present.any():
            characters = opinions.take(present)
            fitted = replace(fitted, say=_fit_say(characters, y[present], np.array(self.say)))
            logits = fitted.logits(characters)
            right = logits.argmax(axis=1) == y[present]
            fitted = replace(fitted, confidence=Confidence().refit(logits, right))
        if present.any() and not present.all():
            signs, prior = opinions.signs_of_absence(), np.array(self.absence)
            fitted = replace(fitted, absence=fit_absence(signs, present, prior, _ABSENCE_LIMITS))
        return fitted

    def logits(self, opinions: Opinions) -> Floats:
        picture = opinions.picture[:, : -len(Absence)]
        return _mixed(np.array(self.say), opinions.ink, opinions.oddness, picture)

    def odds_of_absence(self, opinions: Opinions) -> Floats:
        """Above 1, the image more likely holds no character than one."""
        odds = opinions.signs_of_absence() @ self.absence
        return np.asarray(np.exp(odds.clip(-30, 30)), np.float32)

    def numbers(self) -> list[float]:
        return [*self.say, *self.absence, self.confidence.slope, self.confidence.offset]

    @classmethod
    def from_numbers(cls, numbers: list[float]) -> Self:
        return cls(tuple(numbers[:4]), tuple(numbers[4:8]), Confidence(1.0, *numbers[8:]))


def log_sum_exp(logits: Floats) -> Floats:
    top = logits.max(axis=1)
    total: Floats = top + np.log(np.exp(np.maximum(logits - top[:, None], -60)).sum(axis=1))
    return total


def outsider_weights(present: Bools) -> Doubles:
    """Weights at which the samples without a character are as rare as they are taken to be."""
    share = OUTSIDER_PRIOR * present.sum() / max((~present).sum(), 1)
    return np.where(present, 1.0, share)


def _mixed(say: Doubles, ink: Floats, oddness: Floats, picture: Floats) -> Floats:
    weights = np.exp(say[::2, None] + say[1::2, None] * oddness).astype(np.float32)[..., None]
    return np.asarray(weights[0] * ink + weights[1] * picture)


def _fit_say(opinions: Opinions, y: Ints, prior: Doubles) -> tuple[float, ...]:
    ink, picture = opinions.ink, opinions.picture[:, : -len(Absence)]
    ranking = ink + picture
    ranking[np.arange(len(y)), y] = np.inf  # so the truth comes first
    contenders = np.argsort(-ranking, axis=1)[:, :_CONTENDERS]
    ink, picture = (np.take_along_axis(each, contenders, axis=1) for each in (ink, picture))

    def loss(say: Doubles) -> float:
        logits = _mixed(say, ink, opinions.oddness, picture)
        surprise = (log_sum_exp(logits) - logits[:, 0]).astype(np.float64)
        return float(-np.logaddexp(-surprise, -_WORST_SURPRISE).sum())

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
