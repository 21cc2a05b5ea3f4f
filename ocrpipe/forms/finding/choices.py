"""Grouping tick boxes and bubbles into choices."""

from collections.abc import Iterator
from itertools import compress
from string import ascii_uppercase, digits

import numpy as np

from ocrpipe.forms.finding.found import (
    FoundField,
    around,
    groups_of,
    in_rows,
    option_names,
    sides_of,
)
from ocrpipe.forms.finding.printed import PrintedPage, inside
from ocrpipe.forms.marks.grid import without_lean
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.runtime.arrays import Bools, Doubles

# Sizes of a mark: between those of a block, of a labelled row, and of one that has a question.
_CLOSE, _ONE_LINE, _A_QUESTION = 3.0, 10.0, 22.0


def find_choices(marks: list[Box], page: PrintedPage, combs: list[Box]) -> Iterator[FoundField]:
    """Marks of one size belong together if they are close, or level with no print between them."""
    if not marks:
        return
    left, top, right, bottom = sides_of(marks)
    size, height = np.maximum(right - left, bottom - top), bottom - top
    x, y = (
        ((left + right) / 2 - (left + right)[:, None] / 2) / size,
        ((top + bottom) / 2 - (top + bottom)[:, None] / 2) / height,
    )
    alike = np.abs(size / size[:, None] - 1) < 0.22
    beside = alike & (x > 0.8) & (np.abs(y) < 0.3 + 0.2 * np.minimum(x, _CLOSE))
    below = alike & (y > 0.8) & (y < 1.4 * _CLOSE) & (np.abs(x) < 0.3 + 0.2 * y)
    # The first mark after a question's words begins a row, however far apart its options are.
    is_in_a_question = np.array([_follows_words(each, page) for each in marks])
    is_in_a_question &= ~(beside & (np.abs(y) < 0.5)).any(axis=0)
    linked, labelled = np.zeros((2, *alike.shape), bool)
    for at in sorted(np.flatnonzero(beside.any(axis=1)), key=left.__getitem__):
        other = np.argmin(np.where(beside[at], x[at] + 4 * np.abs(y[at]), np.inf))
        gap = Box(right[at], top[at], left[other] - right[at], height[at]).grown(-0.25 * height[at])
        under = [marks[n] for n in np.flatnonzero(below[at] | below[:, at])]
        if _is_walled_off(marks[at], gap, under, page):
            continue
        if gap.width < 1 or page.share_black(gap) < 0.04:
            linked[at, other] = True
        elif x[at, other] < (_A_QUESTION if is_in_a_question[at] else _ONE_LINE):
            labelled[at, other] = True
            is_in_a_question[other] = is_in_a_question[at]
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


def _follows_words(mark: Box, page: PrintedPage) -> bool:
    left, top, width, height = mark.grown(-0.2 * mark.height)
    reach = min(left, _A_QUESTION * width)
    before = inside(page.black, Box(left - reach, top, reach - width / 2, height))
    return bool(before.any(axis=0).sum() > 2 * width and not before.all(axis=1).any())


def _is_walled_off(mark: Box, gap: Box, stacked: list[Box], page: PrintedPage) -> bool:
    """Whether a rule parts it from the mark beyond `gap`, and none from those above and below."""
    if not stacked or gap.width < 1:
        return False
    nearest = min(stacked, key=lambda each: abs(each.top - mark.top))
    upper, lower = sorted((mark, nearest), key=lambda each: each.top)
    tall = gap._replace(top=upper.top, height=lower.top + lower.height - upper.top)
    start = upper.top + upper.height + 3
    between = Box(mark.left - 4, start + 1, mark.width + 8, lower.top - start - 4)
    has_a_floor = between.height > 0 and inside(page.black, between).all(axis=1).any()
    return bool(inside(page.black, tall).all(axis=0).any() and not has_a_floor)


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
    column = np.append(0, np.cumsum(np.diff(starts) > 0.5 * marks[0].width))
    columns, members = int(column[-1]) + 1, np.bincount(column)
    is_usual = (2 * members > members.max())[column[np.argsort(np.argsort(upright[:, 0]))]]
    steps = np.diff([row[0].top for row in rows])
    # A blot or a faint outline leaves a hole in a grid, which is still one.
    if members.max() > 4 and (3 * members < members.max()).any():
        for some in (is_usual, ~is_usual):
            yield from _as_choices(list(compress(marks, some)), combs)
    elif len(steps) > 5 and np.ptp(steps[:-1]) < 0.5 * (steps[-1] - 1.1 * steps[:-1].max()):
        for part in (rows[:-1], rows[-1:]):  # such as a legend under an even grid
            yield from _as_choices([mark for row in part for mark in row], combs)
    elif len(marks) < 0.8 * columns * len(rows):
        yield from (each for row in rows for each in _as_choices(row, combs))
    elif len(rows) == 1 and (
        columns == 1
        or np.ptp(np.diff(starts)) > marks[0].width
        or np.diff(starts)[0] > _CLOSE * marks[0].width
    ):
        names = ["yes"] if columns == 1 else option_names(columns)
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
            options = digits if len(rows) == len(digits) else option_names(len(rows))
            yield FoundField(box, {"options": options, "columns": columns})
        else:
            yield FoundField(
                box, {"options": option_names(columns), "rows": len(rows)}, span=len(rows)
            )
