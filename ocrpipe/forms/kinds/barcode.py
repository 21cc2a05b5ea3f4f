"""A linear barcode, a QR code or a Data Matrix, read by zxing-cpp."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ocrpipe.forms.barcodes import Code, decoded
from ocrpipe.forms.blank import Blank, Eraser
from ocrpipe.forms.kinds.base import Piece, Region, RegionCutter
from ocrpipe.forms.kinds.written import rules_in
from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp, darkness
from ocrpipe.forms.template.entry import FieldEntry
from ocrpipe.reject.fusion import Posterior

_MARGIN = 0.25  # of the box's smaller side: a label is seldom stuck on straight
_MOST_PIXELS = 3_000_000
_INKED = 0.01  # the share of dark pixels from which a box is not empty
_MOST_LOST_PAIRS = 16
_CHECKED, _SEEN_ONCE = 0.9999, 0.9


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
        codes, is_inked = piece.slots
        fitting = {text: chance for code in codes for text, chance in self._texts_of(code).items()}
        if not fitting:
            best = {codes[0].texts[0]: 0.0} if codes else {"": 0.0 if is_inked else _CHECKED}
            return Posterior(best, unfamiliar=is_inked or bool(codes))
        return Posterior(
            {text: chance / len(fitting) for text, chance in fitting.items()},
            unfamiliar=any(
                each.may_be_a_part and each.texts[0] in fitting and self._fits_more(each.texts[0])
                for each in codes
            ),
        )

    def _texts_of(self, code: Code) -> dict[str, float]:
        """Of the ways to read a code, the most usual that the field's rules allow."""
        texts = list(filter(self._fits, code.texts))[: 1 + code.is_ambiguous]
        return dict.fromkeys(texts, _CHECKED if code.is_sure else _SEEN_ONCE)

    def _fits_more(self, digits: str) -> bool:
        """Whether the rules allow a longer code, of which these digits could be a part."""
        if self.rules.values is not None:
            return any(digits in each and digits != each for each in self.rules.values)
        ends = ((digits[:2] * pairs, digits[-2:] * pairs) for pairs in range(1, _MOST_LOST_PAIRS))
        return any(self._fits(head + digits) or self._fits(digits + tail) for head, tail in ends)

    def _fits(self, text: str) -> bool:
        rules = self.rules
        return (
            rules.length in (None, len(text))
            and (rules.values is None or text in rules.values)
            and (rules.pattern is None or bool(re.fullmatch(rules.pattern, text)))
        )


class _CodeCutter(RegionCutter):
    """Cuts the codes in the box, and whether it has any ink."""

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
        found = decoded(grey, inside)
        return {self._region.names[0]: Piece(warp(box.corners), (found, is_inked or is_cut_off))}
