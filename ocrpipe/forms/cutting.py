"""From a picture of a page to what each of its fields shows. No model of writing takes part."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

import cv2
import numpy as np

from ocrpipe.errors import OcrpipeError, listed
from ocrpipe.forms.blank import Blank, Eraser
from ocrpipe.forms.kinds.base import Piece, Region, RegionCutter
from ocrpipe.forms.registration.confirming import are_confirmed, is_stretched_unevenly
from ocrpipe.forms.registration.geometry import Box, Sheet, Warp
from ocrpipe.forms.registration.page import Alignment, Registration, identified
from ocrpipe.forms.registration.paper import find_paper, without_table
from ocrpipe.forms.registration.placing import Surroundings, is_placed
from ocrpipe.forms.streaks import without_streaks
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.unexplained.accountant import FieldBox, InkAccountant
from ocrpipe.runtime.arrays import Bools, Bytes, Doubles, Picture
from ocrpipe.runtime.parallel import thread_map

_NO_GREYS = 0.002  # of a picture's pixels
_PRINT_KEPT = 0.8  # a scan in black and white that shows less of it has lost writing too
_FOUND_IN_A_PART = 0.85  # of the print in view: a small part of the form must match well


@dataclass
class Cutout:
    """`pieces` lacks the fields that are out of view or could not be placed.

    `number` says which of the template's pages it is, from 0. `unexplained` has the outlines,
    on the blank, of ink in the fields that belongs to no answer. A scan in black and white
    that has lost much of the print has likely lost some of the ink in the fields `washed_out`.
    """

    alignment: Alignment
    pieces: dict[str, Piece] = field(default_factory=dict)
    warps: dict[str, Warp] = field(default_factory=dict)
    shares_found: list[float] = field(default_factory=list)
    number: int = 0
    unexplained: list[Doubles] = field(default_factory=list)
    washed_out: list[str] = field(default_factory=list)


class Cutter:
    """Cuts the fields of one form from its pages. It never changes, so threads can share it."""

    def __init__(self, template: Template) -> None:
        self.template = template
        self.pages = [_BlankPage(template, number) for number in range(len(template.pages))]
        self.cutters = {
            region: each for page in self.pages for region, each in page.cutters.items()
        }

    @property
    def warnings(self) -> list[str]:
        """About how the template fits its own pages."""
        found = [each.warning for each in self.cutters.values() if each.warning]
        written = [name for page in self.pages for name in page.written_in]
        if written and self.template.filled is None:
            found.append(
                f"{self.template.path}: its page looks filled in, at {listed(written, 5, '')}."
                " If it is, add 'filled: true', or writing may be taken for print and lost. If that"
                " is print, add 'filled: false'."
            )
        return found

    def of(self, name: str) -> RegionCutter:
        """The one that cuts this field."""
        return self.cutters[self.template.region_of[name]]

    def box_on(self, cutout: Cutout, name: str) -> Box:
        """A field's box on the blank, which may follow this page's writing."""
        piece = cutout.pieces.get(name)
        return (piece and piece.box) or self.of(name).box_of(name)

    def cut(self, picture: Picture | Sheet) -> Cutout:
        """Find the form in a picture, place each box by the print around it, and cut it out."""
        page = picture if isinstance(picture, Sheet) else Sheet(picture)
        grey, hidden = without_streaks(page.grey)
        page = page if grey is page.grey else Sheet(grey)
        number, alignment = identified([each.registration for each in self.pages], page)
        cutout = Cutout(alignment, number=number)
        if alignment.share_found < _PRINT_KEPT and _is_black_and_white(grey):
            cutout.washed_out = [
                name
                for name, region in self.template.region_of.items()
                if region.family != "marks" or not alignment.is_beyond_doubt  # fills go last
            ]
        if alignment.warp is None:
            return cutout
        return self.pages[number].cut(page, cutout, hidden)


class _BlankPage:
    """One of the template's pages. `written_in` are the fields that were filled in on it."""

    def __init__(self, template: Template, number: int) -> None:
        regions = [region for region in template.regions if region.page == number]
        blank, self.written_in = blank_of(template.pages[number], regions, template.filled)
        self._blank, self._combs = blank, [each.box for each in regions if each.has_walls]
        self._labels: dict[Region, Surroundings] = {}  # seldom needed, so made on demand
        self.registration = Registration(blank, self._combs)
        if not self.registration.has_enough_print:
            which = "its page" if len(template.pages) == 1 else f"page {number + 1}"
            raise OcrpipeError(f"{template.path}: {which} has too little print to find it by")
        self._surroundings = {region: Surroundings(blank, region.box) for region in regions}
        cutters = thread_map(lambda region: region.cutter(blank), regions)
        self.cutters = dict(zip(regions, cutters, strict=True))
        boxes = {
            name: FieldBox(
                cutter.box_of(name),
                region.unit,
                region.family,
                is_a_comb=region.has_walls and region.slots > 1,
                options=cutter.outlines(name) if region.family == "marks" else (),
            )
            for region, cutter in self.cutters.items()
            for name in region.names
            if region.family
        }
        self._accountant = InkAccountant(blank, boxes) if boxes else None

    def cut(self, page: Sheet, cutout: Cutout, hidden: Sequence[Bools]) -> Cutout:
        first, lacks_combs = cutout.alignment.warp, cutout.alignment.lacks_combs
        assert first
        in_view = missed = 0
        for region, surroundings in self._surroundings.items():
            warp, share_found = surroundings.place(page, first)
            needs_ink = False
            if self._combs and (lacks_combs or not is_placed(share_found)):
                if region not in self._labels:
                    self._labels[region] = Surroundings(self._blank, region.box, self._combs)
                warp, share_found = self._labels[region].place(page, first)
                needs_ink = not lacks_combs  # one comb that is missing may be covered
            cutout.shares_found.append(share_found)
            cutout.warps |= dict.fromkeys(region.names, warp)
            is_shown = bool(page.holds(warp(region.box.corners)).all())
            in_view += is_shown
            if is_placed(share_found):
                pieces = self._pieces(
                    region, page, warp, share_found, cutout.alignment.may_slip_along
                )
                cutout.pieces |= {
                    name: each for name, each in pieces.items() if each.has_ink or not needs_ink
                }
            else:
                missed += is_shown
        # Another form may share a heading or a block with this one, but not most of its fields.
        is_part = 2 * (in_view - missed) < len(self.cutters)
        is_doubted = is_part and cutout.alignment.share_found < _FOUND_IN_A_PART
        if is_doubted or (missed > 1 and 2 * missed >= in_view):
            return Cutout(Alignment(None), shares_found=cutout.shares_found)
        if self._accountant:
            moved = {name: each.box for name, each in cutout.pieces.items() if each.box}
            measures, cutout.unexplained = self._accountant.account(page, first, hidden, moved)
            for name in measures.keys() & cutout.pieces.keys():
                piece = cutout.pieces[name]
                own = 0 if piece.unexplained is None else piece.unexplained
                cutout.pieces[name] = piece._replace(unexplained=own + measures[name])
        return cutout

    def _pieces(
        self,
        region: Region,
        page: Sheet,
        warp: Warp,
        share_found: float,
        may_slip_along: int | None,
    ) -> dict[str, Piece]:
        cutter = self.cutters[region]
        pieces = cutter.cut(page, warp)
        if may_slip_along is None or not pieces:
            return pieces
        boxes = list(map(cutter.box_of, pieces))
        confirmed = np.ones(len(boxes), bool)
        if region.family == "marks":  # where a slip begins, an option may lie on the next bubble
            confirmed[:] = [
                not is_stretched_unevenly(warp, each, region.unit, may_slip_along) for each in boxes
            ]
        # On a tilted photo the slip's direction is unsure, so rows are checked along theirs too.
        spread = np.ptp([each.centre for each in boxes], axis=0)
        for axis in {may_slip_along, *np.flatnonzero(spread > region.unit / 2).tolist()}:
            confirmed &= are_confirmed(self._blank, page, warp, boxes, axis, share_found)
        return dict(compress(pieces.items(), confirmed))


def _is_black_and_white(grey: Bytes) -> bool:
    return bool((cv2.inRange(grey, 64, 191) > 0).mean() < _NO_GREYS)


def blank_of(
    picture: Picture, regions: list[Region], filled: bool | None
) -> tuple[Blank, list[str]]:
    """A template's page without its surroundings and its writing, and the fields that had some."""
    boxes = [region.box for region in regions]
    page = Blank(picture, boxes)
    if (outline := find_paper(picture, np.array([box.centre for box in boxes]))) is not None:
        page = Blank(without_table(page, outline), boxes)
    eraser = Eraser(page, filled)
    written = [name for region in regions for name in region.erase(eraser)]
    return page if np.array_equal(eraser.grey, page.grey) else Blank(eraser.grey, boxes), written
