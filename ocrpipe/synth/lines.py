"""Scenes of one line: free writing, cells and combs, displays, and codes in frames."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.arrays import Bytes, Doubles, Picture
from ocrpipe.synth import pens
from ocrpipe.synth.camera import photograph
from ocrpipe.synth.chance import around, between, by_weight, log_between, one_of, sometimes
from ocrpipe.synth.decoys import decoy
from ocrpipe.synth.glyphs import UNIT, Glyph, Hand
from ocrpipe.synth.scenes import shadow_scene, struck_out
from ocrpipe.synth.sheet import Box, Sheet, line_width, shaped
from ocrpipe.synth.strings import PUNCTUATION, SPACE, UNREADABLE
from ocrpipe.synth.strokes import CURSIVE, Lettering

_MARKS = Lettering(CURSIVE)
_SOFTEST = 0.085
_EMPTY, _ONLY_A_SHADOW, _TWO_ROWS = 0.035, 0.003, 0.02


class Line(NamedTuple):
    """`boxes` has the left, top, right and bottom of each of `symbols`."""

    picture: Picture
    symbols: list[str]
    boxes: Doubles


class _Placed(NamedTuple):
    symbol: str
    ink: Bytes
    box: Box


def marks_of(hand: Hand) -> set[str]:
    """The punctuation that can stand in a line of `hand`."""
    return set(PUNCTUATION) & {*hand.labels, *(_MARKS.labels if hand.handwritten else ())}


def line_scene(
    hand: Hand,
    string: Sequence[str],
    rng: Generator,
    small_print: Hand | None = None,
    empty: bool = False,
    hasty: bool = False,
) -> Line:
    """`string`, or now and then an empty field, or two rows, which are `UNREADABLE`.

    A `hasty` line leans more, is less even and is cropped closer, but is better photographed.
    """
    if sometimes(rng, 0.1 if empty else _ONLY_A_SHADOW):
        return Line(shadow_scene(rng, between(rng, 1, 6)), [], np.empty((0, 4)))
    weights = (85, 15, 0) if hasty else (64, 30, 6) if hand.handwritten else (50, 18, 32)
    setting = by_weight(rng, dict(zip(("free", "cells", "plate"), weights, strict=True)))
    scribe = _Scribe(hand, rng, setting == "cells", hasty)
    row, cells = scribe.row(string), scribe.cells
    body = _around([each.box for each in row])
    second: list[_Placed] = []
    empty |= sometimes(rng, _EMPTY)
    if not empty and sometimes(rng, _TWO_ROWS):
        drop = body.bottom - body.top + UNIT * between(rng, 0.1, 0.6)
        other = scribe.row([scribe.any() for _ in range(max(len(row) + int(around(rng, 1)), 2))])
        second = _moved(other, around(rng, 0.2 * UNIT), drop)
        body = _around([each.box for each in row + second])
    inner = _around([body, *cells]) if cells and sometimes(rng, 0.8) else body
    if setting == "plate":
        inner = _grown(body, rng.uniform(0.05, 0.5, 4) + _room_for_extras(rng))
    crop = _grown(inner, _margins(rng, setting == "free", hasty))

    sheet = Sheet(crop.right - crop.left, crop.bottom - crop.top, rng)
    row, second = (_moved(each, -crop.left, -crop.top) for each in (row, second))
    body, inner, *cells = (_shifted(box, -crop.left, -crop.top) for box in (body, inner, *cells))
    for each in () if empty else row + second:
        sheet.stamp(each.ink, each.box.left, each.box.top)
    if hand.handwritten and setting == "free" and not empty:
        _join(sheet, row, rng)
    if cells:
        _rule_cells(sheet, cells, rng)
    elif setting == "plate":
        _frame_plate(sheet, body, inner, small_print or hand, rng)
    else:
        _rule_field(sheet, body, rng)
    _crowd(sheet, _around([body, inner]), scribe, small_print or hand, rng)

    sheet.dirt()
    steepest = np.degrees(0.35 * sheet.height / sheet.width)
    matrix = sheet.tilt(np.clip(around(rng, 1.8), -steepest, steepest), around(rng, 0.04))
    lowest = 26 if hasty else 10 if sometimes(rng, 0.25) else 17
    picture = photograph(sheet, log_between(rng, lowest, UNIT), _SOFTEST / (1 + hasty), rng, hasty)
    shown = [] if empty else [_Placed(UNREADABLE, sheet.ink, body)] if second else row
    boxes = np.array([each.box for each in shown]).reshape(-1, 2, 2)
    middles = boxes.mean(axis=1, keepdims=True)
    boxes += middles @ matrix[:, :2].T + matrix[:, 2] - middles
    boxes *= np.divide(picture.shape[1::-1], (sheet.width, sheet.height))
    return Line(picture, [each.symbol for each in shown], boxes.reshape(-1, 4))


def empty_line(rng: Generator) -> Line:
    return line_scene(_MARKS, "0" * int(rng.integers(2, 8)), rng, empty=True)


class _Scribe:
    """Sets rows in one style; the top of the capitals is at 0. `cells` are the last row's."""

    def __init__(self, hand: Hand, rng: Generator, in_cells: bool, hasty: bool) -> None:
        self._hand, self._rng, self._style = hand, rng, hand.style(rng)
        self._marks = _MARKS.style(rng)
        self._labels = sorted(set(hand.labels) - set(PUNCTUATION)) or sorted(hand.labels)
        self._unsteady = between(rng, 0.3, 1.3) if hand.handwritten else 0.0
        leaning = hand.handwritten or sometimes(rng, 0.2)
        self._slant = 0.08 + around(rng, 0.2 if hand.handwritten else 0.1) if leaning else 0.0
        self._wide = float(np.exp(around(rng, 0.2) - 0.05))
        self._gap = between(rng, -0.08, 0.4) if hand.handwritten else log_between(rng, 0.03, 0.35)
        self._pitch = UNIT * between(rng, 0.85, 1.9) if in_cells else 0.0
        self._fixed_width = not hand.handwritten and sometimes(rng, 0.5)
        self._hasty = hasty
        if hasty:
            self._slant += between(rng, 0, 0.3)
            self._unsteady += between(rng, 0, 0.5)
            self._gap -= between(rng, 0, 0.1)
            self._wide *= between(rng, 1, 1.15)
        self.cells: list[Box] = []

    def any(self) -> str:
        return one_of(self._rng, self._labels)

    def row(self, string: Sequence[str]) -> list[_Placed]:
        rng, unsteady = self._rng, self._unsteady
        glyphs = [None if symbol == SPACE else self._glyph(symbol) for symbol in string]
        widest = max(glyph.ink.shape[1] for glyph in glyphs if glyph) * self._wide
        pitch = self._pitch and max(self._pitch, widest * (0.95 if unsteady else 1.2))
        small_from = len(string) - one_of(rng, (2, 3)) if sometimes(rng, 0.1) else len(string)
        small, raised = between(rng, 0.55, 0.85), one_of(rng, (0, 0, 0.5, 1))
        placed, x, drift, self.cells = [], 0.0, 0.0, []
        tall = UNIT * between(rng, 0.05, 0.45)
        for at, (symbol, glyph) in enumerate(zip(string, glyphs, strict=True)):
            scale = np.exp(around(rng, 0.1 * unsteady)) * (small if at >= small_from > 0 else 1)
            if symbol in "0Oo" and unsteady and sometimes(rng, 0.3):
                scale *= between(rng, 0.65, 1)
            elif unsteady and symbol not in PUNCTUATION and sometimes(rng, 0.05):
                scale *= between(rng, 0.6, 0.9)
            if self._hasty and symbol in "179":
                scale *= between(rng, 0.95, 1.25)
            wide = scale * self._wide * np.exp(around(rng, 0.1 * unsteady))
            if self._hasty and symbol == "0":
                wide *= between(rng, 1, 1.35)
            width = glyph.ink.shape[1] * wide if glyph else UNIT * between(rng, 0.1, 0.7)
            room = width + UNIT * max(self._gap + around(rng, 0.08 * unsteady), -0.12)
            if pitch:
                room = pitch
                self.cells.append(Box(x, -tall, x + pitch, UNIT + tall))
            elif symbol in PUNCTUATION:
                room = max(room, width + 0.12 * UNIT) - 0.15 * UNIT * (symbol == "/")
            elif self._fixed_width and glyph:
                room = widest * scale + UNIT * self._gap
            room = max(room, 0.22 * UNIT)
            if glyph:
                drift = 0.6 * drift + around(rng, 0.06 * UNIT * unsteady)
                lift = (1 - scale) * UNIT * (raised if at >= small_from > 0 else 0.3)
                y = UNIT + (glyph.top + len(glyph.ink) / 2 - UNIT) * scale - lift + drift
                middle = x + room / 2 + self._slant * (UNIT / 2 - y)
                middle += around(rng, 0.25 * unsteady * max(pitch - width, 0) / 2)
                slant = self._slant + around(rng, 0.06 * unsteady)
                slant += between(rng, 0, 0.25) if self._hasty and symbol == "1" else 0
                ink = shaped(glyph.ink, wide, scale, slant, around(rng, 0.05 * unsteady))
                box = Box(middle, y, middle, y).grown(ink.shape[1] / 2, len(ink) / 2)
                placed.append(_Placed(symbol, ink, box))
            x += room
        if pitch and sometimes(rng, 0.25):  # cells that were left empty
            side, count = one_of(rng, (-1, 1, 1)), one_of(rng, (1, 2, 3))
            end = self.cells[-1 if side > 0 else 0]
            self.cells += [_shifted(end, side * pitch * (n + 1), 0) for n in range(count)]
        return placed

    def _glyph(self, symbol: str) -> Glyph:
        rng = self._rng
        if symbol == UNREADABLE:
            ink, other = (self._style(self.any()).ink for _ in range(2))
            if sometimes(rng, 0.5):
                return Glyph(struck_out(ink, False, rng), -5)
            return Glyph(decoy(ink, other, rng))
        glyph = (self._style if symbol in self._hand.labels else self._marks)(symbol)
        if not self._unsteady or symbol in PUNCTUATION:
            return glyph
        ink = pens.bent(glyph.ink, UNIT * between(rng, 0, 0.05) * self._unsteady, rng)
        ink = pens.faded(ink, rng) if sometimes(rng, 0.1) else ink
        return Glyph(ink, glyph.top + (len(glyph.ink) - len(ink)) / 2)


