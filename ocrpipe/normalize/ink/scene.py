"""The slow path: the ink of a picture that is large, has uneven paper or may hold a box."""

from typing import NamedTuple, TypeAlias

import cv2
import numpy as np

from ocrpipe.normalize.ink.clutter import Boldness
from ocrpipe.normalize.ink.crop import LARGEST_PLAIN, as_grey, crop_ink
from ocrpipe.normalize.ink.frames import remove_frame, straight_lines
from ocrpipe.normalize.ink.paper import lift_ink
from ocrpipe.normalize.ink.survey import MIN_CONTRAST
from ocrpipe.runtime.arrays import Picture

_ENOUGH_DETAIL = 96  # pixels along a character, beyond which a closer look shows nothing new
_LARGEST_SPECK = 5  # pixels of the shrunk picture, edges included

Box: TypeAlias = tuple[int, int, int, int]


class Scene(NamedTuple):
    """Ink on a paper of 0, and how many of the picture's pixels one of its own spans."""

    ink: Picture
    zoom: float


def shrunk(picture: Picture, longest: int = LARGEST_PLAIN) -> tuple[Picture, float]:
    """The picture's grey levels with at most `longest` pixels a side, and the factor it lost."""
    zoom = max(picture.shape[:2]) / longest
    if zoom <= 1:
        return as_grey(picture), 1.0
    size = [max(1, round(side / zoom)) for side in picture.shape[1::-1]]
    return as_grey(np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA))), zoom


def faintest_ink(zoom: float) -> float:
    """Shrinking fades a thin stroke, and the paper's noise as much."""
    return max(MIN_CONTRAST / zoom, 4.0)


def find_character(picture: Picture, prior: float, boldness: Boldness) -> Scene:
    """The ink around the picture's character. A large frame is searched small, then up close."""
    while True:
        grey, zoom = shrunk(picture)
        if zoom > 2 and (box := _lone_mark(grey)):
            picture = _around(picture, box, zoom)
            continue
        ink = lift_ink(grey, prior, faintest_ink(zoom))
        if boldness.boxes or boldness.rules:
            ink = remove_frame(ink, straight_lines(ink), boldness)
        if zoom == 1:
            return Scene(ink, zoom)
        top, bottom, left, right = crop_ink([ink], boldness._replace(dust=0), 4).boxes[0]
        size = max(bottom - top, right - left)
        if size == 0 or size >= _ENOUGH_DETAIL:
            return Scene(ink, zoom)
        picture = _around(picture, (top, bottom, left, right), zoom)


def _lone_mark(grey: Picture) -> Box | None:
    """The one small place with sharp edges, if any; so little ink could be outweighed by shadow."""
    edges = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    left, top, wide, tall = cv2.boundingRect((edges > 0.35 * edges.max()).view(np.uint8))
    is_lone = (
        edges.max() >= MIN_CONTRAST and _LARGEST_SPECK < max(wide, tall) <= LARGEST_PLAIN // 16
    )
    return (top, top + tall, left, left + wide) if is_lone else None


def _around(picture: Picture, box: Box, zoom: float) -> Picture:
    """A box of the shrunk picture at full resolution, with its own size to spare on every side."""
    top, bottom, left, right = box
    margin = max(bottom - top, right - left) + 4
    rows = slice(max(0, int((top - margin) * zoom)), int((bottom + margin) * zoom) + 1)
    columns = slice(max(0, int((left - margin) * zoom)), int((right + margin) * zoom) + 1)
    return picture[rows, columns]
