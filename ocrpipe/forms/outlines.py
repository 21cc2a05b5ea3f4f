"""The closed, convex shapes on a page: tick boxes, bubbles, cells and boxes to write in."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np
from cv2.typing import MatLike

from ocrpipe.forms.registration.geometry import Box, View
from ocrpipe.runtime.arrays import Bools, Bytes, Floats, Ints

# Geometry, not tuning: an ellipse fills 0.785 of its rectangle, and of an O about 0.55 is hole.
_CONVEX, _SQUARE, _ROUND, _LETTERS_HOLE = 0.88, 0.87, 0.7, 0.62
_THRESHOLDS = (0.4, 0.17)  # shares of the darkest print; the second finds pale outlines
_FAINTEST, _LIKE_A_RING = 0.06, 0.5  # darkness, and a correlation


class Outline(NamedTuple):
    """One that `stands_alone` touches no other print. One that is not `hollow` may be a blot."""

    box: Box
    is_square: bool
    stands_alone: bool
    is_hollow: bool = True


def find_outlines(
    dark: Floats, smallest: float, largest: tuple[float, float], palest: float | None = None
) -> list[Outline]:
    """Those with sides between these lengths, in pixels, that are no letters of a word.

    Rectangles are also sought among the straight lines that are only as dark as `palest`.
    """
    darkest = float(np.quantile(dark[::2, ::2], 0.995))
    inks = [(dark > max(share * darkest, _FAINTEST)).view(np.uint8) for share in _THRESHOLDS]
    letters = list(map(_Letters, inks))
    # A box that is ticked, or touched by its label, is still whole among the straight lines.
    inks += [straight_lines(ink, max(round(smallest), 7)) for ink in inks]
    if palest is not None:
        inks.append(straight_lines((dark > palest).view(np.uint8), max(round(1.5 * smallest), 7)))
    found: list[Outline] = []
    sides = np.zeros((0, 4))
    for number, ink in enumerate(inks):
        for outline, hole in _convex_shapes(ink, smallest, largest):
            if number >= len(_THRESHOLDS) and not (outline.is_square and outline.is_hollow):
                continue
            left, top, width, height = outline.box
            own = np.array([left, top, left + width, top + height])
            is_known = (np.abs(sides - own).max(axis=1) < 0.22 * min(width, height)).any()
            if not is_known and not letters[number % len(letters)].holds(outline, hole):
                found.append(outline)
                sides = np.vstack([sides, own])
    return found


def find_broken_outlines(dark: Floats, sizes: Iterable[float], count: int) -> list[Outline]:
    """Up to twice `count` rings or squares of one of these sizes that are too pale to be closed."""
    darkest = float(np.quantile(dark[::2, ::2], 0.995))
    letters = _Letters((dark > max(_THRESHOLDS[0] * darkest, _FAINTEST)).view(np.uint8))
    best: tuple[float, list[Outline]] = 0.0, []
    for size, is_square in product(sizes, (False, True)):
        steps = np.abs(np.arange(-round(0.7 * size), round(0.7 * size) + 1, dtype=np.float32))
        away = (np.maximum if is_square else np.hypot)(steps[:, None], steps)
        if len(steps) > min(dark.shape):
            continue
        line = np.exp(-(((away - 0.46 * size) / (0.08 * size)) ** 2))
        fits = cv2.matchTemplate(np.sqrt(dark), line.astype(np.float32), cv2.TM_CCOEFF_NORMED)
        # Bare paper has no correlation with a ring, but rounding gives it any.
        reach = len(steps) // 2
        peaks = cv2.dilate(dark, np.ones(line.shape, np.uint8))[reach:-reach, reach:-reach]
        fits[peaks < _FAINTEST / 4] = 0
        is_peak = fits == cv2.dilate(fits, np.ones((int(size) | 1,) * 2, np.uint8))
        rows, columns = np.nonzero(is_peak & (fits > _LIKE_A_RING))
        order = np.argsort(-fits[rows, columns])[: 2 * count]
        if (score := float(fits[rows, columns][order[:count]].sum())) > best[0]:
            corners = np.column_stack([columns, rows])[order] + (len(steps) - size) / 2
            best = (
                score,
                [Outline(Box(x, y, size, size), is_square, True) for x, y in corners.tolist()],
            )
    return [each for each in best[1] if not letters.holds(each, 0)]


def find_cells(dark: Floats, shortest: int) -> list[Box]:
    """The rectangles between rules of at least this length, whatever is written over them."""
    darkest = float(np.quantile(dark[::2, ::2], 0.995))
    ink = (dark > max(_THRESHOLDS[1] * darkest, _FAINTEST)).view(np.uint8)
    rules = straight_lines(cv2.dilate(ink, np.ones((3, 3), np.uint8)), shortest)
    shapes = _convex_shapes(rules, shortest / 4, (dark.shape[1], len(dark) / 4))
    return [each.box.grown(1.5) for each, _ in shapes if each.is_square and not each.stands_alone]


def straight_lines(ink: MatLike, length: int) -> Bytes:
    """The level and upright runs of at least this length, joined over small breaks."""
    thick = cv2.morphologyEx(ink, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    across, down = (
        cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones(shape, np.uint8))
        for shape in ((1, length | 1), (length | 1, 1))
    )
    joined = cv2.morphologyEx(cv2.max(across, down), cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    return np.asarray(joined, np.uint8)


def _convex_shapes(
    ink: Bytes, smallest: float, largest: tuple[float, float]
) -> Iterator[tuple[Outline, float]]:
    """Each with the share of it that is hole. Whole shapes come before the holes of joined ones."""
    contours, tree = cv2.findContours(ink, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    if tree is None:
        return
    parents = tree[0, :, 3]
    areas = np.array(list(map(cv2.contourArea, contours)))
    holes = np.bincount(parents[parents >= 0], areas[parents >= 0], len(areas))
    whole = set()
    for at in np.argsort(parents >= 0, kind="stable").tolist():
        if areas[at] < 0.4 * smallest**2 or parents[at] in whole:
            continue
        left, top, width, height = cv2.boundingRect(contours[at])
        if min(width, height) < smallest or width > largest[0] or height > largest[1]:
            continue
        hull = cv2.convexHull(contours[at])
        area, is_hole = cv2.contourArea(hull), parents[at] >= 0
        fullness = area / max(float(np.prod(cv2.minAreaRect(hull)[1])), 1)
        if areas[at] < _CONVEX * area or fullness < _ROUND:
            continue
        hole = 1.0 if is_hole else holes[at] / areas[at]
        if not is_hole and (parents == at).sum() == 1:
            whole.add(at)
        if is_hole and areas[at] > 0.15 * areas[parents[at]]:  # as in b, d and p
            hole = areas[at] / areas[parents[at]] if fullness < _SQUARE else 1.0
        box = Box(left, top, width, height).grown(0.5 * is_hole)
        yield Outline(box, fullness > _SQUARE, not is_hole, hole > 0.25), hole


class _Letters:
    """Tells a round letter from a bubble by its thick stroke and its close neighbours."""

    def __init__(self, ink: Bytes) -> None:
        _, self._labels, stats, _ = cv2.connectedComponentsWithStats(ink)
        self._shapes: Ints = stats[1:, :4].T.astype(np.int64)
        heights = self._shapes[3][self._shapes[3] > 4]
        self._ink, self._tall = ink, float(np.median(heights)) if len(heights) > 20 else 0.0

    def holds(self, outline: Outline, hole: float) -> bool:
        height = outline.box.height
        inside = self._ink[
            View(outline.box._replace(left=0, top=0), 1).window(outline.box.grown(1))
        ]
        is_thin = hole > _LETTERS_HOLE and inside.mean() < 1 - _LETTERS_HOLE
        is_box = is_thin and outline.is_square and not _is_round_on_one_side(inside)
        if is_box and (outline.stands_alone or height > 1.15 * self._tall):
            return False
        twins, others = self._neighbours(outline.box, outline.stands_alone, is_thin)
        if len(others) or not (len(twins) and hole > 0):
            return bool(len(others))
        # Beside a thick ring, a twin is closed too, or it is the n of "no".
        if not is_thin and not all(map(self._is_convex, twins)):
            return True
        # Nor does a twin vouch for it that stands in a word itself, as the a of "oak" does.
        beyond = (self._neighbours(Box(*self._shapes[:, at]), True, is_thin)[1] for at in twins)
        return all((self._shapes[0, each] != outline.box.left).any() for each in beyond)

    def _neighbours(self, box: Box, stands_alone: bool, is_thin: bool) -> tuple[Ints, Ints]:
        """The shapes that are as close as in a word: those of the same size, and the others."""
        left, top, width, height = box
        lefts, tops, widths, heights = self._shapes
        gaps = np.maximum(lefts - (left + width), left - (lefts + widths))
        overlap = np.minimum(tops + heights, top + height) - np.maximum(tops, top)
        is_twin = (abs(widths - width) < 0.12 * width) & (abs(heights - height) < 0.12 * height)
        is_twin &= width > 0.93 * height
        # In a light typeface an o is as thin as a bubble, but no taller than the letters on its
        # baseline, whereas a bubble overhangs its caption.
        below = tops + heights - (top + height)
        is_level = (np.abs(below) < 0.1 * height) & (heights > 0.9 * height)
        reach = np.where(is_level | (not is_thin), 0.42, 0.2) if stands_alone else 0.7
        beside: Bools = (gaps > -0.15 * width) & (gaps < reach * height)
        beside &= (overlap > 0.6 * height) & (heights < 2.2 * height)
        return np.flatnonzero(beside & is_twin), np.flatnonzero(beside & ~is_twin)

    def _is_convex(self, at: int) -> bool:
        left, top, width, height = self._shapes[:, at]
        shape = self._labels[top : top + height, left : left + width] == at + 1
        [edge], _ = cv2.findContours(shape.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        return cv2.contourArea(edge) >= _CONVEX * cv2.contourArea(cv2.convexHull(edge))


def _is_round_on_one_side(ink: Bytes) -> bool:
    """As a D is, and the bowl of a P: with corners on the left alone."""
    rim = max(min(ink.shape) // 5, 2)
    corners = [bool(np.rot90(ink, turns)[:rim, :rim].any()) for turns in range(4)]
    return corners == [True, False, False, True]
