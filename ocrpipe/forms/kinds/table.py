"""A table: a free line of writing in each cell."""

from dataclasses import dataclass
from typing import Any, ClassVar

import cv2
import numpy as np

from ocrpipe.forms.blank import Blank, Eraser
from ocrpipe.forms.erasing import erase_writing
from ocrpipe.forms.ink import HEIGHT
from ocrpipe.forms.kinds.base import Piece, Region, RegionCutter
from ocrpipe.forms.kinds.line import FreeLine
from ocrpipe.forms.kinds.written import WrittenRegion
from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp, darkness
from ocrpipe.forms.registration.placing import covered, is_in_view
from ocrpipe.forms.ruling import find_ruling
from ocrpipe.forms.strokes import CellStencil
from ocrpipe.forms.template.entry import MOST_SLOTS, FieldEntry, count_in, field_names, text_in
from ocrpipe.forms.written_rows import row_edges
from ocrpipe.pipeline.nodes import Node
from ocrpipe.runtime.arrays import Bytes, Doubles, Floats

_MOST_CELLS = 5000
_REACH = 0.3  # of a row's height: how far writing is followed over its cell's rules
_LABELS, _PRINT = 3, 0.25  # the width in rows that labels are looked for in, and their darkness
_SPECK = 0.13
_THIN, _LEANING, _DASH = 0.13, 0.62, 0.3  # a straight stroke's width, its sine, and its length


@dataclass(frozen=True, kw_only=True, eq=False)
class RuledTable(FreeLine):
    """The kind of an entry with `table`. `shape` is its rows and columns."""

    kind: ClassVar = "table"
    keys: ClassVar = (
        "table",
        *(key for key in WrittenRegion.keys if key not in ("cells", "empty")),
    )

    shape: tuple[int, int]

    @classmethod
    def claims(cls, entry: FieldEntry) -> bool:
        return "table" in entry.given

    @classmethod
    def misplaced_in(cls, other: type[Region]) -> str:
        return "is for writing, and cannot go with 'options' or 'kind'"

    @classmethod
    def parse(cls, entry: FieldEntry, names: tuple[str, ...], box: Box) -> dict[str, Any]:
        sides = entry.given["table"].fields(("rows", "columns"), "key")
        if len(sides) < 2:
            entry.fail(
                "table", "give its rows and columns, as in  table: {rows: 12, columns: [a, b]}"
            )
        rows, columns = _headings(sides["rows"]), _headings(sides["columns"])
        if len(rows) * len(columns) > _MOST_CELLS:
            entry.fail("table", f"more than {_MOST_CELLS:,} cells in one table; split it")
        cells = tuple(f"{names[0]}_{row}_{column}" for row in rows for column in columns)
        return super().parse(entry, names, box) | {
            "names": cells,
            "shape": (len(rows), len(columns)),
        }

    def erase(self, eraser: Eraser) -> list[str]:
        ruling = find_ruling(eraser.page, self.box, *self.grid)
        return np.compress(erase_writing(eraser, ruling.cells, ruling.warp), self.names).tolist()

    def cutter(self, blank: Blank) -> RegionCutter:
        return _TableCutter(self, blank)

    @property
    def has_walls(self) -> bool:
        return True

    @property
    def grid(self) -> tuple[int, int]:
        return self.shape[1], self.shape[0]

    def box_of(self, name: str) -> Box:
        return self.box.split(*self.grid)[self.names.index(name)]


