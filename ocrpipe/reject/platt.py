"""Platt scaling: a logistic map from an answer's log-odds to the probability that it is right."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ocrpipe.runtime.arrays import Bools, Doubles, Floats

_LARGEST_LOG_ODDS = 60.0
_PULL_TO_IDENTITY = 2.0
RIVAL_LIMIT = 0.9999
"""No runner-up gets more than this share of the winner's probability, so the order stays."""


@dataclass(frozen=True)
class Platt:
    """Maps an answer's log-odds z to slope * z + offset, which keeps the order of answers.

    A probability counts as at most `highest`, since 1 has no finite log-odds.
    """

    slope: float = 1.0
    offset: float = 0.0
    highest: float = 1 - 1e-7

    def fit(self, confidence: Floats | Doubles, right: Bools) -> Self:
        """The map that makes these confidences true, given which answers were `right`."""
        return self.fit_log_odds(self._log_odds(confidence), right)

    def fit_log_odds(self, odds: Doubles, right: Bools) -> Self:
        """Like `fit`, for confidences too close to 1 to be held as probabilities.

        A weak pull towards no change, and Platt's soft target, keep few samples from making it
        certain.
        """
        from scipy.optimize import minimize
        from scipy.special import expit

        target = right * (1 - 1 / (len(right) + 2))

        def loss(parameters: Doubles) -> tuple[float, Doubles]:
            calibrated, change = parameters[0] * odds + parameters[1], parameters - (1, 0)
            value = (np.logaddexp(0, calibrated) - target * calibrated).sum()
            residual = expit(calibrated) - target
            pull = _PULL_TO_IDENTITY * change * (1, 0.25)
            return value + pull @ change / 2, np.array([residual @ odds, residual.sum()]) + pull

        limits = [(0.05, 20), (-50, 50)]
        slope, offset = minimize(loss, np.array([1.0, 0.0]), jac=True, bounds=limits).x
        return replace(self, slope=float(slope), offset=float(offset))

    def split(self, odds: Doubles) -> tuple[Doubles, Doubles]:
        """The calibrated probabilities that answers with these log-odds are right, and wrong."""
        odds = np.clip(self.slope * odds + self.offset, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        return 1 / (1 + np.exp(-odds)), 1 / (1 + np.exp(odds))

    def confidence(self, confidence: Any) -> Floats:
        """Calibrated confidences; 0, which stands for no answer, stays 0.

        They are rounded as a model file keeps them, so that an answer equal to a stored threshold
        passes it.
        """
        return np.asarray(self.split(self._log_odds(confidence))[0] * (confidence > 0), np.float32)

    def probabilities(self, probabilities: Floats) -> Floats:
        """(n, answers) with each row's winner calibrated; its rivals share what that leaves."""
        rows, best = np.arange(len(probabilities)), probabilities.argmax(axis=1)
        before = self._log_odds(probabilities[rows, best])
        right, wrong = self.split(before)
        winner, rest = right.astype(np.float32), (wrong * (1 + np.exp(before))).astype(np.float32)
        scaled: Floats = np.minimum(probabilities * rest[:, None], RIVAL_LIMIT * winner[:, None])
        scaled[rows, best] = winner
        return scaled

    def _log_odds(self, probabilities: Any) -> Doubles:
        within = np.asarray(probabilities, np.float64).clip(1e-12, self.highest)
        return np.log(within / (1 - within))
