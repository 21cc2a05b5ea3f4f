"""Scenes of one character, and of none, as a camera gives them."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.labels.alphabet import Absence
from ocrpipe.normalize.view import grey_of
from ocrpipe.runtime.arrays import Bytes, Picture
from ocrpipe.synth import pens
from ocrpipe.synth.camera import CameraConditions, photograph
from ocrpipe.synth.decoys import decoy
from ocrpipe.synth.glyphs import UNIT, GlyphSource
from ocrpipe.synth.sampling import around, between, by_weight, log_between, one_of, sometimes
from ocrpipe.synth.sheet import Bounds, Canvas, line_width, shaped

_CAMERA = CameraConditions(softest=0.125)
_DOCUMENT = CameraConditions(softest=0.05, scanned=0.4, faint=0.1, patterned=0.5, inverted=0.1)
_FILLING = 0.14
_ONLY_A_SHADOW = 0.1
_SETTINGS = {"bare": 30, "cell": 27, "window": 20, "row": 14, "ring": 4, "ruled": 5}


def character_scene(source: GlyphSource, label: str, rng: Generator) -> Picture:
    """One character in a random setting, photographed."""
    writer = _Writer(source, rng)
    return (_filling if sometimes(rng, _FILLING) else _staged)(writer.write(label), writer, rng)


def empty_scene(
    source: GlyphSource, kind: Absence, rng: Generator, crosses: bool = False
) -> Picture:
    """`source` writes the neighbours. With `crosses`, a plain X is no character of the alphabet."""
    writer = _Writer(source, rng)
    ink = writer.any()
    if kind is Absence.BLANK and sometimes(rng, _ONLY_A_SHADOW):
        return shadow_scene(rng)
    if kind is Absence.BLANK:
        return _staged(np.zeros_like(ink), writer, rng)
    if kind is Absence.CROSSED:
        return _staged(struck_out(ink, crosses, rng), writer, rng)
    flaw = by_weight(rng, {"decoy": 6, "several": 2.5, "between": 1.5, "static": 1})
    if flaw == "static":
        return static_scene(rng)
    if flaw == "decoy":
        return _staged(decoy(ink, writer.any(), rng), writer, rng)
    if flaw == "between":
        return _half_turned(writer, rng)
    count = one_of(rng, (2, 2, 2, 3, 4, 5))
    return group_scene(source, rng.choice(sorted(source.labels), count).tolist(), rng)


def emptied(picture: Picture, rng: Generator) -> Picture:
    """A photograph's cell with its character wiped out: its rim, and paper with a like grain."""
    zoom = min(2 * UNIT / max(picture.shape[:2]), 1)
    size = [max(round(side * zoom), 4) for side in picture.shape[1::-1]]
    levels = np.float32(1) * cv2.resize(grey_of(picture), size, interpolation=cv2.INTER_AREA)
    grain = 1.5 * np.median(np.abs(levels - cv2.blur(levels, (3, 3))))
    noise = cv2.GaussianBlur(rng.standard_normal(levels.shape), (0, 0), between(rng, 0.4, 1.2))
    paper = np.median(levels) + grain * between(rng, 0.5, 2) * noise / noise.std()
    y, x = (np.abs(np.linspace(-1, 1, side)) for side in levels.shape)
    rim = np.clip((np.maximum(y[:, None], x) - between(rng, 0.72, 0.88)) * 12, 0, 1)
    return np.asarray((rim * levels + (1 - rim) * paper).clip(0, 255), np.uint8)


def group_scene(source: GlyphSource, labels: Sequence[str], rng: Generator) -> Picture:
    """A few characters side by side, as in an exam's marks or on a door."""
    writer = _Writer(source, rng)
    row = _abreast(list(map(writer.write, labels)), rng)
    return _staged(row, writer, rng, ("bare", "cell", "ruled"))


class _Writer:
    """One style of one source, at one slant and width."""

    def __init__(self, source: GlyphSource, rng: Generator) -> None:
        self._style, self._labels, self._rng = source.style(rng), sorted(source.labels), rng
        self.handwritten = source.handwritten
        leaning = source.handwritten or sometimes(rng, 0.3)
        self._slant = 0.04 + around(rng, 0.15 if source.handwritten else 0.1) if leaning else 0.0
        self._wide = np.exp(around(rng, 0.35 if sometimes(rng, 0.12) else 0.14))

    def write(self, label: str) -> Bytes:
        ink = self._style(label).ink
        scale = UNIT / max(len(ink), 0.75 * ink.shape[1], 0.5 * UNIT)
        angle = around(self._rng, 0.07) if self.handwritten else 0.0
        return shaped(ink, scale * self._wide, scale, self._slant, angle)

    def any(self) -> Bytes:
        return self.write(one_of(self._rng, self._labels))


