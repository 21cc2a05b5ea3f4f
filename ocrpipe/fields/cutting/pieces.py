"""Cut a strip into pieces, more finely than into characters, so that every true cut is on offer."""

from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.fields.cutting.strip import Strip
from ocrpipe.runtime.arrays import Bools, Doubles, Ints, Picture
from ocrpipe.runtime.kernels import kernel

_FAINTEST = 40
_NARROWEST_PAIR = 0.4  # in character heights
# Masses, in strokes as long as a character is high:
_LIGHTEST_CHARACTER = 0.45
_LIGHTEST_PIECE = 0.25


class Pieces(NamedTuple):
    """The pieces from left to right. `owner` gives each pixel's piece, or -1."""

    owner: Ints
    boxes: Ints  # left, top, right, bottom
    mass: Doubles
    part: Ints  # the connected part of the ink that the piece was cut from
    part_heights: Doubles  # that part's height, in character heights
    cut: Bools  # whether there is a cut at its left, and at its right
    height: float  # of a usual character


def cut_pieces(strip: Strip, dotted: bool) -> Pieces:
    """`dotted` says that the alphabet has small detached marks, which are then kept."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(
        (strip.ink > _FAINTEST).view(np.uint8)
    )
    parts = np.asarray(labels, np.int64)
    unit = 255 * strip.stroke * strip.height
    masses = np.bincount(parts.ravel(), strip.ink.ravel(), count) / unit
    lightest = (0.2 if dotted else 0.5) * strip.stroke / strip.height
    owner = np.full(parts.shape, -1, np.int64)
    origins: list[int] = []
    for part, (left, top, wide, tall, _) in enumerate(stats.tolist()):
        if part == 0 or masses[part] < lightest:
            continue
        window = np.s_[top : top + tall, left : left + wide]
        inside = parts[window] == part
        seams = np.empty((0, tall), np.int64)
        if wide >= _NARROWEST_PAIR * strip.height and masses[part] >= 2 * _LIGHTEST_CHARACTER:
            seams = _choose_seams(strip.ink[window] * inside, strip.height, unit)
        beyond = (np.arange(wide) >= seams[:, :, None]).sum(axis=0)
        owner[window][inside] = len(origins) + beyond[inside]
        origins += [part] * (len(seams) + 1)

    boxes, mass, centres = _measure(strip.ink, owner, len(origins))
    origin = np.array(origins, np.int64)
    cut = np.column_stack([np.diff(origin, prepend=0) == 0, np.diff(origin, append=0) == 0])
    order = np.argsort(centres, kind="stable")
    order = order[mass[order] > 0]
    place = np.full(len(origins) + 1, -1)
    place[order] = np.arange(len(order))
    heights = np.asarray(stats, np.float64)[origin[order], cv2.CC_STAT_HEIGHT] / strip.height
    return Pieces(
        place[owner],
        boxes[order],
        mass[order] / unit,
        origin[order],
        heights,
        cut[order],
        strip.height,
    )


def _choose_seams(ink: Picture, height: float, unit: float) -> Ints:
    """The cheapest seams with a fair amount of ink between them.

    Supple seams part characters that overhang each other. They would rather go around a narrow
    character than through its join, so nearly straight ones are offered too.
    """
    supple, straight = _seams(ink, max(2, int(0.2 * height))), _seams(ink, 1)
    seams, costs, to_left = (np.concatenate(pair) for pair in zip(supple, straight, strict=True))
    before, total = (to_left / unit).tolist(), int(ink.sum()) / unit
    chosen: list[int] = []
    for at in np.argsort(costs).tolist():
        at_side = min(before[at], total - before[at]) < _LIGHTEST_CHARACTER
        if not at_side and all(
            abs(before[at] - before[seam]) >= _LIGHTEST_PIECE for seam in chosen
        ):
            chosen.append(at)
    return seams[chosen]


@kernel
def _measure(ink: Picture, owner: Ints, count: int) -> tuple[Ints, Doubles, Doubles]:
    boxes, mass, moment = np.zeros((count, 4), np.int64), np.zeros(count), np.zeros(count)
    for y in range(ink.shape[0]):
        for x in range(ink.shape[1]):
            piece = owner[y, x]
            if piece < 0:
                continue
            if mass[piece] == 0:
                boxes[piece, 0], boxes[piece, 1] = x, y
            boxes[piece, 0], boxes[piece, 2] = min(boxes[piece, 0], x), max(boxes[piece, 2], x + 1)
            boxes[piece, 3] = y + 1
            mass[piece] += ink[y, x]
            moment[piece] += x * float(ink[y, x])
    for piece in range(count):
        moment[piece] /= max(mass[piece], 1.0)
    return boxes, mass, moment


@kernel
def _seams(ink: Picture, reach: int) -> tuple[Ints, Doubles, Doubles]:
    """For each column, the path from top to bottom near it that severs the least ink.

    A path runs between pixels and is given by the first x to its right in each row. Also returns
    its cost and the ink to its left.
    """
    height, width = ink.shape
    seams = np.empty((width, height), np.int64)
    costs, before = np.zeros(width), np.zeros(width)
    total, came = np.empty((height, width + 1)), np.empty((height, width + 1), np.int64)
    to_left = np.zeros((height, width + 1))
    for y in range(height):
        for x in range(width):
            to_left[y, x + 1] = to_left[y, x] + ink[y, x]
    for anchor in range(width):
        first, last = max(anchor - reach, 0), min(anchor + reach, width)
        for y in range(height):
            for x in range(first, last + 1):
                best, source = 0.0, x
                if y:
                    best = total[y - 1, x]
                    for other in (x - 1, x + 1):
                        if first <= other <= last:
                            step = total[y - 1, other] + 0.03 + _stepped(ink, y, min(x, other))
                            if step < best:
                                best, source = step, other
                stray = 0.1 * ((x - anchor) / reach) ** 2
                total[y, x], came[y, x] = best + _passed(ink, y, x) + stray, source
        at = first
        for x in range(first, last + 1):
            at = x if total[height - 1, x] < total[height - 1, at] else at
        costs[anchor] = total[height - 1, at]
        for y in range(height - 1, -1, -1):
            seams[anchor, y] = at
            before[anchor] += to_left[y, at]
            at = came[y, at]
    return seams, costs, before


@kernel
def _passed(ink: Picture, y: int, x: int) -> float:
    return min(ink[y, x - 1], ink[y, x]) / 255 if 0 < x < ink.shape[1] else 0.0


@kernel
def _stepped(ink: Picture, y: int, x: int) -> float:
    return min(ink[y - 1, x], ink[y, x]) / 255
