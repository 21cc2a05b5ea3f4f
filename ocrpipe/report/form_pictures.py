"""Pictures of a page's fields, for people to look at."""

import cv2
import numpy as np

from ocrpipe.arrays import Picture
from ocrpipe.forms.cutting import Cutout
from ocrpipe.forms.geometry import Box, Sheet, View, Warp
from ocrpipe.forms.template import Template

_CROP_PIXELS = 90_000
_MARGIN = 0.45  # of a cell or a mark's place
_GAP = 10  # pixels between the fields of one value


class Straightened:
    """A picture in its colours, from which any part of the form can be drawn upright."""

    def __init__(self, picture: Picture) -> None:
        colours = [picture] if picture.ndim == 2 else [picture[..., at] for at in range(3)]
        self._sheets = [Sheet(colour) for colour in colours]

    def draw(self, view: View, warp: Warp) -> Picture:
        """Brightened, and black where the picture ends."""
        drawn = np.dstack([sheet.draw(view, warp, beyond=0) for sheet in self._sheets])
        paper = max(float(np.quantile(drawn, 0.95)), 60)
        return np.asarray(cv2.convertScaleAbs(drawn, alpha=245 / paper), np.uint8)

    def value(self, template: Template, name: str, cutout: Cutout) -> Picture | None:
        """The fields that state a value, side by side; None if the picture shows none."""
        names = [each for each in template.witnesses.get(name, [name]) if each in cutout.warps]
        if not names:
            return None
        boxes = [_with_margin(template, each) for each in names]
        scale = (_CROP_PIXELS / sum(box.width * box.height for box in boxes)) ** 0.5
        parts = [
            self.draw(View(box, min(scale, 3)), cutout.warps[each])
            for each, box in zip(names, boxes, strict=True)
        ]
        if not any(part.any() for part in parts):
            return None
        height = max(len(part) for part in parts)
        framed = [
            cv2.copyMakeBorder(
                part,
                0,
                height - len(part),
                _GAP * bool(at),
                0,
                cv2.BORDER_CONSTANT,
                value=(246,) * 3,
            )
            for at, part in enumerate(parts)
        ]
        return np.hstack(framed).astype(np.uint8)


def upright(picture: Picture, warp: Warp | None, box: Box) -> tuple[Picture, Warp]:
    """The picture by the quarter turn that stands the form up, and where its points go.

    They go to shares of the new width and height.
    """
    turns = 0
    if warp is not None:
        across, down = np.diff(warp(np.array([box.centre, box.centre + np.array([1, 0])])), axis=0)[
            0
        ]
        turns = round(np.arctan2(down, across) / (np.pi / 2)) % 4
    shares = np.diag([1 / picture.shape[1], 1 / picture.shape[0], 1])
    quarter = np.array([[0, 1, 0], [-1, 0, 1], [0, 0, 1]])
    turned = np.ascontiguousarray(np.rot90(picture, turns))
    return turned, Warp(np.linalg.matrix_power(quarter, turns) @ shares)


def _with_margin(template: Template, name: str) -> Box:
    region = template.region_of[name]
    return region.box_of(name).grown(_MARGIN * min(region.box.split(*region.grid)[0][2:]))