def _staged(
    ink: Bytes, writer: _Writer, rng: Generator, settings: Sequence[str] = tuple(_SETTINGS)
) -> Picture:
    setting = by_weight(rng, {name: _SETTINGS[name] for name in settings})
    sheet, box = _framed(ink, setting, rng)
    sheet.stamp(ink, box.left, box.top)
    if setting == "cell":
        _cell(sheet, box, writer, rng)
    elif setting == "window":
        _window(sheet, box, writer, rng)
    elif setting == "row":
        _beside(sheet, box, writer, UNIT * between(rng, 0.03, 0.35), rng)
        if sometimes(rng, 0.25):
            _above_and_below(sheet, box, writer, rng)
    elif setting == "ring":
        radius = np.hypot(*ink.shape) / 2 * between(rng, 1.05, 1.5)
        ring = box.grown(radius - ink.shape[1] / 2, radius - len(ink) / 2)
        sheet.ring(ring, line_width(rng), window=sometimes(rng, 0.35))
    elif setting == "ruled" and sometimes(rng, 0.5):
        sheet.grid()
    if setting == "ruled" or sometimes(rng, 0.05):
        y, dash = box.bottom + UNIT * between(rng, -0.15, 0.2), one_of(rng, (0, 0, 0, 3, 6))
        sheet.rule((0, y), (sheet.width, y + around(rng, 1)), line_width(rng), dash)
    return _taken(sheet, rng)


def _filling(ink: Bytes, writer: _Writer, rng: Generator) -> Picture:
    """Cut out by its own box, then left so, or padded or stretched to a square."""
    ink = pens.swollen(pens.cropped(ink), one_of(rng, (0, 0, 1, 2, 3)))
    shape = by_weight(rng, {"box": 5, "padded": 3, "stretched": 2})
    if shape == "stretched" and ink.shape[1] > 0.2 * len(ink):  # a bare stroke would fill it all
        ink = np.asarray(cv2.resize(ink, (UNIT, UNIT)), np.uint8)
    (tall, wide), margin = ink.shape, between(rng, 0, 3)
    width = max(tall, wide) if shape == "padded" else max(wide + 2 * margin, 0.3 * tall)
    sheet = Canvas(width, tall + margin * (shape == "box"), rng)
    left, top = (sheet.width - wide) / 2, (sheet.height - tall) / 2
    sheet.stamp(ink, left, top)
    if shape == "box" and sometimes(rng, 0.5):
        _beside(sheet, Bounds(left, top, left + wide, top + tall), writer, between(rng, -4, 2), rng)
    return photograph(sheet, log_between(rng, 13, UNIT), _DOCUMENT, rng)


def _taken(sheet: Canvas, rng: Generator) -> Picture:
    sheet.dirt()
    if sometimes(rng, 0.7):
        sheet.tilt(around(rng, one_of(rng, (2, 2, 3, 8))), around(rng, 0.04))
    height = log_between(rng, 9 if sometimes(rng, 0.3) else 16, UNIT)
    return photograph(sheet, height, _CAMERA, rng)


def _framed(ink: Bytes, setting: str, rng: Generator) -> tuple[Canvas, Bounds]:
    """A sheet, and the character's place on it."""
    tall, wide = ink.shape
    if setting in ("bare", "row", "ruled") and sometimes(rng, 0.35):  # cropped close
        margins = UNIT * between(rng, 0, 0.2) * rng.uniform(-0.3, 1, 4)
        sheet = Canvas(wide + margins[:2].sum() + 1, tall + margins[2:].sum() + 1, rng)
        return sheet, Bounds(margins[0], margins[2], margins[0] + wide, margins[2] + tall)
    least, most = {"cell": (1.15, 3.2), "ring": (1.5, 2.3), "bare": (1.1, 3)}.get(
        setting, (1.08, 1.9)
    )
    height = max(tall, 0.8 * UNIT) * log_between(rng, least, most)
    shapes = {"window": (0.42, 0.9), "row": (0.6, 1.1), "ring": (0.97, 1.03)}
    width = height * log_between(rng, *shapes.get(setting, (0.7, 1.4)))
    sheet = Canvas(max(width, wide * between(rng, 1.05, 1.4)), height, rng)
    wander = 0.04 if setting in ("ring", "row") else 0.2
    left = (sheet.width - wide) * np.clip(0.5 + around(rng, wander), 0, 1)
    top = (sheet.height - tall) * np.clip(0.5 + around(rng, wander), -0.05, 1.05)
    return sheet, Bounds(left, top, left + wide, top + tall)