def _margins(rng: Generator, bare: bool, hasty: bool) -> Doubles:
    close = 16 if hasty else 4.5 if bare else 5.5
    low, high = by_weight(rng, {(-0.06, 0.2): close, (0.05, 0.6): 4, (0.3, 1.5): 1.5})
    high -= 0.1 * (hasty and low < 0)
    across = rng.uniform(-0.02, 2.5 if sometimes(rng, 0.1) else high + 0.2, 2)
    return np.stack([across, rng.uniform(low, high, 2)], axis=1).ravel()


def _room_for_extras(rng: Generator) -> Doubles:
    """For an emblem at either end, and for small print above or below."""
    return rng.uniform(0.3, (0.9, 0.55, 0.9, 0.55)) * (rng.random(4) < (0.4, 0.35, 0.15, 0.4))


def _join(sheet: Sheet, row: list[_Placed], rng: Generator) -> None:
    """The pen runs on from one character to the next, as it often does over noughts."""
    habit = one_of(rng, (0, 0, 0.15, 0.3, 0.8))
    for first, second in itertools.pairwise(row):
        pair = first.symbol + second.symbol
        if set(pair) & set(PUNCTUATION) or second.box.left - first.box.right > 0.4 * UNIT:
            continue
        if sometimes(rng, habit if first.symbol in "05" else habit / 4):
            low = first.symbol not in "0589" and sometimes(rng, 0.7)
            start, end = _edge(first, 0.9 if low else 0.12, -1), _edge(second, 0.15 + 0.4 * low, 0)
            sag = (start + end) / 2 + (0, between(rng, -1, 4))
            stroke = cv2.distanceTransform((first.ink > 128).view(np.uint8), cv2.DIST_L2, 3).max()
            pens.draw(sheet.ink, pens.curve(np.array([start, sag, end])), min(1.2 * stroke, 4))


