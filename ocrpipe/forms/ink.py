"""Telling writing from print, by what the blank page shows at the same place."""

import cv2
import numpy as np

from ocrpipe.forms.exposure import Exposures
from ocrpipe.forms.registration.geometry import UNMOVED, Sheet, View, Warp, darkness
from ocrpipe.runtime.arrays import Bools, Bytes, Floats

HEIGHT = 48  # pixels, to which a box is drawn; the lengths below are shares of it
_RULE = 0.7  # a straight line this long is a rule or a cell's wall
_WRITING = 0.4  # a shape this tall and dark on the template is its own writing, or part of a value
_PRINTED, _DARK = 0.06, 0.35  # darkness
_LEEWAY = 5  # pixels across, within which a rule of the blank is looked for
_SPARE = 1.2  # print is taken away a little more than fully
_GRAIN = (0.018, 0.06)  # darkness that paper and JPEG add without any ink, at least and at most
_ABOVE_GRAIN = 4  # deviations


class Stencil:
    """The print in one view of the blank page, in which a row of writing is `HEIGHT` high."""

    def __init__(self, blank: Sheet, view: View, warp: Warp = UNMOVED) -> None:
        self.view, dark = view, darkness(blank.draw(view, warp), HEIGHT / 2)
        rules = _rules(dark)
        beside = np.ones((_LEEWAY, _LEEWAY), np.uint8)
        self._near_rules = [cv2.dilate(each, beside) > _PRINTED for each in rules]
        ruled = np.maximum(*rules)
        rest = (dark > _PRINTED) & (dark > 1.5 * ruled)
        count, shapes, stats, _ = cv2.connectedComponentsWithStats(rest.astype(np.uint8))
        self._shapes = np.asarray(shapes, np.int32)
        peaks = np.zeros(count, np.float32)
        np.maximum.at(peaks, self._shapes, dark)
        self._is_writing = (stats[:, cv2.CC_STAT_HEIGHT] > _WRITING * HEIGHT) & (peaks > _DARK)
        self._dark = dark
        self._bare = np.flatnonzero(cv2.dilate(ruled, np.ones((7, 7), np.uint8)) < _PRINTED)[::5]

    def ink(self, page: Sheet, warp: Warp) -> tuple[Floats, Bytes]:
        """The darkness of what is written there, and where that is more than the paper's grain."""
        dark = darkness(page.draw(self.view, warp), HEIGHT / 2)
        ink = self._without_print(dark)
        bare = (smooth := cv2.GaussianBlur(ink, (0, 0), 1.0)).ravel()[self._bare]
        low, paper = np.quantile(bare, (0.16, 0.5)).tolist() if len(bare) else (0, 0)
        ink = np.maximum(ink - np.float32(paper), 0)
        grain = np.clip(_ABOVE_GRAIN * (paper - low), *_GRAIN)
        return ink, (smooth > paper + grain).view(np.uint8)

    def _without_print(self, dark: Floats) -> Floats:
        printed = self._dark * self._is_print(dark)
        if printed.max() < _PRINTED:
            return dark
        expected = Exposures(printed).like(dark)
        near = cv2.dilate(expected, np.ones((3, 3), np.uint8))
        # Rules vary most in print, so the page's own tell how they look.
        for rule, is_near in zip(_rules(dark), self._near_rules, strict=True):
            near = np.maximum(near, rule * is_near)
        # Ink on print darkens only the light that the print leaves.
        ink = np.minimum(
            np.maximum(dark - _SPARE * near, 0) / np.maximum(1 - _SPARE * near, 0.5), dark
        )
        # A stroke that crosses a rule goes on at its other side.
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (9, 9))
        return np.asarray(np.minimum(cv2.morphologyEx(ink, cv2.MORPH_CLOSE, disc), dark), "f")

    def _is_print(self, dark: Floats) -> Bools:
        """Rules, and the small shapes that this page has too: the template may be a filled one."""
        there = cv2.dilate(dark, np.ones((3, 3), np.uint8)) > 0.2 * self._dark
        shapes = self._shapes.ravel()
        shown = np.bincount(shapes, there.ravel()) / np.maximum(np.bincount(shapes), 1)
        is_print = (shown > 0.8) & ~self._is_writing
        is_print[0] = True
        return np.asarray(is_print[self._shapes])


def _rules(dark: Floats) -> list[Floats]:
    """The long lines across, and those down."""
    length = round(_RULE * HEIGHT) | 1
    thick = cv2.dilate(dark, np.ones((3, 3), np.uint8))  # a scanned rule is not quite level
    lines = (np.ones(shape, np.uint8) for shape in ((1, length), (length, 1)))
    return [np.asarray(cv2.morphologyEx(thick, cv2.MORPH_OPEN, line), "f") for line in lines]
