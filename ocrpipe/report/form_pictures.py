"""Pictures of a page's fields, for people to look at."""

from collections import ChainMap
from collections.abc import Sequence

import cv2
import numpy as np

from ocrpipe.errors import ImageError
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.registration.geometry import Sheet, View, Warp, project
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.reading import ImageSource, read_picture
from ocrpipe.io.images.sources import pages_in
from ocrpipe.report.rendering import data_url
from ocrpipe.runtime.arrays import Picture
from ocrpipe.runtime.parallel import thread_map
from ocrpipe.tasks.evaluation import Mistake

_CROP_PIXELS = 90_000
_MARGIN = 0.45  # of a cell or a mark's place
_LARGEST_UNIT = 80  # pixels
_GAP = 10  # pixels between the fields of one value


class PlacedPage:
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
        box = self._cutter.of(name).box_of(name)
        box = box.grown(_MARGIN * min(self._cutter.template.region_of[name].unit, _LARGEST_UNIT))
        view = View(box, min((_CROP_PIXELS / (box.width * box.height)) ** 0.5, 3))
        drawn = np.dstack(
            [sheet.draw(view, self.cutout.warps[name], beyond=0) for sheet in self._sheets]
        )
        paper = max(float(np.quantile(drawn, 0.95)), 60)
        return (
            np.asarray(cv2.convertScaleAbs(drawn, alpha=245 / paper), np.uint8)
            if drawn.any()
            else None
        )


def crop_of(pages: Sequence[PlacedPage], name: str) -> Picture | None:
    """A field, from whichever of a document's pages shows it."""
    return next((crop for page in pages if (crop := page.crop(name)) is not None), None)


def mistake_images(cutter: Cutter, truth: Dataset, mistakes: list[Mistake]) -> list[str]:
    """A data URL of each mistake's field; empty if its page can no longer be read."""

    def of_document(index: int) -> dict[Mistake, str]:
        try:
            pages, images = [PlacedPage(cutter, each) for each in pages_in(truth.images[index])], {}
        except ImageError:
            return {}
        for mistake in (each for each in mistakes if each.index == index):
            crops = (crop_of(pages, name) for name in cutter.template.sources[mistake.field or ""])
            shown = [crop for crop in crops if crop is not None]
            images[mistake] = data_url(_side_by_side(shown) if shown else pages[0].picture)
        return images

    images = ChainMap(*thread_map(of_document, {mistake.index for mistake in mistakes}))
    return [images.get(mistake, "") for mistake in mistakes]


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