def _edge(placed: _Placed, depth: float, side: int) -> Doubles:
    y = int(depth * len(placed.ink))
    inked = np.flatnonzero(placed.ink[y] > 100)
    return np.array([inked[side] if len(inked) else placed.ink.shape[1] / 2, y]) + placed.box[:2]


def _rule_cells(sheet: Sheet, cells: list[Box], rng: Generator) -> None:
    kind = by_weight(rng, {"apart": 4, "joined": 4, "comb": 2, "windows": 1.2, "dashes": 0.6})
    width, dash = line_width(rng), one_of(rng, (0,) * 10 + (3, 5))
    gap, tooth = between(rng, 0.03, 0.11) * (cells[0].right - cells[0].left), between(rng, 6, 22)
    if kind == "windows":
        sheet.windows([cell.grown(-gap, 0) for cell in cells], one_of(rng, (0, 4)))
    for cell in () if kind == "windows" else cells:
        left, _, right, bottom = cell
        if kind in ("apart", "joined"):
            sheet.frame(cell.grown(-gap * (kind == "apart"), 0), width, dash)
        elif kind == "comb":
            ends = [(left, bottom - tooth), (left, bottom), (right, bottom)]
            pens.draw(sheet.printed, [*ends, (right, bottom - tooth)], width)
        else:
            sheet.rule((left + gap, bottom), (right - gap, bottom), width)
    if sometimes(rng, 0.25):
        sheet.frame(_grown(_around(cells), rng.uniform(0.08, 0.35, 4)), line_width(rng))


