"""Scenes of one line: a row of characters on paper, in a box or in cells, before the camera."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ocrpipe.labels.alphabet import PUNCTUATION, UNREADABLE
from ocrpipe.runtime.arrays import Doubles, Picture
from ocrpipe.synth import pens
from ocrpipe.synth.camera import CameraConditions, photograph
from ocrpipe.synth.glyphs import UNIT, GlyphSource
from ocrpipe.synth.rows import DIGITS_AND_MARKS, Habits, Scribe, TextLine
from ocrpipe.synth.sampling import around, between, by_weight, log_between, one_of, sometimes
from ocrpipe.synth.scenes import shadow_scene
from ocrpipe.synth.sheet import Bounds, Canvas, line_width

CAMERA = CameraConditions(softest=0.085)
_EMPTY, _ONLY_A_SHADOW, _TWO_ROWS = 0.035, 0.1, 0.02


class Line(NamedTuple):
    """`boxes` has the left, top, right and bottom of each of `symbols`, if they are known."""

    picture: Picture
    symbols: list[str]
    boxes: Doubles | None


class Stage:
    """A sheet around a row, with `margins` in units; `body` and `cells` are the row's, on it."""

    def __init__(self, row: TextLine, margins: Doubles, rng: Generator) -> None:
        tall = UNIT * between(rng, 0.05, 0.45)
        cells = [cell.grown(0, tall) for cell in row.cells]
        if cells and sometimes(rng, 0.25):  # cells that were left empty
            end, side = one_of(rng, ((cells[0], -1), (cells[-1], 1), (cells[-1], 1)))
            pitch = side * (end.right - end.left)
            cells += [end.shifted(pitch * (n + 1), 0) for n in range(one_of(rng, (1, 2, 3)))]
        least = row.body._replace(top=0.25 * UNIT, bottom=0.9 * UNIT)  # for a lone dash
        crop = Bounds.around([row.body, least, *cells * sometimes(rng, 0.8)]).with_margins(margins)
        self.sheet = Canvas(crop.right - crop.left, crop.bottom - crop.top, rng)
        self.origin, self._rng = (-crop.left, -crop.top), rng
        self.body, *self.cells = (box.shifted(*self.origin) for box in (row.body, *cells))
        self.shown: list[tuple[str, Bounds]] = []

    def write(
        self, row: TextLine, across: float = 0.0, down: float = 0.0, is_read: bool = True
    ) -> None:
        """Put a row's ink on the sheet. Unless it `is_read`, it is a neighbour's."""
        across, down = self.origin[0] + across, self.origin[1] + down
        for symbol, ink, box in row.placed:
            self.sheet.stamp(ink, box.left + across, box.top + down)
            self.shown += [(symbol, box.shifted(across, down))] * is_read
        for points, width in row.joins:
            pens.draw(self.sheet.ink, points + np.array([across, down]), width)

    def rule(self) -> None:
        """Print the form's cells, or else a rule, a box, squared paper or nothing."""
        if self.cells:
            _rule_cells(self.sheet, self.cells, self._rng)
        else:
            _rule_field(self.sheet, self.body, self._rng)

    def taken(self, height: float, conditions: CameraConditions, shear: float = 0.0) -> Line:
        """The picture, a little tilted and soiled, in which a capital is `height` pixels high."""
        sheet, rng = self.sheet, self._rng
        sheet.dirt()
        steepest = np.degrees(0.35 * sheet.height / sheet.width)
        matrix = sheet.tilt(np.clip(around(rng, 2), -steepest, steepest), shear + around(rng, 0.04))
        picture = photograph(sheet, height, conditions, rng)
        boxes = np.array([box for _, box in self.shown]).reshape(-1, 2, 2)
        middles = boxes.mean(axis=1, keepdims=True)
        boxes += middles @ matrix[:, :2].T + matrix[:, 2] - middles
        boxes *= np.divide(picture.shape[1::-1], (sheet.width, sheet.height))
        return Line(picture, [symbol for symbol, _ in self.shown], boxes.reshape(-1, 4))


