"""How many answers can be accepted while their error rate is provably low.

Each candidate threshold is tested with the exact binomial test. Trying many would overstate the
confidence, so they are tested in a fixed order, from strict to lenient, and a run ends at its first
failure. That costs nothing, but one early mistake would end it; so the risk is shared among a few
starting points, and a run that reaches the next start hands its share on (the fallback procedure
of Wiens, 2003; for thresholds see Angelopoulos and others, Learn then Test, 2021).

Where writers are known, the test counts only what their samples are worth, and is approximate.
"""

import math

import numpy as np

from ocrpipe.arrays import Doubles, Ints
from ocrpipe.reject.writers import Clustering

RISK = 0.05
_STARTS = (1 / 16, 1 / 4, 1 / 2, 3 / 4)  # shares of the sample; they may not depend on the errors
_LATE_START = 7 / 8  # one writer's confident mistakes can end a run that later answers would pass


def samples_needed(max_error: float, risk: float = RISK) -> int:
    """The fewest accepted answers that can support `max_error`: all of them must be right."""
    return math.ceil(math.log(risk) / math.log1p(-max_error))


def last_safe(
    accepted: Ints, errors: Ints, max_error: float, clustering: Clustering | None = None
) -> int | None:
    """The most lenient candidate whose true error rate is at most `max_error`, with 95% confidence.

    `accepted` and `errors` count the answers above each candidate threshold, strictest first.
    """
    from scipy.special import bdtr, betainc

    if not len(accepted) or accepted[-1] < samples_needed(max_error):
        return None
    if clustering is None:
        starts = _starts(accepted, np.ones(len(accepted)), _STARTS, max_error)
        chances = bdtr(errors, accepted, max_error)
    else:
        least, inflation = clustering.inflation(max_error, RISK)
        starts = _starts(accepted, least, (*_STARTS, _LATE_START), max_error)
        # The binomial's tail, for counts that are not whole.
        chances = betainc((accepted - errors) / inflation, errors / inflation + 1, 1 - max_error)
        chances[errors == accepted] = 1
    if not len(starts):
        return None

    safe, risk = None, 0.0
    for start, end in zip(starts, [*starts[1:], len(accepted)], strict=True):
        risk += RISK / len(starts)
        failures = np.flatnonzero(chances[start:end] > risk)
        passed = failures[0] if len(failures) else end - start
        if passed:
            safe = int(start + passed - 1)
        if len(failures):
            risk = 0.0
    return safe


def lowest_supported(
    accepted: Ints, errors: Ints, above: float, clustering: Clustering | None = None
) -> tuple[float, int] | None:
    """The lowest error rate beyond `above`, to two digits, that has a safe candidate; and that."""
    rate = max(above, 1 / accepted[-1]) if len(accepted) else 1.0
    while (rate := float(f"{rate * 1.1:.2g}")) < 1:
        safe = last_safe(accepted, errors, rate, clustering)
        if safe is not None:
            return rate, safe
    return None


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
