"""What stands before the camera: writing, and the print and dirt around it."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.runtime.arrays import Bytes, Doubles
from ocrpipe.synth import pens
from ocrpipe.synth.glyphs import UNIT
from ocrpipe.synth.sampling import around, between, log_between, one_of, sometimes


class Bounds(NamedTuple):
    """A rectangle by its four sides."""

    left: float
    top: float
    right: float
    bottom: float

    def grown(self, across: float, down: float) -> "Bounds":
        return Bounds(self.left - across, self.top - down, self.right + across, self.bottom + down)

    def with_margins(self, units: Doubles) -> "Bounds":
        """Larger at the left, top, right and bottom by these shares of a capital's height."""
        return Bounds(*(self + UNIT * units * (-1, -1, 1, 1)).tolist())

    def shifted(self, across: float, down: float) -> "Bounds":
        return Bounds(self.left + across, self.top + down, self.right + across, self.bottom + down)

    @classmethod
    def around(cls, boxes: Sequence["Bounds"]) -> "Bounds":
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        return cls(min(lefts), min(tops), max(rights), max(bottoms))


class Canvas:
    """Three layers from 0 to 255, each of which the camera gives its own shade.

    `ink` is the writing, `printed` the lines of a form, and `surround` what lies around a window.
    """

    def __init__(self, width: float, height: float, rng: Generator) -> None:
        self.width, self.height, self._rng = max(int(width), 2), max(int(height), 2), rng
        self.ink, self.printed, self.surround = np.zeros((3, self.height, self.width), np.uint8)

    def stamp(self, ink: Bytes, left: float, top: float, layer: Bytes | None = None) -> None:
        x, y = round(left), round(top)
        target = (self.ink if layer is None else layer)[max(y, 0) :, max(x, 0) :]
        part = ink[max(-y, 0) :, max(-x, 0) :][: target.shape[0], : target.shape[1]]
        target = target[: part.shape[0], : part.shape[1]]
        np.maximum(target, part, out=target)

    def rule(self, start: tuple, end: tuple, width: float, dash: float = 0.0) -> None:
        pieces = int(math.dist(start, end) / dash) if dash else 1
        points = np.linspace(start, end, max(pieces, 1) + 1)
        for at in range(0, len(points) - 1, 2):
            pens.draw(self.printed, points[at : at + 2], width)

    def frame(self, box: Bounds, width: float, dash: float = 0.0, rounding: float = 0.0) -> None:
        corners = _outline(box, rounding)
        if not dash:
            pens.draw(self.printed, corners, width)
        for start, end in itertools.pairwise(corners) if dash else ():
            self.rule(tuple(start), tuple(end), width, dash)

    def ring(self, box: Bounds, width: float, window: bool) -> None:
        turn = np.linspace(0, 2 * np.pi, 40)
        points = (np.stack([np.cos(turn), np.sin(turn)], axis=1) + 1) / 2
        points = points * (box.right - box.left, box.bottom - box.top) + box[:2]
        if window:
            self._open([points])
        else:
            pens.draw(one_of(self._rng, (self.ink, self.printed)), points, width)

    def windows(self, boxes: list[Bounds], rounding: float = 0.0) -> None:
        self._open([_outline(box, rounding) for box in boxes])

    def grid(self) -> None:
        """Squared or ruled paper, faint, since it runs through the writing."""
        rng = self._rng
        pitch, level = UNIT * between(rng, 0.45, 1.5), int(between(rng, 40, 130))
        for y in np.arange(between(rng, 0, pitch), self.height, pitch):
            np.maximum(self.printed[int(y)], level, out=self.printed[int(y)])
        for x in np.arange(between(rng, 0, pitch), self.width * sometimes(rng, 0.6), pitch):
            np.maximum(self.printed[:, int(x)], level, out=self.printed[:, int(x)])

    def dirt(self) -> None:
        """Specks anywhere, scratches, and the ends of strokes that reach in from outside."""
        rng, size, is_written = self._rng, np.array([self.width, self.height]), self.ink.any()
        for _ in range(int(log_between(rng, 1, 14)) if sometimes(rng, 0.15) else 0):
            spot = rng.random(2) * size
            pens.draw(self.printed, [spot, spot + around(rng, 0.7)], log_between(rng, 0.6, 2.4))
        for _ in range(one_of(rng, (1, 1, 2)) if sometimes(rng, 0.1) else 0):
            start = rng.random(2) * size
            axis = int(rng.integers(2))
            start[axis] = size[axis] * int(rng.integers(2))
            path = start + np.cumsum(rng.normal(0, 0.1 * UNIT, (3, 2)), axis=0)
            pens.draw(self.ink, pens.curve(np.vstack([start, path])), 2 * pens.radius(rng))
        if is_written and sometimes(rng, 0.06):  # by itself, a scratch looks like a 1
            scratch = pens.curve(rng.random((3, 2)) * size)
            pens.draw(self.printed, scratch, 1, int(between(rng, 40, 130)))

    def strike_out(self, box: Bounds, cross: bool) -> None:
        rng = self._rng
        if cross:
            lines = [np.array([[0, 0], [0.5, 0.5], [1, 1]]), np.array([[1, 0], [0.5, 0.5], [0, 1]])]
        else:
            turns = int(rng.integers(5, 13))
            zigzag = np.stack([np.arange(turns) % 2, np.linspace(0, 1, turns)], axis=1)
            lines = [zigzag[:, :: one_of(rng, (1, -1))]]
        width = 2 * pens.radius(rng)
        for line in lines:
            points = line + rng.normal(0, 0.06, line.shape)
            points = points * (box.right - box.left, box.bottom - box.top) + box[:2]
            pens.draw(self.ink, pens.curve(points) if cross else points, width)

    def tilt(self, angle: float, shear: float) -> Doubles:
        """Turn all layers about the middle, and give the matrix that did it."""
        matrix = cv2.getRotationMatrix2D((self.width / 2, self.height / 2), angle, 1)
        matrix[0] += (0, shear, -shear * self.height / 2)
        self.ink, self.printed, self.surround = (
            np.asarray(
                cv2.warpAffine(layer, matrix, layer.shape[::-1], borderMode=border), np.uint8
            )
            if layer.any()
            else layer
            for layer, border in (
                (self.ink, cv2.BORDER_CONSTANT),
                (self.printed, cv2.BORDER_CONSTANT),
                (self.surround, cv2.BORDER_REPLICATE),
            )
        )
        return np.asarray(matrix, np.float64)

    def _open(self, outlines: list[Doubles]) -> None:
        self.surround[:] = 255
        for outline in outlines:
            cv2.fillConvexPoly(self.surround, outline.astype(np.int32), 0, cv2.LINE_AA)


