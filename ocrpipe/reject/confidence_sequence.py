"""An interval for an error rate that holds whenever a person stops checking.

Waudby-Smith and Ramdas, "Confidence sequences for sampling without replacement" (2020). The
chance of the answers so far under a prior, over their chance under the true number of errors, is a
martingale. By Ville's inequality, the chance that it ever reaches 1 / alpha is at most alpha.
"""

from bisect import bisect_left
from math import lgamma, log

# The prior only decides where the interval is tightest: at error rates of a few percent and less.
_PRIOR_WRONG, _PRIOR_RIGHT = 0.5, 20.0


def error_interval(
    wrong: int, checked: int, total: int, alpha: float = 0.05
) -> tuple[float, float]:
    """Of `total` answers, `checked` were drawn at random, and `wrong` of those were wrong.

    Examples
    --------
    >>> [round(each, 4) for each in error_interval(0, 300, 10_000)]
    [0.0, 0.0143]
    """
    right = checked - wrong
    by_prior = _log_beta(_PRIOR_WRONG + wrong, _PRIOR_RIGHT + right)
    by_prior -= _log_beta(_PRIOR_WRONG, _PRIOR_RIGHT)

    def is_plausible(errors: int) -> bool:
        ways = _log_falling(errors, wrong) + _log_falling(total - errors, right)
        return ways - _log_falling(total, checked) > by_prior + log(alpha)

    # The chance rises up to the likeliest number of errors, and falls after it.
    likeliest = min(wrong * (total + 1) // max(checked, 1), total - right)
    below, above = range(wrong, likeliest), range(total - right, likeliest, -1)
    fewest = wrong + bisect_left(below, True, key=is_plausible)
    most = total - right - bisect_left(above, True, key=is_plausible)
    return fewest / total, most / total


def _log_falling(top: int, count: int) -> float:
    return lgamma(top + 1) - lgamma(top - count + 1)


def _log_beta(a: float, b: float) -> float:
    return lgamma(a) + lgamma(b) - lgamma(a + b)
