"""Whether an ink plane plainly holds several characters, judged by the alphabet's own shapes."""

from typing import cast

import numpy as np

from ocrpipe.normalize.ink.parts import LIGHT, Records, find_parts, scratch_for
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Bools, Doubles, Floats, Ints, Picture
from ocrpipe.runtime.kernels import kernel

_NARROWEST_PAIR = 0.4  # width over height, of 11
_INKED = cast(int, np.int64(60))
_FIRST = cast(int, np.int64(0))  # typed, like the flips


def alphabet_limits(planes: Planes, classes: Ints) -> tuple[float, int]:
    """The widest that a many-stroked character gets, and the most tall parts that one has abreast.

    A class must show a number of parts often: any character may break in two now and then.
    """
    aspects, abreast, _ = _measure(planes)
    widest = max(1.45, float(np.quantile(aspects, 0.999)))
    sizes = np.bincount(classes)
    most = int(abreast.max(initial=1))
    while most > 1 and not (np.bincount(classes, abreast >= most) > 0.12 * sizes).any():
        most -= 1
    return widest, most


def holds_several(planes: Planes, widest: float, most_abreast: int) -> Bools:
    """Which planes are too wide, or have too many tall parts, for the `alphabet_limits`."""
    aspects, abreast, gaps = _measure(planes)
    # The halves of a broken character lie close together, and make nothing very wide.
    apart = ((gaps >= 0.2) & (aspects >= 0.25 * widest)) | (aspects >= 0.75 * widest)
    return ((abreast > most_abreast) & apart) | (aspects > 1.45 * widest)


def _measure(planes: Planes) -> tuple[Doubles, Ints, Doubles]:
    """Width over height (0 unless many strokes stand side by side), tall parts, and their gap."""
    count, largest = len(planes), planes.shapes.max(axis=0, initial=1).tolist()
    aspects, abreast, gaps = np.zeros(count), np.ones(count, np.int64), np.zeros(count)
    grey, scratch = np.empty(largest[0] * largest[1], np.uint8), scratch_for(*largest)
    _measure_batch(planes.pixels, planes.shapes, grey, *scratch, aspects, abreast, gaps)
    return aspects, abreast, gaps


@kernel
def _measure_batch(
    pixels: Floats,
    shapes: Ints,
    levels: Picture,
    runs: Records,
    parts: Records,
    aspects: Doubles,
    abreast: Ints,
    gaps: Doubles,
) -> None:
    end = _FIRST
    for index in range(len(shapes)):
        height, width = shapes[index, 0], shapes[index, 1]
        start, end = end, end + height * width
        if height < 6 or width < _NARROWEST_PAIR * height:
            continue
        if width <= height and not _has_empty_column(pixels, start, height, width):
            continue
        for at in range(height * width):
            levels[at] = np.uint8(255 * pixels[np.uint64(start + at)])
        grey = levels[: height * width].reshape(height, width)
        count = find_parts(grey, LIGHT, _INKED, runs, parts)
        abreast[index], gap = _tall_parts(parts[:count], height, width)
        gaps[index] = gap / height
        if abreast[index] > 1 or _most_strokes_in_a_row(grey) >= 3:
            aspects[index] = width / height


@kernel
def _has_empty_column(pixels: Floats, start: int, height: int, width: int) -> bool:
    for x in range(1, width - 1):
        y = 0
        while y < height and pixels[np.uint64(start + y * width + x)] < 0.2:
            y += 1
        if y == height:
            return True
    return False


@kernel
def _tall_parts(parts: Records, height: int, width: int) -> tuple[int, int]:
    """How many tall parts stand side by side, and the widest gap between two of them."""
    count = reached = widest_gap = 0
    while True:
        left = right = width + 1
        for part in parts:
            tall = part.bottom - part.top >= 0.55 * height
            if tall and 3 * reached <= 2 * part.left + part.right - 1 and part.right < right:
                left, right = part.left, part.right
        if right > width:
            return max(count, 1), widest_gap
        widest_gap = max(widest_gap, left - reached) if count else 0
        count, reached = count + 1, right


@kernel
def _most_strokes_in_a_row(grey: Picture) -> int:
    most = 0
    for y in range(grey.shape[0]):
        strokes = int(grey[y, 0] > _INKED)
        for x in range(1, grey.shape[1]):
            strokes += grey[y, x] > _INKED >= grey[y, x - 1]
        most = max(most, strokes)
    return most
