"""Redrawing hairlines with a pen like that of the training set.

A pen is a stroke's width as a share of the character's longer side.
"""

import numpy as np

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel, larger, smaller

_HAIRLINE = 0.4  # of the alphabet's pen
_FAINTEST_DOT = 0.08  # shrinking spreads a one-pixel dot over four


def alphabet_pen(planes: Planes, classes: Ints) -> float:
    """The usual pen of the class that has the finest: a wider one would clog its strokes."""
    inked = ~planes.blank
    pens, classes = _pens(planes, 0.0)[inked], classes[inked]
    sizes = np.unique(classes, return_counts=True)[1]
    medians = pens[np.lexsort((pens, classes))][np.cumsum(sizes) - sizes + (sizes - 1) // 2]
    return float(medians.min()) if len(medians) else 0.0


def thicken_hairlines(planes: Planes, pen: float, max_size: int) -> Planes:
    """Redraw with `pen` the characters that were written with a far finer one."""
    if not pen:
        return planes
    # No stroke is finer than a pixel, so small planes need no look.
    fine = np.flatnonzero(_pens(planes, 1 / (_HAIRLINE * pen)) < _HAIRLINE * pen)
    if not len(fine):
        return planes
    redrawn = Planes.of([_redrawn(planes.plane(at), pen, max_size) for at in fine.tolist()])
    return planes.replacing(fine, Planes(redrawn.pixels, redrawn.shapes, planes.extents[fine]))


def _redrawn(plane: Floats, pen: float, max_size: int) -> Floats:
    import cv2

    radius = max(0.5 * pen * max(plane.shape) - 0.5, 0)
    paper = np.pad(plane < _FAINTEST_DOT, int(np.ceil(radius)), constant_values=True)
    away = cv2.distanceTransform(paper.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    ink = np.clip(radius + 1 - away, 0, 1).astype(np.float32)
    scale = min(max_size / max(ink.shape), 1)
    size = [max(1, round(side * scale)) for side in ink.shape[::-1]]
    return np.asarray(cv2.resize(ink, size, interpolation=cv2.INTER_AREA), np.float32)


def _pens(planes: Planes, smallest: float) -> Doubles:
    """Each plane's pen; 1 for a blank, and where the longer side is under `smallest`."""
    pens = np.ones(len(planes))
    _measure(planes.pixels, planes.shapes, smallest, pens)
    return pens


@kernel
def _measure(pixels: Floats, shapes: Ints, smallest: float, pens: Doubles) -> None:
    end = 0
    for index in range(len(shapes)):
        height, width = shapes[index, 0], shapes[index, 1]
        start, end = end, end + height * width
        if max(height, width) < smallest:
            continue
        plane = pixels[start:end]
        mass = across = down = np.float64(0)
        # Loops along the whole plane vectorize. The first row and column are put right afterwards.
        beside, below = plane[1:], plane[width:]
        for at in range(len(plane)):
            mass += plane[at]
        for at in range(len(beside)):
            across += larger(beside[at] - plane[at], np.float32(0))
        for at in range(len(below)):
            down += larger(below[at] - plane[at], np.float32(0))
        for at in range(width):
            down += plane[at]
        across += plane[0]
        for at in range(width, len(plane), width):
            across += smaller(plane[at], plane[at - 1])
        if mass:
            # A stroke's area is its width times its length, and its edges add up to its length.
            pens[index] = mass / np.hypot(across, down) / max(height, width)
