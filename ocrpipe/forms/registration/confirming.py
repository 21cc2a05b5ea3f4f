"""Checking that a field lies at its own print, and not at a neighbour's that looks the same."""

from collections.abc import Sequence
from functools import lru_cache

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp
from ocrpipe.forms.registration.tiles import compared
from ocrpipe.runtime.arrays import Bools, Doubles

_SIDE = 1240  # pixels, of the whole page
_BESIDE, _BEYOND, _FARTHEST, _SAME_PLACE = 100, 12, 70, 4  # pixels
_ALL_FOUND = 0.9  # of the print around a region
_ALIKE = 0.03  # in correlation; rows that are printed alike differ by less
_UNMISTAKABLE = 0.1  # the last row of a block leads by more, and a row's number by less
_UNEVEN = 2  # from there on, a row may have vanished or doubled

_print_in = lru_cache(maxsize=32)(compared)  # the blank is the same for every page


def are_confirmed(
    blank: Sheet, page: Sheet, warp: Warp, boxes: Sequence[Box], axis: int, share_found: float
) -> Bools:
    """Whether the print at each box, with its number or label, fits no other place better.

    `axis` is 1 for places above and below it, and 0 for those to its sides. A tie is enough only
    if the `share_found` of the print around the boxes leaves no room for a slip among them.
    """
    scale, around = _SIDE / blank.side, Box.around(np.vstack([each.corners for each in boxes]))
    view = View(around.grown(max(_BESIDE, _BEYOND + _FARTHEST) / scale), scale)
    printed, seen = _print_in(blank, view), compared(page, view, warp)
    leads = []
    for box in boxes:
        along, across = view.window(box)[:: 1 if axis else -1]
        band = slice(max(across.start - _BESIDE, 0), across.stop + _BESIDE)
        own, others = (each[:, band] if axis else each[band].T for each in (seen, printed))
        start, stop = along.start - _BEYOND, along.stop + _BEYOND
        others = others[max(start - _FARTHEST, 0) : stop + _FARTHEST]
        fits = cv2.matchTemplate(others, own[start:stop], cv2.TM_CCOEFF_NORMED)
        here = min(start, _FARTHEST)
        own_place = slice(max(here - _SAME_PLACE, 0), here + _SAME_PLACE + 1)
        own_fit = fits[own_place].max()
        fits[own_place] = -1
        leads.append(own_fit - fits.max())
    return confirmed_by(np.array(leads), len(boxes) == 1 or share_found >= _ALL_FOUND)


def confirmed_by(leads: Doubles, may_tie: bool) -> Bools:
    """For rows in order, each with the lead of its own place over the best other one.

    Once any row is out of place, a small lead may be chance. It then counts only in an unbroken
    run from a row that has an edge or a label.
    """
    if may_tie and leads.min() > -_ALIKE:
        return np.ones(len(leads), bool)
    is_ahead = leads > (0 if may_tie and leads.min() > -_UNMISTAKABLE else _ALIKE)
    runs = np.cumsum(~is_ahead)
    return np.asarray(is_ahead & np.isin(runs, runs[leads > _UNMISTAKABLE]))


def is_stretched_unevenly(warp: Warp, box: Box, unit: float, axis: int) -> bool:
    """Whether a slip begins or ends at a box, whose places of this `unit` may then be one off."""
    reach = box[2 + axis] / 2 + unit
    points = box.centre + np.outer(np.arange(-reach, reach + unit / 2, unit / 2), np.eye(2)[axis])
    steps = np.linalg.norm(np.diff(warp(points), axis=0), axis=1)
    return bool(steps.max() > _UNEVEN * steps.min())
