"""How many answers can be accepted while their error rate is provably low.

Each candidate threshold is tested with the exact binomial test. Trying many would overstate the
confidence, so they are tested in a fixed order, from strict to lenient, and a run ends at its first
failure. That costs nothing, but one early mistake would end it; so the risk is shared among a few
starting points, and a run that reaches the next start hands its share on (the fallback procedure
of Wiens, 2003; for thresholds see Angelopoulos and others, Learn then Test, 2021).

A higher rate has more starting points, and so less risk for each. It may then come to a stricter
threshold than a lower rate, which no user expects; so a rate is held to those of all higher ones.

Where writers are known, the test counts only what their samples are worth, and is approximate.
"""

import math
from itertools import pairwise

import numpy as np

from ocrpipe.reject.writers import Clustering
from ocrpipe.runtime.arrays import Bools, Doubles, Ints

RISK = 0.05
_STARTS = (1 / 16, 1 / 4, 1 / 2, 3 / 4)  # shares of the sample; they may not depend on the errors
_LATE_START = 7 / 8  # one writer's confident mistakes can end a run that later answers would pass
_HIGHEST_RATE, _HALVINGS = 0.99, 16


def samples_needed(max_error: float, risk: float = RISK) -> int:
    """The fewest accepted answers that can support `max_error`: all of them must be right."""
    return math.ceil(math.log(risk) / math.log1p(-max_error))


def last_safe(
    accepted: Ints, errors: Ints, max_error: float, clustering: Clustering | None = None
) -> int | None:
    """The most lenient candidate whose true error rate is at most `max_error`, with 95% confidence.

    `accepted` and `errors` count the answers above each candidate threshold, strictest first. A
    lower `max_error` never gives a more lenient one.
    """
    if not len(accepted) or accepted[-1] < samples_needed(max_error):
        return None
    limit = len(accepted)
    for rate in [*_rates_with_a_new_start(accepted, max_error, clustering), max_error]:
        if not len(safe := np.flatnonzero(_passes(accepted, errors, rate, clustering)[:limit])):
            return None
        limit = int(safe[-1]) + 1
    return limit - 1


def lowest_supported(
    accepted: Ints, errors: Ints, clustering: Clustering | None = None
) -> tuple[float, int] | None:
    """The lowest error rate that has a safe candidate, rounded up to two digits; and that one."""
    if (safe := last_safe(accepted, errors, _HIGHEST_RATE, clustering)) is None:
        return None
    low, high = 1 / accepted[-1], _HIGHEST_RATE
    for _ in range(_HALVINGS):
        rate = math.sqrt(low * high)
        if (found := last_safe(accepted, errors, rate, clustering)) is None:
            low = rate
        else:
            high, safe = rate, found
    step = 10.0 ** (math.floor(math.log10(high)) - 1)
    return float(f"{math.ceil(high / step - 1e-9) * step:.2g}"), safe


def _passes(accepted: Ints, errors: Ints, max_error: float, clustering: Clustering | None) -> Bools:
    """Which candidates the runs of tests reach and pass."""
    from scipy.special import bdtr, betainc

    if clustering is None:
        starts = _starts(accepted, np.ones(len(accepted)), _STARTS, max_error)
        # A right answer only lowers the tail, so a run can end only where it starts or at an error.
        tested = np.union1d(starts, np.flatnonzero(np.diff(errors, prepend=0)))
        tails = np.zeros(len(accepted))
        tails[tested] = bdtr(errors[tested], accepted[tested], max_error)
    else:
        least, inflation = clustering.least(max_error, RISK), clustering.inflation(max_error, RISK)
        starts = _starts(accepted, least, (*_STARTS, _LATE_START), max_error)
        # The binomial's tail, for counts that are not whole.
        tails = betainc((accepted - errors) / inflation, errors / inflation + 1, 1 - max_error)
        tails[errors == accepted] = 1

    passes, risk = np.zeros(len(accepted), bool), 0.0
    for start, end in pairwise([*starts, len(accepted)]):
        risk += RISK / len(starts)
        failures = np.flatnonzero(tails[start:end] > risk)
        passes[start : start + failures[0] if len(failures) else end] = True
        if len(failures):
            risk = 0.0
    return passes


def _rates_with_a_new_start(
    accepted: Ints, above: float, clustering: Clustering | None
) -> list[float]:
    """The higher rates at which `_starts` gains one, highest first."""
    shares = _STARTS if clustering is None else (*_STARTS, _LATE_START)
    counts = np.multiply(shares, accepted[-1])
    starts, rates = np.searchsorted(accepted, counts), []
    for count, start in zip(counts, starts, strict=True):
        low, high = 0.0, _HIGHEST_RATE
        for _ in range(2 * _HALVINGS):
            rate = (low + high) / 2
            worth = count / (1 if clustering is None else clustering.least(rate, RISK, start))
            low, high = (
                (low, rate) if worth >= samples_needed(rate, RISK / len(shares)) else (rate, high)
            )
        rates.append(high)
    return [rate for rate in rates if above < rate < _HIGHEST_RATE]


def _starts(
    accepted: Ints, inflation: Doubles, shares: tuple[float, ...], max_error: float
) -> Ints:
    """The candidates at `shares` that could pass; or else the first one that could."""
    counts = np.multiply(shares, accepted[-1])
    starts = np.searchsorted(accepted, counts)
    starts = starts[counts / inflation[starts] >= samples_needed(max_error, RISK / len(shares))]
    if len(starts):
        return np.unique(starts)
    return np.flatnonzero(accepted / inflation >= samples_needed(max_error))[:1]
