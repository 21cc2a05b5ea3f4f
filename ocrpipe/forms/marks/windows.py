"""Cutting out each option of a field, from a page and from the blank."""

import cv2
import numpy as np

from ocrpipe.forms.added_ink import BarePaper
from ocrpipe.forms.blank import Blank
from ocrpipe.forms.exposure import Exposures
from ocrpipe.forms.marks.network import PLACE, SIDE, WINDOW, Places
from ocrpipe.forms.registration.geometry import UNMOVED, Box, Sheet, View, Warp, darkness
from ocrpipe.runtime.arrays import Bools, Doubles, Floats

PAPER_REACH = 36  # pixels of a window: a blot that is wider counts as shade
MIDDLE, _INSIDE = (slice(SIDE // 2 - half, SIDE // 2 + half) for half in (4, 6))
CLEAR_EXCESS = 0.08  # mean darkness in the middle, by which a mark may exceed a clean place
_MARK = SIDE / WINDOW  # pixels
_BOLDER_PRINT = 0.13  # darkness by which a whole field's print may exceed the blank's
_FAINTEST_PRINT = 0.05
_FEWEST_ALIKE = 8
_SPREADS = (0.012, 0.03)  # of clean places' mean darkness, from a scan to a crumpled photo
_PLAIN_ODDS = 2.0  # the logarithm of that density's peak over a mark's, which is spread over 0.3
_AT_THE_FIELD = 1.6  # sizes of a mark, within which stray ink may be meant for it
_DOODLE, _DOODLE_ODDS = 4, 3.0  # its least size in marks, and log odds for "empty" under it
_STRAY, _PEN = 0.35, 0.2  # the probability that it is, and the darkness of a pen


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
        elsewhere = np.ones(dark.shape, bool)
        elsewhere[self._view.window(box)] = False
        for centre, size in zip(self.centres, self.sizes, strict=True):
            near = Box(*(centre - size / 2), *size).grown((_AT_THE_FIELD - 0.5) * usual.min())
            elsewhere[self._view.window(near)] = False
        self._paper = BarePaper(dark, 3, elsewhere | self._others)
        self._discs = np.zeros(dark.shape, np.uint8)
        for middle in self._middles.astype(int).tolist():
            cv2.circle(self._discs, middle, round(0.5 * _MARK) + 3, (1,), -1)
        if cv2.connectedComponents(self._discs)[0] <= len(self._middles):
            self._discs[:] = 0  # so dense that they would join any two strokes

    def cut(self, page: Sheet, warp: Warp) -> Places:
        """(slots, options)."""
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
        places["stray"], is_doodled = self._strays(dark, np.maximum(added, 0).mean(axis=(1, 2)))
        places["plain"] += _DOODLE_ODDS * is_doodled
        return places.reshape(self._shape)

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

    def _strays(self, dark: Floats, added: Floats) -> tuple[Floats, Bools]:
        """A stroke on bare paper counts for the nearest option, unless it is part of a mark.

        Also which options a doodle passes through.
        """
        strays = np.zeros(len(added), np.float32)
        strokes = self._paper.strokes(dark, 0.6 * _MARK)
        if not len(strokes[0]):
            return strays, np.zeros(len(added), bool)
        doodle = self._doodle(dark)
        for length, peak, box in zip(*strokes, strict=True):
            away = self._middles - (box[:2] + box[2:] / 2)
            gaps = np.maximum(np.abs(away) - box[2:] / 2, 0).max(axis=1)
            is_explained = (added[gaps < 0.9 * _MARK] > 0.5 * CLEAR_EXCESS).any()
            if not is_explained and not doodle[View(Box(0, 0, 1, 1), 1).window(Box(*box))].any():
                nearest = np.argmin(gaps + 0.3 * np.linalg.norm(away, axis=1))
                weight = min(peak / _PEN, 1) ** 4 * min(length / _MARK, 1) ** 2
                strays[nearest] = max(strays[nearest], _STRAY * weight)
        return strays, doodle[*self._middles.astype(int).T[::-1]]

    def _doodle(self, dark: Floats) -> Bools:
        """The faint lines that run on through many rows and columns, and the marks on their way."""
        added = self._paper.added(dark, 0.6).view(np.uint8)
        joined = cv2.max(cv2.dilate(added, np.ones((3, 3), np.uint8)), self._discs)
        count, shapes, stats, _ = cv2.connectedComponentsWithStats(joined)
        inked, is_heavy = shapes[added > 0], dark[added > 0] > 1.75 * _PEN
        areas, heavy = np.bincount(inked, None, count), np.bincount(inked, is_heavy, count)
        is_long = (stats[:, 2:4].min(axis=1) > _DOODLE * _MARK) & (heavy < 0.2 * areas)
        return np.asarray(is_long[shapes])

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
