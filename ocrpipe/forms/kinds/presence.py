"""A box of which only one thing is asked: whether anybody has written in it."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ocrpipe.forms.added_ink import BarePaper
from ocrpipe.forms.blank import Blank
from ocrpipe.forms.kinds.base import Piece, Region, RegionCutter
from ocrpipe.forms.registration.geometry import Sheet, View, Warp, darkness
from ocrpipe.forms.registration.placing import covered, is_in_view
from ocrpipe.reject.fusion import Posterior, ranked

YES = "yes"

_PAGE_SIDE = 1250  # pixels, at which one millimetre of A4 has five
_SPECK, _LETTER, _LEEWAY, _REACH = 7, 18, 4, 21  # pixels
_PEN = 0.22  # darkness
_SURE = 0.999
_IN_DOUBT = 0.6  # so many letters may or may not be writing
_TRUTHS = {
    "": "",
    "no": "",
    "false": "",
    "0": "",
    YES: YES,
    "true": YES,
    "1": YES,
    "x": YES,
    "y": YES,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Presence(Region):
    """`kind: presence`, as for a signature."""

    kind: ClassVar = "presence"
    family: ClassVar = "presence"

    def cutter(self, blank: Blank) -> RegionCutter:
        return _InkCutter(self, blank)

    def read(self, piece: Piece, loaded: Any) -> Posterior:
        return Posterior(ranked([(YES, piece.slots), ("", 1 - piece.slots)]))

    def fault_in(self, truth: str) -> str:
        return "" if truth.casefold() in _TRUTHS else "expected yes, or nothing"

    def spelled(self, truth: str) -> str:
        return _TRUTHS.get(truth.casefold(), truth)

    @property
    def choices(self) -> tuple[str, ...]:
        return (YES,)


class _InkCutter(RegionCutter):
    """Cuts the probability that there is writing."""

    def __init__(self, region: Region, blank: Blank) -> None:
        self._region, self._blank = region, blank
        scale = _PAGE_SIDE / blank.side
        self._view = View(region.box.grown(_REACH / scale), scale)
        outside = np.ones(self._view.size[::-1], bool)
        outside[self._view.window(region.box)] = False
        self._paper = BarePaper(darkness(blank.draw(self._view), _REACH), _LEEWAY, outside)
        unit = min(region.unit, blank.side / 25)
        self._parts = region.box.split(*(round(side / unit) for side in region.box[2:]))

    def cut(self, page: Sheet, warp: Warp) -> dict[str, Piece]:
        region = self._region
        lengths, peaks = self._paper.strokes(darkness(page.draw(self._view, warp), _REACH), _SPECK)
        # In letters: a short or faint shape is only a part of one.
        amount = (np.minimum(peaks / _PEN, 1) ** 3 * np.minimum(lengths / _LETTER, 1.5) ** 3).sum()
        written = float(np.clip(amount**4 / (amount**4 + _IN_DOUBT**4), 1 - _SURE, _SURE))
        is_hidden = written < 0.5 and covered(self._blank, page, warp, self._parts).any()
        if is_hidden or not is_in_view(page, warp, region.box, self._parts[0].height):
            return {}
        return {region.names[0]: Piece(warp(region.box.corners), written)}
