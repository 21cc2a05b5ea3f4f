"""Ink that is no character, made in the manner of real ones, to teach what to reject."""

import cv2
import numpy as np

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Bytes, Doubles, Floats

_SIDE = 64


def decoys(planes: Planes, count: int, rng: np.random.Generator) -> Planes:
    """Scribbles, crossings-out, blotches, and characters piled up, turned or side by side.

    Each takes its size and stroke width from a real character, so that only shape sets it apart.
    """
    kinds = [_scribble] * 5 + [_crossed_out] * 2 + [_turned, _turned, _piled_up, _pair, _blotches]
    made, real = [], planes.take(rng.integers(len(planes), size=count))
    enlarged = [_enlarged(real.plane(number)) for number in range(count)]
    for number in range(count):
        drawing = kinds[number % len(kinds)](enlarged[number], enlarged[number - 1], rng)
        made.append(_resized(_cropped(drawing), real.shapes[number].max() / _SIDE))
    batch = Planes.of(made)
    zoom = real.extents.max(axis=1) / real.shapes.max(axis=1)
    return Planes(batch.pixels, batch.shapes, (batch.extents * zoom[:, None]).astype(np.float32))


def decoy(ink: Bytes, other: Bytes, rng: np.random.Generator) -> Bytes:
    """One scribble, pile of two characters or patch of blotches, about as large as `ink`."""
    kind = (_scribble, _scribble, _scribble, _piled_up, _blotches)[rng.integers(5)]
    first, second = (_enlarged(np.divide(each, 255, dtype=np.float32)) for each in (ink, other))
    drawing = kind(first, second, rng)
    return (255 * _resized(_cropped(drawing), max(ink.shape) / _SIDE)).astype(np.uint8)


def _scribble(model: Floats, _other: Floats, rng: np.random.Generator) -> Floats:
    page = np.zeros((_SIDE, _SIDE), np.float32)
    strokes = 1 if rng.random() < 0.7 else rng.integers(2, 6)
    for _ in range(strokes):
        points = rng.random((rng.integers(4, 13) if strokes == 1 else rng.integers(2, 5), 2))
        for _ in range(rng.choice([0, 3])):  # cutting corners makes a curve
            quarters = np.stack([points[:-1], points[1:]], axis=1)
            points = ([[0.75, 0.25], [0.25, 0.75]] @ quarters).reshape(-1, 2)
        if strokes == 1:
            points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
        page = _with_line(page, 0.08 + 0.84 * points, _pen_width(model, rng))
    return page


def _crossed_out(model: Floats, _other: Floats, rng: np.random.Generator) -> Floats:
    page, width = np.pad(model, rng.integers(0, 12, (2, 2))), _pen_width(model, rng)
    if rng.random() < 0.3:
        for ends in ([[0.1, 0.1], [0.9, 0.9]], [[0.9, 0.1], [0.1, 0.9]]):
            page = _with_line(page, ends + rng.normal(0, 0.07, (2, 2)), width)
        return page
    turns = int(rng.integers(4, 12))
    zigzag = np.stack([0.1 + 0.8 * (np.arange(turns) % 2), np.linspace(0.1, 0.9, turns)], axis=1)
    return _with_line(
        page, zigzag[:, :: rng.choice([1, -1])] + rng.normal(0, 0.07, (turns, 2)), width
    )


def _turned(model: Floats, _other: Floats, rng: np.random.Generator) -> Floats:
    return np.ascontiguousarray(model.T[:: rng.choice([1, -1]), :: rng.choice([1, -1])])


def _piled_up(model: Floats, other: Floats, rng: np.random.Generator) -> Floats:
    return np.maximum(model, cv2.resize(_turned(other, model, rng), model.shape[::-1]))


def _pair(model: Floats, other: Floats, rng: np.random.Generator) -> Floats:
    other = _resized(other, len(model) / len(other))[: len(model), :_SIDE]
    start = max(model.shape[1] + int(rng.integers(-8, 10)), 6)
    page = np.zeros((len(model), max(start + other.shape[1], model.shape[1])), np.float32)
    page[: len(other), start : start + other.shape[1]] = other
    np.maximum(page[:, : model.shape[1]], model, out=page[:, : model.shape[1]])
    return page


def _blotches(_model: Floats, _other: Floats, rng: np.random.Generator) -> Floats:
    cells = rng.integers(6, 48)
    grain = rng.standard_normal((cells, cells))
    field = cv2.resize(grain, (_SIDE, _SIDE), interpolation=cv2.INTER_CUBIC)
    return np.clip(rng.uniform(0.3, 4) * (field - rng.uniform(-0.5, 1)), 0, 1).astype(np.float32)


def _pen_width(plane: Floats, rng: np.random.Generator) -> int:
    """About twice the area over the length of the outline."""
    outline = np.abs(np.diff(plane, axis=0)).sum() + np.abs(np.diff(plane, axis=1)).sum()
    return int(np.clip(2.2 * plane.sum() / max(outline, 1) * rng.uniform(0.4, 1.1), 1, 10))


def _with_line(page: Floats, points: Doubles, width: int) -> Floats:
    line, corners = np.zeros(page.shape, np.uint8), (points * page.shape[::-1]).astype(np.int32)
    cv2.polylines(line, [corners], False, 255, width, cv2.LINE_AA)
    return np.maximum(page, line / np.float32(255))


def _enlarged(plane: Floats) -> Floats:
    return _resized(plane, _SIDE / max(plane.shape))


def _resized(plane: Floats, scale: float) -> Floats:
    size = [max(1, round(side * scale)) for side in plane.shape[::-1]]
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(plane, size, interpolation=method), np.float32)


def _cropped(plane: Floats) -> Floats:
    left, top, width, height = cv2.boundingRect((plane > 0.1).view(np.uint8))
    return plane[top : top + height, left : left + width] if width else plane
