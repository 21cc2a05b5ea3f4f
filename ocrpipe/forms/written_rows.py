"""The rows of a table that has no rules between them, found where people wrote.

Lengths are in pixels of a view in which an even row is `HEIGHT` high.
"""

from itertools import pairwise

import cv2
import numpy as np

from ocrpipe.forms.ink import HEIGHT
from ocrpipe.runtime.arrays import Doubles, Floats, Ints

_SLANTS = np.linspace(-1, 1, 25) * HEIGHT  # from the first column to the last
_PITCHES = np.linspace(0.74, 1.06, 9) * HEIGHT
# Costs, against 1 for a row of writing that is left out.
_UNEVEN, _FROM_ITS_PLACE = 6.0, 0.03
_OWN_DRIFT = HEIGHT // 4  # of one cell's writing from its row
_WRITTEN = 0.15  # of a usual row's ink


def row_edges(ink: Floats, xs: Ints, ends: Ints, labels: Floats, count: int) -> Doubles | None:
    """(columns, count + 1) heights between `ends`; None if it is unclear which row is which.

    `xs` are the columns' edges. `labels` is the darkness, at each height, of the print beside them.
    """
    columns = np.array([_smooth(ink[:, left:right].sum(axis=1)) for left, right in pairwise(xs)])
    if not columns.any():
        return np.tile(np.linspace(ends[0], ends[1], count + 1), (len(columns), 1))
    columns = np.sqrt(columns / columns.max())
    across = np.linspace(-0.5, 0.5, len(columns)) * (len(columns) > 1)
    slanted = (np.round(slant * across).astype(int) for slant in sorted(_SLANTS, key=abs))
    shifts = max(slanted, key=lambda each: np.square(np.diff(_level(columns, each))).sum())
    written, printed = _level(columns, shifts), _smooth(labels)
    written /= written.max()
    # The labels stand at the height of the first column.
    printed = np.roll(printed, -shifts[0]) / max(printed.max(), 1e-6)
    found = (_middles(written + printed, ends, count, pitch) for pitch in _PITCHES)
    middles = min(found, key=lambda each: each[0])[1]

    even = ends[0] + (np.arange(count) + 0.5) * (ends[1] - ends[0]) / count
    has_gaps = ((written + printed)[middles] < _WRITTEN).any()
    if has_gaps and (np.abs(middles - even) * (written[middles] > _WRITTEN)).max() > HEIGHT / 2:
        return None
    own = np.array([_nearest(each, middles + n) for each, n in zip(columns, shifts, strict=True)])
    inner = (own[:, :-1] + own[:, 1:]) / 2
    tops, bottoms = own[:, :1] - 0.6 * HEIGHT, own[:, -1:] + 0.6 * HEIGHT
    return np.hstack([tops, inner, bottoms]).clip(0, len(ink))


def _smooth(profile: Floats) -> Doubles:
    return np.asarray(cv2.GaussianBlur(profile[None], (0, 0), HEIGHT / 7)[0], float)


def _level(columns: Doubles, shifts: Ints) -> Doubles:
    return np.sum([np.roll(each, -n) for each, n in zip(columns, shifts, strict=True)], axis=0)


def _middles(worth: Doubles, ends: Ints, count: int, pitch: float) -> tuple[float, Ints]:
    """The cost and the heights of rows that take in most ink, about `pitch` apart."""
    heights, gaps = np.arange(len(worth)), np.arange(int(0.6 * pitch), int(2.2 * pitch))
    earlier, uneven = heights - gaps[:, None], _UNEVEN * np.log(gaps / pitch)[:, None] ** 2
    places = ends[0] + (np.arange(count) + 0.5) * (ends[1] - ends[0]) / count
    own = _FROM_ITS_PLACE * ((heights - places[:, None]) / HEIGHT) ** 2 - worth
    costs, steps = own[0], []
    for row in own[1:]:
        ways = np.where(earlier >= 0, costs[earlier] + uneven, np.inf)
        steps.append(gaps[ways.argmin(axis=0)])
        costs = ways.min(axis=0) + row
    found = [int(costs.argmin())]
    for step in steps[::-1]:
        found.append(found[-1] - step[found[-1]])
    return float(costs.min()), np.array(found[::-1])


def _nearest(column: Doubles, middles: Ints) -> Ints:
    """The middle of each cell's own writing. That of an empty cell is its row's."""
    near = (middles[:, None] + np.arange(-_OWN_DRIFT, _OWN_DRIFT + 1)).clip(0, len(column) - 1)
    best = column[near].argmax(axis=1)
    is_a_peak = (best > 0) & (best < 2 * _OWN_DRIFT)
    return np.where(is_a_peak, middles + best - _OWN_DRIFT, middles)
