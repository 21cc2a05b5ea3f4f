"""Measuring, for each field of a page, the strokes that are no part of its answer."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp
from ocrpipe.forms.unexplained.harm import Measure
from ocrpipe.forms.unexplained.page_strokes import LEEWAY, PEN, StrokeFinder, Strokes
from ocrpipe.runtime.arrays import Bools, Doubles, Floats, Ints

_SIDE, _MARGIN = 900, 100  # pixels, of the whole page and around its fields
_SPECK, _WIDEST_LINE = 5, 7  # pixels
_LEAVES = 0.5  # of a field's unit, by which a stroke must run out of it
_NEAR = 0.8  # of a cell or an option
_GRAZES, _MOSTLY = 0.15, 0.65  # shares of a stroke that lie in a place
_LETTER = 0.35  # the least height of one, as a share of its cell


class FieldBox(NamedTuple):
    """`unit` is the smaller side of a cell or an option's place. `options` are their outlines."""

    box: Box
    unit: float
    family: str
    is_a_comb: bool = False
    options: Sequence[Doubles] = ()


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
        self._finder = StrokeFinder(blank, self._view)
        self._units = scale * np.array([each.unit for each in fields.values()])
        self._combs = [at for at, each in enumerate(fields.values()) if each.is_a_comb]
        self._open = [at for at, each in enumerate(fields.values()) if each.family == "presence"]
        self._map_fields(list(fields.values()))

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
        strokes, measures = self._finder.find(page, warp), np.zeros((len(sides), len(Measure)))
        outlines = self._measure_leaving(strokes, sides, measures)
        outlines += self._measure_nearby(strokes, measures)
        measures[self._combs, Measure.BESIDE_A_COMB] = self._beside_combs(strokes, sides)
        measures[self._open] = 0  # what crosses a signature does not undo it
        measures[self._open, Measure.ONLY_LINES] = self._only_lines(strokes, sides)
        if any(each.any() for each in hidden):
            measures[:, Measure.HIDDEN] = self._hidden_widths(warp, hidden)
        touched = np.flatnonzero(measures.any(axis=1)).tolist()
        return Account({self._names[at]: measures[at] for at in touched}, outlines)

    def _map_fields(self, fields: list[FieldBox]) -> None:
        """For each pixel: whether an answer belongs there, and the field that it is in or near."""
        view = self._view
        self._is_an_answer, self._is_in_an_option = np.zeros((2, *view.size[::-1]), bool)
        self._field_at = np.full(view.size[::-1], -1, np.int32)
        self._has_options = np.array([len(each.options) > 0 for each in fields])
        self._mark_sizes = _LEAVES * self._units
        for at, field in enumerate(fields):
            options = list(map(Box.around, field.options))
            for box in options:
                self._is_in_an_option[view.window(box.grown(-0.25 * min(box[2:])))] = True
                self._mark_sizes[at] = view.scale * min(box[2:])
            for box in options or [field.box]:
                self._field_at[view.window(box.grown(_NEAR * min(field.unit, *box[2:])))] = at
                self._is_an_answer[view.window(box.grown(LEEWAY / view.scale))] = True
        for at, field in enumerate(fields):
            self._field_at[view.window(field.box)] = at

    def _measure_leaving(self, strokes: Strokes, sides: Ints, measures: Doubles) -> list[Doubles]:
        """Returns the outlines of what lies mostly outside the field that it touches."""
        outlines, touches = [], []
        areas, in_fields = np.bincount(strokes.owners, None, strokes.total), np.zeros(strokes.total)
        for number, field in self._leaving(strokes, sides):
            (left, top), (right, bottom) = sides[field].tolist()
            window = np.s_[top:bottom, left:right]
            inside = strokes.numbers[window] == number
            if amount := _amount(inside, strokes.dark[window], self._units[field]):
                outside = 1 - inside.sum() / areas[number]
                touches.append((number, field, amount, outside))
                in_fields[number] += amount
                if outside > 0.5:
                    outlines += self._outlines(inside, left, top)
        for number, field, amount, outside in touches:
            measures[field, Measure.LEAVING] += amount
            measures[field, Measure.OUTSIDE] += amount * outside**2
            measures[field, Measure.IN_OTHER_FIELDS] += amount * (1 - amount / in_fields[number])
        return outlines

    def _leaving(self, strokes: Strokes, sides: Ints) -> list[tuple[int, int]]:
        """The numbers of each stroke and each field that it overlaps and leaves."""
        low, high = strokes.bounds()
        numbers = np.flatnonzero((high - low).max(axis=1) > _LEAVES * self._units.min())
        low, high = low[numbers, None], high[numbers, None]
        starts, ends = sides[:, 0], sides[:, 1]
        reaches = np.maximum(starts - low, high - ends).max(axis=2) / self._units
        overlaps = ((low < ends) & (high > starts)).all(axis=2)
        pairs = np.argwhere(overlaps & (reaches > _LEAVES)).tolist()
        return [(numbers[stroke], field) for stroke, field in pairs]

    def _measure_nearby(self, strokes: Strokes, measures: Doubles) -> list[Doubles]:
        """Returns the outlines of the strokes that lie in no place for an answer."""
        at = strokes.ys, strokes.xs
        areas = np.bincount(strokes.owners, None, strokes.total)
        is_taken = np.bincount(strokes.owners, self._is_an_answer[at], len(areas)) > _GRAZES * areas
        is_taken[strokes.owners[self._is_in_an_option[at]]] = True
        fields = self._field_at[at]
        counts = (fields >= 0) & (self._has_options[fields] | ~is_taken[strokes.owners])
        owners, fields = strokes.owners[counts], fields[counts]
        is_near = np.bincount(owners, None, len(areas)) > np.maximum(_SPECK, _GRAZES * areas)
        (low, high), outlines = strokes.bounds(), []
        for number in np.flatnonzero(is_near):
            (left, top), (right, bottom) = low[number].tolist(), high[number].tolist()
            window = np.s_[top:bottom, left:right]
            field = np.bincount(fields[owners == number]).argmax()
            shape = strokes.numbers[window] == number
            amount = _amount(shape, strokes.dark[window], self._mark_sizes[field])
            # Dust is short, and no number of specks makes a mark.
            measure = Measure.AT_OPTIONS if is_taken[number] else Measure.NEARBY
            measures[field, measure] = max(measures[field, measure], min(amount, 1) ** 3)
            if amount > _LEAVES and not is_taken[number]:
                outlines += self._outlines(shape, left, top)
        return outlines

    def _beside_combs(self, strokes: Strokes, sides: Ints) -> list[float]:
        is_taken = np.zeros(strokes.total, bool)
        amounts: list[float] = []
        insets = (self._units / 4).astype(np.int64)[:, None, None] * np.array([[1, 0], [-1, 0]])
        for (left, top), (right, bottom) in (sides + insets).tolist() if self._combs else ():
            is_taken[strokes.numbers[top:bottom, left:right]] = True
        is_taken[0] = True
        for at in self._combs:
            (left, top), (right, bottom) = sides[at].tolist()
            unit = float(self._units[at])
            ends = max(left - round(unit), 0), right
            windows = (np.s_[top:bottom, start : start + round(unit)] for start in ends)
            free = [(~is_taken[strokes.numbers[each]], strokes.dark[each]) for each in windows]
            # What fills the whole height is a rule that this print of the form has elsewhere.
            tall = (e for e in free if _LETTER < e[0].any(axis=1).mean() < 1 - _LETTER / 4)
            amounts.append(sum(_amount(*each, unit) for each in tall))
        return amounts

    def _only_lines(self, strokes: Strokes, sides: Ints) -> list[float]:
        if not self._open:
            return []
        areas, shares = np.bincount(strokes.owners, None, strokes.total), []
        low, high = strokes.bounds()
        is_a_line = (strokes.widths() < _WIDEST_LINE) & ((high - low).max(axis=1) > 5 * _SPECK)
        for (left, top), (right, bottom) in sides[self._open].tolist():
            inside = np.bincount(strokes.numbers[top:bottom, left:right].ravel(), None, len(areas))
            inside[areas <= 2 * _SPECK] = 0
            is_foreign = is_a_line | (inside < _MOSTLY * areas)
            if strokes.joint_width(inside > 0) < _WIDEST_LINE:
                is_foreign[:] = True
            own = inside[~is_foreign].sum()
            shares.append(inside[is_foreign].any() * float(np.exp(-own / _SPECK**2)))
        return shares

    def _hidden_widths(self, warp: Warp, hidden: Sequence[Bools]) -> Doubles:
        corners, widths = warp(self._corners), np.zeros(len(self._names))
        for axis, is_hidden in enumerate(hidden):
            before = np.r_[0, is_hidden.cumsum()]
            ends = corners[..., axis].clip(0, len(is_hidden)).astype(np.int64)
            widths += np.ptp(before[ends], axis=1)
        to_view = self._view.scale / (warp.scale_at(self._view.box.centre) or 1)
        return np.asarray(widths * to_view / self._units)

    def _outlines(self, shape: Bools, left: int, top: int) -> list[Doubles]:
        found = cv2.findContours(shape.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        return [
            self._view.to_blank(np.add(each[:, 0], (left, top), dtype=float)) for each in found[0]
        ]


def _amount(inside: Bools, dark: Floats, unit: float) -> float:
    """A stroke's length within a field, in units; less for a faint one."""
    if not inside.any():
        return 0.0
    length = float(np.hypot(inside.any(axis=0).sum(), inside.any(axis=1).sum())) / unit
    shades = np.sort(dark[inside])
    return float(min(length, 2) * min(float(shades[4 * len(shades) // 5]) / PEN, 1) ** 2)
