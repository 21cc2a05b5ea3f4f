"""The ink of a page that is neither print nor part of one answer, and how far that misleads.

A stroke that runs far out of a field is a crease, a cross over several rows, a neighbour's tail or
the like. Each measure of such ink misleads the reader by itself, as in a noisy OR, at a rate that
`python -m tools.fit_unexplained DATA` learns from drawn pages.
"""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ocrpipe.forms.added_ink import BarePaper
from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp, darkness
from ocrpipe.runtime.arrays import Bools, Bytes, Doubles, Floats, Ints

RATES = Path(__file__).with_name("unexplained.json")
REACHES = 0.5, 1.2, 2.5
"""A field's first measures are the lengths of the strokes that run so many of its units out of it.
The next two weigh those by their shares outside it, and in other fields. Then come the writing that
stands just before or after a comb, and the width that a scanner's streak hides."""

_SIDE, _MARGIN = 900, 100  # pixels, of the whole page and around its fields
_WIDEST_STROKE, _LEEWAY, _WIDEST_RULE = 13, 2, 11  # pixels
_LONG = 61  # pixels, of a streak or a crease
_THIN = 0.25  # a straight piece's width by its length
_LETTER = 0.35  # the least height of one, as a share of its cell
_PEN = 0.3  # the darkness from which a stroke counts fully


class FieldBox(NamedTuple):
    """`unit` is the smaller side of one of its cells or options."""

    box: Box
    unit: float
    is_a_comb: bool = False


class Account(NamedTuple):
    """The `measures` of each field that has any such ink, and that ink's outlines on the blank."""

    measures: dict[str, Doubles]
    outlines: list[Doubles]


class InkAccountant:
    """For the fields of one blank page."""

    def __init__(self, blank: Sheet, fields: Mapping[str, FieldBox]) -> None:
        scale, self._names = _SIDE / blank.side, list(fields)
        self._corners = np.array([each.box.corners for each in fields.values()])
        around = Box.around(self._corners.reshape(-1, 2)).grown(_MARGIN / scale)
        self._view = View(Box.around(around.corners.clip(0, blank.box[2:])), scale)
        printed = darkness(blank.draw(self._view), _WIDEST_STROKE)
        self._paper = BarePaper(printed, _LEEWAY)
        beside = np.ones((2 * _LEEWAY + 1,) * 2, np.uint8)
        self._rules = [
            cv2.dilate(each, beside)
            for each in _long_lines(cv2.dilate(printed, beside[:3, :3]) > _PEN / 4)
        ]
        self._combs = [at for at, each in enumerate(fields.values()) if each.is_a_comb]
        self._units = scale * np.array([each.unit for each in fields.values()])

    def account(
        self, page: Sheet, warp: Warp, hidden: Sequence[Bools], moved: Mapping[str, Box]
    ) -> Account:
        """`hidden` are the picture's columns and rows that streaks have made unreadable.

        Some fields may have `moved` to where the page's writing is.
        """
        corners = self._corners.copy()
        for at, name in enumerate(self._names if moved else ()):
            corners[at] = moved[name].corners if name in moved else corners[at]
        sides = self._view.from_blank(corners[:, ::2]).round().astype(np.int64).clip(0)
        dark = darkness(page.draw(self._view, warp, beyond=255), _WIDEST_STROKE)
        added = self._paper.added(dark).view(np.uint8)
        # A stroke that crosses print goes on at its other side.
        crossings = _prolonged(added) & ~self._paper.bare & (dark > _PEN / 2)
        for lines, rules in zip(_long_lines(dark > _PEN / 2), self._rules, strict=True):
            crossings |= lines > rules
        count, strokes = cv2.connectedComponents(added | crossings)
        strokes *= added
        measures, outlines = self._measured(np.asarray(strokes, np.int32), count, dark, sides)
        if self._combs:
            measures[self._combs, -2] = self._beside_combs(strokes, count, dark, sides)
        if any(each.any() for each in hidden):
            measures[:, -1] = self._hidden_widths(warp, hidden)
        touched = np.flatnonzero(measures.any(axis=1)).tolist()
        return Account({self._names[at]: measures[at] for at in touched}, outlines)

    def _measured(
        self, strokes: NDArray[np.int32], count: int, dark: Floats, sides: Ints
    ) -> tuple[Doubles, list[Doubles]]:
        measures, outlines, touches = np.zeros((len(sides), len(REACHES) + 4)), [], []
        areas, in_fields = np.bincount(strokes[strokes > 0], minlength=count), np.zeros(count)
        for number, field, reach in self._leaving(strokes, count, sides):
            (left, top), (right, bottom) = sides[field].tolist()
            window = np.s_[top:bottom, left:right]
            inside = strokes[window] == number
            if amount := _amount(inside, dark[window], self._units[field]):
                outside = 1 - inside.sum() / areas[number]
                touches.append((number, field, amount, reach, outside))
                in_fields[number] += amount
                if outside > 0.5:
                    found = cv2.findContours(inside.view(np.uint8), cv2.RETR_EXTERNAL, 2)[0]
                    outlines += [self._view.to_blank(each[:, 0] + (left, top)) for each in found]
        for number, field, amount, reach, outside in touches:
            elsewhere = 1 - amount / in_fields[number]
            measures[field, :-2] += (
                amount * np.r_[np.greater(reach, REACHES), outside**2, elsewhere]
            )
        return measures, outlines

    def _leaving(
        self, strokes: NDArray[np.int32], count: int, sides: Ints
    ) -> list[tuple[int, int, float]]:
        """Each stroke that overlaps a field and leaves it: their numbers, and how far it goes."""
        y, x = np.divmod(np.flatnonzero(strokes), strokes.shape[1])
        low, high = np.full((count, 2), max(strokes.shape)), np.zeros((count, 2), np.int64)
        np.minimum.at(low, strokes[y, x], np.column_stack([x, y]))
        np.maximum.at(high, strokes[y, x], np.column_stack([x, y]) + 1)
        numbers = np.flatnonzero((high - low).max(axis=1) > REACHES[0] * self._units.min())
        low, high = low[numbers, None], high[numbers, None]
        starts, ends = sides[:, 0], sides[:, 1]
        reaches = np.maximum(starts - low, high - ends).max(axis=2) / self._units
        overlaps = ((low < ends) & (high > starts)).all(axis=2)
        pairs = np.argwhere(overlaps & (reaches > REACHES[0])).tolist()
        return [(numbers[stroke], field, reaches[stroke, field]) for stroke, field in pairs]

    def _beside_combs(self, strokes: Any, count: int, dark: Floats, sides: Ints) -> list[float]:
        """A character for which no cell was left, or the first of a comb that is misplaced."""
        is_taken = np.zeros(count, bool)
        amounts: list[float] = []
        insets = (self._units / 4).astype(np.int64)[:, None, None] * np.array([[1, 0], [-1, 0]])
        for (left, top), (right, bottom) in (sides + insets).tolist():
            is_taken[strokes[top:bottom, left:right]] = True
        is_taken[0] = True
        for at in self._combs:
            (left, top), (right, bottom) = sides[at].tolist()
            unit = float(self._units[at])
            ends = max(left - round(unit), 0), right
            windows = (np.s_[top:bottom, start : start + round(unit)] for start in ends)
            free = [(~is_taken[strokes[each]], dark[each]) for each in windows]
            # What fills the whole height is a rule that this print of the form has elsewhere.
            tall = (e for e in free if _LETTER < e[0].any(axis=1).mean() < 1 - _LETTER / 4)
            amounts.append(sum(_amount(*each, unit) for each in tall))
        return amounts

    def _hidden_widths(self, warp: Warp, hidden: Sequence[Bools]) -> Doubles:
        corners, widths = warp(self._corners), np.zeros(len(self._names))
        for axis, is_hidden in enumerate(hidden):
            before = np.r_[0, is_hidden.cumsum()]
            ends = corners[..., axis].clip(0, len(is_hidden)).astype(np.int64)
            widths += np.ptp(before[ends], axis=1)
        to_view = self._view.scale / (warp.scale_at(self._view.box.centre) or 1)
        return np.asarray(widths * to_view / self._units)


