"""How many answers can be accepted while their error rate is provably low.

Each candidate threshold is tested with the exact binomial test. Trying many would overstate the
confidence, so they are tested in a fixed order, from strict to lenient, and a run ends at its first
failure. That costs nothing, but one early mistake would end it; so the risk is shared among a few
starting points, and a run that reaches the next start hands its share on (the fallback procedure
of Wiens, 2003; for thresholds see Angelopoulos and others, Learn then Test, 2021).
"""

import math

import numpy as np

from ocrpipe.arrays import Ints

RISK = 0.05
_STARTS = (1 / 16, 1 / 4, 1 / 2, 3 / 4)  # shares of the sample; they may not depend on the errors


def samples_needed(max_error: float, risk: float = RISK) -> int:
    """The fewest accepted answers that can support `max_error`: all of them must be right."""
    return math.ceil(math.log(risk) / math.log1p(-max_error))


def last_safe(accepted: Ints, errors: Ints, max_error: float) -> int | None:
    """The most lenient candidate whose true error rate is at most `max_error`, with 95% confidence.

    `accepted` and `errors` count the answers above each candidate threshold, strictest first.
    """
    from scipy.special import bdtr

    if not len(accepted) or accepted[-1] < samples_needed(max_error):
        return None
    enough = samples_needed(max_error, RISK / len(_STARTS))
    counts = [share * accepted[-1] for share in _STARTS if share * accepted[-1] >= enough]
    starts = np.unique(np.searchsorted(accepted, counts or [samples_needed(max_error)]))

    chances = bdtr(errors, accepted, max_error)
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


def lowest_supported(accepted: Ints, errors: Ints, above: float) -> tuple[float, int] | None:
    """The lowest error rate beyond `above`, to two digits, that has a safe candidate; and that."""
    rate = max(above, 1 / accepted[-1]) if len(accepted) else 1.0
    while (rate := float(f"{rate * 1.1:.2g}")) < 1:
        safe = last_safe(accepted, errors, rate)
        if safe is not None:
            return rate, safe
    return None
