"""Twelve values that describe a character's skeleton."""

from dataclasses import dataclass
from typing import Annotated, Any

import cv2
import numpy as np
from annotated_types import Interval

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Bools, Doubles, Floats
from ocrpipe.step import PlaneStep, Share

_RING = [(0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0)]


@dataclass(repr=False, eq=False)
class Structure(PlaneStep):
    """Loops, end points, branches and proportions: twelve values, each spanning about 1.

    In order: loops / 2, and their mean place down and across; end points / 6, and their mean place;
    branch points / 6; pieces / 6; the ink's centroid; the skeleton's length over three sides of the
    plane; and the logarithm of the original height over width, halved. Places run from -0.5 to 0.5,
    and are 0 for what is absent.

    Parameters
    ----------
    level : ink is what is darker than this share of the darkest pixel.
    least_loop : a hole smaller than this share of the plane is filled.

    Shapes
    ------
    n planes of one size give (n, 12).

    Examples
    --------
    >>> ring = np.pad(np.zeros((10, 10)), 3, constant_values=1)
    >>> values = Structure().transform([ring])
    >>> values.shape, int(2 * values[0, 0])  # one loop
    ((1, 12), 1)
    """

    level: Annotated[float, Interval(gt=0, lt=1)] = 0.35
    least_loop: Share = 0.002

    def transform(self, X: Any) -> Floats:
        planes = Planes.of(X)
        stack = planes.stack
        inks = stack > self.level * stack.max(axis=(1, 2), keepdims=True)
        height, width = np.log(np.maximum(planes.extents, 1)).T
        shapes = [self._describe(ink) for ink in np.pad(inks, ((0, 0), (1, 1), (1, 1)))]
        return np.column_stack([shapes, (height - width) / 2]).astype(np.float32)

    def _describe(self, ink: Bools) -> list[float]:
        """All but the last value, for ink with an empty border."""
        from skimage.morphology import skeletonize

        _, regions, stats, _ = cv2.connectedComponentsWithStats(
            (~ink).view(np.uint8), connectivity=4
        )
        is_loop = stats[:, cv2.CC_STAT_AREA] >= self.least_loop * ink.size
        is_loop[[0, regions[0, 0]]] = False  # the ink itself, and the paper around it
        holes = is_loop[np.asarray(regions, np.intp)]
        solid = (regions != regions[0, 0]) & ~holes
        skeleton = skeletonize(solid)
        arms = _arms(skeleton)
        ends = np.pad(arms == 1, 1)
        return [
            np.count_nonzero(is_loop) / 2,
            *_place(holes),
            np.count_nonzero(ends) / 6,
            *_place(ends),
            _pieces(arms >= 3) / 6,
            _pieces(solid) / 6,
            *_place(ink),
            np.count_nonzero(skeleton) / (3 * (max(ink.shape) - 2)),
        ]


def _arms(skeleton: Bools) -> Any:
    """The strokes that leave each inner pixel of the skeleton: the runs of ink around it."""
    height, width = skeleton.shape
    ring = np.stack([skeleton[y : y + height - 2, x : x + width - 2] for y, x in _RING])
    return (ring & ~np.roll(ring, 1, axis=0)).sum(axis=0) * skeleton[1:-1, 1:-1]


def _pieces(pixels: Bools) -> int:
    return int(cv2.connectedComponents(pixels.view(np.uint8))[0]) - 1


def _place(pixels: Bools) -> Doubles:
    points = np.argwhere(pixels)
    return (points.mean(axis=0) + 0.5) / pixels.shape - 0.5 if len(points) else np.zeros(2)
