"""How many independent samples the answers of a few writers are worth.

A writer's mistakes come together, so the count of errors varies more than a binomial's does. Korn
and Graubard (1998) divide the sample by the ratio of the two variances, the design effect.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ocrpipe.runtime.arrays import Bools, Doubles, Ints

FEWEST_WRITERS = 10  # with fewer, nothing useful can be said of other writers
# A sample that missed the rare bad writers looks uniform, so a spread of writers' error rates is
# added to what it shows: (deviation / mean)^2 = sqrt(writers / 50). It grows because more writers
# support a tighter claim, which rarer ones can break. The form and the 50 are empirical, from
# resampling the writers of five training sets; `benchmarks.rejection` checks them on test sets.
_WRITERS_AT_UNIT_SPREAD = 50


@dataclass(frozen=True)
class Clustering:
    """Each array has a value for every candidate threshold, strictest first."""

    count: int
    design_effects: Doubles
    unseen: Doubles  # what the added spread adds to the design effect, for each unit of error rate

    @classmethod
    def measure(cls, writers: Ints, wrong: Bools, accepted: Ints) -> Self:
        """The answers come most confident first; a candidate takes the first `accepted` of them."""
        mistakes, count = wrong.astype(np.float64), len(np.unique(writers))
        seen, missed = (_earlier(writers, values) for values in (np.ones(len(wrong)), mistakes))
        # Sums over the writers of n^2, e^2 and n e, from what each answer adds to them.
        errors, nn, ee, ne = (
            added.cumsum()[accepted - 1]
            for added in (
                mistakes,
                2 * seen + 1,
                mistakes * (2 * missed + 1),
                missed + mistakes * (seen + 1),
            )
        )
        rate = errors / accepted
        variance = (ee - 2 * rate * ne + rate**2 * nn) * count / max(count - 1, 1)
        binomial = errors * (1 - rate)
        effects = np.divide(variance, binomial, out=np.ones(len(rate)), where=binomial > 0)
        sizes = nn / accepted  # how many answers an answer's writer has, on average
        spread = np.sqrt(accepted / sizes / _WRITERS_AT_UNIT_SPREAD)
        return cls(count, np.maximum(effects, 1), spread * (sizes - 1))

    def least(self, max_error: float, risk: float, candidates: Any = slice(None)) -> Any:
        """How many samples are worth one at least, whatever the errors."""
        return self._for_few(risk) + max_error * self.unseen[candidates]

    def inflation(self, max_error: float, risk: float) -> Doubles:
        """How many samples are worth one, with these errors."""
        return self._for_few(risk) * self.design_effects + max_error * self.unseen

    def _for_few(self, risk: float) -> float:
        """What it costs that the variance is an estimate."""
        from scipy.special import ndtri, stdtrit

        return float(stdtrit(max(self.count - 1, 1), risk) / ndtri(risk)) ** 2


def _earlier(writers: Ints, values: Doubles) -> Doubles:
    """For each answer, the sum of `values` over its writer's earlier answers."""
    order = np.argsort(writers, kind="stable")
    before = values[order].cumsum() - values[order]
    sums = np.empty(len(values))
    sums[order] = before - before[np.searchsorted(writers[order], writers[order])]
    return sums
