"""Fractions and raised digits, put together from a source's own digits."""

import unicodedata

import numpy as np
from numpy.random import Generator

from ocrpipe.labels.alphabet import FRACTIONS, SUPERSCRIPTS
from ocrpipe.runtime.arrays import Bytes
from ocrpipe.synth import pens
from ocrpipe.synth.glyphs import UNIT, Glyph, Style
from ocrpipe.synth.rows import Pen
from ocrpipe.synth.sampling import around, between, one_of, sometimes
from ocrpipe.synth.sheet import Canvas, shaped
from ocrpipe.synth.strokes import strokes_of
from tools.scenes.pen_forms import QUICK_HALVES
from tools.scenes.traces import inked

OTHER_FRACTION = "⅟"
"""In a text, a fraction that has no symbol, such as 2/5. It is read as `UNREADABLE`."""

MADE_OF_DIGITS = (*FRACTIONS, *SUPERSCRIPTS, OTHER_FRACTION)

_OTHER_PARTS = ("15", "16", "25", "35", "45", "56", "17", "27", "19", "29", "49", "67")


class WithSmallDigits:
    """A pen that also writes fractions and raised digits, with strokes as wide as its others."""

    def __init__(self, pen: Pen, digits: Pen) -> None:
        self._pen, self._digits = pen, digits
        self.labels = {*pen.labels, *MADE_OF_DIGITS}

    def style(self, rng: Generator, radius: float = 0.0) -> Style:
        radius = radius or pens.radius(rng)
        plain = self._pen.style(rng, radius)

        def write(label: str) -> Glyph:
            if label in self._pen.labels:
                return plain(label)
            thin = min(radius, 2.0)
            if label == "½" and sometimes(rng, 0.3):
                return _quick_half(thin, rng)
            size = between(rng, 0.36, 0.55 if label in SUPERSCRIPTS else 0.95)
            return small_digits(label, self._digits.style(rng, thin / size), size, thin, rng, True)

        return write


def small_digits(
    label: str, style: Style, size: float, radius: float, rng: Generator, by_hand: bool = False
) -> Glyph:
    """A fraction or a raised digit, from the digits of `style` at this `size`."""
    if label in SUPERSCRIPTS:
        ink = shaped(style(unicodedata.normalize("NFKC", label)).ink, size, size)
        return Glyph(ink, UNIT * between(rng, -0.35 if by_hand else -0.15, 0.42 - size + 0.1))
    parts = unicodedata.normalize("NFKC", label)[::2]
    above, below = one_of(rng, _OTHER_PARTS) if label == OTHER_FRACTION else parts
    upper, lower = (shaped(style(digit).ink, size, size) for digit in (above, below))
    if by_hand and above == "1" and sometimes(rng, 0.7):  # a bare stroke, often a short one
        stroke = np.array([[around(rng, 0.12), 0], [0, between(rng, 0.6, 1.1)]]) * size * UNIT
        upper = inked([stroke], radius, False, rng)
    arrange = _stacked if sometimes(rng, 0.27) else _slanted
    ink = arrange(upper, lower, radius, by_hand, rng)
    return Glyph(ink, (UNIT - len(ink)) / 2 + UNIT * between(rng, -0.05, 0.25) * by_hand)


def _stacked(upper: Bytes, lower: Bytes, radius: float, by_hand: bool, rng: Generator) -> Bytes:
    page, middle = Canvas(4 * UNIT, 4 * UNIT, rng), 2 * UNIT
    half = max(upper.shape[1], lower.shape[1]) * between(rng, 0.55, 1.1 if by_hand else 0.75)
    tilt, gaps = around(rng, 2.5) * by_hand, rng.uniform(-1 if by_hand else 2, 6, 2) + radius
    pens.draw(
        page.ink, [(middle - half, middle + tilt), (middle + half, middle - tilt)], 2 * radius
    )
    for ink, top in ((upper, middle - gaps[0] - len(upper)), (lower, middle + gaps[1])):
        page.stamp(ink, middle - ink.shape[1] / 2 + around(rng, 2) * by_hand, top)
    return pens.cropped(page.ink)


def _slanted(upper: Bytes, lower: Bytes, radius: float, by_hand: bool, rng: Generator) -> Bytes:
    page, middle = Canvas(4 * UNIT, 4 * UNIT, rng), 2 * UNIT
    half = UNIT * (between(rng, 0.38, 0.8) if by_hand else between(rng, 0.45, 0.55))
    lean = between(rng, 0.15, 0.95) if by_hand else between(rng, 0.35, 0.7)
    slash = np.array([(lean * half, -half), (around(rng, 1.5) * by_hand, 0), (-lean * half, half)])
    pens.draw(page.ink, pens.curve(slash + middle), 2 * radius)
    for side, ink in ((-1, upper), (1, lower)):
        away = max(half - len(ink) / 2, 0.12 * UNIT) * (between(rng, 0.4, 1.2) if by_hand else 1)
        gap = between(rng, -4, 6) if by_hand else between(rng, 0, 4)
        across = ink.shape[1] / 2 + lean * (0.4 * len(ink) - away) + radius + gap
        page.stamp(
            ink, middle + side * across - ink.shape[1] / 2, middle + side * away - len(ink) / 2
        )
    return pens.cropped(page.ink)


def _quick_half(radius: float, rng: Generator) -> Glyph:
    size = UNIT * between(rng, 0.9, 1.45) * np.array([between(rng, 0.55, 1), 1])
    strokes = strokes_of(one_of(rng, QUICK_HALVES), between(rng, 0.15, 0.45), rng)
    ink = inked([each * size for each in strokes], radius, sometimes(rng, 0.5), rng)
    return Glyph(ink, (UNIT - len(ink)) / 2 + UNIT * between(rng, 0, 0.25))
