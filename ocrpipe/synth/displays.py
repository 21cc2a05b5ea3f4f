"""Characters as displays and dot printers show them."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.synth.chance import between, one_of, sometimes
from ocrpipe.synth.glyphs import UNIT, Glyph, Hand, Style

# The usual names: a at the top, then clockwise, and g in the middle.
_LIT = {
    "0": ["abcdef"],
    "1": ["bc"],
    "2": ["abdeg"],
    "3": ["abcdg"],
    "4": ["bcfg"],
    "5": ["acdfg"],
    "6": ["acdefg", "acdefg", "cdefg"],
    "7": ["abc", "abc", "abcf"],
    "8": ["abcdefg"],
    "9": ["abcdfg", "abcdfg", "abcfg"],
    "-": ["g"],
}
_ENDS = {
    "a": ((0, 0), (1, 0)),
    "b": ((1, 0), (1, 0.5)),
    "c": ((1, 0.5), (1, 1)),
    "d": ((0, 1), (1, 1)),
    "e": ((0, 0.5), (0, 1)),
    "f": ((0, 0), (0, 0.5)),
    "g": ((0, 0.5), (1, 0.5)),
}
_DOTS = {".": [1.0], ",": [1.0, 1.08], ":": [0.3, 0.7]}


class SevenSegments:
    """Thick or thin segments, joined or apart, with the unlit ones sometimes showing."""

    handwritten = False
    labels = _LIT.keys() | _DOTS.keys()

    def style(self, rng: Generator) -> Style:
        half, width = between(rng, 1.0, 3.3), UNIT * between(rng, 0.36, 0.62)
        gap, point = between(rng, -1, 2.0), one_of(rng, (0.0, 0.6, 1.0, 1.0))
        unlit = int(between(rng, 10, 50)) if sometimes(rng, 0.25) else 0
        variant, narrow_one = int(rng.integers(3)), sometimes(rng, 0.3)
        inner = np.array([width, UNIT - 2 * half])

        def write(label: str) -> Glyph:
            wide = 2 * half + 1 + (0 if label in _DOTS else width)
            page = np.zeros((UNIT + 1 + 4 * (label == ","), int(wide) + 1), np.uint8)
            for level in _DOTS.get(label, ()):
                page[int(level * inner[1]) :][: int(2 * half) + 1] = 255
            for name, ends in () if label in _DOTS else _ENDS.items():
                start, end = np.array(ends) * inner + half
                along = (end - start) / np.linalg.norm(end - start)
                start, end, side = start + gap * along, end - gap * along, half * along[::-1]
                near, far = start + point * half * along, end - point * half * along
                outline = np.array([start, near + side, far + side, end, far - side, near - side])
                lit = name in _LIT[label][variant % len(_LIT[label])]
                if lit or unlit:
                    layer = np.zeros_like(page)
                    corners = (outline * 16).astype(np.int32)
                    cv2.fillConvexPoly(layer, corners, 255 if lit else unlit, cv2.LINE_AA, 4)
                    np.maximum(page, layer, out=page)
            return Glyph(page[:, int(width) - 1 :] if label == "1" and narrow_one else page)

        return write


class DotMatrix:
    """The characters of other hands on a coarse grid of round or square dots."""

    handwritten = False

    def __init__(self, hands: Sequence[Hand]) -> None:
        self._hands = hands
        self.labels = set.intersection(*(set(hand.labels) for hand in hands))

    def style(self, rng: Generator) -> Style:
        source, rows = one_of(rng, self._hands).style(rng), one_of(rng, (7, 7, 8, 9, 9, 11, 13))
        pitch = round(UNIT / rows)
        y, x = np.abs(np.indices((pitch, pitch)) - (pitch - 1) / 2)
        away = np.hypot(x, y) if sometimes(rng, 0.65) else np.maximum(x, y)
        dot = (255 * np.clip(pitch * between(rng, 0.28, 0.55) + 0.5 - away, 0, 1)).astype(np.uint8)

        def write(label: str) -> Glyph:
            ink, top = source(label)
            size = [max(round(side * rows / UNIT), 1) for side in ink.shape[::-1]]
            cover = cv2.resize(ink, size, interpolation=cv2.INTER_AREA)
            # A thin stroke between two dots still lights the nearer one.
            across, down = (cv2.dilate(cover, np.ones(shape)) for shape in ((1, 3), (3, 1)))
            ridge = ((cover == across) | (cover == down)) & (cover > 0.3 * cover.max())
            lit = ridge | (cover > 0.6 * cover.max())
            return Glyph(np.kron(lit.view(np.uint8), dot), top)

        return write
