"""A template's page with nothing on it but the form's print."""

from collections.abc import Sequence
from typing import TypeAlias

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Box, Sheet, View, paper_of
from ocrpipe.runtime.arrays import Bools, Bytes, Doubles, Floats, Picture

Window: TypeAlias = tuple[slice, slice]


class Blank(Sheet):
    """`fields` are the boxes of all that is on it."""

    def __init__(self, picture: Picture, fields: Sequence[Box] = ()) -> None:
        super().__init__(picture)
        self._fields = fields

    def other_fields(self, view: View, own: Box) -> Bools:
        """Which pixels of a view lie in or at another field, and not in this one."""
        taken = np.zeros(view.size[::-1], bool)
        for box in self._fields:
            near = box.grown(min(0.3 * min(box[2:]), self.side / 150))
            if box != own and (view.from_blank(near.corners[2]) > 0).all():
                taken[view.window(near)] = True
        taken[view.window(own)] = False
        return taken


class Eraser:
    """Paints writing out of a copy of the `page`. `is_filled` is what the template says of it."""

    def __init__(self, page: Blank, is_filled: bool | None) -> None:
        self.page, self.is_filled = page, is_filled
        self.grey: Bytes = page.grey.copy()

    def darkness(self, box: Box, reach: float) -> tuple[Window, Floats]:
        """The page's pixels in `box`, and their darkness before anything was erased."""
        rows, columns = View(self.page.box, 1).window(box)
        window = (
            slice(min(rows.start, self.page.height - 1), min(rows.stop, self.page.height)),
            slice(min(columns.start, self.page.width - 1), min(columns.stop, self.page.width)),
        )
        return window, np.maximum(1 - self.page.grey[window] / self._paper(window, reach), 0)

    def paint(self, window: Window, dark: Floats, reach: float, where: Bools | bool = True) -> None:
        """Give these pixels this darkness, on the paper that they have."""
        paper = self._paper(window, reach)
        around = 1 - self.page.grey[window] / paper
        # The paper's brightest level would show as a patch, so its grain is put back.
        grain = max(float(np.quantile(around, 0.3)), 0)
        np.copyto(self.grey[window], paper * (1 - np.maximum(dark, grain)), "unsafe", where)

    def copy(self, centre: Doubles, target: Box) -> None:
        """Replace what is in `target` with what lies around `centre`."""
        reach = 1.5 * min(target[2:])
        window, _ = self.darkness(target, reach)
        source = Box.around(target.corners + centre - target.centre).grown(2)
        (rows, columns), dark = self.darkness(source, reach)
        down, across = np.mgrid[window]
        x, y = centre - target.centre - (columns.start, rows.start)
        maps = (across + x).astype(np.float32), (down + y).astype(np.float32)
        moved = cv2.remap(dark, *maps, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        self.paint(window, np.asarray(moved, np.float32), reach)

    def _paper(self, window: Window, reach: float) -> Floats:
        margin = [min(int(reach), side.start) for side in window]
        wider = tuple(
            slice(side.start - m, side.stop + int(reach))
            for side, m in zip(window, margin, strict=True)
        )
        paper = paper_of(self.page.grey[wider], reach)[margin[0] :, margin[1] :]
        height, width = (side.stop - side.start for side in window)
        return paper[:height, :width].astype(np.float32)
