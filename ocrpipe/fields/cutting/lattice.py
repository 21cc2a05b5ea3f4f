"""Every way to group a strip's pieces into candidate characters."""

from typing import Any, NamedTuple

import numpy as np

from ocrpipe.fields.cutting.pieces import Pieces
from ocrpipe.fields.cutting.strip import Strip
from ocrpipe.normalize.ink.parts import Records
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Ints, Picture
from ocrpipe.runtime.kernels import kernel

_MOST_PIECES = 24
_WIDEST_GAP = 0.7
_TRAITS = np.dtype(
    [(name, np.float64) for name in ("mass", "cuts", "gap", "parts", "tall_parts", "tallest")]
)


class Lattice(NamedTuple):
    """`spans` holds the first piece of each candidate, and the one after its last."""

    spans: Ints
    boxes: Ints  # left, top, right, bottom
    traits: Records
    planes: Planes


def build_lattice(strip: Strip, pieces: Pieces, widest: float) -> Lattice:
    """Each piece alone, and each run of them up to `widest` character heights wide."""
    room = len(pieces.mass) * _MOST_PIECES
    spans, boxes = np.empty((room, 2), np.int64), np.empty((room, 4), np.int64)
    traits = np.zeros(room, _TRAITS)
    count = _group(pieces, widest * pieces.height, spans, boxes, traits)
    spans, boxes = spans[:count], boxes[:count]
    shapes = np.ascontiguousarray((boxes[:, 2:] - boxes[:, :2])[:, ::-1])
    pixels = np.empty(int(shapes.prod(axis=1).sum()), np.float32)
    _draw(strip.ink, pieces.owner, spans, boxes, pixels)
    extents = (shapes * strip.zoom).astype(np.float32)
    return Lattice(spans, boxes, traits[:count], Planes(pixels, shapes, extents))


@kernel
def _group(pieces: Pieces, widest: float, spans: Ints, boxes: Ints, traits: Records) -> int:
    count = 0
    for first in range(len(pieces.mass)):
        left, top, right, bottom = pieces.boxes[first]
        gap = 0.0
        for end in range(first + 1, min(first + _MOST_PIECES, len(pieces.mass)) + 1):
            box = pieces.boxes[end - 1]
            gap += max(box[0] - right, 0) / pieces.height
            left, top = min(left, box[0]), min(top, box[1])
            right, bottom = max(right, box[2]), max(bottom, box[3])
            if end > first + 1 and (right - left > widest or gap > _WIDEST_GAP):
                break
            spans[count, 0], spans[count, 1] = first, end
            boxes[count, 0], boxes[count, 1] = left, top
            boxes[count, 2], boxes[count, 3] = right, bottom
            traits[count].gap = gap
            _describe(pieces, first, end, traits[count])
            count += 1
    return count


@kernel
def _describe(pieces: Pieces, first: int, end: int, traits: Any) -> None:
    for piece in range(first, end):
        opens = closes = True  # it is the first, or the last, piece of its part in the candidate
        top, bottom = pieces.boxes[piece, 1], pieces.boxes[piece, 3]
        for other in range(first, end):
            if pieces.part[other] == pieces.part[piece]:
                opens, closes = opens and other >= piece, closes and other <= piece
                top, bottom = min(top, pieces.boxes[other, 1]), max(bottom, pieces.boxes[other, 3])
        tall = (bottom - top) / pieces.height
        traits.mass += pieces.mass[piece]
        traits.cuts += int(opens and pieces.cut[piece, 0]) + int(closes and pieces.cut[piece, 1])
        traits.parts += opens
        traits.tall_parts += opens and tall >= 0.55
        traits.tallest = max(traits.tallest, tall)


@kernel
def _draw(ink: Picture, owner: Ints, spans: Ints, boxes: Ints, out: Floats) -> None:
    written = 0
    for index in range(len(spans)):
        first, end, start, peak = spans[index, 0], spans[index, 1], written, 1
        for y in range(boxes[index, 1], boxes[index, 3]):
            for x in range(boxes[index, 0], boxes[index, 2]):
                value = int(ink[y, x]) if first <= owner[y, x] < end else 0
                out[written], peak = value, max(peak, value)
                written += 1
        for at in range(start, written):
            out[at] /= peak