def _walls(sheet: Canvas, box: Bounds, overlap: float, rng: Generator) -> Bounds:
    """Somewhere between the character and a little beyond the picture's edge, on each side."""
    edges = (0, 0, sheet.width, sheet.height)
    walls = []
    for inner, edge, outwards in zip(box, edges, (-1, -1, 1, 1), strict=True):
        wall = edge + outwards * sheet.height * (around(rng, 0.07) - 0.03)
        nearest = inner - outwards * UNIT * overlap
        walls.append(max(wall, nearest) if outwards > 0 else min(wall, nearest))
    return Bounds(*walls)


def _cell(sheet: Canvas, box: Bounds, writer: _Writer, rng: Generator) -> None:
    walls = _walls(sheet, box, 0.08 if writer.handwritten else -0.06, rng)
    width, dash = line_width(rng), one_of(rng, (0,) * 12 + (3, 5))
    if sometimes(rng, 0.4):
        sheet.frame(walls, width, dash, rounding=one_of(rng, (0, 0, 0, 0, 6)))
        if sometimes(rng, 0.4):  # the next cells, which stand apart
            pitch = walls.right - walls.left + UNIT * between(rng, 0.1, 0.3)
            for shift in (-pitch, pitch):
                moved = walls._replace(left=walls.left + shift, right=walls.right + shift)
                sheet.frame(moved, width, dash)
    else:
        top = box.bottom - UNIT * between(rng, 0, 0.4) if sometimes(rng, 0.12) else -9  # a comb
        for x in (walls.left, walls.right):
            sheet.rule((x, top), (x, sheet.height + 9), width * one_of(rng, (1, 1, 2)), dash)
        for y in (walls.top, walls.bottom)[int(top > 0) :]:
            sheet.rule((-9, y), (sheet.width + 9, y), width * one_of(rng, (1, 1, 2)), dash)
    if sometimes(rng, 0.12):
        sheet.windows([walls])
    if sometimes(rng, 0.25):
        cell = box._replace(left=min(walls.left, box.left), right=max(walls.right, box.right))
        _beside(sheet, cell, writer, UNIT * between(rng, 0.05, 0.3), rng)


def _window(sheet: Canvas, box: Bounds, writer: _Writer, rng: Generator) -> None:
    """A counter's wheel or a display: its housing, scale marks, a point, and cut-off neighbours."""
    walls = _walls(sheet, box, -0.02, rng)
    if sometimes(rng, 0.45):
        _above_and_below(sheet, box, writer, rng)
    if sometimes(rng, 0.75):
        sheet.windows([walls], rounding=one_of(rng, (0, 0, 5, 12)))
        sheet.ink[sheet.surround > 128] = 0
    if sometimes(rng, 0.25):
        sheet.frame(walls.grown(around(rng, 1.5), around(rng, 1.5)), line_width(rng))
    if sometimes(rng, 0.15):
        x, reach = one_of(rng, ((box.right + 2, 9), (box.left - 2, -9)))
        pitch = between(rng, 3.5, 10)
        for y in np.arange(between(rng, 0, pitch), sheet.height, pitch):
            pens.draw(sheet.ink, [(x, y), (x + reach, y)], pitch / 3)
    for y in (box.top - between(rng, 3, 9), box.bottom + between(rng, 3, 9)):
        if sometimes(rng, 0.15):
            ends = [(box.left + around(rng, 5), y), (box.right + around(rng, 5), y)]
            pens.draw(sheet.ink, ends, between(rng, 1.5, 4))
    if sometimes(rng, 0.15):
        x = one_of(rng, (box.right + between(rng, 3, 7), box.left - between(rng, 3, 7)))
        point = [(x, box.bottom - 2), (x - 1, box.bottom + one_of(rng, (-2, 4)))]
        pens.draw(sheet.ink, point, between(rng, 2.5, 5))
    if sometimes(rng, 0.25):
        _beside(sheet, box, writer, UNIT * between(rng, 0.12, 0.4), rng)


def _beside(sheet: Canvas, box: Bounds, writer: _Writer, gap: float, rng: Generator) -> None:
    """Neighbours in the row. Beside an empty place they only just reach into the picture."""
    shown = 1.0 if sheet.ink[:, max(int(box.left), 0) : int(box.right)].any() else 0.3
    for side in (-1, 1):
        if sometimes(rng, 0.8):
            ink = writer.any()
            reach = ink.shape[1] * shown * between(rng, 0.4, 1)
            if side < 0:
                left = min(box.left - gap, reach) - ink.shape[1]
            else:
                left = max(box.right + gap, sheet.width - reach)
            sheet.stamp(ink, left, box.bottom - len(ink) + around(rng, 1 + writer.handwritten))


