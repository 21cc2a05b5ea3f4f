"""Combs, tables, boxes and lines to write on."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import cv2
import numpy as np

from ocrpipe.forms.finding.found import FoundField, around, groups_of, in_rows, sides_of
from ocrpipe.forms.registration.geometry import Box, View
from ocrpipe.runtime.arrays import Bools

_COMB = (0.4, 1.3)  # a cell's width by its height
_EMPTY = 0.012  # the share of a box that its specks may cover
_PIXELS = View(Box(0, 0, 1, 1), 1)


def touching(boxes: list[Box]) -> tuple[Bools, Bools]:
    """Which boxes have which as their neighbour to the right, and below."""
    left, top, right, bottom = sides_of(boxes)
    slack = 0.27 * np.minimum(bottom - top, right - left)[:, None]

    def meet(one: np.ndarray, other: np.ndarray) -> Bools:
        return np.asarray(np.abs(one[:, None] - other) < slack)

    beside = meet(right, left) & meet(top, top) & meet(bottom, bottom)
    return beside, meet(bottom, top) & meet(left, left) & meet(right, right)


def find_ruled(cells: list[Box], printed: Bools, line: float) -> Iterator[FoundField]:
    """`line` is the usual height of one."""
    beside, below = touching(cells)
    for group in groups_of(beside | below):
        rows = in_rows([cells[at] for at in group])
        rows = _completed(_completed(rows)[::-1])[::-1]
        # Rows that have the same columns make a table.
        for _, alike in groupby(zip(rows, _layouts(rows), strict=True), lambda each: each[1]):
            yield from _in_block([row for row, _ in alike], printed, line)


def find_underlines(printed: Bools, taken: list[Box], line: float) -> Iterator[FoundField]:
    """Rules with room above them, which are no part of a box. Even ticks on one make it a comb."""
    ink = printed.view(np.uint8)
    joined = cv2.morphologyEx(ink, cv2.MORPH_CLOSE, np.ones((1, int(line / 6) | 1), np.uint8))
    rules = cv2.morphologyEx(joined, cv2.MORPH_OPEN, np.ones((1, int(1.5 * line) | 1), np.uint8))
    covered = np.zeros(printed.shape, bool)
    for box in taken:
        covered[_PIXELS.window(box.grown(line / 6))] = True
    for left, top, width, height, area in cv2.connectedComponentsWithStats(rules)[2][1:].tolist():
        rule, room = (
            Box(left, top, width, height),
            Box(left, top - 0.85 * line, width, 0.85 * line - 2),
        )
        if area > 0.18 * line * width or room.top < 0 or covered[_PIXELS.window(rule)].mean() > 0.3:
            continue
        # The feet of a word's letters join up too, but have letters right above them.
        upper, lower = (
            printed[_PIXELS.window(Box(left, y, width, 3))].mean()
            for y in (top - 5, top + height + 2)
        )
        if upper > 0.2 or lower * width > 1 or top + height + 5 >= len(printed):
            continue
        above, box = printed[_PIXELS.window(room)], around([room, rule.grown(1)])
        walls = np.flatnonzero(
            np.diff(above[-int(line / 5) :].all(axis=0), prepend=False, append=False)
        )[::2]
        steps = np.diff(walls)
        if (
            len(steps) > 1
            and above.mean() < 0.15
            and np.ptp(steps) < 0.2 * steps.mean()
            and steps.mean() > 0.4 * line
        ):
            yield FoundField(box, {"cells": round(width / steps.mean())})
        elif (
            above[len(above) // 2 :].mean() < _EMPTY
            and not len(walls)
            and width < 0.7 * printed.shape[1]
        ):
            # The room reaches up to the next print.
            column = printed[max(top - int(2.4 * line), 0) : top - 3, left : left + width]
            free = np.argmax(np.append(column[::-1].mean(axis=1) > 0.03, True))
            yield FoundField(
                around([rule.grown(1), rule._replace(top=top - max(free, 0.55 * line))]), {}
            )


def _completed(rows: list[list[Box]]) -> list[list[Box]]:
    """A row that has lost a few cells to writing gets them from the row before it."""
    found = rows[:1]
    for row in rows[1:]:
        full = found[-1]
        misses = np.abs(
            np.subtract.outer([cell.left for cell in row], [cell.left for cell in full])
        )
        is_wide = np.median([cell.width / cell.height for cell in full]) > _COMB[1]
        if (
            is_wide
            and 0.6 * len(full) <= len(row) < len(full)
            and misses.min(axis=1).max() < 0.25 * row[0].height
        ):
            shift = np.median(
                [
                    cell.top - full[at].top
                    for cell, at in zip(row, misses.argmin(axis=1), strict=True)
                ]
            )
            row = [cell._replace(top=cell.top + shift, height=row[0].height) for cell in full]
        found.append(row)
    return found


def _layouts(rows: list[list[Box]]) -> list[int]:
    numbers = [0]
    for above, row in pairwise(rows):
        is_alike = len(above) == len(row) and all(
            abs(a.left - b.left) + abs(a.width - b.width) < 0.4 * b.height
            for a, b in zip(above, row, strict=True)
        )
        numbers.append(numbers[-1] + (not is_alike))
    return numbers


def _in_block(rows: list[list[Box]], printed: Bools, line: float) -> Iterator[FoundField]:
    shapes = np.array([cell.width / cell.height for cell in rows[0]])
    is_comb = (shapes > _COMB[0]) & (shapes < _COMB[1])
    is_empty = np.array([[_is_empty(cell, printed, 0) for cell in row] for row in rows])
    # Headings and labels are printed in; on a filled page, so is everything.
    has_room = is_empty.mean() > 0.3
    free = [np.flatnonzero(is_empty.any(axis=axis) | (not has_room)) for axis in (1, 0)]
    is_table = len(free[0]) > 1 and len(free[1]) > 1 and (has_room or min(is_empty.shape) > 2)
    if is_table and is_comb[free[1]].mean() < 0.7:
        body = [row[free[1][0] : free[1][-1] + 1] for row in rows[free[0][0] : free[0][-1] + 1]]
        (left, right), (top, bottom) = (
            [
                np.mean([row[at].corners[corner, 0] for row in body])
                for at, corner in ((0, 0), (-1, 2))
            ],
            [
                np.mean([cell.corners[corner, 1] for cell in body[at]])
                for at, corner in ((0, 0), (-1, 2))
            ],
        )
        yield FoundField(
            Box(left, top, right - left, bottom - top).grown(1),
            {"table": {"rows": len(body), "columns": len(body[0])}},
        )
        return
    for row in rows:
        for run in _runs(row):
            box = around(run).grown(1)
            if len(run) > 1:
                yield FoundField(box, {"cells": len(run)})
            elif (
                box.width > _COMB[1] * box.height
                and box.height > 0.45 * line
                and _is_empty(run[0], printed)
            ):
                yield FoundField(box, {"kind": "person"} if box.height > 2.6 * line else {})


def _runs(row: list[Box]) -> list[list[Box]]:
    """Neighbours that are cells of one comb."""
    runs = [[row[0]]]
    for last, cell in pairwise(row):
        is_alike = (
            abs(cell.width / last.width - 1) < 0.2 and cell.left - last.left < 1.4 * last.width
        )
        if is_alike and _COMB[0] < cell.width / cell.height < _COMB[1]:
            runs[-1].append(cell)
        else:
            runs.append([cell])
    return runs


def _is_empty(cell: Box, printed: Bools, caption: float = 1 / 3) -> bool:
    """A tall box may have its caption along its top."""
    inside = printed[_PIXELS.window(cell.grown(-max(0.14 * min(cell[2:]), 2)))]
    return bool(inside[int(caption * len(inside)) :].mean() < _EMPTY)
