"""Tell the box or ruled line around one character from the straight strokes of the character."""

from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.normalize.ink.clutter import Boldness
from ocrpipe.normalize.ink.lines import RuledLine, erase_lines, find_lines
from ocrpipe.normalize.ink.paper import stroke_width
from ocrpipe.runtime.arrays import Picture


class _Rest(NamedTuple):
    """The ink that is left without some lines, crumbs aside."""

    top: int
    bottom: int
    left: int
    right: int
    stroke: float

    @property
    def size(self) -> int:
        return max(self.bottom - self.top, self.right - self.left)

    def along(self, line: RuledLine) -> tuple[int, int]:
        return (self.top, self.bottom) if line.upright else (self.left, self.right)

    def across(self, line: RuledLine) -> tuple[int, int]:
        return (self.left, self.right) if line.upright else (self.top, self.bottom)


def straight_lines(ink: Picture) -> list[RuledLine]:
    """The lines that are long enough to be part of a form."""
    if min(ink.shape) < 16:
        return []
    _, _, wide, tall = cv2.boundingRect(ink)
    thickest = max(2, min(ink.shape) / 8)
    level = find_lines(ink, False, max(16, 0.4 * wide), thickest)
    return level + find_lines(ink, True, max(16, 0.4 * tall), thickest)


def remove_frame(ink: Picture, lines: list[RuledLine], boldness: Boldness) -> Picture:
    """`ink` without those of its `lines` that were printed on the form; itself if none were."""
    printed = _box(ink, lines, boldness.boxes) if boldness.boxes else []
    if not printed and boldness.rules:
        printed = _rules(ink, lines, boldness.rules)
    if not printed:
        return ink
    rest = _rest(ink, printed)
    return erase_lines(ink, printed, rest.stroke) if rest else np.zeros_like(ink)


def _rest(ink: Picture, lines: list[RuledLine]) -> _Rest | None:
    rest = erase_lines(ink, lines, stroke=None)
    mask = (rest > max(30, 0.3 * int(rest.max()))).view(np.uint8)
    _, parts, stats, _ = cv2.connectedComponentsWithStats(mask)
    left, top, wide, tall, area = stats[1:].T
    smallest = max(4, 0.08 * min(line.length for line in lines))
    large = (np.maximum(wide, tall) >= smallest) & (area >= 0.2 * area.max(initial=0))
    if not large.any():
        return None
    stroke = stroke_width(np.append(False, large)[np.asarray(parts, np.int32)])
    bottom, right = (top + tall)[large].max(), (left + wide)[large].max()
    return _Rest(top[large].min(), bottom, left[large].min(), right, stroke)


def _meet(one: RuledLine, other: RuledLine) -> bool:
    slack = one.reach + other.reach + 0.04 * min(one.length, other.length)
    x, y = other.at(one.middle), one.at(other.middle)
    return (
        one.start - slack <= x <= one.end + slack and other.start - slack <= y <= other.end + slack
    )


def _with_hidden_side(
    ink: Picture, side: RuledLine, left: RuledLine, right: RuledLine
) -> list[RuledLine]:
    """`side` and the one that faces it, which strokes may cover for most of its length."""
    is_top = side.middle - left.start < left.end - side.middle
    inset = side.thickness / 2
    ends = [
        line.end - 0.5 - inset if is_top else line.start - 0.5 + inset for line in (left, right)
    ]
    offset = (ends[0] + ends[1] - side.slope * (left.middle + right.middle)) / 2
    facing = side._replace(offset=float(offset), reach=side.reach + 0.5)
    x = np.arange(side.start, side.end)
    rows = np.round(offset + side.slope * x).astype(int).clip(0, len(ink) - 1)
    if np.mean(ink[rows, x] > 0.2 * side.strength) < 0.9:
        return [side]
    return [side, facing] if is_top else [facing, side]


def _possible_sides(lines: list[RuledLine], upright: bool) -> list[RuledLine]:
    """The lines of one direction, in order, without strokes that lie along a longer one."""
    parallel = [line for line in lines if line.upright == upright]

    def lies_along(line: RuledLine, other: RuledLine) -> bool:
        near = abs(line.middle - other.middle) <= line.reach + other.reach + line.thickness
        return near and line.length < 0.95 * other.length

    sides = [line for line in parallel if not any(lies_along(line, other) for other in parallel)]
    return sorted(sides, key=lambda line: line.middle)


