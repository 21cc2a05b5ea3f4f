"""Following a sheet that slipped in a feeder, so that a band of its picture is too long or short.

Every line of the blank's print is matched with a line of the page, in order, by dynamic time
warping. Rows of bubbles fit one another, but only the true match also fits their numbers and all
that lies above and below them.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Bend, Sheet, View, Warp
from ocrpipe.forms.registration.tiles import Tiles, compared
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel

_STIFFNESS = 0.4  # what a slip of one pixel costs, in the fits of average lines
_LEAST_GAIN = 0.02  # of the whole fit
_TELLING = 0.2  # of an average line's lead over the other shifts
_SMOOTHING = 2.0  # pixels


class Slip(NamedTuple):
    """`axis` is 1 if the sheet moved from its top to its bottom, and 0 if it moved sideways."""

    warp: Warp
    axis: int


def find_slip(tiles: Tiles, page: Sheet, warp: Warp, reach: int) -> Slip | None:
    """`warp`, bent by up to `reach` pixels along one axis; None if that fits no better."""
    view = tiles.view
    seen = compared(page, View(view.box.grown(reach / view.scale), view.scale), warp)
    found = [
        _shifts(tiles.print.T, seen[reach : reach + len(tiles.print)].T, reach),
        _shifts(tiles.print, seen[:, reach : reach + tiles.print.shape[1]], reach),
    ]
    axis = int(found[1][1] > found[0][1])
    shifts, gain = found[axis]
    if gain < _LEAST_GAIN:
        return None
    field = np.zeros((1, len(shifts), 2), np.float32)
    field[..., axis] = cv2.GaussianBlur(shifts[None], (0, 0), _SMOOTHING) / view.scale
    field = np.ascontiguousarray(field.swapaxes(0, 1)) if axis else field
    return Slip(warp.bent(Bend(field, view.to_blank(np.full(2, 0.5)), 1 / view.scale)), axis)


def _shifts(printed: Floats, seen: Floats, reach: int) -> tuple[Floats, float]:
    """That of each printed line, and by what share they improve the fit."""
    lines = np.arange(len(printed))[:, None]
    fits = (printed @ seen.T)[lines, (lines + np.arange(2 * reach + 1)).clip(max=len(seen) - 1)]
    unmoved = max(float(fits[:, reach].sum()), 1e-6)
    path = _best_path(fits, _STIFFNESS * unmoved / len(fits))
    best = fits[lines[:, 0], path]
    # Bare paper, and a line that only upright rules cross, fit anywhere.
    lead = best - fits.mean(axis=1)
    sure = np.flatnonzero(lead >= _TELLING * lead.mean())
    shifts = np.interp(lines[:, 0], sure, path[sure] - reach) if len(sure) else 0 * best
    return shifts.astype(np.float32), float(best.sum()) / unmoved - 1


@kernel
def _best_path(fits: Floats, step_cost: float) -> Ints:
    """A shift may grow at once, where the sheet stood still, but shrinks by at most 1 a line."""
    lines, shifts = fits.shape
    totals, sources = np.zeros(shifts), np.empty((lines, shifts), np.int64)
    for line in range(lines):
        lower, source = -np.inf, 0
        for shift in range(shifts):
            lower -= step_cost
            if totals[shift] >= lower:
                lower, source = totals[shift], shift
            totals[shift], sources[line, shift] = lower, source
            if shift + 1 < shifts and totals[shift + 1] - step_cost > lower:
                totals[shift], sources[line, shift] = totals[shift + 1] - step_cost, shift + 1
            totals[shift] += fits[line, shift]
    path, shift = np.empty(lines, np.int64), int(np.argmax(totals))
    for line in range(lines - 1, -1, -1):
        path[line], shift = shift, sources[line, shift]
    return path
