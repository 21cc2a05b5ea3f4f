"""Pictures of a form's fields, for people to look at."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np

from ocrpipe.errors import ImageError
from ocrpipe.forms.cutting import Cutout, Cutter
from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp, project
from ocrpipe.io.images.reading import ImageSource, read_picture
from ocrpipe.io.images.tinting import tinted
from ocrpipe.pipeline.pages import FieldPlace, Overview, RowPictures, ShownBox, outlines_in
from ocrpipe.rows import Row
from ocrpipe.runtime.arrays import Doubles, Picture

_CROP_PIXELS = 90_000
_MARGIN = 0.45  # of a cell or a mark's place, around what a person is shown
_LARGEST_UNIT = 80  # pixels
_GAP = 10  # pixels between the fields of one value


class FormPictures(RowPictures):
    """Those of a document, whose `pages` are placed again. `decide` reads them once they are."""

    def __init__(
        self, cutter: Cutter, pages: Sequence[ImageSource], decide: Callable[[list[Cutout]], Row]
    ) -> None:
        self._cutter, self._decide = cutter, decide
        self._pages: list[_PlacedPage] = []
        for source in pages:
            with suppress(ImageError):  # gone since it was read
                self._pages.append(_PlacedPage(cutter, source))

    def crop(self, name: str) -> Picture | None:
        crops = (page.crop(name) for page in self._pages)
        return next((crop for crop in crops if crop is not None), None)

    def evidence(self, name: str) -> Picture | None:
        crops = map(self.crop, self._cutter.template.sources[name])
        if shown := [crop for crop in crops if crop is not None]:
            return _side_by_side(shown)
        return self._pages[0].picture if self._pages else None

    def shows_unexplained_ink(self, name: str) -> bool:
        return any(page.unexplained_in(name) for page in self._pages)

    def overview(self, name: str) -> Overview | None:
        number = self._cutter.template.region_of[name].page
        page = next((each for each in self._pages if each.cutout.number == number), None)
        if page is None:
            return None
        picture, to_shares = upright(page.picture, page.cutout.alignment.warp)
        outline = []
        if warp := page.cutout.warps.get(name):
            corners = self._cutter.box_on(page.cutout, name).corners
            outline = to_shares(warp(corners)).round(4).tolist()
        return Overview(number, picture, outline)

    def in_detail(self, row: Row) -> Row:
        if not self._pages:
            return row
        again, answers = self._decide([page.cutout for page in self._pages]), {}
        for name, answer in row.answers.items():
            new = again.answers[name]
            is_the_same = (new.label, new.status) == (answer.label, answer.status)
            answers[name] = new if is_the_same else answer
        return replace(row, answers=answers)


class _PlacedPage:
    """A page on which the form was found, and from which any field can be drawn upright."""

    def __init__(self, cutter: Cutter, source: ImageSource) -> None:
        self.picture = picture = read_picture(source)
        self.cutout, self._cutter = cutter.cut(picture), cutter
        colours = [picture] if picture.ndim == 2 else [picture[..., at] for at in range(3)]
        self._sheets = [Sheet(colour) for colour in colours]

    def crop(self, name: str) -> Picture | None:
        """Brightened, and black where the picture ends. None if it does not show the field."""
        if name not in self.cutout.warps:
            return None
        box = self._cutter.box_on(self.cutout, name)
        box = box.grown(_MARGIN * min(self._cutter.template.region_of[name].unit, _LARGEST_UNIT))
        view = View(box, min((_CROP_PIXELS / (box.width * box.height)) ** 0.5, 3))
        drawn = np.dstack(
            [sheet.draw(view, self.cutout.warps[name], beyond=0) for sheet in self._sheets]
        )
        paper = max(float(np.quantile(drawn, 0.95)), 60)
        brightened = np.asarray(cv2.convertScaleAbs(drawn, alpha=245 / paper), np.uint8)
        outlines = list(map(view.from_blank, self.unexplained_in(name)))
        return tinted(brightened, outlines) if drawn.any() else None

    def unexplained_in(self, name: str) -> list[Doubles]:
        """The outlines, on the blank, that reach into a field."""
        if name not in self.cutout.warps:
            return []
        return outlines_in(self._cutter.box_on(self.cutout, name), self.cutout.unexplained)


def field_place(cutter: Cutter, name: str) -> FieldPlace:
    """Where a value stands on the blank form."""
    template = cutter.template

    def box_of(field: str) -> Box:
        return cutter.of(field).box_of(field)

    number = template.region_of[name].page
    blank = hashlib.sha256(template.pages[number][::8, ::8].tobytes()).hexdigest()[:16]
    crops = {
        field: (template.region_of[field].page, shown_box(cutter, field, box_of(field)).crop)
        for field in template.sources[name]
    }
    return FieldPlace(number, blank, shown_box(cutter, name, box_of(name)).box, crops)


def shown_box(cutter: Cutter, name: str, box: Box) -> ShownBox:
    """For a field that has this `box` on its blank."""
    region = cutter.template.region_of[name]
    height, width = cutter.template.pages[region.page].shape[:2]
    boxes = np.array([box, box.grown(_MARGIN * min(region.unit, height / 25))])
    return ShownBox(*(boxes / (width, height, width, height)).round(5).tolist())


def upright(picture: Picture, warp: Warp | None) -> tuple[Picture, Warp]:
    """The picture by the quarter turn that stands the form up, and where its points go.

    They go to shares of the new width and height.
    """
    turns = 0
    if warp is not None:
        middle = project(
            np.linalg.inv(warp.homography).astype(float), np.array([picture.shape[1::-1]]) / 2
        )
        [(across, down)] = np.diff(warp(middle + np.array([[0, 0], [1, 0]])), axis=0)
        turns = round(np.arctan2(down, across) / (np.pi / 2)) % 4
    shares = np.diag([1 / picture.shape[1], 1 / picture.shape[0], 1])
    quarter = np.array([[0, 1, 0], [-1, 0, 1], [0, 0, 1]])
    turned = np.ascontiguousarray(np.rot90(picture, turns))
    return turned, Warp(np.linalg.matrix_power(quarter, turns) @ shares)


def _side_by_side(crops: list[Picture]) -> Picture:
    height = max(map(len, crops))
    parts = [np.atleast_3d(crop) * np.ones(3, np.uint8) for crop in crops]
    framed = [
        np.pad(part, ((0, height - len(part)), (_GAP, 0), (0, 0)), constant_values=246)
        for part in parts
    ]
    return np.hstack(framed)[:, _GAP:]
