"""Where the marks of a box are printed, and how large, for a box that was drawn by hand."""

import cv2
import numpy as np

from ocrpipe.arrays import Doubles, Ints
from ocrpipe.forms.geometry import Box, Sheet, View, darkness

_PLACE = 48  # pixels, to which the smaller side of a mark's place is drawn
_USUAL_SIZE = 0.7  # of that side, taken where no outline is found
_CONVEX = 0.88  # an outline's area as a share of its hull's
_FOUND = 0.6  # the share of places that must have an outline of one size


def find_marks(blank: Sheet, box: Box, columns: int, rows: int) -> tuple[Doubles, Doubles]:
    """The (rows, columns, 2) centres, and a mark's width and height.

    An even grid is laid through the printed outlines; without them it divides the box.
    """
    _, even, pitch = _even_grid(box, columns, rows)
    return _printed_grid(blank, box, columns, rows) or (even, np.full(2, _USUAL_SIZE * pitch.min()))


def fits_only_turned(blank: Sheet, box: Box, columns: int, rows: int) -> bool:
    """Whether the printed outlines make this grid with its rows and columns swapped."""
    return not _printed_grid(blank, box, columns, rows) and bool(
        _printed_grid(blank, box, rows, columns)
    )


def _even_grid(box: Box, columns: int, rows: int) -> tuple[Ints, Doubles, Doubles]:
    pitch = np.array([box.width / columns, box.height / rows])
    index = np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1)
    return index, (index + 0.5) * pitch + box[:2], pitch


def _printed_grid(
    blank: Sheet, box: Box, columns: int, rows: int
) -> tuple[Doubles, Doubles] | None:
    index, even, pitch = _even_grid(box, columns, rows)
    largest: dict[tuple[int, int], Box] = {}
    for outline in sorted(_outlines(blank, box, pitch), key=lambda each: each.width * each.height):
        column, row = ((outline.centre - box[:2]) // pitch).astype(int).tolist()
        if 0 <= column < columns and 0 <= row < rows:
            largest[column, row] = outline
    sizes = np.array([outline[2:] for outline in largest.values()]).reshape(-1, 2)
    size = np.median(sizes, axis=0) if largest else pitch
    alike = (np.abs(sizes / size - 1) < 0.2).all(axis=1)
    if alike.sum() < _FOUND * columns * rows:
        return None

    places = np.array(list(largest))[alike]
    shifts = np.array([each.centre for each in largest.values()])[alike] - even[*places.T[::-1]]
    # A plane through the shifts allows for a box that is too tight, and for a scan that leans.
    middle = places.mean(axis=0)
    terms = np.column_stack([places - middle, np.ones(len(places))])
    plane = np.linalg.lstsq(terms, shifts)[0]
    return even + (index - middle) @ plane[:2] + plane[2], size


def _outlines(blank: Sheet, box: Box, pitch: Doubles) -> list[Box]:
    """Closed, convex shapes that fit in a mark's place."""
    view = View(box.grown(pitch.min() / 2), max(_PLACE / pitch.min(), 1))
    dark = darkness(blank.draw(view), pitch.min() * view.scale)
    printed = (dark > max(0.4 * float(np.quantile(dark, 0.995)), 0.08)).astype(np.uint8)
    found = []
    for contour in cv2.findContours(printed, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        left, top, width, height = cv2.boundingRect(contour)
        size = np.array([width, height]) / view.scale
        fits = size.min() > 0.2 * pitch.min() and (size < 1.25 * pitch).all()
        is_round = size.max() < 3.5 * size.min()
        area = cv2.contourArea(contour)
        if fits and is_round and area > _CONVEX * cv2.contourArea(cv2.convexHull(contour)):
            found.append(Box(*view.to_blank(np.array([left, top])).tolist(), *size.tolist()))
    return found
