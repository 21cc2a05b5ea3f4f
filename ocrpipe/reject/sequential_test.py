"""An exact group sequential test that few of the answers outside a random sample are wrong.

The sample grows in stages. Stage k ends the test if no more than k errors have been found. Each
stage is as small as it can be, while the chance of a false claim stays within the share of alpha
that is spent so far (Lan and DeMets, 1983), whatever the true number of errors is.
"""

from functools import lru_cache
from math import comb, log

import numpy as np
from scipy.special import gammaln

from ocrpipe.runtime.arrays import Doubles, Ints

STAGES = 16

_LEFT_FOR_LATER = 0.6  # of the alpha that a stage finds
_LONGEST_STEP, _SIZES_TRIED = 12, 300  # the step is in answers for each error allowed


@lru_cache(maxsize=512)
def sample_sizes(total: int, max_error: float, alpha: float) -> tuple[int, ...]:
    """The size that the sample has after each stage. `total` stands for "too few to prove it".

    The claim is that at most `max_error` of the answers outside the sample are wrong.

    Examples
    --------
    >>> sample_sizes(2500, 0.01, 0.04)[:3]
    (446, 643, 832)
    """
    # With more errors than these, every stage is only harder to pass.
    errors = np.arange(1, int(max_error * total) + STAGES + 2)
    false_claims = np.zeros(len(errors))
    sizes: list[int] = []
    orders: list[int] = []  # in how many ways the errors can lie for the test to end at each stage
    while (found := len(sizes)) < STAGES and (last := sizes[-1] if sizes else 0) < total:
        ended = sum(n * comb(last - sizes[k], found - k) for k, n in enumerate(orders))
        orders.append(comb(last, found) - ended)
        steps = np.linspace(1, _LONGEST_STEP / max_error, _SIZES_TRIED).astype(np.int64)
        tried = np.unique(np.r_[last + steps, total].clip(max=total))
        at_stake = errors > max_error * (total - last - steps[-1])
        true = errors[at_stake, None]
        chances = np.exp(log(orders[-1]) + _log_chance(found, tried, true, total))
        chances *= true - found > max_error * (total - tried)
        spent = alpha * (1 - _LEFT_FOR_LATER ** (found + 1))
        chosen = int((false_claims[at_stake, None] + chances <= spent).all(axis=0).argmax())
        false_claims[at_stake] += chances[:, chosen]
        sizes.append(int(tried[chosen]))
    return (*sizes, *[total] * (STAGES - len(sizes)))


def _log_chance(found: int, drawn: Ints, errors: Ints, total: int) -> Doubles:
    """That of one particular order of `found` wrong answers among those `drawn`."""

    def log_falling(top: Ints | int, count: Ints | int) -> Doubles:
        return np.asarray(gammaln(np.maximum(top, 0) + 1) - gammaln(top - count + 1))

    ways = log_falling(errors, found) + log_falling(total - errors, drawn - found)
    return ways - log_falling(total, drawn)
