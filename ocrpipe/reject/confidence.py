"""From a classifier's scores to the probability that each class is the right one."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ocrpipe.reject.platt import RIVAL_LIMIT, Platt
from ocrpipe.runtime.arrays import Bools, Doubles, Floats, Ints

_FLOOR = -60.0  # of a logit below the winner's; it keeps every probability above zero
_MOST_SCORES = 4_000_000
UNFAMILIAR_SHARE = 0.012
"""Of genuine characters, the share whose novelty is let lie above 1."""


@dataclass(frozen=True)
class Confidence:
    """A softmax at a fitted inverse temperature, then Platt scaling of the winner's probability.

    The softmax ranks the answers; the scaling, which keeps their order, makes the number true.
    """

    inverse_temperature: float = 1.0
    platt: Platt = field(default_factory=Platt)

    @classmethod
    def fit(cls, logits: Floats, y: Ints) -> Self:
        """Fit to held-out `logits`, whose right classes are `y`."""
        stride = -(-logits.size // _MOST_SCORES)
        inverse_temperature = _best_inverse_temperature(logits[::stride], y[::stride])
        return cls(inverse_temperature).refit(logits, logits.argmax(axis=1) == y)

    def refit(self, logits: Floats, right: Bools) -> Self:
        """Refit only the scaling: an exact bound needs an order that labels did not set."""
        blocks = np.array_split(logits, -(-logits.size // _MOST_SCORES))
        odds = np.concatenate([self._rivals(block)[2] for block in blocks])
        return replace(self, platt=self.platt.fit_log_odds(odds, right))

    def probabilities(self, logits: Floats) -> Floats:
        """(n, classes); the winner has its calibrated probability and its rivals share the rest."""
        winners, rivals, odds = self._rivals(logits)
        right, wrong = self.platt.split(odds)
        # Where the winner's probability is low, part of the rest stays unexplained.
        rivals *= np.minimum(wrong * np.exp(odds), RIVAL_LIMIT * right).astype(np.float32)[:, None]
        rivals[np.arange(len(rivals)), winners] = right
        return rivals

    def _rivals(self, logits: Floats) -> tuple[Ints, Floats, Doubles]:
        """The winners, the others' weights relative to theirs, and the winners' log-odds."""
        rows, winners = np.arange(len(logits)), logits.argmax(axis=1)
        rivals = (logits - logits[rows, winners][:, None]) * np.float32(self.inverse_temperature)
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


def _best_inverse_temperature(logits: Floats, y: Ints) -> float:
    from scipy.optimize import minimize_scalar

    behind = logits - logits.max(axis=1, keepdims=True)
    second = np.partition(behind, -2, axis=1)[:, -2]
    unit = 1 / max(float(np.median(-second)), 1e-12)
    # As if one answer more had gone to its runner-up: a flawless sample then has a finite optimum.
    doubt = 1 / (len(y) + 2)
    truth = behind[np.arange(len(y)), y]

    def loss(log_scale: float) -> float:
        inverse_temperature = np.float32(unit * np.exp(log_scale))
        total = np.log(np.exp(np.maximum(inverse_temperature * behind, _FLOOR)).sum(axis=1))
        # The cap keeps a few wrong labels from flattening every other answer.
        log_loss = np.minimum(total - inverse_temperature * truth, 15)
        return float(
            ((1 - doubt) * log_loss + doubt * (total - inverse_temperature * second)).mean()
        )

    best = minimize_scalar(loss, bounds=(-3, 3.5), method="bounded", options={"xatol": 0.01})
    return float(unit * np.exp(best.x))


def distance_limit_for(distances: Floats) -> float:
    """The distance that all but a few genuine characters stay within, from held-out ones."""
    logs = np.log(np.maximum(distances, 1e-12))
    middle, high, limit = np.quantile(logs, [0.5, 0.9, 1 - UNFAMILIAR_SHARE])
    if len(logs) * UNFAMILIAR_SHARE < 5:  # too few to see the tail, so extend it from the bulk
        limit = max(limit, middle + 2.2 * (high - middle))
    return float(np.exp(limit)) * 1.001
