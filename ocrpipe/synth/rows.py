"""Setting characters side by side, as a person writes them."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.labels.alphabet import PUNCTUATION, SPACE, UNREADABLE
from ocrpipe.runtime.arrays import Bytes, Doubles
from ocrpipe.synth import pens
from ocrpipe.synth.decoys import decoy
from ocrpipe.synth.glyphs import UNIT, Glyph, GlyphSource, Style
from ocrpipe.synth.sampling import around, between, log_between, one_of, sometimes
from ocrpipe.synth.scenes import struck_out
from ocrpipe.synth.sheet import Bounds, shaped
from ocrpipe.synth.strokes import CURSIVE, Lettering

DIGITS_AND_MARKS = Lettering(CURSIVE)
NO_INK = np.zeros((1, 1), np.uint8)
_DEEPEST_TUCK = 0.3 * UNIT


class PlacedGlyph(NamedTuple):
    """One symbol's ink, and where it lies. The top of the capitals is at 0."""

    symbol: str
    ink: Bytes
    box: Bounds


@dataclass
class TextLine:
    """A line before it is put on paper. `joins` are strokes from one character to the next."""

    placed: list[PlacedGlyph] = field(default_factory=list)
    cells: list[Bounds] = field(default_factory=list)
    joins: list[tuple[Doubles, float]] = field(default_factory=list)

    def add(self, symbol: str, ink: Bytes, left: float, top: float) -> None:
        """Put a symbol at the row's end."""
        self.placed.append(
            PlacedGlyph(symbol, ink, Bounds(left, top, left + ink.shape[1], top + len(ink)))
        )

    def add_space(self, left: float, right: float) -> None:
        """A space is a symbol without ink. Several in a row are one, and none starts a row."""
        if self.placed and self.placed[-1].symbol != SPACE:
            self.placed.append(
                PlacedGlyph(SPACE, NO_INK, Bounds(left, 0.3 * UNIT, right, 0.7 * UNIT))
            )

    @property
    def body(self) -> Bounds:
        """The box around its ink."""
        return Bounds.around([each.box for each in self.placed if each.symbol != SPACE])


class Pen(Protocol):
    """A source that can write with a given pen, to match another source's strokes."""

    @property
    def labels(self) -> Collection[str]: ...

    def style(self, rng: Generator, radius: float = 0.0) -> Style: ...


@dataclass(frozen=True)
class Habits:
    """How one line is written. Lengths are shares of a capital's height.

    `nesting`, from 0 to 1, is how far a character tucks into the room that its neighbour leaves.
    `tails` and `joins` are the shares of digits that reach beyond the line, or run on to the next.
    With a `pitch`, each character has a cell that wide.
    """

    slant: float
    wide: float
    gap: float
    unsteady: float
    nesting: float
    tails: float
    joins: float
    pitch: float = 0.0

    @classmethod
    def random(cls, rng: Generator, in_cells: bool = False) -> Self:
        """Those of any writer."""
        return cls(
            slant=0.08 + around(rng, 0.17),
            wide=float(np.exp(around(rng, 0.18) - 0.03)),
            gap=between(rng, -0.06, 0.2) if sometimes(rng, 0.55) else between(rng, 0.1, 0.5),
            unsteady=between(rng, 0.3, 1.3),
            nesting=between(rng, 0, 1),
            tails=one_of(rng, (0, 0, 0.1, 0.6)),
            joins=0 if in_cells else one_of(rng, (0, 0, 0, 0.15, 0.3, 0.8)),
            pitch=between(rng, 0.85, 1.9) if in_cells else 0.0,
        )


