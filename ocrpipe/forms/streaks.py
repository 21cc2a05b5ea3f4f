"""Taking away the lines that dust in a scanner draws from one edge of a picture to the other."""

import cv2
import numpy as np

from ocrpipe.runtime.arrays import Bools, Bytes, Floats

_BANDS, _BANDS_SPARED = 48, 2  # a streak shows in all bands but those that writing has blackened
_WIDEST = 0.012  # of the picture's width
_VISIBLE, _OPAQUE = 0.1, 0.6  # darkness


def without_streaks(grey: Bytes) -> tuple[Bytes, list[Bools]]:
    """The picture, and the columns and the rows of it that a streak has made unreadable."""
    if min(grey.shape) < _BANDS:
        return grey, []
    hidden = []
    for axis in (1, 0):
        size = (grey.shape[1], _BANDS) if axis else (_BANDS, len(grey))
        bands = np.asarray(cv2.resize(grey, size, interpolation=cv2.INTER_LINEAR), np.uint8)
        dark = _streaks(bands if axis else np.ascontiguousarray(bands.T))
        if dark.any():
            grey = (
                _repaired(grey, dark) if axis else np.ascontiguousarray(_repaired(grey.T, dark).T)
            )
        hidden.append(dark > _OPAQUE)
    return grey, hidden


def _streaks(bands: Bytes) -> Floats:
    """The darkness of each column that is part of one."""
    line = np.ones((1, round(_WIDEST * bands.shape[1]) | 3), np.uint8)
    dark = np.sort(1 - bands / cv2.morphologyEx(bands, cv2.MORPH_CLOSE, line).clip(1), axis=0)
    is_core = (dark[_BANDS // 2] > _VISIBLE) & (dark[_BANDS_SPARED] > 0.3 * dark[_BANDS // 2])
    is_near = np.convolve(is_core, np.ones(3), "same") > 0
    return np.asarray(dark[_BANDS // 2] * is_near, np.float32)


def _repaired(grey: Bytes, dark: Floats) -> Bytes:
    """What shows through is brightened. What does not is filled in from both sides."""
    grey, columns = grey.copy(), np.flatnonzero(dark)
    grey[:, columns] = (grey[:, columns] / (1 - dark[columns].clip(max=_OPAQUE))).clip(max=255)
    is_lost = np.convolve(dark > _OPAQUE, np.ones(3), "same") > 0
    lost, kept = np.flatnonzero(is_lost), np.flatnonzero(~is_lost)
    if len(kept):
        after = np.searchsorted(kept, lost)
        left, right = kept[(after - 1).clip(0)], kept[after.clip(max=len(kept) - 1)]
        share = (lost - left) / np.maximum(right - left, 1)
        grey[:, lost] = grey[:, left] * (1 - share) + grey[:, right] * share
    return grey
