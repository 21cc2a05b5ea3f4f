"""Taking the dots off a letter, so that its basic shape remains."""

from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.step import PlaneStep, Share

_INK_LEVEL = 0.2


@dataclass(repr=False, eq=False)
class DropDots(PlaneStep):
    """Remove the small pieces that stand apart from a character's body, and crop to what is left.

    It makes one shape of ب, ت and ث, so use it only when the labels are such basic shapes.

    Parameters
    ----------
    size : a dot's longer side is at most this share of that of the body, the longest piece.

    Shapes
    ------
    n planes of any sizes give planes that are no larger.

    Examples
    --------
    >>> letter_i = np.ones((20, 3))
    >>> letter_i[3:6] = 0
    >>> DropDots().transform([letter_i]).plane(0).shape  # the stem, with a row for its soft edge
    (15, 3)
    """

    size: Share = 0.35

    def transform(self, X: Any) -> Planes:
        planes = Planes.of(X)
        bodies = Planes.of([self._body(planes.plane(index)) for index in range(len(planes))])
        extents = planes.extents * bodies.shapes / planes.shapes
        return replace(bodies, extents=extents.astype(np.float32))

    def _body(self, plane: Floats) -> Floats:
        ink = (plane > _INK_LEVEL * plane.max()).view(np.uint8)
        count, pieces, stats, _ = cv2.connectedComponentsWithStats(ink)
        if count <= 2:
            return plane
        lengths = stats[1:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1)
        kept = np.append(False, (lengths > self.size * lengths.max()) | (lengths == lengths.max()))
        if kept[1:].all():
            return plane
        body = kept[pieces].view(np.uint8)
        with_edges = cv2.dilate(body, np.ones((3, 3), np.uint8)) & (body | (1 - ink))
        left, top, width, height = cv2.boundingRect(with_edges)
        return np.asarray(plane * with_edges)[top : top + height, left : left + width]
