"""Small, clean characters redrawn as other people's pens, paper and scanners would give them.

Planes here hold ink from 0 to 1 with room around it; pictures are dark on light.
"""

import cv2
import numpy as np
from skimage.morphology import skeletonize

from ocrpipe.runtime.arrays import Floats, Picture
from ocrpipe.synth import pens
from ocrpipe.synth.camera import CameraConditions, photograph
from ocrpipe.synth.glyphs import UNIT
from ocrpipe.synth.sampling import log_between
from ocrpipe.synth.sheet import Bounds, Canvas

HEIGHT = 48
_ROOM = 20
_SHARP = CameraConditions(softest=0.03)


def enlarged(ink: Floats) -> Floats:
    """A cropped ink plane at a working size, with smooth outlines."""
    return np.pad(pens.enlarged(ink, HEIGHT / max(ink.shape)).clip(0, 1), _ROOM)


def rescanned(plane: Floats, rng: np.random.Generator) -> Picture:
    """With another pen, slant and resolution, and now and then before a camera."""
    leaning = _leaning(_with_other_pen(_cropped(plane, 4), rng), rng)
    plane = _cropped(leaning, int(rng.integers(1, 10)))
    height = log_between(rng, 14, 50)
    if rng.random() < 0.3:
        sheet = Canvas(plane.shape[1], len(plane), rng)
        sheet.stamp((255 * plane).astype(np.uint8), 0, 0)
        return photograph(sheet, max(height, 20) * UNIT / HEIGHT, _SHARP, rng)
    ink = _at_height(plane, height)
    if rng.random() < 0.4:
        ink = (ink > rng.uniform(0.25, 0.55)).astype(np.float32)
    return (255 - 255 * ink).astype(np.uint8)


def degraded(plane: Floats, rng: np.random.Generator) -> Picture:
    """As a hairline, a few pixels high, or among dust: forms in which dots are hard to judge."""
    leaning = _leaning(_cropped(plane, 4), rng)
    form = (_hairline, _coarse, _dusty)[rng.integers(3)]
    return (255 - 255 * form(_cropped(leaning, int(rng.integers(5, 24))), rng)).astype(np.uint8)