class _TableCutter(RegionCutter):
    """Cuts the table whole, and gives each stroke to the cell that has most of it."""

    _region: RuledTable

    def __init__(self, region: RuledTable, blank: Blank) -> None:
        self._region, self._blank = region, blank
        self._ruling = ruling = find_ruling(blank, region.box, *region.grid)
        self._cells = dict(zip(region.names, ruling.cells, strict=True))
        self._stencil = CellStencil(blank, ruling.cells, _REACH, ruling.warp)
        self._found = list(map(self.box_of, self._cells))
        self._labels = None if ruling.has_row_rules else self._labels_beside()

    def cut(self, page: Sheet, warp: Warp) -> dict[str, Piece]:
        bent, unit = warp.after(self._ruling.warp), self._region.unit
        ink, is_inked = self._stencil.ink(page, warp)
        own = None if self._labels is None else self._written_cells(ink * is_inked, self._labels)
        if own == []:
            return {}
        crops, cells = self._stencil.crops(ink, is_inked, own), own or self._cells.values()
        hidden = covered(self._blank, page, warp, self._found)
        return {
            name: Piece(
                bent(cell.corners),
                [None if crop is None or _is_a_dash(crop) else crop],
                box=Box.around(self._ruling.warp(cell.corners)) if own else None,
            )
            for name, cell, crop, is_hidden in zip(self._cells, cells, crops, hidden, strict=True)
            if not is_hidden and is_in_view(page, bent, cell, unit)
        }

    def _labels_beside(self) -> Floats:
        """At each height of the stencil's view, how much print stands before the table's rows."""
        (left, top, _, height), scale = self._stencil.view
        width = _LABELS * HEIGHT / scale
        view = View(Box(left - width, top, width, height), scale)
        dark = darkness(self._blank.draw(view, self._ruling.warp, beyond=255), HEIGHT / 2)
        dark -= cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((1, HEIGHT), np.uint8))
        profile = (dark > _PRINT).sum(axis=1).astype(np.float32)
        rows = view.window(self._ruling.box)[0]
        labels = np.zeros_like(profile)
        labels[rows] = (profile[rows] - np.quantile(profile[rows], 0.1)).clip(0)  # upright rules
        return labels * (labels.max() > HEIGHT / 4)

    def _written_cells(self, ink: Floats, labels: Floats) -> list[Box]:
        """Row by row; none if the rows cannot be told apart."""
        view, (xs, ys, *_), rows = self._stencil.view, self._ruling, self._region.shape[0]
        sides = np.rint((xs - view.box.left) * view.scale).astype(np.int64)
        ends = np.rint((ys[[0, -1]] - view.box.top) * view.scale).astype(np.int64)
        edges = row_edges(ink, sides, ends, labels, rows)
        if edges is None:
            return []
        edges = edges / view.scale + view.box.top
        return [
            Box(xs[column], own[row], xs[column + 1] - xs[column], own[row + 1] - own[row])
            for row in range(rows)
            for column, own in enumerate(edges)
        ]

    def box_of(self, name: str) -> Box:
        return Box.around(self.outlines(name)[0])

    def outlines(self, name: str) -> list[Doubles]:
        return [self._ruling.warp(self._cells[name].corners)]


def _is_a_dash(crop: Bytes) -> bool:
    """One straight stroke that leans further than any 1."""
    _, shapes, stats, _ = cv2.connectedComponentsWithStats(
        (crop < 170 + crop.min() // 3).view(np.uint8)
    )
    is_stroke = stats[:, 2:4].max(axis=1) > _SPECK * HEIGHT  # as in ./. the dots do not count
    points = np.argwhere(is_stroke[shapes] & (shapes > 0)).astype(float)
    if len(points) < 3:
        return False
    spreads, axes = np.linalg.eigh(np.cov(points.T))
    is_long = (12 * spreads[1]) ** 0.5 > _DASH * HEIGHT
    return bool(is_long and spreads[0] < _THIN**2 * spreads[1] and abs(axes[1, 1]) > _LEANING)


def _headings(node: Node) -> list[str]:
    if not isinstance(node.value, list):
        return [str(number + 1) for number in range(count_in(node, MOST_SLOTS))]
    headings = [name for each in node.value for name in field_names(text_in(each), each)]
    if not headings or len(set(headings)) < len(headings):
        node.fail("give a count, or a list of names that differ")
    return headings
