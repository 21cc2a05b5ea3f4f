"""A blank page at the one scale that all finders work in."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Box, Sheet, View, darkness
from ocrpipe.forms.registration.paper import find_paper, without_table
from ocrpipe.runtime.arrays import Bools, Floats, Picture

# Lengths are pixels, of which a millimetre of A4 has seven. They come from how forms are set.
LINE = 40
"""The usual height of a line to write on, which is 6 mm."""
SMALLEST, LARGEST_MARK = 13, 75

_SIDE = 1750  # of a square with the sheet's area
_LETTER, _LARGEST_USUAL_LETTER = 17, 26
_PRINTED, _RULED = 0.38, 0.17  # shares of the darkest print; hints in a box are paler
_FAINTEST, _ABOVE_GRAIN = 0.05, 5  # darkness, and times the paper's own
_PIXELS = View(Box(0, 0, 1, 1), 1)


class PrintedPage(NamedTuple):
    """Its darkness at `scale` pixels for one of the picture's, and that of its `darkest` print."""

    dark: Floats
    darkest: float
    scale: float
    black: Bools

    @classmethod
    def of(cls, picture: Picture) -> Self:
        """A small sheet is drawn smaller, so that its letters have the size that they do on A4."""
        page, outline = Sheet(picture), find_paper(picture)
        side = page.side if outline is None else cv2.contourArea(outline.astype(np.float32)) ** 0.5
        page = page if outline is None else Sheet(without_table(page, outline))
        found = cls._at(page, min(_SIDE / side, 2.2 * _SIDE / page.side))
        wide, tall = cv2.connectedComponentsWithStats(found.black.view(np.uint8))[2][1:, 2:4].T
        letters = tall[(tall > SMALLEST / 2) & (wide < 1.5 * tall)]
        usual = float(np.quantile(letters, 0.3)) if len(letters) > 10 else _LETTER
        is_small = usual > _LARGEST_USUAL_LETTER
        return cls._at(page, found.scale * _LETTER / usual) if is_small else found

    @classmethod
    def _at(cls, page: Sheet, scale: float) -> Self:
        dark = darkness(page.draw(View(page.box, scale)), LARGEST_MARK)
        darkest = float(np.quantile(dark[::2, ::2], 0.995))
        return cls(dark, darkest, scale, dark > max(_PRINTED * darkest, 2 * _FAINTEST))

    @property
    def ruled(self) -> Bools:
        """With the grey lines too."""
        return self.dark > max(_RULED * self.darkest, self.faintest)

    @property
    def faintest(self) -> float:
        """The darkness of the palest line that stands out from the paper."""
        return max(_FAINTEST, _ABOVE_GRAIN * float(np.median(self.dark[::4, ::4])))

    def share_black(self, box: Box) -> float:
        """How much of a box is text or black lines; 0 for a box without room."""
        part = inside(self.black, box)
        return float(part.mean()) if part.size and min(box[2:]) > 0 else 0.0


def inside(pixels: np.ndarray, box: Box) -> np.ndarray:
    """Those of a box."""
    return np.asarray(pixels[_PIXELS.window(box)])


def filtered(mask: Bools, operation: int, shape: tuple[float, float]) -> Bools:
    """After one of OpenCV's morphological operations with a rectangle of this height and width."""
    rectangle = np.ones([int(side) | 1 for side in shape], np.uint8)
    return np.asarray(cv2.morphologyEx(mask.view(np.uint8), operation, rectangle) > 0)


def shape_sizes(mask: Bools) -> np.ndarray:
    """The width and the height of each pixel's connected component."""
    _, shapes, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    return np.asarray(stats.T[2:4][:, np.asarray(shapes, np.int32)])


def lines_in(profile: np.ndarray) -> int:
    """The number of lines of text, from the amount of ink at each height."""
    is_inked = profile > 0.2 * np.quantile(profile, 0.9)
    edges = np.flatnonzero(np.diff(is_inked, prepend=False, append=False))
    heights = edges[1::2] - edges[::2]
    return int((heights > 0.4 * heights.max(initial=0)).sum())
