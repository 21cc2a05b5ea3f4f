"""Characters as displays and dot printers show them."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.runtime.arrays import Bytes
from ocrpipe.synth.glyphs import UNIT, Glyph, GlyphSource, Style
from ocrpipe.synth.rows import TextLine
from ocrpipe.synth.sampling import between, log_between, one_of, sometimes
from ocrpipe.synth.sheet import shaped

UNLIT = "_"
"""A place on a display in which nothing is lit."""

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
    UNLIT: [""],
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
# Five dots by seven. Each character of a form is one row's dots, as a number in base 32.
_FIVE_BY_SEVEN = {
    "0": ["ehjlphe", "ehhhhhe", "4ahhha4"],
    "1": ["4c4444e", "4c44444", "26a2222"],
    "2": ["eh1248v", "eh16ogv", "eh1eggv"],
    "3": ["v2421he", "eh161he", "u11e11u"],
    "4": ["26aiv22", "hhhv111"],
    "5": ["vgu11he", "vggu11u"],
    "6": ["68guhhe", "ehguhhe", "egguhhe"],
    "7": ["v124888", "vh12444", "v11248g"],
    "8": ["ehhehhe"],
    "9": ["ehhf12c", "ehhf1he", "ehhf11e"],
    ".": ["00000cc", "0000004"],
    ",": ["0000c48"],
    ":": ["0cc0cc0", "0040400"],
    "-": ["000v000", "000e000"],
    "/": ["01248g0", "11248gg"],
}


class SevenSegments:
    """Thick or thin segments, joined or apart, with the unlit ones sometimes showing."""

    handwritten = False
    labels = (_LIT.keys() | _DOTS.keys()) - {UNLIT}

    def style(self, rng: Generator) -> Style:
        half, width = log_between(rng, 1.0, 3.4), UNIT * between(rng, 0.34, 0.62)
        gap, point = between(rng, -1, 2.0), one_of(rng, (0.0, 0.6, 1.0, 1.0))
        unlit = int(log_between(rng, 10, 65)) if sometimes(rng, 0.3) else 0
        variant, narrow_one = int(rng.integers(3)), sometimes(rng, 0.3) and not unlit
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
    """The characters of other sources on a coarse grid of round or square dots."""

    handwritten = False

    def __init__(self, sources: Sequence[GlyphSource]) -> None:
        self._sources = sources
        self.labels = set.intersection(*(set(source.labels) for source in sources))

    def style(self, rng: Generator) -> Style:
        style, rows = one_of(rng, self._sources).style(rng), one_of(rng, (7, 7, 8, 9, 9, 11, 13))
        dot = _dot(rows, rng)

        def write(label: str) -> Glyph:
            ink, top = style(label)
            size = [max(round(side * rows / UNIT), 1) for side in ink.shape[::-1]]
            cover = cv2.resize(ink, size, interpolation=cv2.INTER_AREA)
            # A thin stroke between two dots still lights the nearer one.
            across, down = (cv2.dilate(cover, np.ones(shape)) for shape in ((1, 3), (3, 1)))
            ridge = ((cover == across) | (cover == down)) & (cover > 0.3 * cover.max())
            lit = ridge | (cover > 0.6 * cover.max())
            return Glyph(np.kron(lit.view(np.uint8), dot), top)

        return write


class FiveBySeven:
    """The digits of date stamps, ink jets and small screens."""

    handwritten = False
    labels = _FIVE_BY_SEVEN.keys()

    def style(self, rng: Generator) -> Style:
        dot, variant = _dot(7, rng), int(rng.integers(6))

        def write(label: str) -> Glyph:
            form = _FIVE_BY_SEVEN[label][variant % len(_FIVE_BY_SEVEN[label])]
            lit = np.array([[int(row, 32) >> bit & 1 for bit in (4, 3, 2, 1, 0)] for row in form])
            rows, columns = (np.flatnonzero(lit.any(axis=axis)) for axis in (1, 0))
            lit = lit[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            return Glyph(np.kron(lit.astype(np.uint8), dot), rows[0] * len(dot))

        return write


def display_row(text: str, rng: Generator) -> TextLine:
    """Each digit has its place, and a point squeezes in between two. The last may be smaller."""
    style, row, x, size = SevenSegments().style(rng), TextLine(), 0.0, 1.0
    gap, width = UNIT * log_between(rng, 0.08, 0.45), style("8").ink.shape[1]
    decimals, dot = (
        between(rng, 0.5, 0.8) if sometimes(rng, 0.15) else 1,
        log_between(rng, 0.7, 1.5),
    )
    for symbol in text:
        ink = style(symbol).ink
        if symbol in _DOTS:
            if symbol == ".":
                ink = shaped(ink[ink.any(axis=1)], dot, dot)
                top, size = UNIT + between(rng, 0, 2) - len(ink), decimals
            room = max(ink.shape[1] + 1.5 - gap, 0) if sometimes(rng, 0.7) else ink.shape[1] + gap
            row.add(symbol, ink, x + (room - gap - ink.shape[1]) / 2, top if symbol == "." else 0)
            x += room
        else:
            ink = cv2.resize(ink, None, fx=size, fy=size, interpolation=cv2.INTER_AREA)
            row.add(symbol, ink, x + size * width - ink.shape[1], UNIT - len(ink))
            x += size * (width + gap)
    return row


def _dot(rows: int, rng: Generator) -> Bytes:
    pitch = round(UNIT / rows)
    y, x = np.abs(np.indices((pitch, pitch)) - (pitch - 1) / 2)
    away = np.hypot(x, y) if sometimes(rng, 0.65) else np.maximum(x, y)
    return (255 * np.clip(pitch * between(rng, 0.25, 0.55) + 0.5 - away, 0, 1)).astype(np.uint8)