def shaped(ink: Bytes, wide: float, tall: float, slant: float = 0.0, angle: float = 0.0) -> Bytes:
    """`ink` stretched, leaning to the right by `slant`, and turned by `angle` radians."""
    height, width = ink.shape
    if max(wide, tall) < 0.7:  # interpolation alone would break thin strokes
        size = max(round(width * wide), 1), max(round(height * tall), 1)
        return shaped(np.asarray(cv2.resize(ink, size, interpolation=cv2.INTER_AREA)), 1, 1, slant)
    cos, sin = math.cos(angle), math.sin(angle)
    a, b = wide * cos, -tall * (slant * cos + sin)
    c, d = wide * sin, tall * (cos - slant * sin)
    columns, rows = abs(a) * width + abs(b) * height + 2, abs(c) * width + abs(d) * height + 2
    shift = (columns - a * width - b * height) / 2, (rows - c * width - d * height) / 2
    matrix = np.array([[a, b, shift[0]], [c, d, shift[1]]])
    warped = np.asarray(cv2.warpAffine(ink, matrix, (int(columns) + 1, int(rows) + 1)), np.uint8)
    left, top, width, height = cv2.boundingRect(warped)
    if not ink[:, 0].any():  # a display's 1 keeps its place in its cell
        left, width = 0, left + width
    return warped[top : top + height, left : left + width] if height else warped


def line_width(rng: Generator) -> float:
    """The width of a printed rule, in pixels."""
    return log_between(rng, 0.7, 4.5)


def _outline(box: Bounds, rounding: float) -> Doubles:
    left, top, right, bottom = box
    if not rounding:
        return np.array([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])
    radius = min(rounding, (right - left) / 2, (bottom - top) / 2)
    turn = (np.arange(4)[:, None] + np.linspace(0, 1, 4)).ravel() * np.pi / 2
    inner = box.grown(-radius, -radius)
    middles = [inner[2:], (inner.left, inner.bottom), inner[:2], (inner.right, inner.top)]
    points = np.repeat(middles, 4, axis=0) + radius * np.stack([np.cos(turn), np.sin(turn)], 1)
    return np.vstack([points, points[:1]])
