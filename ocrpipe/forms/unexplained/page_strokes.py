"""The strokes that were added to a page, each followed across the print that it crosses."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ocrpipe.forms.added_ink import BarePaper
from ocrpipe.forms.registration.geometry import Sheet, View, Warp, darkness
from ocrpipe.runtime.arrays import Bools, Bytes, Doubles, Floats, Ints

# Lengths are in pixels of a page whose side has 900.
LEEWAY = 2
PEN = 0.3  # the darkness from which a stroke counts fully
_WIDEST_STROKE, _WIDEST_RULE = 13, 11
_LONG = 61  # of a streak or a crease
_THIN = 0.25  # a straight piece's width by its length


class Strokes(NamedTuple):
    """`numbers` is a picture with the number of each pixel's stroke, and 0 for paper and print.

    `xs`, `ys` and `owners` list the same for the inked pixels alone.
    """

    numbers: NDArray[np.int32]
    total: int
    dark: Floats
    xs: Ints
    ys: Ints
    owners: NDArray[np.int32]

    def bounds(self) -> tuple[Ints, Ints]:
        """The top left corner of each stroke, and its bottom right one."""
        low = np.full((self.total, 2), max(self.numbers.shape))
        high, points = np.zeros((self.total, 2), np.int64), np.column_stack([self.xs, self.ys])
        np.minimum.at(low, self.owners, points)
        np.maximum.at(high, self.owners, points + 1)
        return low, high

    def widths(self) -> Doubles:
        """Of each stroke, across its main axis."""
        return _axes(self.xs, self.ys, self.owners, self.total)[2]

    def joint_width(self, are_taken: Bools) -> float:
        """The same for some strokes together, which may be the pieces of one line."""
        own = are_taken[self.owners]
        return float(_axes(self.xs[own], self.ys[own], 0 * self.owners[own], 1)[2][0])


class StrokeFinder:
    """For one view of a blank page."""

    def __init__(self, blank: Sheet, view: View) -> None:
        printed = darkness(blank.draw(view), _WIDEST_STROKE)
        self._view, self._paper = view, BarePaper(printed, LEEWAY)
        beside = np.ones((2 * LEEWAY + 1,) * 2, np.uint8)
        self._rules = [
            cv2.dilate(each, beside)
            for each in _long_lines(cv2.dilate(printed, beside[:3, :3]) > PEN / 4)
        ]

    def find(self, page: Sheet, warp: Warp) -> Strokes:
        dark = darkness(page.draw(self._view, warp, beyond=255), _WIDEST_STROKE)
        added, is_dark = self._paper.added(dark).view(np.uint8), dark > PEN / 2
        ys, xs = np.divmod(np.flatnonzero(added), added.shape[1])
        crossings = _prolonged(added, xs, ys) & ~self._paper.bare & is_dark
        for lines, rules in zip(_long_lines(is_dark), self._rules, strict=True):
            crossings |= lines > rules
        count, joined = cv2.connectedComponents(added | crossings)
        numbers = np.asarray(joined * added, np.int32)
        return Strokes(numbers, count, dark, xs, ys, numbers[ys, xs])


def _long_lines(is_dark: Bools) -> list[Bytes]:
    """Those across, and those down. Dense print leaves only short pieces of them to be seen."""
    lines = (np.ones(shape, np.uint8) for shape in ((1, _LONG), (_LONG, 1)))
    return [
        np.asarray(cv2.morphologyEx(is_dark.view(np.uint8), cv2.MORPH_OPEN, each), np.uint8)
        for each in lines
    ]


def _prolonged(added: Bytes, xs: Ints, ys: Ints) -> Bytes:
    """The axis of each straight piece of ink, drawn on far enough to cross a rule.

    A long one is likely a crease, which goes on through whatever print lies in its way.
    """
    count, pieces = cv2.connectedComponents(added)
    middles, halves, widths = _axes(xs, ys, np.asarray(pieces[ys, xs], np.int32), count)
    lengths = 2 * np.abs(halves)
    reaches = np.where(lengths > _LONG / 2, 5 * lengths, lengths / 2 + _WIDEST_RULE)
    ways = reaches * np.exp(1j * np.angle(halves))
    ends = (middles[:, None] + ways[:, None] * (-1, 1))[widths < _THIN * lengths]
    points = np.stack([ends.real, ends.imag], axis=-1).round().astype(np.int32)
    return np.asarray(cv2.polylines(np.zeros_like(added), list(points), False, (1,), 3), np.uint8)


def _axes(
    x: Ints, y: Ints, owners: NDArray[np.int32], count: int
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], Doubles]:
    """Each shape's middle and half its axis, as complex numbers, and its width."""
    areas = np.bincount(owners, None, count).clip(1)
    moments: list[Doubles] = [
        np.bincount(owners, each, count) / areas for each in (x, y, x * x, y * y, x * y)
    ]
    mx, my, xx, yy, xy = moments
    # The covariance as a mean variance and a complex number, whose angle is twice the axis's.
    mean, skew = (xx - mx**2 + yy - my**2) / 2, (xx - mx**2 - yy + my**2) / 2 + 1j * (xy - mx * my)
    along, across = mean + np.abs(skew), mean - np.abs(skew)
    halves = np.sqrt(3 * along.clip(0)) * np.exp(0.5j * np.angle(skew))
    return mx + 1j * my, halves, np.sqrt(12 * across.clip(0) + 1)
