"""All the fields that a picture of a form shows."""

import numpy as np

from ocrpipe.forms.finding.choices import find_choices
from ocrpipe.forms.finding.found import FoundField, holds, in_reading_order, sides_of
from ocrpipe.forms.finding.marks import marks_among
from ocrpipe.forms.finding.printed import LARGEST_MARK, LINE, SMALLEST, PrintedPage
from ocrpipe.forms.finding.ruled import cells_among, find_ruled
from ocrpipe.forms.finding.underlines import find_underlines
from ocrpipe.forms.outlines import Outline, find_cells, find_outlines
from ocrpipe.runtime.arrays import Picture

_DENSE = 0.33  # the share of black that lines of text stay below


def find_fields(picture: Picture) -> list[FoundField]:
    """In the order of reading."""
    page = PrintedPage.of(picture)
    largest = page.dark.shape[1], 0.9 * len(page.dark)
    outlines = _innermost(find_outlines(page.dark, SMALLEST, largest, page.faintest))
    squares = [each.box for each in outlines if each.is_square and each.is_hollow]
    cells = cells_among(squares, page)
    marks = marks_among([each for each in outlines if each.box not in cells], page)
    ruled = list(find_ruled(sorted(set(squares) - set(marks)), page))
    found = [*ruled, *find_choices(marks, page, [e.box for e in ruled if "cells" in e.keys])]
    found += find_underlines(page, [each.box for each in outlines if each.is_hollow])
    # Writing that runs over a table's rules hides its cells, but not its long lines.
    for table in find_ruled(find_cells(page.dark, 2 * LINE), page):
        inner = [each for each in found if holds(table.box, each.box.centre)]
        is_mostly_lost = 2 * sum(np.prod(each.box[2:]) for each in inner) < np.prod(table.box[2:])
        if "table" in table.keys and is_mostly_lost and not any(e.is_marked for e in inner):
            found = [table, *(each for each in found if each not in inner)]
    found = [each for each in found if not _is_a_stray(each, found, page)]
    return [each.scaled(1 / page.scale) for each in in_reading_order(found, LINE)]


def _is_a_stray(field: FoundField, found: list[FoundField], page: PrintedPage) -> bool:
    """An outline or two within another field, a logo, a QR code or a heading's letter."""
    if len(field.places or ()) != 1 and field.keys.get("cells") != 2:
        return False
    is_inside = any(holds(each.box, field.box.centre) for each in found if each is not field)
    boxes = field.box.grown(2), field.box.grown(field.box.height if field.places else 0)
    return is_inside or max(map(page.share_black, boxes)) > _DENSE


def _innermost(outlines: list[Outline]) -> list[Outline]:
    """Without the frames around fields, and without the letters in bubbles and cells."""
    left, top, right, bottom = sides_of([each.box for each in outlines])
    x, y, areas = (left + right) / 2, (top + bottom) / 2, (right - left) * (bottom - top)
    has = (left[:, None] < x) & (x < right[:, None]) & (top[:, None] < y) & (y < bottom[:, None])
    has &= areas[:, None] > areas
    sizes = np.column_stack([right - left, bottom - top])
    is_well_inside = (sizes < 0.75 * sizes[:, None]).all(axis=2)
    is_letter = (has & is_well_inside & (sizes.max(axis=1) < LARGEST_MARK)[:, None]).any(axis=0)
    is_field = np.array([each.is_square and each.is_hollow for each in outlines], bool) & ~is_letter
    is_frame = (has & is_field).any(axis=1) | ((has & ~is_letter).sum(axis=1) > 3)
    return [outlines[at] for at in np.flatnonzero(~is_letter & ~is_frame)]
