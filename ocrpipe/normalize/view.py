"""A picture as a network sees it: grey, cut to what it shows, resized and evened in contrast.

Nothing here decides what is ink. The values run from 0 to 1, with `MIDDLE` for the mean level.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocrpipe.normalize.ink.crop import as_grey
from ocrpipe.runtime.arrays import Floats, Ints, Picture
from ocrpipe.runtime.kernels import kernel

MIDDLE = 0.5
LINE_STRETCH = 1.25  # lines are widened, so that narrow characters still get a frame each
LONGEST_LINE = 4096

# The networks are trained through these same steps, so none of the numbers is critical.
_SURVEYED_SIDE = 450  # a larger picture is searched at this size, then again up close
_STRONG_EDGE = 0.22  # of the strongest
_FAINTEST_EDGE = 6.0  # grey levels
_STRAY_EDGES = 0.01  # the share of the edges that may lie beyond each side of what is found
_MARGIN = 0.3  # of what is found, on each side
_SMALLEST_WINDOW = 16
_WORTH_ZOOMING = 0.8
_GRAIN = 3.0  # grey levels of deviation that are not stretched into a character
_SOFT_LIMIT = 3.0  # deviations
_NEIGHBOURHOOD = 0.75  # heights to each side that share a mean and a contrast


class Window(NamedTuple):
    """A rectangle of a picture, in pixels; `bottom` and `right` lie just outside it."""

    top: int
    bottom: int
    left: int
    right: int


def grey_of(picture: Picture) -> Picture:
    """Colours are mixed to the grey that varies most."""
    return np.require(as_grey(picture), np.uint8, ["C", "W"])


def find_writing(grey: Picture, line: bool = False) -> Window:
    """The part that holds nearly all sharp edges, with a margin; the whole if they are spread."""
    window = np.array([0, grey.shape[0], 0, grey.shape[1]])
    _close_in(grey, line, window)
    return Window(*window.tolist())


def view_characters(pictures: Sequence[Picture] | Picture, polarity: int, out: Floats) -> None:
    """Fill the squares of `out`. `polarity` is 1 for light writing, -1 for dark, 0 for unknown."""
    if isinstance(pictures, np.ndarray) and pictures.ndim == 3:
        _view_stack(np.require(pictures, np.uint8, ["C", "W"]), polarity, out)
        return
    for at, picture in enumerate(pictures):
        _view_stack(grey_of(picture)[None], polarity, out[at : at + 1])


def view_line(
    grey: Picture, window: Window, height: int, polarity: int = 0, stretch: float = 1.0
) -> Floats:
    """The `window` of a line as a (height, width) view; `polarity` is as for characters."""
    aspect = stretch * (window.right - window.left) / (window.bottom - window.top)
    width = min(max(round(LINE_STRETCH * aspect * height), height // 4), LONGEST_LINE)
    out = np.empty((height, width), np.float32)
    _resample(grey, np.array(window), out)
    _even(out, polarity, True)
    return out


@kernel
def _view_stack(greys: Picture, polarity: int, out: Floats) -> None:
    for at in range(len(greys)):
        _view_character(greys[at], polarity, out[at])


@kernel
def _view_character(grey: Picture, polarity: int, out: Floats) -> None:
    window = np.empty(4, np.int64)
    window[0], window[1], window[2], window[3] = 0, grey.shape[0], 0, grey.shape[1]
    _close_in(grey, False, window)
    tall, wide, side = window[1] - window[0], window[3] - window[2], len(out)
    # Stretched halfway to a square: only its proportions tell a narrow 7 from a 1.
    rows = max(min(side, int(side * np.sqrt(tall / wide) + 0.5)), 2)
    columns = max(min(side, int(side * np.sqrt(wide / tall) + 0.5)), 2)
    part = np.empty((rows, columns), np.float32)
    _resample(grey, window, part)
    _even(part, polarity, False)
    top, left = (side - rows) // 2, (side - columns) // 2
    for y in range(side):
        for x in range(side):
            inside = top <= y < top + rows and left <= x < left + columns
            out[y, x] = part[y - top, x - left] if inside else MIDDLE


@kernel
def _close_in(grey: Picture, line: bool, window: Ints) -> None:
    while True:
        tall, wide = window[1] - window[0], window[3] - window[2]
        if max(tall, wide) <= _SMALLEST_WINDOW:
            return
        zoom = max(np.sqrt(tall * wide) / _SURVEYED_SIDE, 1.0 if min(tall, wide) < 48 else 2.0)
        small = np.empty((max(int(tall / zoom), 1), max(int(wide / zoom), 1)), np.float32)
        _resample(grey, window, small)
        by_row, by_column = np.zeros(small.shape[0], np.int64), np.zeros(small.shape[1], np.int64)
        if not _count_edges(small, by_row, by_column):
            return
        top, bottom = _bulk(by_row, tall)
        left, right = _bulk(by_column, wide)
        size = bottom - top if line else max(bottom - top, right - left)
        rows = max(size * (1 + 2 * _MARGIN), _SMALLEST_WINDOW)
        columns = right - left + rows if line else rows
        if rows > _WORTH_ZOOMING * tall and columns > _WORTH_ZOOMING * wide:
            return
        _narrow(window, 0, (top + bottom) / 2, min(int(rows), tall))
        _narrow(window, 2, (left + right) / 2, min(int(columns), wide))
        if zoom <= 2:
            return


@kernel
def _count_edges(small: Floats, by_row: Ints, by_column: Ints) -> bool:
    rows, columns = small.shape
    edges, strongest = np.zeros((rows, columns), np.float32), np.float32(0)
    for y in range(1, rows - 1):
        for x in range(1, columns - 1):
            edge = abs(small[y, x + 1] - small[y, x - 1]) + abs(small[y + 1, x] - small[y - 1, x])
            edges[y, x], strongest = edge, max(strongest, edge)
    for y in range(rows):
        for x in range(columns):
            strong = edges[y, x] > _STRONG_EDGE * strongest
            by_row[y] += strong
            by_column[x] += strong
    return bool(strongest > _FAINTEST_EDGE)


@kernel
def _bulk(counts: Ints, length: int) -> tuple[float, float]:
    """The stretch of `length` that holds all but the stray edges."""
    total = 0
    for count in counts:
        total += count
    first = end = seen = 0
    for at in range(len(counts)):
        end += seen < (1 - _STRAY_EDGES) * total
        seen += counts[at]
        first += seen <= _STRAY_EDGES * total
    return first * length / len(counts), end * length / len(counts)


@kernel
def _narrow(window: Ints, axis: int, middle: float, length: int) -> None:
    room = window[axis + 1] - window[axis] - length
    window[axis] += min(max(int(middle - length / 2 + 0.5), 0), room)
    window[axis + 1] = window[axis] + length


@kernel
def _resample(grey: Picture, window: Ints, out: Floats) -> None:
    """Averages areas where it shrinks, and interpolates where it enlarges."""
    top, left = window[0], window[2]
    tall, wide = window[1] - top, window[3] - left
    down, across = tall / out.shape[0], wide / out.shape[1]
    turned = np.zeros((wide, out.shape[0]), np.float32)
    row = np.empty(max(wide, out.shape[0]), np.float32)
    for y in range(out.shape[0]):
        middle, reach, total = (y + 0.5) * down - 0.5, (max(down, 1.0) + 1) / 2, np.float32(0)
        for x in range(wide):
            row[x] = 0
        for source in range(max(int(middle - reach + 1), 0), min(int(middle + reach) + 1, tall)):
            weight = np.float32(min(reach - abs(source - middle), 1.0))
            total += weight
            levels = grey[top + source, left:]
            for x in range(wide):
                row[x] += weight * levels[x]
        for x in range(wide):
            turned[x, y] = row[x] / total
    for x in range(out.shape[1]):
        middle, reach, total = (x + 0.5) * across - 0.5, (max(across, 1.0) + 1) / 2, np.float32(0)
        for y in range(out.shape[0]):
            row[y] = 0
        for source in range(max(int(middle - reach + 1), 0), min(int(middle + reach) + 1, wide)):
            weight = np.float32(min(reach - abs(source - middle), 1.0))
            total += weight
            for y in range(out.shape[0]):
                row[y] += weight * turned[source, y]
        for y in range(out.shape[0]):
            out[y, x] = row[y] / total


@kernel
def _even(view: Floats, polarity: int, line: bool) -> None:
    """Standardize each neighbourhood, and turn what is probably the writing light."""
    rows, columns = view.shape
    sums = np.zeros((2, columns + 1))
    for x in range(columns):
        sums[0, x + 1], sums[1, x + 1] = sums[0, x], sums[1, x]
        for y in range(rows):
            sums[0, x + 1] += view[y, x] / rows
            sums[1, x + 1] += np.float64(view[y, x]) ** 2 / rows
    reach = int(_NEIGHBOURHOOD * rows) if line else columns
    overall = sums[1, columns] / columns - (sums[0, columns] / columns) ** 2
    weight = first = second = third = 0.0
    for x in range(columns):
        start, end = max(x - reach, 0), min(x + reach + 1, columns)
        mean = (sums[0, end] - sums[0, start]) / (end - start)
        local = (sums[1, end] - sums[1, start]) / (end - start) - mean**2
        gain = 1 / (np.sqrt(max(0.8 * local + 0.2 * overall, 0.0)) + _GRAIN)
        sideways = 1.0 if line else (x + 0.5) * (columns - x - 0.5)
        for y in range(rows):
            level = (view[y, x] - mean) * gain
            view[y, x] = level / np.sqrt(level**2 + _SOFT_LIMIT**2)
            central = (sideways * (y + 0.5) * (rows - y - 0.5)) ** 2
            weight, first = weight + central, first + central * level
            second, third = second + central * level**2, third + central * level**3
    # Writing is the rarer level near the middle, so the levels there are skewed towards it.
    mean = first / weight
    skew = third / weight - 3 * mean * second / weight + 2 * mean**3
    sign = np.float32(polarity if polarity else 1 if skew > 0 else -1)
    for y in range(rows):
        for x in range(columns):
            view[y, x] = MIDDLE + sign * MIDDLE * view[y, x]