def chance_of_no_harm(measures: Doubles, family: str, is_empty: bool) -> float:
    """For an answer of "writing" or of "marks"."""
    rates = np.array(_rates()[family]["empty" if is_empty else "filled"])
    if family == "writing":  # a stroke takes the characters that it touches out of their field
        rates = np.maximum(rates, _rates()[family]["filled"])
    return float(np.exp(-saturated(measures) @ rates))


def saturated(measures: Doubles) -> Doubles:
    """A field that is spoilt by one stroke is little worse for ten."""
    return np.log1p(measures)


@cache
def _rates() -> dict[str, dict[str, list[float]]]:
    return dict(json.loads(RATES.read_text("utf-8")))


def _long_lines(is_dark: Bools) -> list[Bytes]:
    """Those across, and those down. Dense print leaves only short pieces of them to be seen."""
    lines = (np.ones(shape, np.uint8) for shape in ((1, _LONG), (_LONG, 1)))
    return [
        np.asarray(cv2.morphologyEx(is_dark.view(np.uint8), cv2.MORPH_OPEN, each), np.uint8)
        for each in lines
    ]


def _prolonged(added: Bytes) -> Bytes:
    """The axis of each straight piece of ink, drawn on far enough to cross a rule."""
    count, pieces = cv2.connectedComponents(added)
    y, x = np.divmod(np.flatnonzero(added), added.shape[1])
    which, lines = pieces[y, x], np.zeros_like(added)
    areas = np.bincount(which, None, count).clip(1)
    mx, my, xx, yy, xy = (np.bincount(which, w, count) / areas for w in (x, y, x * x, y * y, x * y))
    # The covariance as a mean variance and a complex number, whose angle is twice the axis's.
    mean, skew = (xx - mx**2 + yy - my**2) / 2, (xx - mx**2 - yy + my**2) / 2 + 1j * (xy - mx * my)
    along, across = mean + np.abs(skew), mean - np.abs(skew)
    reaches = (np.sqrt(3 * along.clip(0)) + _WIDEST_RULE) * np.exp(0.5j * np.angle(skew))
    ends = (mx + 1j * my)[:, None] + reaches[:, None] * (-1, 1)
    straight = ends[(across + 1 / 12 < _THIN**2 * along)]
    points = np.stack([straight.real, straight.imag], axis=-1).round().astype(np.int32)
    return np.asarray(cv2.polylines(lines, list(points), False, (1,), 3), np.uint8)


def _amount(inside: Bools, dark: Floats, unit: float) -> float:
    """A stroke's length within a field, in units; less for a faint one."""
    if not inside.any():
        return 0.0
    length = float(np.hypot(inside.any(axis=0).sum(), inside.any(axis=1).sum())) / unit
    return float(min(length, 2) * min(float(np.quantile(dark[inside], 0.8)) / _PEN, 1) ** 2)
