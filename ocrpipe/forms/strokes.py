"""Sharing the writing in a field out among its cells."""

from collections.abc import Sequence

import cv2
import numpy as np

from ocrpipe.forms.ink import HEIGHT, Stencil
from ocrpipe.forms.registration.geometry import UNMOVED, Box, Sheet, View, Warp
from ocrpipe.runtime.arrays import Bools, Bytes, Doubles, Floats, Ints

_WIDEST, _MOST_PIXELS = 8000, 30_000_000

# No script fits these numbers. They were chosen by trial, with the forms of
# `python -m benchmarks.layouts` in view. Lengths are shares of a row's height.
MARGIN = 0.15  # writing strays this far from its box
_EDGE = 0.1  # the remains of a rule lie this near a cell's side
_DOT = 0.06  # the smallest point
_GRAIN = 0.17  # the longest shape that the paper's grain makes
_STROKE = 0.3  # a shape this long is writing, however faint
_LETTER = 0.4  # the smallest character
_SHARED = 0.43  # a shape with so much of its main cell's ink in another is several that touch
_PEN = 0.2  # the darkness of the faintest pen
_SPECK = 0.3  # a shape this dark is writing, however short


class CellStencil:
    """The `cells` of one field with a `margin` around each. `warp` takes them to the blank."""

    def __init__(
        self, blank: Sheet, cells: Sequence[Box], margin: float = MARGIN, warp: Warp = UNMOVED
    ) -> None:
        width, height = np.median([cell[2:] for cell in cells], axis=0)
        box = Box.around(np.vstack([cell.corners for cell in cells])).grown(margin * height)
        most = min(_WIDEST / box.width, (_MOST_PIXELS / (box.width * box.height)) ** 0.5)
        view, unit = View(box, min(HEIGHT / height, most)), min(width, height)
        self._stencil, self._warp = Stencil(blank, view, warp), warp
        self._windows = [view.window(cell.grown(margin * unit)) for cell in cells]
        self._cells, self._inner = (np.zeros(view.size[::-1], kind) for kind in (np.int32, bool))
        for number, cell in enumerate(cells, 1):
            self._cells[view.window(cell)] = number
            self._inner[view.window(cell.grown(-_EDGE * unit))] = True

    def cut(self, page: Sheet, warp: Warp) -> list[Bytes | None]:
        """Each cell's own writing on white paper; None for one that has none."""
        ink, is_inked = self._stencil.ink(page, warp.after(self._warp))
        owners, is_written = self._owners(ink, is_inked)
        crops: list[Bytes | None] = [None] * len(self._windows)
        for at in np.flatnonzero(is_written[1:]):
            window = self._windows[at]
            own, taken = owners[window] == at + 1, owners[window] != 0
            others = cv2.dilate((taken & ~own).view(np.uint8), np.ones((5, 5), np.uint8))
            crops[at] = (255 - 255 * ink[window] * (own | (others == 0))).astype(np.uint8)
        return crops

    def _owners(self, ink: Floats, is_inked: Bytes) -> tuple[Ints, Bools]:
        """The cell that has most of each inked pixel's shape, or -1; and the cells written in."""
        count, shapes, stats, _ = cv2.connectedComponentsWithStats(is_inked)
        inked, cells = np.flatnonzero(is_inked), len(self._windows) + 1
        shape, weight = np.asarray(shapes, np.int64).ravel()[inked], ink.ravel()[inked]
        cell = self._cells.ravel()[inked]
        peaks = np.zeros(count, np.float32)
        np.maximum.at(peaks, shape, weight)
        inside = np.bincount(shape, weight * self._inner.ravel()[inked], count)
        is_inside = inside > 0.15 * np.bincount(shape, weight, count)
        # What is left of a rule lies at a cell's edge, and is paler than the pen.
        pen = max(float(peaks[is_inside].max(initial=0)), 1.5 * _PEN)
        is_writing = is_inside | (peaks > 0.75 * pen)
        evidence = _evidence_of_writing(stats[:, 2:4].max(axis=1) / HEIGHT, peaks)

        pairs, which = np.unique(shape * cells + cell, return_inverse=True)
        of_shape, of_cell = np.divmod(pairs, cells)
        masses = np.bincount(which, weight, len(pairs)) * np.where(of_cell, 1, 0.5) + 1e-6
        main, order = np.zeros(count, np.int64), np.argsort(masses)
        main[of_shape[order]] = of_cell[order]
        most = np.zeros(count)
        np.maximum.at(most, of_shape, masses * (of_cell > 0))
        is_shared = (masses > _SHARED * most[of_shape]) & (of_cell > 0)
        owner = np.where(is_shared, of_cell, main[of_shape]) * is_writing[of_shape]
        owners = np.zeros(ink.size, np.int64)
        owners[inked] = np.where(owner > 0, owner, -1)[which]
        evidence_in_cell = np.bincount(owner, evidence[of_shape] * (owner == of_cell), cells)
        return owners.reshape(ink.shape), evidence_in_cell > 1


def _evidence_of_writing(lengths: Doubles, peaks: Floats) -> Doubles:
    """How far each shape shows that its cell is written in; a sum above 1 settles that.

    A shape counts by its length, so that the pieces which a faint pen leaves add up to a stroke.
    It also counts by its darkest pixel, so that a point is enough. The power makes that term
    vanish for the paper's grain, which is both short and faint.
    """
    by_length = np.where(lengths > _GRAIN, lengths, 0) / _STROKE
    by_darkness = (peaks / _SPECK) ** 4
    return np.asarray(by_length + by_darkness)


def doubt_of_blank(crop: Bytes) -> float:
    """How far a pen's stroke in the middle of a cell speaks against its being empty."""
    return 0.5 * min(_longest_stroke(crop) / (_LETTER * HEIGHT), 1) ** 6


def has_a_dot(crop: Bytes) -> bool:
    """Whether a pen has touched the middle of a cell, as it does for a point."""
    return _longest_stroke(crop) >= _DOT * HEIGHT


def _longest_stroke(crop: Bytes) -> int:
    margin = max(round(1.5 * MARGIN * min(*crop.shape, HEIGHT)), 1)
    inside = crop[margin:-margin, margin:-margin] < 255 * (1 - _PEN)
    if not inside.any():
        return 0
    return int(cv2.connectedComponentsWithStats(inside.view(np.uint8))[2][1:, 2:4].max())