class Scribe:
    """Writes rows in one style of `source`, and with `spare` what that lacks."""

    def __init__(
        self, source: GlyphSource, habits: Habits, rng: Generator, spare: Pen = DIGITS_AND_MARKS
    ) -> None:
        self._source, self._habits, self._rng, self._style = source, habits, rng, source.style(rng)
        self._labels = sorted(set(source.labels) - set(PUNCTUATION)) or sorted(source.labels)
        self._radius = pens.radius_of(self._style(self.any()).ink)
        self._spare, self._spare_labels = spare.style(rng, self._radius), spare.labels

    def can_write(self, symbol: str) -> bool:
        """Whether `row` takes this symbol."""
        return symbol in (SPACE, UNREADABLE, *self._source.labels, *self._spare_labels)

    def any(self) -> str:
        """A random character."""
        return one_of(self._rng, self._labels)

    def row(self, string: Sequence[str]) -> TextLine:
        """`string`, written once."""
        rng, habits, row = self._rng, self._habits, TextLine()
        small_from = len(string) - one_of(rng, (2, 3)) if sometimes(rng, 0.1) else len(string)
        small, raised = between(rng, 0.55, 0.85), one_of(rng, (0, 0, 0.5, 1))
        x = drift = 0.0
        rightmost = np.full(5 * UNIT, -np.inf)  # of the ink so far, at each height
        for at, symbol in enumerate(string):
            if symbol == SPACE:
                room = UNIT * (habits.pitch or max(habits.gap, 0) + between(rng, 0.45, 1.1))
                row.add_space(x, x + room)
                row.cells += [Bounds(x, 0, x + room, UNIT)] * bool(habits.pitch)
                x, rightmost = x + room, rightmost + room
                continue
            drift = 0.6 * drift + around(rng, 0.06 * UNIT * habits.unsteady)
            ink, width, y = self._shaped(symbol, small if at >= small_from > 0 else 1.0, raised)
            top, room, gap = y + drift - len(ink) / 2, UNIT * habits.pitch, self._gap(symbol, row)
            lean = habits.slant * (UNIT / 2 - y) - ink.shape[1] / 2
            if room:
                room = max(room, 0.8 * width)
                row.cells.append(Bounds(x, 0, x + room, UNIT))
                left = x + room / 2 + lean + around(rng, habits.unsteady * max(room - width, 0) / 8)
            else:
                left = x + gap + width / 2 + lean
                tuck = habits.nesting * _slack(rightmost, ink, left - gap, top)
                left, room = left - tuck, max(gap + width - tuck, 0.1 * UNIT)
                _extend(rightmost, ink, left, top)
            row.add(symbol, ink, left, top)
            x += room
        self._join(row)
        return row

    def _gap(self, symbol: str, row: TextLine) -> float:
        gap = self._habits.gap + around(self._rng, 0.08 * self._habits.unsteady)
        if row.placed and (symbol in ".," or row.placed[-1].symbol in ".,"):
            gap = max(gap, 0) * between(self._rng, 0, 1) + log_between(self._rng, 0.02, 0.25)
            gap -= 0.07 * sometimes(self._rng, 0.2)
        return UNIT * max(gap, -0.12)

    def _shaped(self, symbol: str, size: float, raised: float) -> tuple[Bytes, float, float]:
        """The ink, its width before it leans, and the height of its middle."""
        rng, habits, glyph = self._rng, self._habits, self._glyph(symbol)
        unsteady, lift = habits.unsteady, raised if size < 1 else 0.3
        scale = size * np.exp(around(rng, 0.1 * unsteady))
        if symbol in "0Oo" and sometimes(rng, 0.3):
            scale *= between(rng, 0.6, 1)
        elif symbol not in PUNCTUATION and sometimes(rng, 0.05):
            scale *= between(rng, 0.6, 0.9)
        wide = scale * habits.wide * np.exp(around(rng, 0.1 * unsteady))
        if symbol in "1345679" and sometimes(rng, habits.tails * (1 if symbol in "79" else 0.3)):
            scale, lift = scale * between(rng, 1.15, 1.55), 0.0 if symbol in "16" else 0.9
        slant, angle = habits.slant + around(rng, 0.06 * unsteady), around(rng, 0.05 * unsteady)
        middle = UNIT + (glyph.top + len(glyph.ink) / 2 - UNIT) * scale - (1 - scale) * UNIT * lift
        return shaped(glyph.ink, wide, scale, slant, angle), glyph.ink.shape[1] * wide, middle

    def _glyph(self, symbol: str) -> Glyph:
        rng = self._rng
        if symbol == UNREADABLE:
            return scribbled(self._style(self.any()).ink, self._style(self.any()).ink, rng)
        glyph = (self._style if symbol in self._source.labels else self._spare)(symbol)
        if symbol in ".," and sometimes(rng, 0.4):  # the pen barely touched the paper
            return glyph._replace(ink=(glyph.ink * between(rng, 0.5, 1)).astype(np.uint8))
        if symbol in PUNCTUATION:
            return glyph
        ink = pens.bent(glyph.ink, UNIT * between(rng, 0, 0.05) * self._habits.unsteady, rng)
        ink = pens.faded(ink, rng) if sometimes(rng, 0.08) else ink
        return Glyph(ink, glyph.top + (len(glyph.ink) - len(ink)) / 2)

    def _join(self, row: TextLine) -> None:
        """The pen runs on from one character to the next, as it often does over noughts."""
        rng, habit = self._rng, self._habits.joins
        for first, second in itertools.pairwise(row.placed):
            near = second.box.left - first.box.right < 0.4 * UNIT
            if not (near and (first.symbol + second.symbol).isalnum()):
                continue
            if sometimes(rng, habit if first.symbol in "05" else habit / 4):
                low = first.symbol not in "0589" and sometimes(rng, 0.7)
                start = _edge(first, 0.9 if low else 0.12, -1)
                end = (
                    _edge(second, 0.15 + 0.4 * low, 0)
                    if sometimes(rng, 0.6)
                    else _edge(second, 0.05, -1)
                )
                sag = (start + end) / 2 + (0, between(rng, -1, 5))
                row.joins.append((pens.curve(np.array([start, sag, end])), 1.5 * self._radius))


def scribbled(ink: Bytes, other: Bytes, rng: Generator) -> Glyph:
    """Writing that is no character: one that is struck out, or a decoy made of two."""
    return (
        Glyph(struck_out(ink, False, rng), -5)
        if sometimes(rng, 0.5)
        else Glyph(decoy(ink, other, rng))
    )


def _slack(rightmost: Doubles, ink: Bytes, left: float, top: float) -> float:
    """How far `ink` can move to the left before it touches what is there."""
    inked = ink > 100
    leftmost = np.where(inked.any(axis=1), inked.argmax(axis=1) + left, np.inf)
    beside = _at_height(rightmost, top, len(ink))
    if np.isinf(rightmost).all() or len(beside) < len(ink):
        return 0.0
    return float(np.clip((leftmost - beside).min(), 0, _DEEPEST_TUCK))


def _extend(rightmost: Doubles, ink: Bytes, left: float, top: float) -> None:
    inked = cv2.dilate(ink, np.ones((5, 1), np.uint8)) > 100
    ends = np.where(inked.any(axis=1), left + ink.shape[1] - inked[:, ::-1].argmax(axis=1), -np.inf)
    beside = _at_height(rightmost, top, len(ink))
    np.maximum(beside, ends[: len(beside)], out=beside)


def _at_height(profile: Doubles, top: float, count: int) -> Doubles:
    return profile[max(round(top) + 2 * UNIT, 0) :][:count]


def _edge(placed: PlacedGlyph, depth: float, side: int) -> Doubles:
    y = int(depth * len(placed.ink))
    inked = np.flatnonzero(placed.ink[y] > 100)
    return np.array([inked[side] if len(inked) else placed.ink.shape[1] / 2, y]) + placed.box[:2]
