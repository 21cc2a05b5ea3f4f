"""Fields put together from single characters, on the forms that people fill in."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from benchmarks.image_forms import drawn_lines, printed, resized
from ocrpipe.runtime.arrays import Floats, Picture

Frame = Literal["none", "box", "cells", "boxes", "comb", "rule"]

_RING = [(0.12 * np.cos(turn), 0.14 * np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 9)]
_S = [(0.5, 0.2), (0.25, 0.1), (0.03, 0.27), (0.2, 0.47), (0.5, 0.62), (0.42, 0.85), (0, 0.84)]
# Strokes, in character heights from the top left.
_MARKS = {
    ".": [[(0, 0.95), (0.02, 0.96)]],
    ",": [[(0.12, 0.88), (0.1, 1.03), (0, 1.18)]],
    "-": [[(0, 0.55), (0.45, 0.52)]],
    "+": [[(0, 0.52), (0.5, 0.5)], [(0.26, 0.25), (0.24, 0.78)]],
    "/": [[(0.52, -0.12), (0, 1.12)]],
    ":": [[(0.02, 0.35), (0.03, 0.36)], [(0, 0.82), (0.02, 0.83)]],
    "%": [[(0.7, 0), (0.1, 1)], np.add(_RING, (0.14, 0.2)), np.add(_RING, (0.68, 0.8))],
    "$": [_S, [(0.28, -0.1), (0.24, 1.1)]],
}


def enlarged(ink: Floats, factor: float) -> Floats:
    """A small character with the sharp edges of a scan, less the paper at its left and right."""
    sharp = ((resized(ink / ink.max(), factor) - 0.4) * factor / 1.5 + 0.6).clip(0, 1)
    columns = np.flatnonzero(sharp.max(axis=0) > 0.3)
    return sharp[:, columns[0] : columns[-1] + 1]


def written(characters: Sequence[Floats], rng: Generator, touching: float = 0.0) -> Floats:
    """Characters of one frame height side by side; that share of the neighbours touch."""
    height = len(characters[0])
    size = np.median([np.count_nonzero(ink.max(axis=1) > 0.5) for ink in characters])
    line = np.zeros((height, sum(ink.shape[1] + height for ink in characters) + height), np.float32)
    end = height
    for number, ink in enumerate(characters):
        ink = np.roll(ink, round(rng.normal(0, 0.05 * size)), axis=0)
        left = end + round(rng.uniform(0.08, 0.45) * size)
        if number and rng.random() < touching:
            while (
                left > end - ink.shape[1] and (line[:, left:][:, : ink.shape[1]] * ink).max() < 0.2
            ):
                left -= 1
            left -= rng.integers(0, 2)
        place = line[:, left : left + ink.shape[1]]
        np.maximum(place, ink, out=place)
        end = max(end, left + ink.shape[1])
    left, top, wide, tall = cv2.boundingRect((line > 0.05).astype(np.uint8))
    return line[top : top + tall, left : left + wide]


def slanted(line: Floats, slant: float) -> Floats:
    lean = slant * len(line)
    shear = np.array([[1, -slant, max(lean, 0)], [0, 1, 0]])
    return cv2.warpAffine(line, shear, (line.shape[1] + int(abs(lean)) + 1, len(line)))


def in_box(line: Floats, rng: Generator, thickness: int = 2, frame: Frame = "box") -> Floats:
    """The line in a box or on a rule, which it now and then crosses, on a slightly turned sheet."""
    room = round(len(line) * rng.uniform(1.2, 1.6))
    before, after = rng.integers(8, 40, 2)
    above = 16 + round((room - len(line)) * rng.uniform(0.2, 1.15))
    sheet = np.pad(line, ((above, room + 36 - above - len(line)), (before + 12, after + 12)))
    right, floor = sheet.shape[1] - 12, 16 + room
    corners = [(12, floor), (right, floor), (right, 16), (12, 16), (12, floor)]
    turn = rng.uniform(-1, 1) * min(1, 600 / right)
    return np.maximum(
        sheet, drawn_lines(sheet.shape, corners[: 2 if frame == "rule" else 5], thickness, turn)
    )


def in_cells(characters: Sequence[Floats], rng: Generator, frame: Frame) -> Floats:
    """One character a cell, with one cell left over: joined cells, separate boxes or a comb."""
    inks = [written([ink], rng) for ink in characters]
    room = round(1.35 * max(len(ink) for ink in inks))
    pitch = max(round(0.8 * room), max(ink.shape[1] for ink in inks) + 6) + 8 * (frame == "boxes")
    sheet = np.zeros((room + 32, (len(inks) + 1) * pitch + 24), np.float32)
    turn, floor = rng.uniform(-0.7, 0.7), 16 + room
    for cell, ink in enumerate(inks):
        left = 12 + cell * pitch + (pitch - ink.shape[1]) // 2 + rng.integers(-4, 5)
        top = 16 + round((room - len(ink)) * rng.uniform(0.3, 1.05))
        place = sheet[top : top + len(ink), left : left + ink.shape[1]]
        np.maximum(place, ink, out=place)
    for cell in range(len(inks) + 1):
        inset = 4 * (frame == "boxes")
        left, right = 12 + cell * pitch + inset, 12 + (cell + 1) * pitch - inset
        top = floor - room // 4 if frame == "comb" else 16
        path = [(left, top), (left, floor), (right, floor), (right, top), (left, top)]
        sheet = np.maximum(sheet, drawn_lines(sheet.shape, path[: 5 - (frame == "comb")], 2, turn))
    return sheet


def grey_scan(sheet: Floats, rng: Generator) -> Picture:
    return printed(cv2.GaussianBlur(sheet, (0, 0), 0.6), 40, 238, rng.normal(0, 3, sheet.shape))


def black_and_white_scan(sheet: Floats, rng: Generator) -> Picture:
    """Ragged edges and some dust, as a form scanner's threshold leaves them."""
    seen = cv2.GaussianBlur(sheet, (0, 0), 0.8) + rng.normal(0, 0.09, sheet.shape)
    return printed(((seen > 0.5) | (rng.random(sheet.shape) < 2e-4)).astype(np.float32))


