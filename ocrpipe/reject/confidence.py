"""From a classifier's scores to the chance that each class is the right one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ocrpipe.arrays import Bools, Doubles, Floats, Ints

_FLOOR = -60.0  # of a logit below the winner's; it keeps every probability above zero
OUTSIDER_PRIOR = 0.05
"""How common the images are taken to be that hold none of the answers asked for."""

_MOST_SCORES = 4_000_000
_PULL_TO_SOFTMAX = 2.0


@dataclass(frozen=True)
class Confidence:
    """A softmax at a fitted sharpness, whose winner's log-odds z then become slope * z + offset.

    The softmax ranks the answers; the second map, which keeps their order, makes the number true.
    """

    sharpness: float = 1.0
    slope: float = 1.0
    offset: float = 0.0

    @classmethod
    def fit(cls, logits: Floats, y: Ints) -> Self:
        """Fit to held-out `logits`, whose right classes are `y`."""
        stride = -(-logits.size // _MOST_SCORES)
        sharpness = _best_sharpness(logits[::stride], y[::stride])
        return cls(sharpness).refit(logits, logits.argmax(axis=1) == y)

    def refit(self, logits: Floats, right: Bools) -> Self:
        """Refit only the second map: an exact bound needs an order that labels did not set."""
        blocks = np.array_split(logits, -(-logits.size // _MOST_SCORES))
        odds = np.concatenate([self._rivals(block)[2] for block in blocks])
        slope, offset = fit_log_odds(odds, right)
        return replace(self, slope=slope, offset=offset)

    def probabilities(self, logits: Floats) -> Floats:
        """(n, classes); the winner has its calibrated chance and its rivals share the rest."""
        winners, rivals, odds = self._rivals(logits)
        calibrated = np.clip(self.slope * odds + self.offset, _FLOOR, -_FLOOR)
        chance, rest = 1 / (1 + np.exp(-calibrated)), 1 / (1 + np.exp(calibrated))
        # Where the winner's chance is low, some of the rest stays unexplained: no rival passes it.
        rivals *= np.minimum(rest * np.exp(odds), 0.9999 * chance).astype(np.float32)[:, None]
        rivals[np.arange(len(rivals)), winners] = chance
        return rivals

    def _rivals(self, logits: Floats) -> tuple[Ints, Floats, Doubles]:
        """The winners, the others' weights relative to theirs, and the winners' log-odds."""
        rows, winners = np.arange(len(logits)), logits.argmax(axis=1)
        rivals = (logits - logits[rows, winners][:, None]) * np.float32(self.sharpness)
        np.exp(np.maximum(rivals, _FLOOR, out=rivals), out=rivals)
        rivals[rows, winners] = 0
        return winners, rivals, -np.log(rivals.sum(axis=1, dtype=np.float64))


def as_logits(scores: Floats, are_distances: bool) -> Floats:
    """Scores on a scale where differences count; for distances, that is their logarithm."""
    return -np.log(np.maximum(-scores, np.float32(1e-30))) if are_distances else scores


def margins(logits: Floats) -> Floats:
    """How far the winner leads, 0 to 1; for distances, GLVQ's -mu = (d2 - d1) / (d2 + d1)."""
    second, first = np.partition(logits, -2, axis=1)[:, -2:].T
    return np.tanh((first - second) / 2)


def restrict(probabilities: Floats, allowed: Bools) -> Floats:
    """The chances once the other classes are known to be rare, though not impossible.

    So a shape that is as much 0 as O becomes a confident 0, but a clear A stays a doubtful 4.
    """
    unexplained = np.maximum(1 - probabilities.sum(axis=1), 0)
    outside = OUTSIDER_PRIOR * (probabilities[:, ~allowed].sum(axis=1) + unexplained)
    inside = np.maximum(probabilities, np.float32(1e-30)) * allowed
    return inside / (inside.sum(axis=1) + outside)[:, None]


def log_odds(chances: Floats | Doubles) -> Doubles:
    within = np.asarray(chances, np.float64).clip(1e-12, 1 - 1e-7)
    return np.log(within / (1 - within))


def fit_log_odds(odds: Doubles, right: Bools) -> tuple[float, float]:
    """Platt's scaling: the slope and offset that turn log-odds into true ones.

    A weak pull towards no change, and Platt's soft target, keep few samples from making it certain.
    """
    from scipy.optimize import minimize
    from scipy.special import expit

    target = right * (1 - 1 / (len(right) + 2))

    def loss(parameters: Doubles) -> tuple[float, Doubles]:
        calibrated, change = parameters[0] * odds + parameters[1], parameters - (1, 0)
        value = (np.logaddexp(0, calibrated) - target * calibrated).sum()
        residual = expit(calibrated) - target
        pull = _PULL_TO_SOFTMAX * change * (1, 0.25)
        return value + pull @ change / 2, np.array([residual @ odds, residual.sum()]) + pull

    limits = [(0.05, 20), (-50, 50)]
    slope, offset = minimize(loss, np.array([1.0, 0.0]), jac=True, bounds=limits).x
    return float(slope), float(offset)


def _best_sharpness(logits: Floats, y: Ints) -> float:
    from scipy.optimize import minimize_scalar

    behind = logits - logits.max(axis=1, keepdims=True)
    second = np.partition(behind, -2, axis=1)[:, -2]
    unit = 1 / max(float(np.median(-second)), 1e-12)
    # As if one answer more had gone to its runner-up: a flawless sample then has a finite optimum.
    doubt = 1 / (len(y) + 2)
    truth = behind[np.arange(len(y)), y]

    def loss(log_sharpness: float) -> float:
        sharpness = np.float32(unit * np.exp(log_sharpness))
        total = np.log(np.exp(np.maximum(sharpness * behind, _FLOOR)).sum(axis=1))
        # The cap keeps a few wrong labels from flattening every other answer.
        surprise = np.minimum(total - sharpness * truth, 15)
        return float(((1 - doubt) * surprise + doubt * (total - sharpness * second)).mean())

    best = minimize_scalar(loss, bounds=(-3, 3.5), method="bounded", options={"xatol": 0.01})
    return float(unit * np.exp(best.x))
