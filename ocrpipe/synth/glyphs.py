"""Where the characters of a scene come from: fonts and people's handwriting."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Bytes
from ocrpipe.synth import pens
from ocrpipe.synth.sampling import between, one_of, sometimes

UNIT = 40
"""The height of a capital or a digit, in the pixels of a glyph."""

# Top and height of handwritten characters that do not fill the line, in units.
PLACES = {
    **dict.fromkeys("acemnorsuvwxz", (0.38, 0.62)),
    **dict.fromkeys("gpqy", (0.38, 0.95)),
    **{"i": (0.15, 0.85), "j": (0.15, 1.15), "t": (0.1, 0.9)},
    **{"+": (0.2, 0.6), "-": (0.35, 0.35), "/": (-0.15, 1.3)},
}
_WIDEST = 1.5  # heights


class Glyph(NamedTuple):
    """Ink from 0 to 255, and how far its first row lies below the top of the capitals."""

    ink: Bytes
    top: float = 0.0


Style: TypeAlias = Callable[[str], Glyph]
"""Writes any label of its source, always with the same pen or type."""


class GlyphSource(Protocol):
    """A font, a set of handwriting or a display: whatever can draw `labels` in some style."""

    @property
    def labels(self) -> Collection[str]: ...

    @property
    def handwritten(self) -> bool: ...

    def style(self, rng: Generator) -> Style: ...


class Typeface:
    """Those of `labels` that a font has, now and then heavier, lighter or as outlines."""

    def __init__(
        self, source: str | os.PathLike, labels: Sequence[str], handwritten: bool = False
    ) -> None:
        from ocrpipe.synth.fonts import Font

        self.handwritten = handwritten
        capital = Font(source, 100).ink("H")
        self.em = round(100 * UNIT / (72 if capital is None else len(capital)))
        font = Font(source, self.em)
        self.glyphs = {
            label: Glyph(found[0], UNIT + found[1])
            for label in labels
            if (found := font.ink_and_top(label))
        }
        self.labels = self.glyphs.keys()

    def style(self, rng: Generator) -> Style:
        swell = one_of(rng, (0, 0, 0, 0, 1, 2, 3, -1))
        outlined = sometimes(rng, 0.01)

        def write(label: str) -> Glyph:
            ink, top = self.glyphs[label]
            if outlined:
                return Glyph(pens.outlined(ink), top - 2)
            return Glyph(pens.swollen(ink, swell), top - max(swell, 0) / 2)

        return write


class Writing:
    """Ink planes of single characters, written as they are or traced with another pen.

    A style keeps to one writer where that writer has the label.
    """

    handwritten = True

    def __init__(
        self,
        planes: Planes,
        labels: Sequence[str],
        writers: Sequence[str] | None = None,
        traced: float = 0.6,
    ) -> None:
        self._planes, self._writers, self._traced = planes, writers, traced
        self._rows: dict[tuple[str | None, str], list[int]] = defaultdict(list)
        for row in np.flatnonzero(~planes.blank).tolist():
            self._rows[None, labels[row]].append(row)
            if writers:
                self._rows[writers[row], labels[row]].append(row)
        self.labels = {label for _, label in self._rows}

    def style(self, rng: Generator) -> Style:
        writer = one_of(rng, self._writers) if self._writers else None
        radius = pens.radius(rng) if sometimes(rng, self._traced) else None
        level = between(rng, 0.3, 0.55)

        def write(label: str) -> Glyph:
            row = one_of(rng, self._rows.get((writer, label)) or self._rows[None, label])
            plane = self._planes.take(np.array([row])).plane(0)
            top, height = PLACES.get(label, (0.0, 1.0))
            scale = height * UNIT / max(len(plane), plane.shape[1] / _WIDEST)
            ink = pens.enlarged(plane, scale)
            ink = pens.traced(ink, level, radius) if radius else pens.sharpened(ink, level)
            shown = pens.cropped(cv2.convertScaleAbs(ink, alpha=255))
            return Glyph(shown, (top + height / 2) * UNIT - len(shown) / 2)

        return write