def _box(ink: Picture, lines: list[RuledLine], boldness: int) -> list[RuledLine]:
    """The four sides of a printed box, with the lines that run on to the boxes beside it."""
    level, upright = _possible_sides(lines, False), _possible_sides(lines, True)
    if len(level) == 1 and len(upright) >= 2:
        level = _with_hidden_side(ink, level[0], upright[0], upright[-1])
    if len(level) < 2 or len(upright) < 2:
        return []
    top, bottom, left, right = sides = [level[0], level[-1], upright[0], upright[-1]]
    tall, wide = bottom.middle - top.middle, right.middle - left.middle
    thickness = max(side.thickness for side in sides)
    if min(tall, wide) < max(14, 7 * thickness):
        return []
    if not all(_meet(*corner) for corner in product(sides[:2], sides[2:])):
        return []
    rest = _rest(ink, sides)
    if rest is None:
        return sides if boldness >= 3 and min(tall, wide) >= 10 * thickness else []
    thin = thickness <= 0.6 * rest.stroke
    roomy = rest.bottom - rest.top <= 0.8 * tall and rest.right - rest.left <= 0.8 * wide
    # A bar from wall to wall, and nothing else, is 日 or the 8 of a display.
    barred = (
        rest.right - rest.left >= wide - 2 * left.reach - 2 and rest.bottom - rest.top < 0.3 * tall
    )
    return sides if thin or (boldness >= 2 and roomy) or (boldness >= 3 and not barred) else []


def _rules(ink: Picture, lines: list[RuledLine], boldness: int) -> list[RuledLine]:
    """The lines that run through the picture and on past the character at both ends."""
    rules = [line for line in lines if line.bare >= 0.3 and _runs_through(line, lines, ink.shape)]
    while rules:
        rest = _rest(ink, rules)
        if rest is None:
            return _bare_rules(ink, rules, boldness)
        passing = [line for line in rules if _passes(line, rest, ink.shape, boldness)]
        if len(passing) == len(rules):
            break
        rules = passing
    return rules


def _bare_rules(ink: Picture, rules: list[RuledLine], boldness: int) -> list[RuledLine]:
    """Of a picture with nothing but lines, the level ones; an upright one may be a 1."""
    height, width = ink.shape
    thin = all(line.thickness <= min(height, width) / 14 for line in rules)
    return rules if boldness >= 2 and thin and not any(line.upright for line in rules) else []


def _runs_through(line: RuledLine, lines: list[RuledLine], shape: tuple[int, ...]) -> bool:
    """Whether a line goes from edge to edge, from an edge to a corner, or is a long underline."""
    span, breadth = shape if line.upright else shape[::-1]
    if line.upright and 0.33 < line.middle / breadth < 0.67:
        return False
    if not line.upright and line.length >= 0.75 * span:
        return True
    corners = [other.middle for other in lines if other.upright != line.upright]
    slack = 2 * line.reach + 2
    from_edge, to_edge = line.start <= 1, line.end >= span - 1
    from_corner = any(abs(corner - line.start) <= slack for corner in corners)
    to_corner = any(abs(corner - line.end) <= slack for corner in corners)
    ends = (from_edge or from_corner) and (to_edge or to_corner)
    return ends and line.length >= 0.6 * span


def _passes(line: RuledLine, rest: _Rest, shape: tuple[int, ...], boldness: int) -> bool:
    first, last = rest.along(line)
    near, far = rest.across(line)
    span, breadth = shape if line.upright else shape[::-1]
    apart = max(near - line.middle, line.middle - far) > line.reach + 1.5
    through = line.start <= 1 and line.end >= span - 1
    thin = line.thickness <= 0.65 * rest.stroke or line.strength < 140
    if apart and through and boldness >= 2:
        return True
    if min(first - line.start, line.end - last) < 0.04 * line.length:
        return False
    # In a tight crop of T, the bar and the stem reach opposite edges.
    if (
        min(near, line.middle - line.reach) <= 0
        and max(far, line.middle + line.reach) >= breadth - 1
    ):
        return False
    long = line.length >= 1.25 * rest.size
    if boldness < 2:
        return thin and long and through
    roof = not line.upright and not apart and line.middle < near + 0.2 * (far - near)
    return (thin and (long or through)) or (long and line.bare >= 0.5 and (through or not roof))
