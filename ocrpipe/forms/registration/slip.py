"""Following a sheet that slipped in a feeder, so that a band of its picture is too long or short.

Every line of the blank's print is matched with a line of the page, in order, by dynamic time
warping. Rows of bubbles fit one another, but only the true match also fits their numbers and all
that lies above and below them.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Bend, Box, Sheet, View, Warp, project
from ocrpipe.forms.registration.tiles import compared
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel

_SIDE, _REACH, _LATTICE = 520, 60, 3  # pixels: of the print, of the farthest slip, of its bend
# What a slip of one pixel costs, in the fits of average lines. A supple path misses no slip, but
# also follows handwriting, so it only raises the suspicion. `benchmarks.damage` shows both faults.
_SUPPLE, _STIFF = 0.4, 1.0
_LEAST_GAIN = 0.02  # of the whole fit
_TELLING = 0.2  # of an average line's lead over the other shifts
_CURL = 3  # pixels, which the tiles follow by themselves
_SMOOTHING = 4.0  # pixels
_BLOCK = 48  # lines


class Slip(NamedTuple):
    """`axis` is 1 if the sheet moved more up or down the blank than sideways, and else 0.

    A slip that is only suspected has no `warp`.
    """

    warp: Warp | None
    axis: int


class _Path(NamedTuple):
    """The shift of each printed line, and by what share those improve the fit."""

    shifts: Floats
    gain: float

    @property
    def is_a_slip(self) -> bool:
        return bool(self.gain >= _LEAST_GAIN and np.ptp(self.shifts) > _CURL)


def find_slip(blank: Sheet, printed: Box, page: Sheet, homography: Doubles) -> Slip | None:
    """Along either axis of the picture; None if no slip fits the `printed` part better."""
    inverse = np.linalg.inv(homography).astype(float)
    shown = Box.around(project(homography, printed.corners).clip(0, page.box[2:]))
    if not (area := shown.width * shown.height):
        return None
    view = View(shown, _SIDE / area**0.5)
    expected = compared(blank, view, Warp(inverse))
    seen = compared(page, View(shown.grown(_REACH / view.scale), view.scale))
    (height, width), inside = expected.shape, slice(_REACH, None)
    fits = [
        _band_of_products(expected.T, seen[inside][:height].T, 2 * _REACH + 1),
        _band_of_products(expected, seen[:, inside][:, :width], 2 * _REACH + 1),
    ]
    supple = [_shifts(each, _SUPPLE) for each in fits]
    axis = int(supple[1].gain > supple[0].gain)
    if not supple[axis].is_a_slip:
        return None
    [way] = np.diff(project(inverse, shown.centre + np.outer((0, 1), np.eye(2)[axis])), axis=0)
    on_the_blank, stiff = int(np.abs(way).argmax()), _shifts(fits[axis], _STIFF)
    if not stiff.is_a_slip:
        return Slip(None, on_the_blank)

    step = _LATTICE * blank.side / _SIDE
    lattice = step * np.stack(np.meshgrid(*(np.arange(n // step + 2) for n in blank.box[2:])), -1)
    moved = project(homography, lattice)
    smooth = cv2.GaussianBlur(stiff.shifts[None], (0, 0), _SMOOTHING)[0]
    lines = view.from_blank(moved)[..., axis]
    moved[..., axis] += np.interp(lines, np.arange(len(smooth)) + 0.5, smooth) / view.scale
    bend = Bend((project(inverse, moved) - lattice).astype(np.float32), np.zeros(2), step)
    return Slip(Warp(homography, (bend,)), on_the_blank)


def _shifts(fits: Floats, stiffness: float) -> _Path:
    lines, unmoved = np.arange(len(fits)), max(float(fits[:, _REACH].sum()), 1e-6)
    path = _best_path(fits, stiffness * unmoved / len(fits))
    best = fits[lines, path]
    # Bare paper, and a line that only upright rules cross, fit anywhere.
    lead = best - fits.mean(axis=1)
    sure = np.flatnonzero(lead >= _TELLING * lead.mean())
    shifts = np.interp(lines, sure, path[sure] - _REACH) if len(sure) else 0 * best
    return _Path(shifts.astype(np.float32), float(best.sum()) / unmoved - 1)


def _band_of_products(printed: Floats, seen: Floats, width: int) -> Floats:
    """Each printed line times the `width` seen lines from its own on. No others are multiplied."""
    bands = []
    for first in range(0, len(printed), _BLOCK):
        products = printed[first : first + _BLOCK] @ seen[first : first + _BLOCK + width].T
        lines = np.arange(len(products))[:, None]
        bands.append(products[lines, (lines + np.arange(width)).clip(max=products.shape[1] - 1)])
    return np.vstack(bands)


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
