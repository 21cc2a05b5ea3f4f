"""Whether two classifiers that answered the same images differ by more than chance."""

from collections.abc import Sequence

import numpy as np

from ocrpipe.runtime.arrays import Bools, Doubles, Ints


def sign_flip_test(one: Bools, other: Bools, writers: Ints | None = None) -> float:
    """The two-sided p-value of the difference in how many answers are right.

    If the two are equally good, each writer is as likely to favour one as the other. With no
    `writers` each image stands alone, and this is McNemar's exact test.
    """
    differences = one.astype(np.int64) - other
    if writers is not None:
        differences = np.bincount(writers, differences).astype(np.int64)
    sizes, counts = np.unique(np.abs(differences[differences != 0]), return_counts=True)
    # The distribution of the sum of those differences that come out in favour of `one`.
    chances = np.ones(1)
    for size, count in zip(sizes.tolist(), counts.tolist(), strict=True):
        of_size = np.zeros(size * count + 1)
        of_size[::size] = _coin_tosses(count)
        chances = np.convolve(chances, of_size)
    fewer = min(differences[differences > 0].sum(), -differences[differences < 0].sum())
    return min(1.0, 2 * float(chances[: fewer + 1].sum()))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction, since one of many tests would otherwise pass by chance."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    raised = np.take(p_values, order) * np.arange(len(order), 0, -1)
    corrected[order] = np.maximum.accumulate(raised).clip(max=1)
    return list(corrected.tolist())


def _coin_tosses(count: int) -> Doubles:
    """The chance of each number of heads."""
    from scipy.special import betaln

    heads = np.arange(count + 1)
    logs = -betaln(heads + 1, count - heads + 1) - np.log(count + 1) - count * np.log(2)
    return np.asarray(np.exp(logs))