def _above_and_below(sheet: Canvas, box: Bounds, writer: _Writer, rng: Generator) -> None:
    gap, most = UNIT * between(rng, 0.12, 0.5), 0.35 * UNIT
    above, below = writer.any(), writer.any()
    middle = (box.left + box.right) / 2
    sheet.stamp(above, middle - above.shape[1] / 2, min(box.top - gap, most) - len(above))
    sheet.stamp(below, middle - below.shape[1] / 2, max(box.bottom + gap, sheet.height - most))


def _half_turned(writer: _Writer, rng: Generator) -> Picture:
    """A wheel between two characters, neither of which is whole."""
    above, below, gap = writer.any(), writer.any(), UNIT * between(rng, 0.15, 0.45)
    shown = UNIT * rng.uniform(0.35, 0.68, 2)
    wide = max(above.shape[1], below.shape[1])
    sheet = Canvas(wide * between(rng, 1.15, 1.9) + 4, shown.sum() + gap, rng)
    sheet.stamp(above, (sheet.width - above.shape[1]) / 2, shown[0] - len(above))
    sheet.stamp(below, (sheet.width - below.shape[1]) / 2, shown[0] + gap)
    if sometimes(rng, 0.6):
        middle = Bounds((sheet.width - wide) / 2, 3, (sheet.width + wide) / 2, sheet.height - 3)
        sheet.windows([_walls(sheet, middle, 0, rng)])
    return _taken(sheet, rng)


def static_scene(rng: Generator) -> Picture:
    """Dense black and white blotches all over, which must not pass for empty paper."""
    size = rng.integers(24, 100, 2).tolist()
    field = cv2.GaussianBlur(rng.standard_normal(size), (0, 0), log_between(rng, 0.3, 5))
    return np.where(field > field.std() * between(rng, -1.3, 1.3), 255, 0).astype(np.uint8)


def shadow_scene(rng: Generator, aspect: float = 1.0) -> Picture:
    """Bare paper under the edge of a shadow, which must not pass for a stroke."""
    height = int(rng.integers(20, 90))
    y, x = np.mgrid[
        -1 : 1 : height * 1j, -1 : 1 : int(height * aspect * log_between(rng, 0.7, 1.4)) * 1j
    ]
    angle = between(rng, 0, 2 * np.pi)
    across = aspect * x * np.cos(angle) + y * np.sin(angle) + around(rng, 0.35 * aspect)
    across += around(rng, 0.12) * (y * np.cos(angle) - x * np.sin(angle)) ** 2
    shade = between(rng, 0.1, 0.65) * (1 + np.tanh(across / log_between(rng, 0.01, 0.5))) / 2
    light = between(rng, 120, 255) * (1 + around(rng, 0.06) * x + around(rng, 0.06) * y)
    grain = log_between(rng, 0.5, 7) * rng.standard_normal(x.shape)
    return np.asarray((light * (1 - shade) + grain).clip(0, 255), np.uint8)


def struck_out(ink: Bytes, crosses: bool, rng: Generator) -> Bytes:
    """`ink` scribbled over or crossed. With `crosses`, it may be a bare cross."""
    patch = Canvas(max(ink.shape[1], UNIT * between(rng, 0.6, 1)) + 10, len(ink) + 10, rng)
    only_a_cross = crosses and sometimes(rng, 0.55)
    if not only_a_cross:
        patch.stamp(ink, (patch.width - ink.shape[1]) / 2, 5)
    # A cross over a thin character looks like a cross alone, which may be a letter.
    patch.strike_out(
        Bounds(4, 4, patch.width - 4, patch.height - 4),
        only_a_cross or sometimes(rng, 0.4 if crosses else 0.15),
    )
    return patch.ink


def _abreast(inks: list[Bytes], rng: Generator) -> Bytes:
    gaps = UNIT * (between(rng, 0.04, 0.3) + rng.normal(0, 0.03, len(inks)))
    lefts = np.cumsum([0, *(ink.shape[1] + gap for ink, gap in zip(inks, gaps, strict=True))])
    row = Canvas(lefts[-2] + inks[-1].shape[1], max(map(len, inks)), rng)
    for ink, left in zip(inks, lefts, strict=False):
        row.stamp(ink, left, (row.height - len(ink)) / 2)
    return row.ink
