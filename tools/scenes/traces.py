"""Handwriting as pen traces, which bend, grow tails and lose pressure as no bitmap can."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.runtime.arrays import Doubles
from ocrpipe.synth import pens
from ocrpipe.synth.glyphs import PLACES, UNIT, Glyph, GlyphSource, Style
from ocrpipe.synth.sampling import around, between, log_between, one_of, sometimes
from ocrpipe.synth.strokes import MARKS, strokes_of
from tools.scenes.pen_forms import ACCENTS, SIGNS

Trace: TypeAlias = Callable[[float, Generator], list[Doubles]]
"""Gives one form's strokes, a unit high and about a unit wide, with this much tremor."""

_BOXES = {label: box for label, (_, box) in (MARKS | SIGNS).items()}
_WIDE_LETTERS = {"M": 1.3, "W": 1.4, "m": 1.3, "w": 1.2, **dict.fromkeys("ANOQHUVXG", 1.1)}
_CEDILLA = "\u0327"


class Traces:
    """Writes each label in one of its forms. A writer keeps to a form, and bends all alike."""

    handwritten = True

    def __init__(self, forms: Mapping[str, Sequence[Trace]]) -> None:
        self._forms, self.labels = forms, forms.keys()

    @classmethod
    def of_tables(cls, *tables: Mapping[str, Sequence[str]]) -> "Traces":
        """The forms of these tables together, and all marks and signs."""
        forms = defaultdict(list)
        for table in (*tables, {label: each[0] for label, each in (MARKS | SIGNS).items()}):
            for label, written in table.items():
                forms[label] += [partial(strokes_of, form) for form in written]
        return cls(forms)

    @classmethod
    def recorded(cls, samples: Sequence[list[Doubles]], labels: Sequence[str]) -> "Traces":
        """People's own traces, in any scale."""
        forms = defaultdict(list)
        for strokes, label in zip(samples, labels, strict=True):
            points = np.concatenate(strokes)
            unit = max(np.ptp(points[:, 1]), 1) * np.array([0.7, 1])
            scaled = [pens.curve((stroke - points.min(axis=0)) / unit) for stroke in strokes]
            forms[label].append(lambda _tremor, _rng, scaled=scaled: scaled)
        return cls(forms)

    def style(self, rng: Generator, radius: float = 0.0) -> Style:
        radius, tremor = radius or pens.radius(rng), between(rng, 0.15, 0.55)
        width, bend = between(rng, 0.48, 0.8), between(rng, 0.02, 0.09)
        flourish, tapers, habits = one_of(rng, (0, 0.1, 0.3)), sometimes(rng, 0.5), {}
        raised = one_of(rng, (0, 0, 0, 0, 0, between(rng, 0.15, 0.6)))

        def write(label: str) -> Glyph:
            if label not in habits or sometimes(rng, 0.2):
                habits[label] = one_of(rng, self._forms[label]), bend * rng.standard_normal((5, 2))
            form, warp = habits[label]
            strokes = form(tremor, rng)
            if label in _BOXES:
                top, height, wide = _mark_box(label, raised, rng)
            else:
                top, height = PLACES.get(label, (0.0, 1.0))
                wide = width * _WIDE_LETTERS.get(label, 1) * (0.85 if label.islower() else 1)
                warp = warp + 0.4 * bend * rng.standard_normal(warp.shape)
                strokes = [_warped(_with_ends(each, flourish, rng), warp) for each in strokes]
            nib = radius * (between(rng, 0.9, 1.6) if label in ".:" else 1)
            ink = inked([s * (UNIT * wide, UNIT * height) for s in strokes], nib, tapers, rng)
            return Glyph(ink, UNIT * (top + height / 2) - len(ink) / 2)

        return write


