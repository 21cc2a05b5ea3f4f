"""Sharing the writing in a field out among its cells."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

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
_HAZE = 0.12  # of the darkest ink nearby
_PEN = 0.2  # the darkness of the faintest pen
_TALLEST_FILLER = 0.22  # a dot or a dash; about half of the smallest character
_FAINT_PART, _SOLID, _ROUND = 0.3, 0.95, 0.7  # shares of its own darkness, outline and height
_SPECK = 0.3  # a shape this dark is writing, however short


class _CellMap(NamedTuple):
    """What each cell's crop shows; each pixel's cell, from 1; and the pixels far from any rule."""

    windows: list[tuple[slice, slice]]
    numbers: NDArray[Any]
    inner: NDArray[Any]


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
        self.view, self._margin, self._unit = view, margin, unit
        self._usual = self._map_of(cells)

    def ink(self, page: Sheet, warp: Warp) -> tuple[Floats, Bytes]:
        """The darkness of what is written in its `view`, and where there is any."""
        return self._stencil.ink(page, warp.after(self._warp))

    def crops(
        self, ink: Floats, is_inked: Bytes, cells: Sequence[Box] | None = None
    ) -> list[Bytes | None]:
        """Each cell's own writing on white paper, or None. A page may have its own `cells`."""
        layout = self._usual if cells is None else self._map_of(cells)
        owners, is_written = _owners(layout, ink, _without_haze(ink, is_inked))
        crops: list[Bytes | None] = [None] * len(layout.windows)
        for at in np.flatnonzero(is_written[1:]):
            window = layout.windows[at]
            own, taken = owners[window] == at + 1, owners[window] != 0
            others = cv2.dilate((taken & ~own).view(np.uint8), np.ones((5, 5), np.uint8))
            crops[at] = (255 - 255 * ink[window] * (own | (others == 0))).astype(np.uint8)
        return crops

    def _map_of(self, cells: Sequence[Box]) -> _CellMap:
        view = self.view
        numbers, inner = (np.zeros(view.size[::-1], kind) for kind in (np.int32, bool))
        for number, cell in enumerate(cells, 1):
            numbers[view.window(cell)] = number
            inner[view.window(cell.grown(-_EDGE * self._unit))] = True
        windows = [view.window(cell.grown(self._margin * self._unit)) for cell in cells]
        return _CellMap(windows, numbers, inner)


def _without_haze(ink: Floats, is_inked: Bytes) -> Bytes:
    """Shade around dark writing would join its letters, and a thin one would go to a neighbour."""
    darkest = cv2.dilate(ink, np.ones((HEIGHT // 2, HEIGHT // 2), np.uint8))
    return is_inked & (ink > _HAZE * darkest)


def _owners(layout: _CellMap, ink: Floats, is_inked: Bytes) -> tuple[Ints, Bools]:
    """The cell that has most of each inked pixel's shape, or -1; and the cells written in."""
    count, shapes, stats, _ = cv2.connectedComponentsWithStats(is_inked)
    inked, cells = np.flatnonzero(is_inked), len(layout.windows) + 1
    shape, weight = np.asarray(shapes, np.int64).ravel()[inked], ink.ravel()[inked]
    cell = layout.numbers.ravel()[inked]
    peaks = np.zeros(count, np.float32)
    np.maximum.at(peaks, shape, weight)
    inside = np.bincount(shape, weight * layout.inner.ravel()[inked], count)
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


def is_at_a_wall(crop: Bytes) -> bool:
    """Whether all of a cell's ink is an upright stroke where its wall is, or may have been."""
    darkest = 255 - int(crop.min())
    columns = np.flatnonzero((255 - crop > _FAINT_PART * darkest).any(axis=0))
    unit = min(crop.shape) / (1 + 2 * MARGIN)
    from_a_side = np.minimum(columns, crop.shape[1] - 1 - columns)
    return bool(len(columns) and from_a_side.max() < (MARGIN + 1.5 * _EDGE) * unit)


def has_a_dot(crop: Bytes) -> bool:
    """Whether a pen has touched the middle of a cell, as it does for a point."""
    return _longest_stroke(crop) >= _DOT * HEIGHT


def is_a_filler(crop: Bytes) -> bool:
    """Whether all that a cell holds is a dot, a blob or a dash, as people mark an unused one."""
    darkest = 255 - int(crop.min())
    points = cv2.findNonZero((255 - crop > _FAINT_PART * darkest).view(np.uint8))
    if points is None or darkest < 255 * _SPECK:
        return False
    height = cv2.boundingRect(points)[3]
    is_flat = height < _TALLEST_FILLER * HEIGHT
    # No digit fills its outline, except a 1, which is not round.
    is_solid = len(points) > _SOLID * cv2.contourArea(cv2.convexHull(points))
    return bool(is_flat or (is_solid and min(cv2.minAreaRect(points)[1]) > _ROUND * height))


def _longest_stroke(crop: Bytes) -> int:
    margin = max(round(1.5 * MARGIN * min(*crop.shape, HEIGHT)), 1)
    inside = crop[margin:-margin, margin:-margin] < 255 * (1 - _PEN)
    if not inside.any():
        return 0
    return int(cv2.connectedComponentsWithStats(inside.view(np.uint8))[2][1:, 2:4].max())
