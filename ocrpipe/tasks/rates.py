"""Statistics of confidences and outcomes: intervals, error against rejection, calibration."""

import math
from dataclasses import replace

import numpy as np

from ocrpipe.runtime.arrays import Bools, Doubles, Ints
from ocrpipe.tasks.evaluation import ConfidenceBin, Interval, OperatingPoint

_ROUND_REJECTION_RATES = (0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95)
_FEWEST_DECIMALS, _MOST_DECIMALS = 4, 10
_CONFIDENCE_BINS = 15


def exact_interval(count: int, total: int) -> Interval:
    """The Clopper-Pearson 95% interval of the rate count / total."""
    from scipy.special import betaincinv

    low = betaincinv(count, total - count + 1, 0.025) if count else 0
    high = betaincinv(count + 1, total - count, 0.975) if count < total else 1
    return float(low), float(high)


class ErrorRejectCurve:
    """Every distinct threshold on the confidences of the images that a threshold can accept.

    The rest of the `samples`, blank or unfamiliar, are rejected at every point.
    """

    def __init__(self, confidence: Doubles, right: Bools, samples: int) -> None:
        order = np.argsort(confidence)
        self._thresholds, first = np.unique(confidence[order], return_index=True)
        self._errors = np.cumsum(~right[order][::-1])[::-1][first]
        self._accepted = len(confidence) - first
        self._rejection = (samples - self._accepted) / samples

    def at_round_rates(self) -> list[OperatingPoint]:
        """A few points for a table, up to the first that leaves no error."""
        points = self._points(np.searchsorted(self._rejection, _ROUND_REJECTION_RATES))
        points = points[: 1 + sum(point.errors > 0 for point in points)]
        return [replace(each, min_confidence=self._rounded(each.min_confidence)) for each in points]

    def _rounded(self, threshold: float) -> float:
        """With as few decimals as still accept the same images, so that it can be typed."""
        rejected = self._thresholds[self._thresholds < threshold].max(initial=-1)
        for decimals in range(_FEWEST_DECIMALS, _MOST_DECIMALS):
            if (rounded := math.floor(threshold * 10**decimals) / 10**decimals) > rejected:
                return float(rounded)
        return threshold

    def rejection_at(self, error_rate: float) -> float:
        """The least share to reject that leaves at most this error among the rest."""
        return float(self._rejection[self._errors <= error_rate * self._accepted].min(initial=1))

    def in_detail(self) -> list[OperatingPoint]:
        """Enough points for a plot, dense where the curve falls fastest."""
        last = len(self._thresholds) - 1
        return self._points(np.rint(np.linspace(0, 1, 300) ** 3 * max(last, 0)).astype(np.int64))

    def _points(self, indices: Ints) -> list[OperatingPoint]:
        return [
            OperatingPoint(
                min_confidence=float(self._thresholds[i]),
                rejection_rate=float(self._rejection[i]),
                error_rate=float(self._errors[i] / self._accepted[i]),
                errors=int(self._errors[i]),
            )
            for i in np.unique(indices[indices < len(self._thresholds)])
        ]


def reliability(confidence: Doubles, right: Bools) -> list[ConfidenceBin]:
    """The answers in bins of equal width; empty bins are left out."""
    bins = np.minimum((confidence * _CONFIDENCE_BINS).astype(np.int64), _CONFIDENCE_BINS - 1)
    members = (bins == number for number in np.unique(bins))
    return [
        ConfidenceBin(float(confidence[m].mean()), float(right[m].mean()), int(m.sum()))
        for m in members
    ]


def calibration_error(bins: list[ConfidenceBin]) -> float:
    """The expected calibration error: how far accuracy lies from confidence, on average."""
    gaps = sum(abs(each.confidence - each.accuracy) * each.samples for each in bins)
    return gaps / max(1, sum(each.samples for each in bins))
