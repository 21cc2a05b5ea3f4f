"""The printed rules of a table, followed across a page that may be curved or skewed."""

from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import UNMOVED, Bend, Box, Sheet, View, Warp, darkness
from ocrpipe.runtime.arrays import Doubles, Floats, Ints

_CELL = 28  # pixels, to which a cell's smaller side is drawn
_STEEPEST = 4  # pixels by which a rule may drift from one cell's length to the next
_CLEAR = 0.3  # of the strongest rule
_UNEVEN, _FROM_THE_EDGE = 0.35, 2.0  # costs, against 1 for a clear rule that is left out


class Ruling(NamedTuple):
    """A table as if it were straight: its rules' places, and the `warp` from there to the page."""

    xs: Doubles
    ys: Doubles
    warp: Warp
    has_row_rules: bool

    @property
    def box(self) -> Box:
        return Box(self.xs[0], self.ys[0], self.xs[-1] - self.xs[0], self.ys[-1] - self.ys[0])

    @property
    def cells(self) -> list[Box]:
        """Row by row."""
        rows, columns = (list(zip(at[:-1], np.diff(at), strict=True)) for at in (self.ys, self.xs))
        return [Box(left, top, wide, tall) for top, tall in rows for left, wide in columns]


def find_ruling(page: Sheet, box: Box, columns: int, rows: int) -> Ruling:
    """Where no rule is printed, the cells are even."""
    unit = min(box.width / columns, box.height / rows)
    view = View(box.grown(0.7 * unit), _CELL / unit)
    dark = darkness(page.draw(view), _CELL / 2)
    (left, top), _, (right, bottom), _ = view.from_blank(box.corners)
    ys, down, ruled = _rules(dark, (top, bottom), (left, right), rows)
    xs, across, _ = _rules(np.ascontiguousarray(dark.T), (left, right), (top, bottom), columns)
    x, y = (np.arange(0, side + _CELL, _CELL / 2) for side in view.size)
    shifts = np.stack([_between(across, xs, y, x).T, _between(down, ys, x, y)], axis=-1)
    bend = Bend((shifts / view.scale).astype(np.float32), np.array(view.box[:2]), unit / 2)
    xs, ys = xs / view.scale + view.box.left, ys / view.scale + view.box.top
    return Ruling(xs, ys, UNMOVED.bent(bend), 2 * ruled >= rows - 1)


def _rules(
    dark: Floats, ends: tuple[float, float], span: tuple[float, float], count: int
) -> tuple[Doubles, tuple[Doubles, Doubles], int]:
    """The mean heights of `count` + 1 level rules, and at some places how far each is from its.

    Last, how many of those between the first and the last are printed.
    """
    thick = cv2.dilate(dark, np.ones((3, 1), np.uint8))
    lines = cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones((1, _CELL | 1), np.uint8))
    strips = max(round((span[1] - span[0]) / _CELL), 1)
    inside = lines[:, int(span[0]) : int(span[1]) + 1]
    profiles = cv2.resize(inside, (strips, len(dark)), interpolation=cv2.INTER_AREA).T
    profiles = cv2.GaussianBlur(np.sqrt(np.maximum(profiles - 0.03, 0)), (5, 1), 1)
    drift = _drift(profiles)
    level = np.array([np.roll(each, -shift) for each, shift in zip(profiles, drift, strict=True)])
    strength = level.mean(axis=0) / max(float(level.mean(axis=0).max()), 0.2)
    is_peak = (strength >= np.roll(strength, 1)) & (strength >= np.roll(strength, -1))
    worth = np.where(is_peak & (strength > _CLEAR), strength, 0)
    heights = _chosen(worth, ends, count)
    is_printed = worth[heights] > 0
    fixed = np.flatnonzero(is_printed | np.isin(np.arange(count + 1), (0, count)))
    followed = np.array([_followed(level, at) * (worth[at] > 0) for at in heights[fixed]])
    places = span[0] + (np.arange(strips) + 0.5) * (span[1] - span[0]) / strips
    exact = np.where(is_printed, heights + 0.5, np.linspace(*ends, count + 1))[fixed]
    every = np.arange(count + 1)
    shifts = np.array([np.interp(every, fixed, each) for each in followed.T]).T + drift
    along = places, cv2.GaussianBlur(shifts, (5, 1), 1).astype(float)
    return np.interp(every, fixed, exact), along, int(is_printed[1:-1].sum())


def _drift(profiles: Floats) -> Ints:
    """The shift of each strip that lines it up with those nearer the middle."""
    shifts, middle = np.zeros(len(profiles), np.int64), len(profiles) // 2
    steps = np.array(sorted(range(-_STEEPEST, _STEEPEST + 1), key=abs))
    for way in (range(middle + 1, len(profiles)), range(middle - 1, -1, -1)):
        known, shift = profiles[middle], 0
        for at in way:
            fits = np.array([known @ np.roll(profiles[at], -shift - step) for step in steps])
            shifts[at] = shift = shift + steps[np.argmax(fits - 0.02 * np.abs(steps))]
            known = 0.7 * known + 0.3 * np.roll(profiles[at], -shift)
    return shifts


def _chosen(worth: Floats, ends: tuple[float, float], count: int) -> Ints:
    """The heights that take in the clearest rules, lie most evenly, and end at the box's edges."""
    heights, even = np.arange(len(worth)), (ends[1] - ends[0]) / count
    gaps = np.arange(max(int(0.2 * even), _CELL // 3), min(int(5 * even), len(worth) - 1) + 1)
    at_an_edge = [_FROM_THE_EDGE * ((heights - end) / _CELL) ** 2 for end in ends]
    earlier, uneven = heights - gaps[:, None], _UNEVEN * np.log(gaps / even)[:, None] ** 2
    costs, steps = at_an_edge[0] - worth, []
    for _ in range(count):
        ways = np.where(earlier >= 0, costs[earlier] + uneven, np.inf)
        steps.append(gaps[ways.argmin(axis=0)])
        costs = ways.min(axis=0) - worth
    found = [int(np.argmin(costs + at_an_edge[1]))]
    for step in steps[::-1]:
        found.append(found[-1] - step[found[-1]])
    return np.array(found[::-1])


def _followed(profiles: Floats, height: int) -> Ints:
    """One rule's own shift in each strip, by the Viterbi algorithm."""
    shifts = np.arange(-_CELL // 3, _CELL // 3 + 1)
    gains = profiles[:, (height + shifts).clip(0, profiles.shape[1] - 1)] - 0.002 * np.abs(shifts)
    turns = 0.06 * (shifts[:, None] - shifts) ** 2
    totals, sources = gains[0], []
    for gain in gains[1:]:
        sources.append((totals - turns).argmax(axis=1))
        totals = (totals - turns).max(axis=1) + gain
    path = [int(totals.argmax())]
    for source in sources[::-1]:
        path.append(source[path[-1]])
    return shifts[path[::-1]]


def _between(rules: tuple[Doubles, Doubles], heights: Doubles, x: Doubles, y: Doubles) -> Doubles:
    """The (y, x) shifts of a lattice, from those along the rules."""
    along = np.array([np.interp(x, rules[0], each) for each in rules[1]])
    return np.array([np.interp(y, heights, each) for each in along.T]).T
