"""Ink that a page has and its blank has not."""

import cv2
import numpy as np

from ocrpipe.runtime.arrays import Bools, Doubles, Floats

_FAINTEST, _ABOVE_GRAIN = 0.07, 5  # darkness, and times the paper's own
_PRINT = 0.05


class BarePaper:
    """The parts of one view where the blank, of this darkness, has no print within `leeway` pixels.

    `elsewhere` are parts that belong to other fields.
    """

    def __init__(self, blank: Floats, leeway: int, elsewhere: Bools | None = None) -> None:
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * leeway + 1,) * 2)
        printed = cv2.blur(blank, (2, 2)) > max(_PRINT, 3 * float(np.median(blank)))
        self.bare: Bools = cv2.dilate(printed.view(np.uint8), disc) == 0
        if elsewhere is not None:
            self.bare &= ~elsewhere
        where = np.flatnonzero(self.bare)
        self._sample = where[:: 1 + len(where) // 1000]

    def added(self, dark: Floats) -> Bools:
        """Where a page is darker than its grain may be."""
        grain = float(np.median(dark.ravel()[self._sample])) if len(self._sample) else 0.0
        return (dark > max(_FAINTEST, _ABOVE_GRAIN * grain)) & self.bare

    def strokes(self, dark: Floats, shortest: float) -> tuple[Doubles, Doubles]:
        """The length and the peak darkness of each added shape.

        Specks under `shortest` are left out.
        """
        if np.count_nonzero(added := self.added(dark)) < shortest:
            return np.zeros(0), np.zeros(0)
        _, shapes, stats, _ = cv2.connectedComponentsWithStats(added.view(np.uint8))
        lengths = np.hypot(*stats[:, 2:4].T)
        kept = np.flatnonzero(lengths >= shortest)[1:]
        peaks = [
            dark[window][shapes[window] == at].max()
            for at, (x, y, wide, tall, _) in zip(kept, stats[kept], strict=True)
            if (window := np.s_[y : y + tall, x : x + wide])
        ]
        return lengths[kept], np.array(peaks, float)
