"""A linear barcode, a QR code or a Data Matrix, read by zxing-cpp."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import cv2
import numpy as np

from ocrpipe.forms.blank import Blank, Eraser
from ocrpipe.forms.kinds.base import Piece, Region, RegionCutter
from ocrpipe.forms.kinds.written import rules_in
from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp, darkness
from ocrpipe.forms.template.entry import FieldEntry
from ocrpipe.reject.fusion import Posterior
from ocrpipe.runtime.arrays import Bytes

_MARGIN = 0.25  # of the box's smaller side: a label is seldom stuck on straight
_MOST_PIXELS = 3_000_000
_INKED = 0.01  # the share of dark pixels from which a box is not empty
_CHECKED, _SEEN_ONCE = 0.9999, 0.9
_UNCHECKED = ("Code39", "Codabar", "ITF")  # these need have no check character


@dataclass(frozen=True, kw_only=True, eq=False)
class Barcode(Region):
    """`kind: barcode`."""

    kind: ClassVar = "barcode"
    keys: ClassVar = ("kind", "pattern", "values", "length")

    @classmethod
    def parse(cls, entry: FieldEntry, names: tuple[str, ...], box: Box) -> dict[str, Any]:
        return {"rules": rules_in(entry)}

    def erase(self, eraser: Eraser) -> list[str]:
        """A blank's code is never that of the pages."""
        reach = max(self.box[2:])
        window, dark = eraser.darkness(self.box, reach)
        eraser.paint(window, np.zeros_like(dark), reach)
        return []

    def cutter(self, blank: Blank) -> RegionCutter:
        return _CodeCutter(self)

    def read(self, piece: Piece, loaded: Any) -> Posterior:
        found, is_inked = piece.slots
        fitting = {text: probability for text, probability in found.items() if self._fits(text)}
        if not fitting:
            best = {next(iter(found)): 0.0} if found else {"": 0.0 if is_inked else _CHECKED}
            return Posterior(best, unfamiliar=is_inked or bool(found))
        return Posterior(
            {text: probability / len(fitting) for text, probability in fitting.items()}
        )

    def _fits(self, text: str) -> bool:
        rules = self.rules
        return (
            rules.length in (None, len(text))
            and (rules.values is None or text in rules.values)
            and (rules.pattern is None or bool(re.fullmatch(rules.pattern, text)))
        )


class _CodeCutter(RegionCutter):
    """Cuts the codes in the box with their probabilities, and whether it has any ink."""

    def __init__(self, region: Barcode) -> None:
        self._region = region

    def cut(self, page: Sheet, warp: Warp) -> dict[str, Piece]:
        box = self._region.box
        if not page.holds(warp(box.centre[None])).all():
            return {}
        around = box.grown(_MARGIN * min(box[2:]))
        most = (_MOST_PIXELS / (around.width * around.height)) ** 0.5
        view = View(around, min(2 * warp.scale_at(box.centre), most))
        grey = page.draw(view, warp.flat_at(box.centre))
        inside = view.window(box)
        is_inked = (darkness(grey, min(grey.shape))[inside] > 0.3).mean() > _INKED
        is_cut_off = not page.holds(warp(box.corners)).all()
        found = _decoded(grey, inside)
        return {self._region.names[0]: Piece(warp(box.corners), (found, is_inked or is_cut_off))}


def _decoded(grey: Bytes, inside: tuple[slice, slice]) -> dict[str, float]:
    """A code without a check character is believed once two versions of the picture agree."""
    import zxingcpp

    found: dict[str, float] = {}
    for version in _versions(grey):
        before = set(found)
        for code in zxingcpp.read_barcodes(version, text_mode=zxingcpp.TextMode.Plain):
            ends = code.position.top_left, code.position.bottom_right
            x, y = np.mean([(end.x, end.y) for end in ends], axis=0) * len(grey) / len(version)
            if (
                code.text
                and inside[1].start <= x < inside[1].stop
                and inside[0].start <= y < inside[0].stop
            ):
                is_sure = code.text in before or not code.format.name.startswith(_UNCHECKED)
                found[code.text] = _CHECKED if is_sure else _SEEN_ONCE
        if _CHECKED in found.values():
            break
    return found


def _versions(grey: Bytes) -> Iterator[Any]:
    yield grey
    along = (1, 9) if grey.shape[1] > len(grey) else (9, 1)
    yield cv2.blur(grey, along)  # the bars of a linear code, without their specks
    yield cv2.resize(grey, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    for blur in (1.5, 3):
        yield cv2.addWeighted(grey, 3, cv2.GaussianBlur(grey, (0, 0), blur), -2, 0)
    for change in (cv2.dilate, cv2.erode):  # ink that has spread, or faded
        yield change(cv2.blur(grey, along), np.ones((2, 2), np.uint8))
