"""Checking that a field lies at its own print, and not at a neighbour's that looks the same."""

from collections.abc import Sequence

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp
from ocrpipe.forms.registration.tiles import compared
from ocrpipe.runtime.arrays import Bools

_SIDE = 1240  # pixels, of the whole page
_BESIDE, _BEYOND, _FARTHEST, _SAME_PLACE = 100, 12, 70, 4  # pixels


def are_confirmed(blank: Sheet, page: Sheet, warp: Warp, boxes: Sequence[Box], axis: int) -> Bools:
    """Whether the print at each box, with its number or label, fits no other place better.

    `axis` is 1 for places above and below it, and 0 for those to its sides.
    """
    scale, around = _SIDE / blank.side, Box.around(np.vstack([each.corners for each in boxes]))
    view = View(around.grown(max(_BESIDE, _BEYOND + _FARTHEST) / scale), scale)
    printed, seen = compared(blank, view), compared(page, view, warp)
    confirmed = []
    for box in boxes:
        along, across = view.window(box)[:: 1 if axis else -1]
        band = slice(max(across.start - _BESIDE, 0), across.stop + _BESIDE)
        own, others = (each[:, band] if axis else each[band].T for each in (seen, printed))
        start, stop = along.start - _BEYOND, along.stop + _BEYOND
        others = others[max(start - _FARTHEST, 0) : stop + _FARTHEST]
        fits = cv2.matchTemplate(others, own[start:stop], cv2.TM_CCOEFF_NORMED)
        confirmed.append(abs(int(fits.argmax()) - min(start, _FARTHEST)) <= _SAME_PLACE)
    return np.array(confirmed)
