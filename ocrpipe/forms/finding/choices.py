"""Grouping tick boxes and bubbles into choices."""

from collections.abc import Iterator
from string import ascii_uppercase, digits

import numpy as np

from ocrpipe.forms.finding.found import FoundField, around, groups_of, in_rows, sides_of
from ocrpipe.forms.marks.grid import without_lean
from ocrpipe.forms.registration.geometry import Box, View
from ocrpipe.runtime.arrays import Bools, Doubles

_CLOSE, _ONE_LINE = 3.0, 10.0  # sizes of a mark, between those of a block and of a labelled row


def find_choices(marks: list[Box], printed: Bools, combs: list[Box]) -> Iterator[FoundField]:
    """Marks of one size belong together if they are close, or level with no print between them."""
    if not marks:
        return
    left, top, right, bottom = sides_of(marks)
    size = np.maximum(right - left, bottom - top)
    x, y = (
        ((left + right) / 2 - (left + right)[:, None] / 2) / size,
        ((top + bottom) / 2 - (top + bottom)[:, None] / 2) / size,
    )
    alike = np.abs(size / size[:, None] - 1) < 0.22
    beside = alike & (x > 0.8) & (np.abs(y) < 0.3 + 0.2 * np.minimum(x, _CLOSE))
    below = alike & (y > 0.8) & (y < 1.4 * _CLOSE) & (np.abs(x) < 0.3 + 0.2 * y)
    linked, labelled = np.zeros(alike.shape, bool), np.zeros(alike.shape, bool)
    for at in np.flatnonzero(beside.any(axis=1)):
        other = np.argmin(np.where(beside[at], x[at] + 4 * np.abs(y[at]), np.inf))
        gap = Box(right[at], top[at], left[other] - right[at], size[at]).grown(-0.25 * size[at])
        is_bare = (
            gap.width < 1 or printed[View(gap._replace(left=0, top=0), 1).window(gap)].mean() < 0.04
        )
        (linked if is_bare else labelled)[at, other] = is_bare or x[at, other] < _ONE_LINE
    linked = _without_wide_gaps(linked, x)
    has_a_row = np.asarray((linked | labelled | (linked | labelled).T).any(axis=0))
    in_a_block = np.asarray((linked | linked.T).any(axis=0))
    stacked = np.zeros(alike.shape, bool)
    for at in np.flatnonzero(below.any(axis=1)):
        other = np.argmin(np.where(below[at], y[at], np.inf))
        stacked[at, other] = in_a_block[[at, other]].all() or not has_a_row[[at, other]].any()
    linked |= _without_wide_gaps(stacked, y)
    for group in groups_of(linked | (labelled & ~in_a_block & ~in_a_block[:, None])):
        yield from _as_choices([marks[at] for at in group], combs)


def _without_wide_gaps(linked: Bools, steps: Doubles) -> Bools:
    """A step that is well over the close ones at either end of it parts two blocks."""
    lengths = np.where(linked, steps, np.inf)
    nearest = np.minimum(lengths.min(axis=0)[:, None], lengths.min(axis=1))
    return np.asarray(linked & ((steps < 1.4 * nearest) | (nearest > _CLOSE)))


def _as_choices(marks: list[Box], combs: list[Box]) -> Iterator[FoundField]:
    centres = np.array([mark.centre for mark in marks])
    upright = without_lean(centres - centres.mean(axis=0))
    level = {
        mark._replace(left=x, top=y): mark
        for mark, (x, y) in zip(marks, upright.tolist(), strict=True)
    }
    rows = [[level[each] for each in row] for row in in_rows(list(level))]
    starts = np.sort(upright[:, 0])
    columns = 1 + int((np.diff(starts) > 0.5 * marks[0].width).sum())
    # A blot or a faint outline leaves a hole in a grid, which is still one.
    if len(marks) < 0.8 * columns * len(rows):
        yield from (each for row in rows for each in _as_choices(row, combs))
    elif len(rows) == 1 and (
        columns == 1
        or np.ptp(np.diff(starts)) > marks[0].width
        or np.diff(starts)[0] > _CLOSE * marks[0].width
    ):
        names = ["yes"] if columns == 1 else _options(columns)
        places = {
            name: mark.grown(0.12 * mark.height) for name, mark in zip(names, rows[0], strict=False)
        }
        yield FoundField(
            around(list(places.values())), {"several": True} if columns > 1 else {}, places
        )
    else:
        box = around(marks).grown(0.15 * marks[0].height)
        # Bubbles under a row of cells repeat what is written there, column by column.
        below_a_comb = any(
            np.abs(comb.corners[3] - box.corners[0]).max() < 2 * marks[0].height for comb in combs
        )
        spells = len(rows) in (len(digits), len(ascii_uppercase)) and (
            below_a_comb or columns not in (4, 5)
        )
        if columns == 1 or spells:
            options = digits if len(rows) == len(digits) else _options(len(rows))
            yield FoundField(box, {"options": options, "columns": columns})
        else:
            yield FoundField(box, {"options": _options(columns), "rows": len(rows)}, span=len(rows))


def _options(count: int) -> str | list[str]:
    return ascii_uppercase[:count] if count <= 26 else [str(number + 1) for number in range(count)]
