"""Print: text set as its font sets it, and what tills and worn ribbons make of it."""

import os
from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np
from numpy.random import Generator
from PIL import ImageFont

from ocrpipe.labels.alphabet import SPACE, UNREADABLE
from ocrpipe.runtime.arrays import Bytes
from ocrpipe.synth.glyphs import UNIT, GlyphSource, Typeface
from ocrpipe.synth.pens import cropped
from ocrpipe.synth.rows import TextLine, scribbled
from ocrpipe.synth.sampling import around, between, by_weight, log_between, one_of, sometimes
from ocrpipe.synth.sheet import Bounds, shaped
from tools.scenes.small_digits import MADE_OF_DIGITS, small_digits

RAISED = "^"
"""In a text, says that small raised cents follow. They are read with a point before them."""


class KernedTypeface(Typeface):
    """A typeface that also knows its advances, bearings and kerning."""

    def __init__(
        self, source: str | os.PathLike, labels: Sequence[str], handwritten: bool = False
    ) -> None:
        super().__init__(source, labels, handwritten)
        self._font = ImageFont.truetype(source, self.em)
        self.advance, self.middle = cache(self._font.getlength), cache(self._middle)

    def kerning(self, pair: str) -> float:
        return self.advance(pair) - self.advance(pair[0]) - self.advance(pair[1])

    def _middle(self, label: str) -> float:
        mask, (left, _) = self._font.getmask2(label)
        box = mask.getbbox() or (0, 0, 0, 0)
        return left + (box[0] + box[2]) / 2


def typeset(
    source: GlyphSource, text: Sequence[str], rng: Generator, cells: bool = False
) -> TextLine:
    """Condensed or wide, tight or loose. A source without metrics is set at one pitch."""
    style, row, x, size = source.style(rng), TextLine(), 0.0, 1.0
    face = source if isinstance(source, KernedTypeface) else None
    wide = float(np.exp(around(rng, 0.3 if sometimes(rng, 0.35) else 0.08) - 0.04))
    tracking = UNIT * by_weight(rng, {0: 5, between(rng, -0.08, 0): 2, between(rng, 0, 0.35): 3})
    slant, tight = (
        around(rng, 0.12) * sometimes(rng, 0.1),
        between(rng, 0.6, 1) * sometimes(rng, 0.35),
    )
    bearings = UNIT * between(rng, -0.16, 0.06)  # below 0, a mark takes its neighbours' too
    slash = (between(rng, 0.22, 0.4), between(rng, 1, 1.08)) if sometimes(rng, 0.4) else None
    raised = UNIT * between(rng, 0.25, 0.45) * sometimes(rng, 0.03)
    known = [symbol for symbol in text if symbol in source.labels] or [min(source.labels)]
    pitch = 0.0
    if cells or not face or sometimes(rng, 0.12):
        pitch = max(style(symbol).ink.shape[1] for symbol in {*known, *{"0"} & set(source.labels)})
        pitch = max(pitch, 0.5 * UNIT) + UNIT * between(rng, *((0.25, 1) if cells else (0.05, 0.3)))
        tracking = 0.0
    for before, symbol in zip([SPACE, *text], text, strict=False):
        if symbol == RAISED:
            size = between(rng, 0.45, 0.68)
            row.placed.append(row.placed[-1]._replace(symbol=".", ink=np.zeros((1, 1), np.uint8)))
            row.placed[-1] = row.placed[-1]._replace(box=Bounds(x - 2, UNIT - 6, x + 4, UNIT))
            continue
        if symbol == SPACE:
            room = wide * (pitch or max(face.advance(SPACE), 0.3 * UNIT) + 2 * max(tracking, 0))
            row.add_space(x, x + room)
        elif symbol in (UNREADABLE, *MADE_OF_DIGITS) or symbol in source.labels:
            is_made = symbol not in source.labels
            if symbol == UNREADABLE:
                ink, top = scribbled(style(known[0]).ink, style(known[-1]).ink, rng)
            elif is_made:
                ink, top = small_digits(symbol, style, between(rng, 0.45, 0.62), 1.1, rng)
            else:
                ink, top = style(symbol)
            if symbol == "/" and slash:  # steep and no taller than the digits, so much like a 1
                ink, top = _steepened(ink, *slash), 0
            if pitch or is_made:
                room = pitch or ink.shape[1] + 4
                middle = room / 2
            else:
                x += wide * size * face.kerning(before + symbol) * (before in face.labels)
                room, middle = face.advance(symbol) + tracking, face.middle(symbol)
            if symbol in ".,:/" and tight and not cells:
                least = ink.shape[1] * (0.5 if symbol == "/" else 1) + bearings
                spare = tight * max(room - least, 0)
                room, middle = room - spare, middle - spare / 2
            y = size * (top + len(ink) / 2) - raised * (symbol == ".")
            ink = shaped(ink, wide * size, size, slant)
            room, left = wide * size * room, x + wide * size * middle + slant * (UNIT / 2 - y)
            row.add(symbol, ink, left - ink.shape[1] / 2, y - len(ink) / 2)
        else:
            continue
        row.cells += [Bounds(x, 0, x + room, UNIT)] * cells
        x += room
    return row


def _steepened(ink: Bytes, width: float, height: float) -> Bytes:
    """A slash, leaning only so much that it is about `width` by `height` units."""
    ink = shaped(ink, 1, height * UNIT / len(ink))
    return cropped(shaped(ink, 1, 1, -max(ink.shape[1] - width * UNIT, 0) / len(ink)))


def by_till(ink: Bytes, rng: Generator) -> Bytes:
    """On a coarse grid of dots, of which some columns have failed."""
    dot = UNIT / between(rng, 11, 24) * np.array([one_of(rng, (1, 1, 1, 0.6, 1.5)), 1])
    size = np.maximum(ink.shape[::-1] / dot, 1).astype(int).tolist()
    cover = cv2.resize(ink, size, interpolation=cv2.INTER_AREA)
    dots = (cover > between(rng, 60, 130)) * np.float32(255)
    dots *= rng.random(size[0]) > one_of(rng, (0, 0, 0.04, 0.1))
    dots *= 1 - between(rng, 0, 0.5) * rng.random(size[0], np.float32)
    return cv2.resize(dots.astype(np.uint8), ink.shape[::-1], interpolation=cv2.INTER_LINEAR)


def worn(ink: Bytes, rng: Generator) -> Bytes:
    """With ragged edges and holes, as from a dry ribbon, a stamp or a copy of a copy."""
    size = [int(side / log_between(rng, 1.5, 6)) + 2 for side in ink.shape]
    grain = cv2.resize(rng.standard_normal(size, np.float32), ink.shape[::-1])
    soft = cv2.GaussianBlur(ink, (0, 0), between(rng, 0.7, 1.6)) / np.float32(255)
    level = soft / max(soft.max(), 0.01) * (1 + between(rng, 0.15, 0.5) * grain)
    return (255 * (4 * (level - between(rng, 0.15, 0.45))).clip(0, 1)).astype(np.uint8)
