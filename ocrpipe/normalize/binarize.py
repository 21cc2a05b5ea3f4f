"""Ink planes to pure black and white, as the classic feature extractors expect them."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Interval

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel
from ocrpipe.step import PlaneStep, Share

_BINS = 256


@dataclass(repr=False, eq=False)
class Binarize(PlaneStep):
    """Make every pixel either paper or full ink.

    Parameters
    ----------
    method : `otsu` is one threshold a character, which best separates its two classes of pixels
        (Otsu, 1979); `sauvola` is one a pixel, from the mean and deviation around it (Sauvola and
        Pietikäinen, 2000).
    window : the side of Sauvola's neighbourhood, in pixels; an even number counts as the next odd
        one.
    k : how far below the local mean Sauvola's threshold lies where the neighbourhood is flat.

    Shapes
    ------
    n planes of any sizes give planes of the same sizes.

    Examples
    --------
    >>> plane = [[0.0, 0.1], [0.8, 0.9]]
    >>> Binarize().transform([plane]).plane(0).tolist()
    [[0.0, 0.0], [1.0, 1.0]]
    """

    method: Literal["otsu", "sauvola"] = "otsu"
    window: Annotated[int, Interval(ge=3, le=255)] = 15
    k: Share = 0.2

    def transform(self, X: Any) -> Planes:
        planes = Planes.of(X)
        out = np.empty(len(planes.pixels), np.float32)
        if self.method == "otsu":
            _otsu(planes.pixels, planes.starts, out)
        else:
            _sauvola(planes.pixels, planes.starts, planes.shapes, self.window // 2, self.k, out)
        return replace(planes, pixels=out)


@kernel
def _bin(ink: float) -> int:
    return min(max(int(ink * (_BINS - 1) + 0.5), 0), _BINS - 1)


@kernel
def _otsu(pixels: Floats, starts: Ints, out: Floats) -> None:
    counts = np.empty(_BINS, np.int64)
    for index in range(len(starts) - 1):
        first, end = starts[index], starts[index + 1]
        counts[:] = 0
        total = 0
        for at in range(first, end):
            counts[_bin(pixels[at])] += 1
            total += _bin(pixels[at])
        size, mean = end - first, total / (end - first)
        threshold, best, below, below_total = 0, 0.0, 0, 0
        for level in range(_BINS - 1):
            below, below_total = below + counts[level], below_total + level * counts[level]
            if counts[level] and below < size:
                between = (mean * below - below_total) ** 2 / (below * (size - below))
                if between > best:
                    threshold, best = level, between
        if counts[0] == 0:  # the tight crop of a bar has no paper to separate its ink from
            threshold = min(threshold, _BINS // 2)
        for at in range(first, end):
            out[at] = _bin(pixels[at]) > threshold


@kernel
def _sauvola(pixels: Floats, starts: Ints, shapes: Ints, reach: int, k: float, out: Floats) -> None:
    """All that lies outside a plane is paper, as the character was cropped out of paper."""
    area = (2 * reach + 1) ** 2
    for index in range(len(shapes)):
        height, width, first = shapes[index, 0], shapes[index, 1], starts[index]
        sums = np.zeros((2, height + 1, width + 1))
        for y in range(height):
            row = row_squares = 0.0
            for x in range(width):
                ink = pixels[first + y * width + x]
                row, row_squares = row + ink, row_squares + ink * ink
                sums[0, y + 1, x + 1] = sums[0, y, x + 1] + row
                sums[1, y + 1, x + 1] = sums[1, y, x + 1] + row_squares
        for y in range(height):
            top, bottom = max(y - reach, 0), min(y + reach + 1, height)
            for x in range(width):
                left, right = max(x - reach, 0), min(x + reach + 1, width)
                mean = _window_sum(sums, 0, top, bottom, left, right) / area
                squares = _window_sum(sums, 1, top, bottom, left, right) / area
                deviation = np.sqrt(max(squares - mean * mean, 0.0))
                # Sauvola's formula is for brightness, and its largest deviation is a half.
                threshold = (1 - mean) * (1 + k * (deviation / 0.5 - 1))
                ink = pixels[first + y * width + x]
                out[first + y * width + x] = ink > 0 and 1 - ink <= threshold + 1e-6


@kernel
def _window_sum(sums: Any, power: int, top: int, bottom: int, left: int, right: int) -> float:
    lower = sums[power, bottom, right] - sums[power, bottom, left]
    return lower - sums[power, top, right] + sums[power, top, left]
