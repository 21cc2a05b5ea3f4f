"""Taking the writing off a template's page that was filled in."""

from collections.abc import Sequence

import cv2
import numpy as np

from ocrpipe.forms.blank import Eraser
from ocrpipe.forms.registration.geometry import UNMOVED, Box, Warp
from ocrpipe.runtime.arrays import Bools, Doubles, Floats

# Shares of a cell's smaller side.
_RULE, _WALL, _TICK, _LONG_RULE, _LEEWAY, _MARGIN = 0.7, 0.9, 0.22, 2.5, 0.2, 0.06
_WRITING, _DARK = 0.25, 0.35


def erase_writing(eraser: Eraser, cells: Sequence[Box], warp: Warp = UNMOVED) -> Bools:
    """Which cells hold writing. On a page that is known to be filled, only their rules are kept."""
    unit = min(min(min(cell[2:]) for cell in cells), eraser.page.side / 25)
    corners = warp(np.array([cell.corners for cell in cells]))
    window, dark = eraser.darkness(
        Box.around(corners.reshape(-1, 2)).grown(_LEEWAY * unit), unit / 2
    )
    corners -= (window[1].start, window[0].start)

    def near(sides: Doubles, leeway: float) -> Floats:
        zone, lines = np.zeros(dark.shape, np.float32), np.rint(sides).astype(np.int32)
        cv2.polylines(
            zone, list(lines.reshape(-1, 2, 2)), False, (1,), round(2 * leeway * unit) + 1
        )
        return zone

    level, upright = corners, np.roll(corners, 1, axis=1)
    # A stem beside a wall looks like a comb's tick, but is darker than most of them are.
    ticks = _runs(dark, _TICK * unit, 0) * near(upright, _LEEWAY / 4)
    sides = (Box.around(side).grown(_LEEWAY * unit / 4) for side in upright.reshape(-1, 2, 2))
    usual = np.median([_darkest(ticks, side) for side in sides])
    rules = [
        _runs(dark, _RULE * unit, 1) * near(level, _LEEWAY),
        _runs(dark, _LONG_RULE * unit, 1),
        _runs(dark, _WALL * unit, 0) * near(upright, _LEEWAY),
        np.minimum(ticks, usual),
    ]
    kept = np.minimum(dark, np.max(rules, axis=0))
    insides = np.zeros(dark.shape, np.int32)
    for number, each in enumerate(corners, 1):
        cv2.fillConvexPoly(insides, np.rint(each).astype(np.int32), (number,))
    if eraser.is_filled:
        reach = np.ones((2 * round(_MARGIN * unit) + 1,) * 2, np.uint8)
        is_inside = cv2.dilate((insides > 0).view(np.uint8), reach) > 0
        eraser.paint(window, kept, unit / 2, is_inside)
    ink = (dark - kept > _DARK) & (insides > 0)
    _, _, stats, middles = cv2.connectedComponentsWithStats(ink.view(np.uint8))
    is_tall = (stats[1:, 3] > _WRITING * unit) & (stats[1:, 2] > 1)
    x, y = middles[1:][is_tall].astype(int).T
    return np.isin(np.arange(1, len(cells) + 1), insides[y, x])


def _darkest(dark: Floats, box: Box) -> float:
    left, top = max(round(box.left), 0), max(round(box.top), 0)
    return float(dark[top : top + round(box.height), left : left + round(box.width)].max(initial=0))


def _runs(dark: Floats, length: float, axis: int) -> Floats:
    """The lines along an axis. A scanned one is not quite level."""
    line, beside = (1, round(length) | 1), (3, 1)
    shapes = [np.ones(shape[:: 1 if axis else -1], np.uint8) for shape in (line, beside)]
    return np.asarray(cv2.morphologyEx(cv2.dilate(dark, shapes[1]), cv2.MORPH_OPEN, shapes[0]))
