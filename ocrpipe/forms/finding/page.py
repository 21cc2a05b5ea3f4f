"""All the fields that a picture of a form shows."""

import cv2
import numpy as np

from ocrpipe.forms.finding.choices import find_choices
from ocrpipe.forms.finding.found import FoundField, sides_of
from ocrpipe.forms.finding.ruled import find_ruled, find_underlines, touching
from ocrpipe.forms.outlines import Outline, find_cells, find_outlines
from ocrpipe.forms.registration.geometry import Box, Sheet, View, darkness
from ocrpipe.forms.registration.paper import find_paper, without_table
from ocrpipe.runtime.arrays import Doubles, Floats, Picture

_SIDE = 1750  # pixels, of a square with the sheet's area: seven to a millimetre of A4
_SMALLEST, _LINE, _LARGEST_MARK = 13, 40, 75  # pixels
_PRINTED = 0.38  # of the darkest print; hints in a box are paler


def find_fields(picture: Picture) -> list[FoundField]:
    """In the order of reading."""
    page, outline = Sheet(picture), find_paper(picture)
    side = page.side if outline is None else cv2.contourArea(outline.astype(np.float32)) ** 0.5
    page = page if outline is None else Sheet(without_table(page, outline))
    view = View(page.box, min(_SIDE / side, 2.2 * _SIDE / page.side))
    dark = darkness(page.draw(view), _LARGEST_MARK)
    printed = dark > max(_PRINTED * float(np.quantile(dark[::2, ::2], 0.995)), 0.1)
    outlines = _innermost(find_outlines(dark, _SMALLEST, (dark.shape[1], len(dark) / 2)))
    squares = [each.box for each in outlines if each.is_square and each.is_hollow]
    beside, _ = touching(squares)
    # A tick box may touch a wide cell, but not another of its own size.
    widths = np.array([box.width for box in squares])
    beside &= np.abs(widths / widths[:, None] - 1) < 0.3
    joined = {squares[at] for at in np.flatnonzero((beside | beside.T).any(axis=0))}
    marks = _marks([each for each in outlines if each.box not in joined], dark)
    ruled = list(find_ruled(sorted(set(squares) - set(marks)), printed, _LINE))
    found = [*ruled, *find_choices(marks, printed, [e.box for e in ruled if "cells" in e.keys])]
    found += find_underlines(printed, [each.box for each in outlines if each.is_hollow], _LINE)
    # Writing that runs over a table's rules hides its cells, but not its long lines.
    for table in find_ruled(find_cells(dark, 2 * _LINE), printed, _LINE):
        inside = [each for each in found if _holds(table.box, each.box.centre)]
        if "table" in table.keys and sum(np.prod(each.box[2:]) for each in inside) < 0.5 * np.prod(
            table.box[2:]
        ):
            found = [table, *(each for each in found if not _holds(table.box, each.box.centre))]
    found.sort(key=lambda each: (round(each.box.top / _LINE * 1.5), each.box.left))
    return [each.scaled(1 / view.scale) for each in found]


def _innermost(outlines: list[Outline]) -> list[Outline]:
    """Without the frames around fields, and without the letters in bubbles and cells."""
    left, top, right, bottom = sides_of([each.box for each in outlines])
    x, y, areas = (left + right) / 2, (top + bottom) / 2, (right - left) * (bottom - top)
    holds = (left[:, None] < x) & (x < right[:, None]) & (top[:, None] < y) & (y < bottom[:, None])
    holds &= areas[:, None] > areas
    sizes = np.column_stack([right - left, bottom - top])
    is_well_inside = (sizes < 0.75 * sizes[:, None]).all(axis=2)
    is_letter = (holds & is_well_inside & (sizes.max(axis=1) < _LARGEST_MARK)[:, None]).any(axis=0)
    is_field = np.array([each.is_square and each.is_hollow for each in outlines], bool) & ~is_letter
    is_frame = (holds & is_field).any(axis=1) | ((holds & ~is_letter).sum(axis=1) > 3)
    return [outlines[at] for at in np.flatnonzero(~is_letter & ~is_frame)]


def _marks(outlines: list[Outline], dark: Floats) -> list[Box]:
    """A square counts by itself. A round shape may be a letter, and a blot anything."""
    small = [
        each
        for each in outlines
        if max(each.box[2:])
        < min(_LARGEST_MARK, (1.3 if each.is_square else 2.2) * min(each.box[2:]))
    ]
    sizes, centres = (
        np.array(each).reshape(-1, 2)
        for each in ([e.box[2:] for e in small], [e.box.centre for e in small])
    )
    alike = (np.abs(sizes[:, None] / sizes - 1) < 0.2).all(axis=2) & np.array(
        [e.is_hollow for e in small], bool
    )
    away = np.abs(centres[:, None] - centres) / sizes[:, None]
    in_line = (
        alike
        & (away.min(axis=2) < 0.25 + 0.15 * away.max(axis=2).clip(0, 3))
        & (away.max(axis=2) > 1)
    )
    is_box = np.array([each.is_square and _is_a_tick_box(each.box, dark) for each in small], bool)
    hollow, square, alone = (
        np.array([getattr(each, name) for each in small], bool)
        for name in ("is_hollow", "is_square", "stands_alone")
    )
    peers = in_line & (away.max(axis=2) < np.where(hollow, 20, 2.5)[:, None])
    is_mark = (square & hollow) | alone
    is_mark &= ~(square & hollow) | is_box | (peers & is_box).any(axis=1)
    for _ in range(2):  # a peer must be a mark itself
        is_mark &= (square & hollow) | ((peers & is_mark).sum(axis=1) > ~hollow)
    return [each.box for each, wanted in zip(small, is_mark, strict=True) if wanted]


def _is_a_tick_box(box: Box, dark: Floats) -> bool:
    """Whether it has four whole sides, with their corners, around an inside that is mostly bare."""
    window = dark[View(Box(0, 0, 1, 1), 1).window(box.grown(2))]
    rim = max(round(0.14 * len(window)), 4)
    sides = [window[:rim], window[-rim:], window[:, :rim].T, window[:, -rim:].T]
    weakest = min(float(np.quantile(side.max(axis=0)[2:-2], 0.08)) for side in sides)
    # Along a diagonal, a round letter begins further in than a corner does.
    corners = (np.rot90(window, turns)[:rim, :rim].max() for turns in range(4))
    if min(corners) < 0.3 * window.max():
        return False
    return bool(weakest > 0.3 * window.max() and window[rim:-rim, rim:-rim].mean() < 0.2 * weakest)


def _holds(box: Box, point: Doubles) -> bool:
    return bool((np.abs(point - box.centre) < np.array(box[2:]) / 2).all())