def marks_of(source: GlyphSource) -> set[str]:
    """The punctuation that `line_scene` can write in a line of `source`."""
    return set(PUNCTUATION) & {*source.labels, *DIGITS_AND_MARKS.labels}


def line_scene(
    source: GlyphSource, string: Sequence[str], rng: Generator, empty: bool = False
) -> Line:
    """`string`, or now and then an empty field, or two rows, which are `UNREADABLE`."""
    scribe = Scribe(source, Habits.random(rng, in_cells=sometimes(rng, 0.3)), rng)
    row, empty = scribe.row(string), empty or sometimes(rng, _EMPTY)
    if not empty and sometimes(rng, _TWO_ROWS):
        stage = two_rows(row, scribe.row([scribe.any() for _ in "_" + "_" * len(string)]), rng)
    else:
        stage = Stage(row, margins(rng), rng)
        if not empty:
            stage.write(row)
    stage.rule()
    return stage.taken(resolution(rng), CAMERA)


def empty_line(rng: Generator) -> Line:
    """A field with nothing written in it."""
    if sometimes(rng, _ONLY_A_SHADOW):
        return Line(shadow_scene(rng, between(rng, 1, 6)), [], np.empty((0, 4)))
    return line_scene(DIGITS_AND_MARKS, "0" * int(rng.integers(2, 8)), rng, empty=True)


def two_rows(upper: TextLine, lower: TextLine, rng: Generator) -> Stage:
    """Both rows whole in one field, which makes it `UNREADABLE`."""
    drop = upper.body.bottom - lower.body.top + UNIT * between(rng, 0.1, 0.6)
    moved = [each._replace(box=each.box.shifted(0, drop)) for each in lower.placed]
    both = TextLine([*upper.placed, *moved])
    stage = Stage(both, margins(rng), rng)
    stage.write(both, is_read=False)
    stage.shown = [(UNREADABLE, stage.body)]
    return stage


def margins(rng: Generator, close: float = 4.5) -> Doubles:
    """A crop's margins in units. `close` weighs those that hug the writing against 5.5 others."""
    low, high = by_weight(rng, {(-0.06, 0.2): close, (0.05, 0.6): 4, (0.3, 1.2): 1.5})
    across = rng.uniform(-0.02, 2.5 if sometimes(rng, 0.08) else high + 0.2, 2)
    return np.stack([across, rng.uniform(low, high, 2)], axis=1).ravel()


def resolution(rng: Generator) -> float:
    """A capital's height in a picture's pixels."""
    return log_between(rng, 10 if sometimes(rng, 0.25) else 16, UNIT)


def _rule_cells(sheet: Canvas, cells: list[Bounds], rng: Generator) -> None:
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
        sheet.frame(Bounds.around(cells).with_margins(rng.uniform(0.08, 0.35, 4)), line_width(rng))


def _rule_field(sheet: Canvas, body: Bounds, rng: Generator) -> None:
    kind = by_weight(rng, {"bare": 50, "rule": 22, "box": 23, "grid": 5})
    dash = one_of(rng, (0,) * 6 + (2, 4, 7))
    if kind == "rule":
        y = body.bottom + UNIT * between(rng, -0.25, 0.25)
        sheet.rule((0, y), (sheet.width, y + around(rng, 2)), line_width(rng), dash)
    elif kind == "box":
        room = np.array([*body[:2], sheet.width - body.right, sheet.height - body.bottom]) / UNIT
        walls = body.with_margins(room * rng.uniform(0.3, 1.15, 4) + (0.08, 0, 0.08, 0))
        sheet.frame(walls, line_width(rng), dash, one_of(rng, (0, 0, 0, 8)) * (not dash))
    elif kind == "grid":
        sheet.grid()
