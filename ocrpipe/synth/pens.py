"""What a pen does to a stroke."""

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.runtime.arrays import Bytes, Doubles, Floats
from ocrpipe.synth.sampling import log_between

_ROOM = 4  # pixels around a plane, for a broad pen
_FRACTION_BITS = 4


def radius(rng: Generator) -> float:
    """Half a stroke's width, from a fine ballpoint to a marker, for writing 40 pixels high."""
    return log_between(rng, 0.75, 3.0)


def radius_of(ink: Bytes) -> float:
    """Half the usual width of these strokes: about their area over the length of their outline."""
    levels = np.pad(ink, 1) / np.float32(255)
    outline = np.abs(np.diff(levels, axis=0)).sum() + np.abs(np.diff(levels, axis=1)).sum()
    return float(np.clip(1.25 * levels.sum() / max(outline, 1), 0.7, 3.5))


def enlarged(plane: Floats, scale: float) -> Floats:
    """With smooth outlines, and room around it."""
    room = int(_ROOM / scale) + 1
    padded = cv2.copyMakeBorder(plane, room, room, room, room, cv2.BORDER_CONSTANT)
    size = [max(round(side * scale), 1) for side in padded.shape[::-1]]
    method = cv2.INTER_CUBIC if scale > 0.7 else cv2.INTER_AREA
    large = np.asarray(cv2.resize(padded, size, interpolation=method), np.float32)
    return large / np.float32(max(large.max(), 1e-3))


def sharpened(ink: Floats, level: float) -> Floats:
    """Soft ink with a crisp outline at `level`."""
    return np.clip((ink - np.float32(0.8 * level)) * np.float32(3) + np.float32(0.5), 0, 1)


def traced(ink: Floats, level: float, radius: float) -> Floats:
    """The middle line of the ink above `level`, drawn again with a round pen."""
    from skimage.morphology import skeletonize

    away = cv2.distanceTransform((~skeletonize(ink > level)).view(np.uint8), cv2.DIST_L2, 3)
    line = np.clip(np.float32(radius + 0.3) - away, 0, 1)
    return np.asarray(cv2.GaussianBlur(line, (3, 3), 0.6), np.float32)


def swollen(ink: Bytes, pixels: int) -> Bytes:
    """Strokes wider by `pixels`, or lighter if that is negative."""
    if pixels < 0:
        return np.asarray(cv2.addWeighted(ink, 0.3, cv2.erode(ink, np.ones((2, 2))), 0.7, 0))
    if not pixels:
        return ink
    return cropped(cv2.dilate(np.pad(ink, pixels), np.ones((pixels + 1, pixels + 1))))


def bent(ink: Bytes, amount: float, rng: Generator) -> Bytes:
    """Parts moved by about `amount` pixels, as no two of a hand's characters are alike."""
    room = int(2 * amount) + 1
    padded = cv2.copyMakeBorder(ink, room, room, room, room, cv2.BORDER_CONSTANT)
    knots = np.float32(amount) * rng.standard_normal((3, 2, 2), np.float32)
    moves = cv2.resize(knots, padded.shape[::-1], interpolation=cv2.INTER_CUBIC)
    moves[..., 0] += np.arange(padded.shape[1])
    moves[..., 1] += np.arange(len(padded))[:, None]
    return cropped(cv2.remap(padded, moves, None, cv2.INTER_LINEAR))


def faded(ink: Bytes, rng: Generator) -> Bytes:
    """Strokes that thin out or break where the pen was lifted early."""
    pressure = cv2.resize(rng.random((5, 4), np.float32), ink.shape[::-1])
    return np.asarray(ink * (4 * pressure - 0.55).clip(0, 1), np.uint8)


def outlined(ink: Bytes) -> Bytes:
    """Only the outline of the strokes."""
    padded = np.pad(ink, 2)
    return np.asarray(cv2.subtract(cv2.dilate(padded, np.ones((5, 5))), padded))


def cropped(ink: np.ndarray) -> Bytes:
    """`ink` without its empty margins."""
    left, top, width, height = cv2.boundingRect((ink > 25).view(np.uint8))
    return ink[top : top + height, left : left + width] if width else ink


def draw(page: Bytes, points: Doubles | list, width: float, level: int = 255) -> None:
    """A line through (x, y) `points`; one that is thinner than a pixel is drawn fainter."""
    corners = (np.asarray(points) * (1 << _FRACTION_BITS)).astype(np.int32)
    shade, thickness = int(level * min(width, 1)), max(round(width - 0.4), 1)
    cv2.polylines(page, [corners], False, shade, thickness, cv2.LINE_AA, _FRACTION_BITS)


def curve(points: Doubles) -> Doubles:
    """A smooth line through `points`, by two rounds of the four-point scheme (Dyn, 1987)."""
    for _ in range(2 if len(points) > 2 else 0):
        ends = 2 * points[:1] - points[1:2], 2 * points[-1:] - points[-2:-1]
        wide = np.concatenate([ends[0], points, ends[1]])
        finer = np.empty((2 * len(points) - 1, 2))
        finer[::2] = points
        finer[1::2] = (9 * (wide[1:-2] + wide[2:-1]) - wide[:-3] - wide[3:]) / 16
        points = finer
    return points
