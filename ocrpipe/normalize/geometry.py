"""Normalizations that bring characters to one size, place and slant."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from annotated_types import Interval

from ocrpipe.normalize.resample import resample
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel, larger
from ocrpipe.step import PlaneStep, Side

Aspect: TypeAlias = Literal["keep", "sqrt", "sine", "fill"]

_STEEPEST_SLANT = 1.0
_INK_LEVEL = 0.25  # fainter pixels are a stroke's blurred edge, outside its bounding box
_PIXEL_VARIANCE = 1 / 12


@dataclass(repr=False, eq=False)
class Linear(PlaneStep):
    """Scale the ink's bounding box to a square plane.

    Parameters
    ----------
    size : side of the plane, in pixels.
    aspect : what becomes of the ratio r of the shorter side to the longer: `keep` it, its `sqrt`,
        the root of the `sine` of r times 90 degrees, or `fill` the square.
    deslant : shear the character upright first.
    margin : empty border on each side, as a share of `size`.

    Shapes
    ------
    n planes of any sizes give planes whose `stack` is (n, size, size).

    Examples
    --------
    >>> planes = [np.ones((40, 10)), np.eye(7)]
    >>> Linear(size=16).transform(planes).stack.shape
    (2, 16, 16)
    """

    size: Side = 32
    aspect: Aspect = "sine"
    deslant: bool = False
    margin: Annotated[float, Interval(ge=0, le=0.4)] = 0.0

    sets_size = True

    def transform(self, X: Any) -> Planes:
        planes = Planes.of(X)
        slants = _measure(planes, self.deslant).slant
        boxes = np.empty((4, len(planes)), np.float32)
        _sheared_boxes(planes.pixels, planes.starts, planes.shapes, slants, boxes)
        top, bottom, left, right = boxes
        spans = _spans(bottom - top, right - left, self.aspect) / np.float32(1 - 2 * self.margin)
        rows = _edges((top + bottom) / 2, spans[0], self.size)
        return resample(planes, rows, _edges((left + right) / 2, spans[1], self.size), slants)


@dataclass(repr=False, eq=False)
class Moments(PlaneStep):
    """Centre the ink's centroid and scale by its spread, which a stray stroke hardly moves.

    Parameters
    ----------
    size : side of the plane, in pixels.
    aspect : the mapping of the aspect ratio, as for `linear`.
    deslant : shear the character so that its ink's x and y are uncorrelated.
    spread : how many standard deviations of the ink the plane spans.

    Shapes
    ------
    n planes of any sizes give planes whose `stack` is (n, size, size).

    Examples
    --------
    >>> planes = [np.ones((40, 10)), np.eye(7)]
    >>> Moments(size=16).transform(planes).stack.shape
    (2, 16, 16)
    """

    size: Side = 32
    aspect: Aspect = "sine"
    deslant: bool = False
    spread: Annotated[float, Interval(ge=1, le=20)] = 4.5

    sets_size = True

    def transform(self, X: Any) -> Planes:
        planes = Planes.of(X)
        ink = _measure(planes, self.deslant)
        spans = _spans(ink.deviation_y, ink.deviation_x, self.aspect) * np.float32(self.spread)
        rows = _edges(ink.centre_y, spans[0], self.size)
        return resample(planes, rows, _edges(ink.centre_x, spans[1], self.size), ink.slant)


class _Measures(NamedTuple):
    """Each plane's moments; x is measured after the shear, as x - slant * y."""

    centre_y: Floats
    centre_x: Floats
    deviation_y: Floats
    deviation_x: Floats
    slant: Floats


def _measure(planes: Planes, deslant: bool) -> _Measures:
    moments = np.empty((5, len(planes)), np.float32)
    _moments(planes.pixels, planes.starts, planes.shapes, moments)
    y, x, yy, xx, xy = moments
    slant = np.zeros_like(y)
    if deslant:
        # A flat shape such as a dash has no slant to speak of; shearing would only fold it up.
        upright = np.minimum(1, 2 * yy / xx)
        slant = upright * np.clip(xy / yy, -_STEEPEST_SLANT, _STEEPEST_SLANT)
    sheared_xx = np.maximum(xx - 2 * slant * xy + slant**2 * yy, _PIXEL_VARIANCE)
    return _Measures(y, x - slant * y, np.sqrt(yy), np.sqrt(sheared_xx), slant)


def _spans(heights: Floats, widths: Floats, aspect: Aspect) -> Floats:
    """The source height and width that a square plane must cover for the mapped aspect ratio."""
    sides = np.stack([heights, widths])
    ratios = sides / sides.max(axis=0)
    if aspect == "keep":
        return sides / ratios
    if aspect == "sqrt":
        return sides / np.sqrt(ratios)
    if aspect == "sine":
        return sides / np.sqrt(np.sin(ratios * np.float32(np.pi / 2)))
    return sides


def _edges(centres: Floats, spans: Floats, size: int) -> Floats:
    steps = np.arange(size + 1, dtype=np.float32) / np.float32(size) - np.float32(0.5)
    return centres[:, None] + spans[:, None] * steps


@kernel
def _moments(pixels: Floats, starts: Ints, shapes: Ints, out: Floats) -> None:
    """The centroid (y, x) and the central moments yy, xx and xy, pixels taken as unit squares."""
    for index in range(len(shapes)):
        height, width = shapes[index, 0], shapes[index, 1]
        mass = sum_y = sum_x = sum_yy = sum_xx = sum_xy = np.float64(0)
        for y in range(height):
            start = starts[index] + y * width
            row = row_x = row_xx = np.float32(0)
            for x in range(width):
                ink, position = pixels[np.uint64(start + x)], np.float32(np.int32(x))
                row += ink
                row_x += ink * position
                row_xx += ink * position * position
            mass += row
            sum_y += y * row
            sum_yy += y * y * row
            sum_x += row_x
            sum_xx += row_xx
            sum_xy += y * row_x
        mass = max(mass, np.float64(1e-9))
        mean_y, mean_x = sum_y / mass, sum_x / mass
        out[0, index], out[1, index] = mean_y + 0.5, mean_x + 0.5
        out[2, index] = max(sum_yy / mass - mean_y * mean_y, 0.0) + _PIXEL_VARIANCE
        out[3, index] = max(sum_xx / mass - mean_x * mean_x, 0.0) + _PIXEL_VARIANCE
        out[4, index] = sum_xy / mass - mean_x * mean_y


@kernel
def _sheared_boxes(pixels: Floats, starts: Ints, shapes: Ints, slants: Floats, out: Floats) -> None:
    """The top, bottom, left and right of the ink, with x taken as x - slant * y."""
    for index in range(len(shapes)):
        height, width = shapes[index, 0], shapes[index, 1]
        plane = pixels[starts[index] : starts[index + 1]]
        strongest = np.float32(0)
        for at in range(len(plane)):
            strongest = larger(strongest, plane[at])
        level = _INK_LEVEL * strongest
        top, bottom, left, right = np.inf, -np.inf, np.inf, -np.inf
        for y in range(height):
            first, last = width, -1
            for x in range(width):
                is_ink = plane[np.uint64(y * width + x)] >= level
                first, last = min(first, x if is_ink else width), max(last, x if is_ink else -1)
            if last >= 0:
                shift = slants[index] * (y + 0.5)
                top, bottom = min(top, y), max(bottom, y + 1.0)
                left, right = min(left, first - shift), max(right, last + 1 - shift)
        out[0, index], out[1, index], out[2, index], out[3, index] = top, bottom, left, right