def filling(ink: Floats, rng: np.random.Generator) -> Picture:
    """Ink that fills a small frame: its own box, or a square, padded or stretched."""
    tall, wide = ink.shape
    shape, side = rng.choice(["box", "padded", "stretched"]), log_between(rng, 12, 36)
    if shape == "padded":
        rows, columns = max(tall, wide) - tall, max(tall, wide) - wide
        ink = np.pad(ink, ((rows // 2, rows - rows // 2), (columns // 2, columns - columns // 2)))
    size = (side, side) if shape != "box" else np.array([wide, tall]) * side / max(tall, wide)
    small = cv2.resize(ink, [max(round(each), 3) for each in size], interpolation=cv2.INTER_AREA)
    levels = (255 * small.clip(0, 1) ** log_between(rng, 0.6, 1.4)).astype(np.uint8)
    return levels if rng.random() < 0.4 else 255 - levels


def circled(plane: Floats, rng: np.random.Generator) -> Picture:
    """Inside a ring, which ink would otherwise take for a nought."""
    ink = (255 * _cropped(plane, 0)).astype(np.uint8)
    radius = np.hypot(*ink.shape) / 2 * rng.uniform(1.1, 1.9)
    sheet, middle = Canvas(2 * radius + 12, 2 * radius + 12, rng), radius + 6
    sheet.stamp(ink, *(middle - np.array(ink.shape[::-1]) / 2 + rng.normal(0, 1.2, 2)))
    sheet.ring(
        Bounds(middle, middle, middle, middle).grown(radius, radius), rng.uniform(1, 5), False
    )
    cover = np.maximum(sheet.ink, sheet.printed) / np.float32(255)
    return (255 - 255 * _at_height(np.asarray(cover, np.float32), log_between(rng, 18, 48))).astype(
        np.uint8
    )


def continental(plane: Floats, digit: str, rng: np.random.Generator) -> tuple[Floats, str]:
    """A 1 with a flag, a 7 with a bar, or a 6 turned into the 9 with a curved tail."""
    if digit == "6":
        return np.ascontiguousarray(plane[::-1, ::-1]), "9"
    ys, xs = np.nonzero(plane > 0.5)
    top, height = ys.min(), np.ptp(ys)
    width = int(
        np.clip(
            1.7 * cv2.distanceTransform((plane > 0.5).view(np.uint8), cv2.DIST_L2, 3).max() - 1,
            2,
            9,
        )
    )

    def on_stem(share: float) -> np.ndarray:
        row = ys[np.abs(ys - top - share * height).argmin()]
        run = xs[ys == row]
        return np.array([np.median(run[run > run.max() - 1.5 * width]), row])

    if digit == "7":
        middle, angle = on_stem(rng.uniform(0.45, 0.65)), rng.normal(-0.08, 0.12)
        along = height * np.array([np.cos(angle), np.sin(angle)])
        lines = [[middle - rng.uniform(0.12, 0.4) * along, middle + rng.uniform(0.12, 0.4) * along]]
    else:
        head, foot = on_stem(0.04), on_stem(0.97)
        angle = np.arctan2(*(foot - head)[::-1]) + np.radians(rng.uniform(18, 48))
        flag = height * rng.uniform(0.25, 0.8) * np.array([np.cos(angle), np.sin(angle)])
        lines = [[head, head + 0.5 * flag + rng.uniform(0, 0.06) * (foot - head), head + flag]]
        if rng.random() < 0.2:
            lines.append(
                [foot + np.array([side * height * rng.uniform(0.15, 0.3), 0]) for side in (-1, 1)]
            )
    pen = np.zeros(plane.shape, np.uint8)
    cv2.polylines(pen, [np.array(line, np.int32) for line in lines], False, 255, width, cv2.LINE_AA)
    return np.maximum(plane, pen / np.float32(255)), digit


def _hairline(plane: Floats, rng: np.random.Generator) -> Floats:
    skeleton = skeletonize(_at_height(plane, rng.uniform(70, 180)) > rng.uniform(0.3, 0.55))
    nib = np.ones((int(rng.integers(1, 4)),) * 2, np.uint8)
    return cv2.dilate(skeleton.view(np.uint8), nib).astype(np.float32)


def _coarse(plane: Floats, rng: np.random.Generator) -> Floats:
    return _at_height(plane, rng.uniform(8, 14))


def _dusty(plane: Floats, rng: np.random.Generator) -> Floats:
    ink = _at_height(plane, rng.uniform(40, 80))
    for _ in range(rng.integers(2, 14)):
        (top, left), (tall, wide) = rng.integers(ink.shape), rng.integers(1, 4, 2)
        ink[top : top + tall, left : left + wide] = rng.uniform(0.7, 1)
    return ink


def _at_height(plane: Floats, height: float) -> Floats:
    size = [max(3, round(side * (height / HEIGHT))) for side in plane.shape[::-1]]
    ink = cv2.resize(plane, size, interpolation=cv2.INTER_AREA)
    return np.asarray(ink / max(ink.max(), 1e-3), np.float32)


def _with_other_pen(plane: Floats, rng: np.random.Generator) -> Floats:
    solid = plane > rng.uniform(0.35, 0.55)
    if rng.random() < 0.5 or not solid.any():
        return np.clip((plane - rng.uniform(0.3, 0.65)) * rng.uniform(2, 6) + 0.5, 0, 1)
    return pens.traced(plane, 0.45, log_between(rng, 0.6, 3.2))


def _leaning(plane: Floats, rng: np.random.Generator) -> Floats:
    shear, width = rng.normal(-0.05, 0.15), np.exp(rng.normal(0, 0.2))
    matrix = np.array([[width, shear, 0], [0, 1, 0]])
    matrix[0, 2] = max(-shear * len(plane), 0)
    columns = int(width * plane.shape[1] + abs(shear) * len(plane)) + 1
    return np.asarray(cv2.warpAffine(plane, matrix, (columns, len(plane))), np.float32)


def _cropped(plane: Floats, margin: int) -> Floats:
    left, top, width, height = cv2.boundingRect((plane > 0.1).view(np.uint8))
    return np.pad(plane[top : top + max(height, 1), left : left + max(width, 1)], margin)
