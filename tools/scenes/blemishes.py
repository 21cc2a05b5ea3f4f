"""What happens to a line besides being written: it is struck out, covered, stamped or dotted."""

from collections.abc import Callable
from typing import TypeAlias

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.labels.alphabet import UNREADABLE
from ocrpipe.synth import pens
from ocrpipe.synth.glyphs import UNIT, GlyphSource
from ocrpipe.synth.lines import Stage
from ocrpipe.synth.sampling import around, between, by_weight, log_between, one_of, sometimes
from ocrpipe.synth.sheet import Bounds, Canvas
from tools.scenes.printing import worn
from tools.scenes.surroundings import print_words

Blemish: TypeAlias = Callable[[Stage, Generator], None]


def strike_through(stage: Stage, rng: Generator) -> None:
    """One or more strokes through all of the writing, or through its start or end."""
    first, end = 0, len(stage.shown)
    if end > 3 and sometimes(rng, 0.25):
        first, end = one_of(
            rng, ((0, int(rng.integers(2, end))), (int(rng.integers(end - 1)), end))
        )
    box = Bounds.around([each for _, each in stage.shown[first:end]])
    left, top, right, bottom = box.grown(UNIT * between(rng, 0.2 * (end - first < 2), 0.4), 0)
    kind = by_weight(rng, {"level": 5, "twice": 2, "rising": 2, "cross": 1, "zigzag": 1.5})
    turns = int(rng.integers(4, 9))
    strokes = {
        "level": [[(0, 0.5), (0.5, 0.5), (1, 0.5)]],
        "twice": [[(0, 0.38), (0.5, 0.38), (1, 0.38)], [(0, 0.62), (0.5, 0.62), (1, 0.62)]],
        "rising": [[(0, 0.85), (0.5, 0.5), (1, 0.15)]],
        "cross": [[(0, 0.95), (0.5, 0.5), (1, 0.05)], [(0, 0.05), (0.5, 0.5), (1, 0.95)]],
        "zigzag": [[(n % 2, 0.2 + 0.6 * n / turns) for n in range(turns)]],
    }[kind]
    width, tremor = 2 * pens.radius_of(stage.sheet.ink), one_of(rng, (0, 0.03, 0.06))
    for stroke in strokes:
        points = stroke + rng.normal((0, around(rng, 0.05)), tremor, (len(stroke), 2))
        points = points * (right - left, bottom - top) + (left, top)
        points = points if kind == "zigzag" else pens.curve(points)
        pens.draw(stage.sheet.ink, points, max(width * between(rng, 0.35, 1.2), 1.3))
    struck = [(UNREADABLE, each) for symbol, each in stage.shown[first:end] if symbol.isalnum()]
    stage.shown[first:end] = struck or [(UNREADABLE, box)]


def cover(stage: Stage, rng: Generator) -> None:
    """A blot on one character, or tape across one that has neighbours on both sides."""
    solid = [at for at, (symbol, _) in enumerate(stage.shown) if symbol.isdigit()]
    if not solid:
        return
    at = one_of(rng, solid)
    box, mask = stage.shown[at][1], np.zeros_like(stage.sheet.ink)
    left, top, right, bottom = box
    middle, half = np.add(box[:2], box[2:]) / 2, max((right - left) / 2, 0.2 * UNIT)
    if 0 < at < len(stage.shown) - 1 and sometimes(rng, 0.6):
        half, reach, lean = half + between(rng, 0, 7), UNIT * between(rng, 0.6, 2), around(rng, 0.1)
        corners = np.array([(-half, -reach), (half, -reach), (half, reach), (-half, reach)])
        corners[:, 0] += lean * corners[:, 1]
    else:
        turns = np.linspace(0, 2 * np.pi, 9)[:-1]
        corners = np.column_stack([np.cos(turns), np.sin(turns)]) * rng.uniform(0.9, 1.35, (8, 1))
        corners = pens.curve(np.vstack([corners, corners[:1]]) * (half, (bottom - top) / 2))
    cv2.fillPoly(mask, [(corners + middle).astype(np.int32)], 255)
    stage.sheet.ink[mask > 0] = int(min(between(rng, 110, 340), 255))
    stage.shown[at] = (UNREADABLE, box)


def stamp(small_print: GlyphSource, stage: Stage, rng: Generator) -> None:
    """Part of an office's stamp, paler than the writing, which is still to be read."""
    sheet, side = stage.sheet, 8 * UNIT
    print_, middle = Canvas(side, side, rng), side / 2
    radius, width = UNIT * between(rng, 1, 3.2), between(rng, 1.5, 5)
    is_round = sometimes(rng, 0.65)
    for inset in (0, between(rng, 5, 0.6 * UNIT))[: one_of(rng, (1, 2))]:
        box = Bounds(middle, middle, middle, middle).grown(radius - inset, radius - inset)
        if is_round:
            cv2.circle(print_.printed, (side // 2,) * 2, int(radius - inset), 255, round(width))
        else:
            print_.frame(box, width)
    size, top = between(rng, 0.35, 0.95), middle - radius * between(rng, 0.3, 0.8)
    while top + size * UNIT < middle + 0.8 * radius:
        left = middle - radius * between(rng, 0.6, 0.9)
        print_words(print_, small_print, left, top, size, rng, int(2.4 * radius / UNIT / size))
        top += size * UNIT * between(rng, 1.3, 2.2)
    matrix = cv2.getRotationMatrix2D((middle, middle), around(rng, 22), 1)
    body = stage.body
    across = one_of(rng, (body.left - 0.6 * radius, body.right + 0.6 * radius, sheet.width / 2))
    place = np.array([across, sheet.height / 2]) + rng.normal(0, 0.35 * radius, 2)
    matrix[:, 2] += place - middle
    ink = cv2.warpAffine(print_.printed, matrix, (sheet.width, sheet.height))
    ink = worn(ink, rng) if sometimes(rng, 0.4) else ink
    darkest = np.percentile(sheet.ink[sheet.ink > 40], 80) if (sheet.ink > 40).any() else 255
    np.maximum(
        sheet.ink, (ink * between(rng, 0.25, 0.72) * darkest / 255).astype(np.uint8), out=sheet.ink
    )


def dotted_line(stage: Stage, rng: Generator) -> None:
    """The printed dots that a form has to write on. They go on beyond the writing."""
    sheet, pitch = stage.sheet, UNIT * log_between(rng, 0.09, 0.36)
    y, slope = stage.body.bottom + UNIT * between(rng, -0.3, 0.2), around(rng, 0.012)
    width, length = max(pitch * between(rng, 0.2, 0.5), 1.2), one_of(rng, (0, 0, 0, 0.3 * pitch))
    # Taking a blank form's print away leaves some of them.
    kept, layer = one_of(rng, (1, 1, 1, 0.6)), one_of(rng, (sheet.printed, sheet.ink))
    for x in np.arange(between(rng, 0, pitch), sheet.width, pitch):
        if sometimes(rng, kept):
            pens.draw(layer, [(x, y + slope * x), (x + length + 0.1, y + slope * x)], width)