class WithAccents:
    """Also writes the `accented` letters, as the source's plain ones with an accent by pen."""

    def __init__(self, source: GlyphSource, accented: Sequence[str]) -> None:
        self._source, self.handwritten = source, source.handwritten
        plain = set(source.labels)
        self.labels = plain | {a for a in accented if unicodedata.normalize("NFD", a)[0] in plain}

    def style(self, rng: Generator) -> Style:
        style = self._source.style(rng)

        def write(label: str) -> Glyph:
            if label in self._source.labels:
                return style(label)
            letter, accent = unicodedata.normalize("NFD", label)
            ink, top = style(letter)
            if letter == "i":  # its dot makes way
                ink, top = ink[len(ink) // 3 :], top + len(ink) // 3
            broad = between(rng, 0.35, 0.75) if accent in "\u0303\u0308" else between(rng, 0.2, 0.4)
            size = UNIT * np.array([broad, between(rng, 0.12, 0.28)]) / (1 + (accent == "\u0307"))
            strokes = strokes_of(one_of(rng, ACCENTS[accent]), 0.4, rng)
            mark = inked([each * size for each in strokes], pens.radius_of(ink), False, rng)
            rise = -len(ink) + 2 if accent == _CEDILLA else len(mark) + int(between(rng, 0, 9))
            left = int((ink.shape[1] - mark.shape[1]) / 2 + around(rng, 3))
            room = abs(left) + mark.shape[1] + len(mark) + 10
            both = np.pad(ink, room)
            place = both[room - rise :, room + left :][: len(mark), : mark.shape[1]]
            np.maximum(place, mark, out=place)
            return Glyph(pens.cropped(both), top - max(rise, 0))

        return write


def inked(strokes: list[Doubles], radius: float, tapers: bool, rng: Generator) -> np.ndarray:
    """The strokes, given in pixels. A pen that `tapers` is lifted before a stroke has ended."""
    points = np.concatenate(strokes)
    corner = points.min(axis=0) - radius - 2
    page = np.zeros((points.max(axis=0) - corner + radius + 3).astype(int)[::-1], np.uint8)
    for stroke in strokes:
        firm = (
            int(len(stroke) * between(rng, 0.7, 1)) if tapers and len(stroke) > 6 else len(stroke)
        )
        pens.draw(page, stroke[firm - 1 :] - corner, 1.3 * radius, int(between(rng, 120, 255)))
        pens.draw(page, stroke[:firm] - corner, 2 * radius)
    return pens.cropped(cv2.GaussianBlur(page, (3, 3), 0.5))


def _mark_box(mark: str, raised: float, rng: Generator) -> tuple[float, float, float]:
    top, height, width = _BOXES[mark]
    if mark == ".":
        size = log_between(rng, 0.02, 0.12)
        return 0.92 - raised + around(rng, 0.07), size, size * between(rng, 0.7, 1.6)
    if mark == ",":
        height = log_between(rng, 0.2, 0.7)
        return 0.92 - 0.3 * height + around(rng, 0.08), height, height * between(rng, 0.1, 0.55)
    if mark == "-":
        return top + between(rng, -0.1, 0.35), height, width * log_between(rng, 0.5, 2)
    return top + around(rng, 0.07), height * between(rng, 0.8, 1.2), width * between(rng, 0.7, 1.3)


def _with_ends(stroke: Doubles, flourish: float, rng: Generator) -> Doubles:
    """Each stroke is a little out of place, and may start with a hook or run on."""
    stroke = stroke + rng.normal(0, 0.02, 2)
    for end, inner in ((0, 1), (-1, -2)) if len(stroke) > 1 else ():
        if sometimes(rng, flourish):
            heading = np.angle(complex(*(stroke[end] - stroke[inner])))
            turns = heading + np.linspace(0, around(rng, 1.3), 4)
            steps = np.cumsum(np.exp(1j * turns)) * between(rng, 0.015, 0.07)
            more = stroke[end] + np.column_stack([steps.real, steps.imag])
            stroke = np.vstack([stroke, more] if end else [more[::-1], stroke])
    return stroke


def _warped(points: Doubles, warp: Doubles) -> Doubles:
    """A smooth change of proportions: a larger head, a bowed back, a wider foot."""
    x, y = 2 * points.T - 1
    return points + np.column_stack([x * y, x * x, 1 - y * y, y * (1 - y * y), x / 2]) @ warp
