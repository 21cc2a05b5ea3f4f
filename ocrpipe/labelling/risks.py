"""From a guess's log-odds to the probability that it is wrong.

It is Platt scaling with a further slope for each kind of guess. A letter that differs from another
by a dot is often wrong however sure the learner is, and a plain stroke hardly ever.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from ocrpipe.runtime.arrays import Bools, Doubles, Ints

# Precisions of the Gaussian priors around no change.
_PULL_ON_SLOPE, _PULL_ON_OFFSET, _PULL_ON_A_KIND = 2.0, 0.5, 10.0
_FLATTEST = 0.05


def calibrated_risks(odds: Doubles, kinds: Ints, known: Bools, is_right: Bools) -> Doubles:
    """`is_right` is for the guesses that are `known`. Kinds are numbered from 0."""
    count, known_odds, known_kinds = int(kinds.max(initial=0)) + 1, odds[known], kinds[known]
    pull = np.r_[_PULL_ON_SLOPE, _PULL_ON_OFFSET, np.full(count, _PULL_ON_A_KIND)]

    def loss(changes: Doubles) -> tuple[float, Doubles]:
        scaled = (1 + changes[0] + changes[2:][known_kinds]) * known_odds + changes[1]
        residuals = expit(scaled) - is_right
        by_kind = np.bincount(known_kinds, residuals * known_odds, count)
        value = (np.logaddexp(0, scaled) - is_right * scaled).sum() + pull @ changes**2 / 2
        return value, np.r_[by_kind.sum(), residuals.sum(), by_kind] + pull * changes

    changes = minimize(loss, np.zeros(count + 2), jac=True, method="L-BFGS-B").x
    slopes = np.maximum(1 + changes[0] + changes[2:], _FLATTEST)
    return np.asarray(expit(-slopes[kinds] * odds - changes[1]))
