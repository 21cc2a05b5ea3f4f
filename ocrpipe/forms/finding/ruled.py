"""Combs, tables and boxes to write in."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from ocrpipe.forms.finding.found import (
    FoundField,
    around,
    groups_of,
    in_rows,
    option_names,
    sides_of,
)
from ocrpipe.forms.finding.printed import LINE, PrintedPage, inside, lines_in
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.runtime.arrays import Bools

_COMB = (0.4, 1.3)  # a cell's width by its height
_EMPTY = 0.012  # the share of a box that its specks may cover
_FOR_A_TICK, _FOR_A_CHARACTER, _FOR_A_NUMBER = 0.72 * LINE, 0.95 * LINE, 1.6 * LINE  # widths
_MOST_OPTIONS, _MOST_STACKED_COMBS = 6, 7


def cells_among(squares: list[Box], page: PrintedPage) -> set[Box]:
    """Those that are parts of a comb or a table. A tick box may touch a wide cell."""
    beside, below = _touching(squares, page)
    widths = np.array([box.width for box in squares])
    across, down = ((each | each.T).astype(np.float32) for each in (beside, below))
    in_a_table = ((across @ down > 0) & (down @ across > 0)).any(axis=0)
    in_a_comb = ((across > 0) & (np.abs(widths / widths[:, None] - 1) < 0.3)).any(axis=0)
    is_cell = in_a_table | in_a_comb | (across.any(axis=0) & (widths > _FOR_A_CHARACTER))
    return {squares[at] for at in np.flatnonzero(is_cell)}


def find_ruled(cells: list[Box], page: PrintedPage) -> Iterator[FoundField]:
    """The fields that these rectangles make."""
    beside, below = _touching(cells, page)
    for group in groups_of(beside | below):
        rows = in_rows([cells[at] for at in group])
        rows = _completed(_completed(rows)[::-1])[::-1]
        # Rows that have the same columns make a table.
        for _, alike in groupby(zip(rows, _layouts(rows), strict=True), lambda each: each[1]):
            yield from _in_block([row for row, _ in alike], page)


def _touching(boxes: list[Box], page: PrintedPage) -> tuple[Bools, Bools]:
    """Which boxes have which as their neighbour to the right, and below."""
    left, top, right, bottom = sides_of(boxes)
    smaller = np.minimum(bottom - top, right - left)[:, None]

    def meet(one: np.ndarray, other: np.ndarray, slack: float = 0.27) -> Bools:
        return np.asarray(np.abs(one[:, None] - other) < np.maximum(slack * smaller, LINE / 6))

    level = meet(top, top) & meet(bottom, bottom)
    beside = level & meet(right, left)
    # The cells of a comb may stand apart, but less than tick boxes do.
    apart = level & ~beside & meet(right, left, 0.55) & meet(right - left, right - left, 0.15)
    for first, second in np.argwhere(apart & (smaller > _FOR_A_TICK)):
        gap = Box(right[first], top[first], left[second] - right[first], smaller[first, 0])
        beside[first, second] = page.share_black(gap.grown(-LINE / 10)) < _EMPTY
    return beside, meet(bottom, top) & meet(left, left) & meet(right, right)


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
        is_alike &= _is_a_column(above[-1]) == _is_a_column(row[-1])
        numbers.append(numbers[-1] + (not is_alike))
    return numbers


def _in_block(rows: list[list[Box]], page: PrintedPage) -> Iterator[FoundField]:
    is_empty = np.array([[_is_empty(cell, page, 0) for cell in row] for row in rows])
    # Headings and labels are printed in; on a filled page, so is everything.
    has_room = is_empty.mean() > 0.2
    is_heading = has_room & (is_empty.mean(axis=1) < 0.35) & (len(rows) > 1)
    is_heading &= is_empty.sum(axis=1) < is_empty.sum(axis=1).max()
    is_label = has_room & (is_empty[~is_heading].mean(axis=0) < 0.35) & (len(rows) > 1)
    free_rows, free_columns = np.flatnonzero(~is_heading), np.flatnonzero(~is_label)
    if not len(free_columns):
        return
    body = [row[free_columns[0] : free_columns[-1] + 1] for row in rows]
    body = body[free_rows[0] : free_rows[-1] + 1]
    widths = np.array([rows[free_rows[0]][at].width for at in free_columns])
    ticked = free_columns[widths < min(_FOR_A_TICK, 1.3 * widths.min())]
    columns = [cell for cell in body[0] if _is_a_column(cell) and _is_empty(cell, page, 0)]
    if len(body) == 1 and len(columns) > 1:
        box = around(columns)
        shape = {"rows": _rows_beside(box, page), "columns": len(columns)}
        yield FoundField(box.grown(1), {"table": shape}, has_unruled_rows=True)
    elif is_label.any() and len(widths) <= _MOST_OPTIONS and len(ticked) and len(body) > 1:
        yield _as_ticks([[rows[row][column] for column in ticked] for row in free_rows])
    elif len(body) > 1 and len(widths) > 1 and (has_room or min(is_empty.shape) > 2):
        shapes = widths / body[0][0].height
        is_comb = (shapes > _COMB[0]) & (shapes < _COMB[1]) & (widths < _FOR_A_NUMBER)
        if is_comb.mean() < 0.7 or is_heading[0] or len(body) > _MOST_STACKED_COMBS:
            yield _as_a_table(body)
        else:
            yield from (each for row in body for each in _in_row(row, page))
    elif is_heading.any() or (is_label.any() and len(widths) == 1):
        cells = (rows[row][column] for row in free_rows for column in free_columns)
        yield from (_as_a_box(cell) for cell in cells if _has_room(cell, page))
    else:
        yield from (each for row in rows for each in _in_row(row, page))


def _is_a_column(cell: Box) -> bool:
    return cell.height > max(5 * LINE, 2 * cell.width)


def _rows_beside(columns: Box, page: PrintedPage) -> int:
    """Of a table without rules between them: as many as it has labels, or else as fit."""
    width = min(columns.left, 8 * LINE)
    labels = inside(
        page.black, Box(columns.left - width, columns.top, width, columns.height).grown(-4)
    )
    count = lines_in(labels[:, labels.mean(axis=0) < 0.8].sum(axis=1))
    return count if count > 2 else round(columns.height / (1.2 * LINE))


def _as_ticks(cells: list[list[Box]]) -> FoundField:
    box, count = around([cell for row in cells for cell in row]).grown(2), len(cells[0])
    options = option_names(count) if count > 1 else ["yes"]
    return FoundField(box, {"options": options, "rows": len(cells)}, span=len(cells))


def _as_a_table(body: list[list[Box]]) -> FoundField:
    left, right = (
        np.mean([row[at].corners[corner, 0] for row in body]) for at, corner in ((0, 0), (-1, 2))
    )
    top, bottom = (
        np.mean([cell.corners[corner, 1] for cell in body[at]]) for at, corner in ((0, 0), (-1, 2))
    )
    box = Box(left, top, right - left, bottom - top).grown(1)
    return FoundField(box, {"table": {"rows": len(body), "columns": len(body[0])}})


def _as_a_box(cell: Box) -> FoundField:
    is_for_sentences = cell.height > 2.6 * LINE and cell.width > 4 * LINE
    return FoundField(cell.grown(1), {"kind": "person"} if is_for_sentences else {})


def _in_row(row: list[Box], page: PrintedPage) -> Iterator[FoundField]:
    has_a_label = False
    for run in _runs(row):
        is_wide = run[0].width > _COMB[1] * run[0].height
        if len(run) > 1:
            yield FoundField(around(run).grown(1), {"cells": len(run)})
        elif (is_wide or has_a_label) and _has_room(run[0], page):
            yield _as_a_box(run[0])
        has_a_label = len(run) == 1 and not _is_empty(run[0], page, 0)


def _has_room(cell: Box, page: PrintedPage) -> bool:
    """A tall box may have its caption along its top."""
    is_large = cell.height > 0.45 * LINE and cell.width > _FOR_A_TICK
    return is_large and _is_empty(cell, page, 1 / 3)


def _runs(row: list[Box]) -> list[list[Box]]:
    """Neighbours that are cells of one comb."""
    runs = [[row[0]]]
    for last, cell in pairwise(row):
        is_alike = (
            abs(cell.width / last.width - 1) < 0.2 and cell.left - last.left < 1.6 * last.width
        )
        if is_alike and _COMB[0] < cell.width / cell.height < _COMB[1]:
            runs[-1].append(cell)
        else:
            runs.append([cell])
    return runs


def _is_empty(cell: Box, page: PrintedPage, caption: float) -> bool:
    """Below the share `caption` of its height."""
    left, top, width, height = cell.grown(-max(0.14 * min(cell[2:]), 2))
    rest = Box(left, top + caption * height, width, (1 - caption) * height)
    return page.share_black(rest) < _EMPTY * min(1, 4 * LINE**2 / max(width * height, 1)) ** 0.5