def punctuation(like: Floats, rng: Generator) -> Floats:
    """A point, a comma or a dash in the frame and the pen of the character `like`."""
    rows = np.flatnonzero(like.max(axis=1) > 0.5)
    size, base = len(rows), int(rows[-1])
    pen = max(2, round(size / 11))
    level, long = base - rng.uniform(0.1, 0.8) * size, 4 + rng.uniform(0.3, 0.9) * size
    paths = [
        [(9, base - pen), (9 + rng.integers(0, 3), base - pen)],
        [(14, base - 0.12 * size), (14 - 0.15 * size, base + rng.uniform(0.1, 0.3) * size)],
        [(4, level), (long, level - rng.uniform(0, 0.2) * long)],
    ]
    mark = drawn_lines((len(like), 2 * size + 20), paths[rng.integers(3)], pen + 1, 0)
    return mark[:, mark.max(axis=0) > 0.3]


def with_marks(text: str, digits: dict[str, list[Floats]], rng: Generator) -> Floats:
    """`text` in a writer's `digits`, with its marks drawn in between."""
    inks = [
        enlarged(digits[c][rng.integers(len(digits[c]))], 4) if c in digits else c for c in text
    ]
    real = [ink for ink in inks if not isinstance(ink, str)]
    rows = [np.flatnonzero(ink.max(axis=1) > 0.5)[[0, -1]] for ink in real]
    top, base = np.median(rows, axis=0)
    size, pen = base - top, max(3, round((base - top) / 9))

    def mark(sign: str) -> Floats:
        layers = []
        for stroke in _MARKS[sign]:
            points = np.array(stroke) + rng.normal(0, 0.02, (len(stroke), 2))
            path = [(8 + x * size, top + y * size) for x, y in points]
            layers.append(
                drawn_lines((len(real[0]), int(size) + 16), path, pen + (sign in ".:"), 0)
            )
        drawn = np.max(layers, axis=0)
        columns = np.flatnonzero(drawn.max(axis=0) > 0.3)
        return drawn[:, columns[0] : columns[-1] + 1]

    return written([mark(ink) if isinstance(ink, str) else ink for ink in inks], rng)


def typeset(text: str, font: Path, rng: Generator) -> Floats:
    face = ImageFont.truetype(font, int(rng.integers(24, 56)))
    left, top, right, bottom = face.getbbox(text)
    page = Image.new("L", (right - left + 2, bottom - top + 2))
    ImageDraw.Draw(page).text((1 - left, 1 - top), text, 255, face)
    return np.asarray(page, np.float32) / 255


def equals_sign(like: Floats, rng: Generator) -> Floats:
    """The double dash that closes an amount."""
    rows = np.flatnonzero(like.max(axis=1) > 0.5)
    size, level = len(rows), rows.mean() - rng.uniform(0, 0.3) * len(rows)
    long = round(rng.uniform(0.3, 0.7) * size)
    bars = [[(4, y), (4 + long, y - 0.1 * long)] for y in (level, level + 0.25 * size)]
    return np.maximum(*(drawn_lines((len(like), long + 8), bar, 4, 0) for bar in bars))
