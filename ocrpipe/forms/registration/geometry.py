"""Boxes on the blank page, and the way from there into a picture of a filled one.

Coordinates are continuous: the first pixel reaches from 0 to 1.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.runtime.arrays import Bools, Bytes, Doubles, Floats, Picture

_LONGEST = 32_000  # pixels that OpenCV can sample from
_LATTICE = 8  # pixels between the points of a view that are mapped exactly


class Box(NamedTuple):
    """An upright rectangle, in pixels."""

    left: float
    top: float
    width: float
    height: float

    @property
    def centre(self) -> Doubles:
        return np.array([self.left + self.width / 2, self.top + self.height / 2])

    @property
    def corners(self) -> Doubles:
        """Clockwise from the top left."""
        unit = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
        return unit * (self.width, self.height) + (self.left, self.top)

    @classmethod
    def around(cls, points: Doubles) -> "Box":
        low, high = points.min(axis=0), points.max(axis=0)
        return cls(*low.tolist(), *(high - low).tolist())

    def grown(self, margin: float) -> "Box":
        left, top, width, height = self
        return Box(left - margin, top - margin, width + 2 * margin, height + 2 * margin)

    def overlap(self, other: "Box") -> float:
        """Intersection over union."""
        sides = np.minimum(self.corners[2], other.corners[2]) - np.maximum(self[:2], other[:2])
        shared = float(sides.clip(0).prod())
        return shared / (self.width * self.height + other.width * other.height - shared)

    def split(self, columns: int = 1, rows: int = 1) -> list["Box"]:
        """Even parts, row by row."""
        width, height = self.width / columns, self.height / rows
        return [
            Box(self.left + column * width, self.top + row * height, width, height)
            for row in range(rows)
            for column in range(columns)
        ]


class View(NamedTuple):
    """A box of the blank page, drawn with `scale` pixels for each of the blank's."""

    box: Box
    scale: float

    @property
    def size(self) -> tuple[int, int]:
        width, height = (max(1, round(side * self.scale)) for side in self.box[2:])
        return width, height

    def to_blank(self, points: Doubles) -> Doubles:
        return points / self.scale + self.box[:2]

    def from_blank(self, points: Doubles) -> Doubles:
        return (points - self.box[:2]) * self.scale

    def window(self, box: Box) -> tuple[slice, slice]:
        """The rows and columns that show `box`."""
        (left, top), _, (right, bottom), _ = np.rint(self.from_blank(box.corners)).clip(0)
        return slice(int(top), int(max(bottom, top + 1))), slice(
            int(left), int(max(right, left + 1))
        )


class Bend(NamedTuple):
    """Shifts on a lattice of the blank page whose first point is `origin`."""

    shifts: Floats
    origin: Doubles
    step: float

    def at(self, points: Doubles) -> Floats:
        places = ((points - self.origin) / self.step).astype(np.float32)
        places = places if places.ndim == 3 else places[None]
        shifts = cv2.remap(self.shifts, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        return np.asarray(shifts, np.float32).reshape(points.shape)


@dataclass(frozen=True, eq=False)
class Warp:
    """From the blank page into a picture: ever finer bends for folds, then perspective."""

    homography: Doubles
    bends: tuple[Bend, ...] = ()

    def __call__(self, points: Doubles) -> Doubles:
        for bend in reversed(self.bends):
            points = points + bend.at(points)
        return project(self.homography, points)

    def bent(self, bend: Bend) -> "Warp":
        return Warp(self.homography, (*self.bends, bend))

    def after(self, first: "Warp") -> "Warp":
        """This one, applied to what `first` has bent."""
        return Warp(self.homography, (*self.bends, *first.bends))

    def flat_at(self, point: Doubles) -> "Warp":
        """Without folds, so that straight lines stay so, and the same at `point`."""
        moved = point[None]
        for bend in reversed(self.bends):
            moved = moved + bend.at(moved)
        shift = np.eye(3)
        shift[:2, 2] = moved[0] - point
        return Warp(self.homography @ shift)

    def scale_at(self, point: Doubles) -> float:
        """The picture's pixels for one of the blank's; 0 if it is mirrored or behind the camera."""
        depth = self.homography[2] @ (*point, 1)
        return math.sqrt(max(np.linalg.det(self.homography) / depth**3, 0)) if depth else 0.0


UNMOVED = Warp(np.eye(3))


def project(homography: Doubles, points: Doubles) -> Doubles:
    """The (..., 2) `points` after a 3 x 3 homography."""
    moved = cv2.perspectiveTransform(np.asarray(points, float).reshape(1, -1, 2), homography)
    return np.asarray(moved, float).reshape(points.shape)


class Sheet:
    """A picture in grey, at every half size, so that a view of any scale is free of aliasing."""

    def __init__(self, picture: Picture) -> None:
        grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) if picture.ndim == 3 else picture
        self.height, self.width = grey.shape
        self._halves: list[Bytes] = [np.ascontiguousarray(grey, np.uint8)]
        while min(self._halves[-1].shape) >= 4 * _LATTICE:
            half = cv2.resize(self._halves[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
            self._halves.append(np.asarray(half, np.uint8))

    @property
    def grey(self) -> Bytes:
        """At its full size."""
        return self._halves[0]

    @property
    def box(self) -> Box:
        return Box(0, 0, self.width, self.height)

    @property
    def side(self) -> float:
        """Of a square with the same area."""
        return math.sqrt(self.width * self.height)

    def holds(self, points: Doubles, slack: float = 0) -> Bools:
        limits = np.array([self.width, self.height]) + slack
        return np.asarray(((points >= -slack) & (points <= limits)).all(axis=-1))

    def draw(self, view: View, warp: Warp = UNMOVED, beyond: int | None = None) -> Bytes:
        """What lies where `warp` takes the view. Outside is `beyond`, or the edge goes on."""
        width, height = view.size
        shrink = warp.scale_at(view.box.centre) / view.scale
        # Bilinear sampling skips no pixel while it shrinks by less than about 1.5.
        level = int(np.clip(math.log2(max(shrink, 1e-3) / 0.75), 0, len(self._halves) - 1))
        level = max(level, math.ceil(math.log2(max(self.width, self.height) / _LONGEST)))
        across, down = (np.arange(-1, side // _LATTICE + 2) + 0.5 for side in (width, height))
        lattice = np.stack(np.meshgrid(across, down), axis=-1) * _LATTICE
        places = (warp(view.to_blank(lattice)) / 2**level - 0.5).clip(-1e6, 1e6).astype(np.float32)
        dense = cv2.resize(places, None, fx=_LATTICE, fy=_LATTICE)
        dense = dense[_LATTICE : _LATTICE + height, _LATTICE : _LATTICE + width]
        border = cv2.BORDER_REPLICATE if beyond is None else cv2.BORDER_CONSTANT
        source = self._halves[level]
        drawn = cv2.remap(source, dense, None, cv2.INTER_LINEAR, None, border, beyond or 0)
        return np.asarray(drawn, np.uint8)


def darkness(grey: Bytes, reach: float) -> Floats:
    """0 for paper in any light, up to 1 for black. Whatever is wider than `reach` is paper."""
    ratio = cv2.divide(grey, paper_of(grey, reach), dtype=cv2.CV_32F)
    return np.maximum(1 - ratio, 0, dtype=np.float32)


def paper_of(grey: Bytes, reach: float) -> Bytes:
    """The picture without what is darker than its surroundings and thinner than `reach`."""
    square = np.ones((int(reach) | 1,) * 2, np.uint8)
    paper = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_CLOSE, square)
    return np.asarray(cv2.max(paper, 1), np.uint8)