def _rule_field(sheet: Sheet, body: Box, rng: Generator) -> None:
    kind = by_weight(rng, {"bare": 50, "rule": 22, "box": 23, "grid": 5})
    dash = one_of(rng, (0,) * 6 + (2, 4, 7))
    if kind == "rule":
        y = body.bottom + UNIT * between(rng, -0.25, 0.25)
        sheet.rule((0, y), (sheet.width, y + around(rng, 2)), line_width(rng), dash)
    elif kind == "box":
        room = np.array([*body[:2], sheet.width - body.right, sheet.height - body.bottom]) / UNIT
        walls = _grown(body, room * rng.uniform(0.3, 1.15, 4) + (0.08, 0, 0.08, 0))
        sheet.frame(walls, line_width(rng), dash, one_of(rng, (0, 0, 0, 8)) * (not dash))
    elif kind == "grid":
        sheet.grid()


def _frame_plate(sheet: Sheet, body: Box, plate: Box, small_print: Hand, rng: Generator) -> None:
    rounding = one_of(rng, (0, 4, 9))
    if sometimes(rng, 0.7):
        sheet.windows([plate], rounding)
    if sometimes(rng, 0.6):
        sheet.frame(plate.grown(-1.5, -1.5), line_width(rng), rounding=rounding)
    for left, right in ((plate.left, body.left - 5), (body.right + 5, plate.right)):
        if right - left > 0.45 * UNIT:
            _emblem(sheet, Box(left, plate.top, right, plate.bottom), small_print, rng)
    for top, bottom in ((plate.top, body.top), (body.bottom, plate.bottom)):
        if bottom - top > 0.4 * UNIT:
            size = min(between(rng, 0.5, 0.75) * (bottom - top) / UNIT, 0.42)
            left = between(rng, plate.left, (plate.left + plate.right) / 2)
            _print_words(sheet, small_print, left, (top + bottom - size * UNIT) / 2, size, rng)
        if bottom - top > 0.25 * UNIT and sometimes(rng, 0.3):  # screws
            for share in (0.2, 0.8):
                spot = (plate.left + share * (plate.right - plate.left), (top + bottom) / 2)
                pens.draw(sheet.printed, [spot, spot], between(rng, 3, 8))


