"""Telling writing from print, by what the blank page shows at the same place."""

import cv2
import numpy as np

from ocrpipe.arrays import Bools, Bytes, Floats
from ocrpipe.forms.exposure import Exposures
from ocrpipe.forms.geometry import Sheet, View, Warp, darkness
from ocrpipe.forms.template import Region

_HEIGHT = 48  # pixels, to which a box is drawn; the lengths below are shares of it
_WIDEST = 8000
_MARGIN = 0.15  # writing strays this far from its box
_RULE = 0.7  # a straight line this long is a rule or a cell's wall
_WRITING = 0.4  # a shape this tall and dark on the template is its own writing, or part of a value
_PRINTED, _DARK = 0.06, 0.35  # darkness
_LEEWAY = 5  # pixels across, within which a rule of the blank is looked for
_SPARE = 1.2  # print is taken away a little more than fully
_GRAIN = 0.035  # darkness that paper and JPEG reach without any ink


class Stencil:
    """The print in and around one written field."""

    def __init__(self, blank: Sheet, region: Region) -> None:
        box = region.box
        self.view = View(
            box.grown(_MARGIN * box.height), min(_HEIGHT / box.height, _WIDEST / box.width)
        )
        parts = box.split(columns=region.slots)
        self._insides = [self.view.window(part) for part in parts]
        margin = _MARGIN * min(parts[0][2:])
        self._windows = [self.view.window(part.grown(margin)) for part in parts]

        dark = darkness(blank.draw(self.view), _HEIGHT / 2)
        rules = _rules(dark)
        beside = np.ones((_LEEWAY, _LEEWAY), np.uint8)
        self._near_rules = [cv2.dilate(each, beside) > _PRINTED for each in rules]
        ruled = np.maximum(*rules)
        rest = (dark > _PRINTED) & (dark > 1.5 * ruled)
        count, shapes, stats, _ = cv2.connectedComponentsWithStats(rest.astype(np.uint8))
        self._shapes = np.asarray(shapes, np.int32)
        peaks = np.zeros(count, np.float32)
        np.maximum.at(peaks, self._shapes, dark)
        self._is_writing = (stats[:, cv2.CC_STAT_HEIGHT] > _WRITING * _HEIGHT) & (peaks > _DARK)
        self._dark = dark

    def cut(self, page: Sheet, warp: Warp) -> list[Bytes | None]:
        """Each slot's writing on white paper; None for one that has no ink at all."""
        dark = darkness(page.draw(self.view, warp), _HEIGHT / 2)
        ink = self._without_print(dark)
        picture = (255 - 255 * ink).astype(np.uint8)
        smooth = cv2.GaussianBlur(ink, (0, 0), 1.0)
        grain = max(_GRAIN, 3 * float(np.median(cv2.blur(dark, (3, 3))[self._dark < _PRINTED])))
        return [
            picture[window] if smooth[inside].max() > min(grain, 2 * _GRAIN) else None
            for window, inside in zip(self._windows, self._insides, strict=True)
        ]

    def _without_print(self, dark: Floats) -> Floats:
        printed = self._dark * self._is_print(dark)
        if printed.max() < _PRINTED:
            return dark
        expected = Exposures(printed).like(dark)
        near = cv2.dilate(expected, np.ones((3, 3), np.uint8))
        # Rules vary most in print, so the page's own tell how they look.
        for rule, is_near in zip(_rules(dark), self._near_rules, strict=True):
            near = np.maximum(near, rule * is_near)
        ink = np.maximum(dark - _SPARE * near, 0)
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
    length = round(_RULE * _HEIGHT) | 1
    thick = cv2.dilate(dark, np.ones((3, 3), np.uint8))  # a scanned rule is not quite level
    lines = (np.ones(shape, np.uint8) for shape in ((1, length), (length, 1)))
    return [np.asarray(cv2.morphologyEx(thick, cv2.MORPH_OPEN, line), "f") for line in lines]
