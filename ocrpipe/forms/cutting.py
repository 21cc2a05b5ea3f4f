"""From a picture of a page to what each of its fields shows. No model of writing takes part."""

import os
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ocrpipe.arrays import Bytes, Doubles, Floats, Picture
from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.geometry import Box, Sheet, Warp
from ocrpipe.forms.grid import fits_only_turned
from ocrpipe.forms.ink import Stencil
from ocrpipe.forms.marks import MarkGrid
from ocrpipe.forms.placing import Surroundings, is_covered, is_in_view, is_placed
from ocrpipe.forms.registration import Finding, Registration
from ocrpipe.forms.template import Region, Template
from ocrpipe.forms.template_file import load_template
from ocrpipe.pipeline.options import Reading

_FOUND_IN_A_PART = 0.85  # of the print in view: a small part of the form must match well


class Piece(NamedTuple):
    """A field that was placed: its corners in the picture, and its slots' writing or marks."""

    corners: Doubles
    crops: list[Bytes | None]
    marks: Floats | None = None


@dataclass
class Cutout:
    """`pieces` lacks the fields that are out of view or could not be placed."""

    finding: Finding
    pieces: dict[str, Piece] = field(default_factory=dict)
    warps: dict[str, Warp] = field(default_factory=dict)
    shares_found: list[float] = field(default_factory=list)


def open_form(path: str | os.PathLike, reading: Reading | None = None) -> "Cutter":
    """`reading` has a run's options, of which none may be set: each field has its own."""
    plain = vars(Reading())
    for option, value in vars(reading or Reading()).items():
        if value != plain[option]:
            raise OcrpipeError(
                f"'{option}' does not go with a form; its template says how each field is read"
            )
    return Cutter(load_template(path))


class Cutter:
    """It never changes, so threads can share it."""

    def __init__(self, template: Template) -> None:
        self.template, self._blank = template, (blank := Sheet(template.page))
        self._registration = Registration(blank)
        if not self._registration.has_enough_print:
            raise OcrpipeError(f"{template.path}: its page has too little print to find it by")
        self._surroundings = [Surroundings(blank, region.box) for region in template.regions]
        self._contents = [
            (MarkGrid if region.kind == "marks" else Stencil)(blank, region)
            for region in template.regions
        ]
        self.warnings = [
            f"{region.where}: the marks of {region.names[0]} are printed the other way round;"
            f" write '{'columns' if region.by_rows else 'rows'}' for"
            f" '{'rows' if region.by_rows else 'columns'}'."
            for region in template.regions
            if region.kind == "marks" and fits_only_turned(blank, region.box, *region.grid)
        ]

    def cut(self, picture: Picture) -> Cutout:
        page = Sheet(picture)
        cutout = Cutout(self._registration.find(page))
        if cutout.finding.warp is None:
            return cutout
        in_view = missed = 0
        parts = zip(self.template.regions, self._surroundings, self._contents, strict=True)
        for region, surroundings, content in parts:
            warp, share_found = surroundings.place(page, cutout.finding.warp)
            cutout.shares_found.append(share_found)
            cutout.warps |= dict.fromkeys(region.names, warp)
            is_shown = bool(page.holds(warp(region.box.corners)).all())
            in_view += is_shown
            if not is_placed(share_found):
                missed += is_shown
                continue
            if isinstance(content, MarkGrid):
                cutout.pieces |= _marked(region, content, page, warp)
            else:
                cutout.pieces |= self._written(region, content, page, warp)
        # Another form may share a heading or a block with this one, but not most of its fields.
        is_part = 2 * (in_view - missed) < len(self.template.regions)
        is_doubted = is_part and cutout.finding.share_found < _FOUND_IN_A_PART
        if is_doubted or (missed > 1 and 2 * missed >= in_view):
            return Cutout(Finding(None), shares_found=cutout.shares_found)
        return cutout

    def mark_centres(self, name: str) -> Doubles:
        """Where on the blank page a field's marks are looked for."""
        region = self.template.region_of[name]
        grid = self._contents[self.template.regions.index(region)]
        assert isinstance(grid, MarkGrid)
        return grid.centres.reshape(region.slots, -1, 2)[region.slots_of(name)].reshape(-1, 2)

    def _written(
        self, region: Region, stencil: Stencil, page: Sheet, warp: Warp
    ) -> dict[str, Piece]:
        boxes = region.box.split(columns=region.slots)
        if not is_in_view(page, warp, region.box, min(boxes[0][2:])):
            return {}
        crops = stencil.cut(page, warp)
        # A line is looked at in squares, as a thumb covers only part of it.
        parts = boxes if region.kind == "cells" else _squares(region.box)
        if is_covered(self._blank, page, warp, parts):
            return {}
        return {region.names[0]: Piece(warp(region.box.corners), crops)}


def _marked(region: Region, grid: MarkGrid, page: Sheet, warp: Warp) -> dict[str, Piece]:
    """Each row or column of a range stands by itself, so the picture's edge costs only some."""
    described = grid.describe(page, warp)
    reach = 0.4 * grid.size * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    shown = page.holds(warp(grid.centres[:, None] + reach)).reshape(region.slots, -1)
    corners = warp(np.array([region.box_of(name).corners for name in region.names]))
    return {
        name: Piece(outline, [], described[region.slots_of(name)])
        for name, outline in zip(region.names, corners, strict=True)
        if shown[region.slots_of(name)].all()
    }


def _squares(box: Box) -> list[Box]:
    return box.split(columns=max(round(box.width / box.height), 1))
