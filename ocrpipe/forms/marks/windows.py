"""Cutting out each option of a field, from a page and from the blank."""

import cv2
import numpy as np

from ocrpipe.forms.blank import Blank
from ocrpipe.forms.exposure import Exposures
from ocrpipe.forms.marks.network import PLACE, SIDE, WINDOW, Places
from ocrpipe.forms.registration.geometry import UNMOVED, Box, Sheet, View, Warp, darkness
from ocrpipe.runtime.arrays import Bytes, Doubles, Floats

PAPER_REACH = 36  # pixels of a window: a blot that is wider counts as shade
MIDDLE, _INSIDE = (slice(SIDE // 2 - half, SIDE // 2 + half) for half in (4, 6))
CLEAR_EXCESS = 0.08  # mean darkness in the middle, by which a mark may exceed a clean place
_MARK = SIDE / WINDOW  # pixels
_BOLDER_PRINT = 0.13  # darkness by which a whole field's print may exceed the blank's
_FAINTEST_PRINT = 0.05
_FEWEST_ALIKE = 8
_SPREADS = (0.012, 0.03)  # of clean places' mean darkness, from a scan to a crumpled photo
_PLAIN_ODDS = 2.0  # the logarithm of that density's peak over a mark's, which is spread over 0.3
_SOLID = 0.2  # the darkness of a fill, where it is half as wide as a mark
_UNTIDY = 1 / 3  # of a mark's size: a fill that is off by less covers most of it


class MarkWindows:
    """The options of one region, whose `centres` and `sizes` are (slots, options, 2)."""

    def __init__(self, blank: Blank, box: Box, centres: Doubles, sizes: Doubles) -> None:
        self._shape, self.centres = centres.shape[:2], centres.reshape(-1, 2)
        self.sizes = sizes.reshape(-1, 2)
        usual = np.median(self.sizes, axis=0)
        reach = 0.5 * WINDOW * self.sizes.max() + 0.5 * usual.min()
        around = Box.around(np.vstack([self.centres - reach, self.centres + reach, box.corners]))
        self._view, self._stretch = View(around, _MARK / usual.min()), usual.min() / usual
        self._middles = self._view.from_blank(self.centres)
        steps = np.arange(SIDE) - (SIDE - 1) / 2
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1) * (self.sizes / usual)[:, None, None]
        places = (self._middles * self._stretch - 0.5)[:, None, None] + offsets
        self._places = places.reshape(-1, SIDE, 2).astype(np.float32)

        # What is written in a neighbouring field is no mark here.
        self._others = blank.other_fields(self._view, box)
        dark = self._darkness(blank, UNMOVED)
        self.printed = self._windows(dark)
        self._blank = Exposures(self.printed)
        widened = cv2.dilate(self.printed.reshape(-1, SIDE), np.ones((3, 3), np.uint8))
        self._is_near_print = widened.reshape(*self._shape, SIDE, SIDE) > _FAINTEST_PRINT
        self._is_solid_print = cv2.dilate(_solid(dark, _SOLID / 2), np.ones((7, 7), np.uint8))

    def cut(self, page: Sheet, warp: Warp) -> tuple[Places, Doubles]:
        """The (slots, options) places, and how far off its middle a fill lies at each."""
        dark = self._darkness(page, warp)
        windows = self._windows(dark)
        # Beyond the picture's edge, a place would lack its print, and mislead the others.
        if (is_outside := ~page.holds(warp(self.centres))).any():
            windows[is_outside] = self._blank.like(windows)[is_outside]
        expected, places = self._expected(windows), np.empty(len(windows), PLACE)
        for key, each in (("page", windows), ("blank", expected)):
            places[key] = cv2.convertScaleAbs(each.reshape(-1, SIDE), alpha=255).reshape(each.shape)
        added = windows[:, _INSIDE, _INSIDE] - expected[:, _INSIDE, _INSIDE]
        places["plain"] = _plainness(np.abs(added.mean(axis=(1, 2))))
        return places.reshape(self._shape), self._off_centre(dark).reshape(self._shape)

    def _expected(self, windows: Floats) -> Floats:
        """The places unmarked: the blank's, plus what most of them differ by on this page."""
        blank = self._blank.like(windows).reshape(*self._shape, SIDE, SIDE)
        excess = windows.reshape(blank.shape) - blank
        nothing = np.zeros((SIDE, SIDE), np.float32)
        usual = _typical(excess.reshape(-1, SIDE, SIDE), nothing, _BOLDER_PRINT)
        typical = np.array([_typical(each, usual, CLEAR_EXCESS) for each in excess.swapaxes(0, 1)])
        # Away from all print, a stroke that most places have in common is a mark that they share.
        paper, is_bare = np.median(typical), ~self._is_near_print
        has_a_stroke = ((typical > paper + CLEAR_EXCESS) & is_bare).any(axis=(2, 3), keepdims=True)
        blank += np.where(is_bare & has_a_stroke, np.minimum(typical, paper), typical)
        return np.maximum(blank, 0, out=blank).reshape(windows.shape)

    def _off_centre(self, dark: Floats) -> Doubles:
        """In sizes of a mark. Each fill counts for the two options that it may be meant for."""
        fills = (_solid(dark, _SOLID) > self._is_solid_print).view(np.uint8)
        _, _, stats, middles = cv2.connectedComponentsWithStats(fills)
        sizes, offsets = _MARK / self._stretch, np.zeros(len(self._middles))
        # A larger one may be two that touch.
        is_one = (stats[:, 2:4] < 1.5 * sizes).all(axis=1) & (stats[:, 2:4] > 0.6 * sizes).all(
            axis=1
        )
        of_fills = []
        for middle in middles[is_one] + 0.5:
            distances = np.linalg.norm((self._middles - middle) / sizes, axis=1)
            nearest = np.argsort(distances)[:2]
            if (distance := distances[nearest[0]]) < WINDOW / 2:
                near = nearest[distances[nearest] < distance + 1]
                offsets[near] = np.maximum(offsets[near], distance - _UNTIDY)
                of_fills.append(distance - _UNTIDY)
        # If a quarter of them are off, the grid is misplaced, and others may be a whole row off.
        is_enough = len(of_fills) >= _FEWEST_ALIKE
        return np.maximum(offsets, np.quantile(of_fills, 0.75) if is_enough else 0)

    def _darkness(self, sheet: Sheet, warp: Warp) -> Floats:
        dark = darkness(sheet.draw(self._view, warp), PAPER_REACH / self._stretch.min())
        dark[self._others] = 0
        return dark

    def _windows(self, dark: Floats) -> Floats:
        across, down = self._stretch
        even = cv2.resize(dark, None, fx=across, fy=down, interpolation=cv2.INTER_AREA)
        parts = np.array_split(self._places, 1 + len(self._places) // 30_000)  # OpenCV's limit
        windows = [cv2.remap(even, part, None, cv2.INTER_LINEAR) for part in parts]
        return np.concatenate(windows, dtype=np.float32).reshape(-1, SIDE, SIDE)


def _solid(dark: Floats, least: float) -> Bytes:
    """What is at least so dark, and too broad for a stroke."""
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (round(_MARK / 2) | 1,) * 2)
    return np.asarray(
        cv2.morphologyEx((dark > least).view(np.uint8), cv2.MORPH_OPEN, disc), np.uint8
    )


def _plainness(added: Floats) -> Floats:
    """Log odds for "empty" that the network cannot see: how a place compares with the others.

    Clean places stray from the blank as this field's lighter ones do, by Student's t with four
    degrees of freedom for the sake of specks and creases. A mark may add any darkness.
    """
    if len(added) < _FEWEST_ALIKE:
        return np.zeros(len(added), np.float32)
    spread = np.clip(1.5 * np.median(added), *_SPREADS)
    return np.asarray(_PLAIN_ODDS - 2.5 * np.log1p((added / spread) ** 2 / 4), np.float32)


def _typical(excess: Floats, otherwise: Floats, most: float) -> Floats:
    """The median of the lighter half of many places, unless even those may be marked."""
    if len(excess) < _FEWEST_ALIKE:
        return otherwise
    lighter = np.argsort(excess[:, MIDDLE, MIDDLE].mean(axis=(1, 2)))[: (len(excess) + 1) // 2]
    columns = np.sort(excess[lighter].reshape(len(lighter), -1).T.copy())
    median = columns[:, len(lighter) // 2].reshape(SIDE, SIDE)
    is_clean = (median - otherwise)[MIDDLE, MIDDLE].mean() < most
    return median if is_clean else otherwise