def _emblem(sheet: Sheet, box: Box, small_print: Hand, rng: Generator) -> None:
    """A band or a badge, with a pattern and a few small letters."""
    width, height = int(box.right - box.left), int(box.bottom - box.top)
    band = sometimes(rng, 0.6)
    height = height if band else min(int(width * between(rng, 0.9, 1.4)), height)
    blots = cv2.resize(rng.random((height // 4 + 2, width // 4 + 2)), (width, height))
    patch = np.where(blots > between(rng, 0.45, 1), 40, between(rng, 110, 255)).astype(np.uint8)
    if not band:
        y, x = np.ogrid[-1 : 1 : height * 1j, -1 : 1 : width * 1j]
        patch[x**2 + y**2 > between(rng, 0.7, 1.5)] = 0
    elif sometimes(rng, 0.7):
        letters = Sheet(width, height, rng)
        _print_words(letters, small_print, 3, 0.6 * height, between(rng, 0.2, 0.35), rng, 2)
        patch = patch - np.minimum(patch, letters.printed)
    sheet.stamp(patch, box.left, (box.top + box.bottom - height) / 2, sheet.printed)


def _crowd(sheet: Sheet, field: Box, scribe: _Scribe, small_print: Hand, rng: Generator) -> None:
    """A caption, and the rows above and below where the crop cuts them off."""
    for above, room in ((True, field.top), (False, sheet.height - field.bottom)):
        if sometimes(rng, 0.12):
            size = between(rng, 0.2, 0.42)
            gap = between(rng, 2, max(room, 3))
            top = field.top - gap - size * UNIT if above else field.bottom + gap
            _print_words(sheet, small_print, between(rng, -9, sheet.width / 2), top, size, rng)
        elif sometimes(rng, 0.08) and room > 4:
            shown = between(rng, 2, min(0.4 * UNIT, room - 2))
            row = scribe.row([scribe.any() for _ in range(int(rng.integers(1, 7)))])
            top = shown - UNIT if above else sheet.height - shown
            for each in _moved(row, between(rng, -UNIT, sheet.width / 2), top):
                sheet.stamp(each.ink, each.box.left, each.box.top)


def _print_words(
    sheet: Sheet, hand: Hand, x: float, top: float, size: float, rng: Generator, most: int = 14
) -> None:
    style, labels = hand.style(rng), sorted(hand.labels)
    for _ in range(int(between(rng, 1, most + 1))):
        glyph = style(one_of(rng, labels))
        ink = shaped(glyph.ink, size, size)
        sheet.stamp(ink, x, top + glyph.top * size, sheet.printed)
        x += ink.shape[1] + size * UNIT * one_of(rng, (0.1,) * 5 + (0.5,))


def _around(boxes: Sequence[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


def _grown(box: Box, units: Doubles) -> Box:
    return Box(*(box + UNIT * units * (-1, -1, 1, 1)).tolist())


def _shifted(box: Box, across: float, down: float) -> Box:
    return Box(box.left + across, box.top + down, box.right + across, box.bottom + down)


def _moved(row: list[_Placed], across: float, down: float) -> list[_Placed]:
    return [each._replace(box=_shifted(each.box, across, down)) for each in row]
