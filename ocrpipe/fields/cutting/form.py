"""Remove what the form printed around a field: its box, comb cells or ruled line."""

from collections.abc import Container
from itertools import pairwise, product
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.normalize.ink.lines import INKED, RuledLine, erase_lines, find_lines
from ocrpipe.normalize.ink.paper import stroke_width
from ocrpipe.runtime.arrays import Ints, Picture
from ocrpipe.runtime.kernels import kernel


class _Post(NamedTuple):
    """Ink that rises square from a level line: a wall, a comb's tooth or a stroke."""

    x: float
    width: int
    height: int


def remove_form(ink: Picture) -> Picture:
    """The ink of a field without its printed rules, box and comb."""
    _, _, wide, tall = cv2.boundingRect((ink > INKED).view(np.uint8))
    if wide < 24:
        return ink
    level = find_lines(ink, False, max(14, 0.4 * tall), max(3, tall / 7), in_a_row=0.6 * wide)
    rules = [line for line in level if line.length >= max(1.5 * tall, 0.45 * wide)]
    printed, boxes = set(rules), {}
    for floor, ceiling in product(level, level):
        if walls := _walls(ink, ceiling, floor, tall, wide, floor in rules):
            printed.update([ceiling, floor, *walls])
            boxes[floor] = ceiling
    for floor, ceiling in boxes.items():
        if floor not in rules:
            printed.update(_boxes_in_row(level, ceiling, floor, boxes))
    for rule in rules:
        printed.update(_teeth(ink, rule, tall, rule in boxes))
    if not printed:
        return ink
    lines = sorted(printed)
    rest = erase_lines(ink, lines, stroke=None)
    return erase_lines(ink, lines, stroke_width(rest > max(INKED, rest.max() // 2)))


def _walls(
    ink: Picture, ceiling: RuledLine, floor: RuledLine, tall: int, wide: int, is_rule: bool
) -> list[RuledLine]:
    """The sides and dividers of the box between two level lines; none if they make no box."""
    middle = (floor.start + floor.end) / 2
    room = floor.at(middle) - ceiling.at(middle)
    shared = min(floor.end, ceiling.end) - max(floor.start, ceiling.start)
    if room < max(0.5 * tall, 12) or shared < 0.7 * max(floor.length, ceiling.length):
        return []
    posts = _posts(ink, floor, room - 1)
    walls = [wall for post in posts if (wall := _upright(ink, floor, post, room))]
    if is_rule:
        return walls
    # A short box needs both its sides, and thinner lines than the 0 or 8 of a display has.
    slack = 3 * floor.reach + 2
    ends = [any(abs(wall.middle - x) <= slack for wall in walls) for x in (floor.start, floor.end)]
    around_all = floor.length >= max(0.9 * wide, 0.9 * room)
    return walls if all(ends) and room >= (6 if around_all else 11) * floor.thickness else []


def _boxes_in_row(
    level: list[RuledLine], ceiling: RuledLine, floor: RuledLine, found: Container[RuledLine]
) -> list[RuledLine]:
    """The boxes in line with one that was found, whose own walls the writing has obscured."""
    lines = []
    for other in level:
        alike = other.offset == floor.offset and abs(other.length - floor.length) <= 4
        if alike and other not in found:
            room = floor.at(other.start) - ceiling.at(other.start)
            inset = floor.reach - 1.25
            sides = (_Post(x, 0, 0) for x in (other.start + inset, other.end - 1 - inset))
            lines += [other, ceiling._replace(start=other.start, end=other.end)]
            lines += [_line_of(other, side, room + 1, floor.reach + 0.5) for side in sides]
    return lines


def _teeth(ink: Picture, rule: RuledLine, tall: int, has_walls: bool) -> list[RuledLine]:
    """Ticks of one height at one pitch, those that strokes run into included."""
    posts = _posts(ink, rule, max(rule.reach + 3, 0.1 * tall))
    slim = [post for post in posts if post.width <= 2 * rule.reach + 2]
    groups = ([other for other in slim if abs(other.height - post.height) <= 1] for post in slim)
    alike = max(groups, key=len, default=[])
    if len(alike) < (2 if has_walls else 3):
        return []
    steps = np.array([right.x - left.x for left, right in pairwise(alike)])
    pitch = (alike[-1].x - alike[0].x) / np.round(steps / steps.min()).sum()
    if pitch < 0.3 * tall or np.abs(steps - np.round(steps / pitch) * pitch).max() > 1.6:
        return []
    first = alike[0].x - (alike[0].x - rule.start + 3) // pitch * pitch
    places = np.arange(first, rule.end + 2, pitch)
    height, width = alike[0].height, sorted(post.width for post in alike)[len(alike) // 2]
    risen = _rises(ink, rule)
    found = [
        x for x in places if risen[max(int(x) - 1, 0) : int(x) + 3].max(initial=0) >= height - 2
    ]
    if len(found) < len(places) - 2 or len(found) < 0.6 * len(places):
        return []
    return [_line_of(rule, _Post(x, width, height), height + 1, width / 2 + 0.75) for x in found]


def _posts(ink: Picture, floor: RuledLine, lowest: float) -> list[_Post]:
    risen = _rises(ink, floor)
    edges = np.flatnonzero(np.diff(risen >= lowest, prepend=False, append=False))
    return [
        _Post((start + end - 1) / 2, end - start, int(risen[start:end].max()))
        for start, end in edges.reshape(-1, 2).tolist()
    ]


def _upright(ink: Picture, floor: RuledLine, post: _Post, room: float) -> RuledLine | None:
    """The post as a wall, unless it is too uneven for print, as a 1 from floor to ceiling is."""
    rough = _line_of(floor, post, room, post.width / 2)
    left = max(0, int(post.x - 0.1 * room - post.width - 4))
    window = ink[:, left : int(post.x + 0.1 * room + post.width + 6)]
    for line in find_lines(window, True, 0.9 * room, max(post.width + 2, 2 * floor.reach)):
        wall = line._replace(offset=line.offset + left)
        square = abs(wall.slope - rough.slope) * room <= 1.5
        at_end = min(post.x - floor.start, floor.end - post.x) <= post.width + 2
        slender = at_end or wall.thickness <= 1.3 * floor.thickness + 0.6
        if square and slender and abs(wall.middle - rough.middle) <= post.width / 2 + 1:
            return wall
    return None


def _line_of(floor: RuledLine, post: _Post, height: float, reach: float) -> RuledLine:
    foot = floor.at(post.x)
    return floor._replace(
        upright=True,
        offset=float(post.x + floor.slope * foot),
        slope=-floor.slope,
        start=max(0, int(foot - height)),
        end=int(foot) + 1,
        reach=float(reach),
    )


@kernel
def _rises(ink: Picture, floor: RuledLine) -> Ints:
    """For each x, how far ink goes on upward from a level line, at a right angle to it."""
    height, width = ink.shape
    rises = np.zeros(width, np.int64)
    for x in range(max(floor.start - 1, 0), min(floor.end + 1, width)):
        foot = min(round(floor.offset + floor.slope * x), height - 1)
        for rise in range(1, foot + 1):
            along = min(max(x + floor.slope * rise, 0.0), width - 1.0)
            left, right = int(along + 0.15), min(int(along + 0.85), width - 1)
            if max(ink[foot - rise, left], ink[foot - rise, right]) <= INKED:
                break
            rises[x] = rise + 1
    return rises
