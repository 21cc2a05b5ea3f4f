"""Histograms of the gradient's direction, zone by zone."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Interval

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.runtime.kernels import kernel, larger, smaller
from ocrpipe.step import PlaneStep

_PLANES_AT_ONCE = 8
_SKETCHED_ZONE = 7  # pixels


@dataclass(repr=False, eq=False)
class Gradient(PlaneStep):
    """The strength of the ink's edges in each direction, summed over a grid of zones.

    Each gradient is split between its two nearest directions by the parallelogram rule, and the
    zones overlap with Gaussian weights. The output has zones x zones x directions values, in that
    order.

    Parameters
    ----------
    zones : zones along each side.
    directions : directions around the circle.
    orientations : take opposite gradients as the same, so that `directions` cover half a circle.
    operator : `sobel` (3 x 3) or `roberts` (2 x 2).
    smoothing : passes of a 2 x 2 mean filter before the operator.
    power : exponent applied to every value; 0.5 makes them close to normally distributed.
    unit_length : scale each vector to length 1, so that faint and heavy strokes look alike.

    Shapes
    ------
    n planes of one size give (n, zones x zones x directions).

    Examples
    --------
    >>> Gradient(zones=5, directions=16).transform([np.eye(32)]).shape
    (1, 400)
    """

    zones: Annotated[int, Interval(ge=1, le=64)] = 8
    directions: Annotated[int, Interval(ge=2, le=64)] = 8
    orientations: bool = False
    operator: Literal["sobel", "roberts"] = "sobel"
    smoothing: Annotated[int, Interval(ge=0, le=32)] = 0
    power: Annotated[float, Interval(gt=0, le=2)] = 0.5
    unit_length: bool = True

    def transform(self, X: Any) -> Floats:
        stack = Planes.of(X).stack
        count, height, width = stack.shape
        # Sobel's operator is one 2 x 2 mean followed by Roberts's, turned through 45 degrees.
        means = self.smoothing + (self.operator == "sobel")
        out = np.empty((count, self.zones**2 * self.directions), np.float32)
        _histograms(
            stack,
            means,
            _splitting_rules(self.directions, self.orientations),
            self.orientations,
            _zone_weights(self.zones, height, means + 1),
            np.ascontiguousarray(_zone_weights(self.zones, width, means + 1).T),
            out,
        )
        if self.power == 0.5:
            np.sqrt(out, out=out)
        else:
            out **= np.float32(self.power)
        if self.unit_length:
            out *= 1 / np.sqrt(np.einsum("ij,ij->i", out, out) + np.float32(1e-12))[:, None]
        return out

    def sketches(self, vectors: Floats) -> Floats:
        """An (n, side, side) picture of each vector: every zone shows the strokes that it holds.

        A stroke runs at right angles to its edges' gradients, and is as dark as they are strong.
        """
        strengths = vectors.clip(0).reshape(len(vectors), self.zones, self.zones, -1)
        strengths = strengths ** (1 / self.power)
        step = (np.pi if self.orientations else 2 * np.pi) / self.directions
        angles = step * np.arange(self.directions)[:, None, None]
        y, x = np.mgrid[:_SKETCHED_ZONE, :_SKETCHED_ZONE] - (_SKETCHED_ZONE - 1) / 2
        strokes = np.exp(-((x * np.cos(angles) + y * np.sin(angles)) ** 2) / 2)
        # Only what stands out in its zone is drawn, or every zone would be a star.
        strengths = (strengths - strengths.mean(axis=3, keepdims=True)).clip(0)
        side = self.zones * _SKETCHED_ZONE
        drawn = np.einsum("nrcd,dyx->nrycx", strengths, strokes).reshape(-1, side, side)
        darkest = np.quantile(drawn, 0.98, axis=(1, 2), keepdims=True)
        return np.asarray(drawn / np.maximum(darkest, 1e-12), np.float32)


@lru_cache
def _splitting_rules(directions: int, orientations: bool) -> Floats:
    """Two linear forms of (gx, gy) a direction; the lesser, if positive, is the direction's share.

    They are the cross products with the two neighbouring directions, so no angle is ever computed.
    """
    step = (np.pi if orientations else 2 * np.pi) / directions
    angles = step * np.arange(directions)
    if directions == 2 and not orientations:  # opposite neighbours span no parallelogram
        return np.stack([np.cos(angles), np.sin(angles)] * 2, axis=1).astype(np.float32)
    before, after = angles - step, angles + step
    forms = [-np.sin(before), np.cos(before), np.sin(after), -np.cos(after)]
    return (np.stack(forms, axis=1) / np.sin(step)).astype(np.float32)


@lru_cache
def _zone_weights(zones: int, side: int, growth: int) -> Floats:
    """(zones, side + growth) Gaussian weights; every 2 x 2 filter grows the plane by a pixel."""
    pitch = side / zones
    positions = np.arange(side + growth) + 0.5 - growth / 2
    sigma = np.sqrt(2) * pitch / np.pi  # the sampling theorem's width for this pitch
    weights = np.exp(-0.5 * ((positions - pitch * (np.arange(zones)[:, None] + 0.5)) / sigma) ** 2)
    weights[weights < 1e-6] = 0  # products of the far tails would be denormal, and very slow
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel
def _histograms(
    stack: Floats,
    means: int,
    rules: Floats,
    folded: bool,
    row_weights: Floats,
    column_weights: Floats,
    out: Floats,
) -> None:
    directions, (zones, rows), columns = len(rules), row_weights.shape, len(column_weights)
    # Planes stand side by side and their rows end to end, with zeros between them, so that each
    # filter is one long vector loop.
    stride = _PLANES_AT_ONCE * columns
    area, lead, zero = rows * stride, stride + 1, np.float32(0)
    source, first = np.zeros(lead + area, np.float32), np.zeros(lead + area, np.float32)
    second = np.zeros(lead + area, np.float32)
    gx, gy = np.empty(area, np.float32), np.empty(area, np.float32)
    along = np.zeros(area + 3 * stride, np.float32)
    against = np.zeros(area + 3 * stride, np.float32)
    # A direction and its opposite share their arithmetic.
    pairs = 0 if folded or directions % 2 else directions // 2
    banded = np.empty((directions, zones, stride), np.float32)
    pooled = np.empty((directions, zones, _PLANES_AT_ONCE, zones), np.float32)
    weights = np.zeros((zones, rows + 3), np.float32)
    for zone in range(zones):
        for y in range(rows):
            weights[zone, y] = row_weights[zone, y]

    for start in range(0, len(stack), _PLANES_AT_ONCE):
        count = min(_PLANES_AT_ONCE, len(stack) - start)
        for index in range(count):
            for y in range(stack.shape[1]):
                corner = lead + y * stride + index * columns
                for x in range(stack.shape[2]):
                    source[np.uint64(corner + x)] = stack[start + index, y, x]
        plane = source
        for turn in range(means):
            smoothed = second if turn % 2 else first
            right, below, across, target = plane[1:], plane[stride:], plane[lead:], smoothed[lead:]
            for at in range(area):
                target[at] = np.float32(0.25) * (plane[at] + right[at] + below[at] + across[at])
            plane = smoothed
        right, below, across = plane[1:], plane[stride:], plane[lead:]
        for at in range(area):
            falling, rising = across[at] - plane[at], right[at] - below[at]
            gx[at], gy[at] = falling + rising, falling - rising

        for direction in range(directions - pairs):
            ax, ay = rules[direction, 0], rules[direction, 1]
            bx, by = rules[direction, 2], rules[direction, 3]
            for at in range(area):
                a, b = ax * gx[at] + ay * gy[at], bx * gx[at] + by * gy[at]
                along[at] = larger(smaller(a, b), zero)
                against[at] = larger(-larger(a, b), zero)
            if folded:
                for at in range(area):
                    along[at] += against[at]
            _sum_bands(along, weights, banded[direction])
            if pairs:
                _sum_bands(against, weights, banded[direction + pairs])
        np.dot(banded.reshape(-1, columns), column_weights, pooled.reshape(-1, zones))
        for index in range(count):
            for row in range(zones):
                for column in range(zones):
                    cell = (row * zones + column) * directions
                    for direction in range(directions):
                        value = pooled[direction, row, index, column]
                        out[start + index, np.uint64(cell + direction)] = value


@kernel
def _sum_bands(rows: Floats, weights: Floats, out: Floats) -> None:
    """`weights @ rows`, four rows at a time; unlike BLAS, it skips the zeros of `weights`."""
    stride = np.uint64(out.shape[1])
    for zone in range(len(out)):
        for at in range(stride):
            out[zone, at] = 0
        y = 0
        while y < weights.shape[1] - 3:
            if weights[zone, y] == 0:
                y += 1
                continue
            a, b = weights[zone, y], weights[zone, y + 1]
            c, d = weights[zone, y + 2], weights[zone, y + 3]
            first = np.uint64(y) * stride
            second, third = first + stride, first + stride + stride
            fourth = third + stride
            for at in range(stride):
                upper = a * rows[first + at] + b * rows[second + at]
                out[zone, at] += upper + c * rows[third + at] + d * rows[fourth + at]
            y += 4
