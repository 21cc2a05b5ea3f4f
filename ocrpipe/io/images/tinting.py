"""Pointing out parts of a picture without hiding what is in them."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ocrpipe.runtime.arrays import Picture

_PINK = np.array([1, 0.55, 0.9])  # as a highlighter's ink lets the light through


def tinted(picture: Picture, outlines: Sequence[ArrayLike]) -> Picture:
    """Pink inside the (x, y) `outlines`, and a little way around them."""
    mask = np.zeros(picture.shape[:2], np.uint8)
    polygons = [np.rint(np.asarray(each)).astype(np.int32) for each in outlines]
    cv2.polylines(mask, polygons, True, (1,), 1 + min(mask.shape) // 10)
    for polygon in polygons:
        cv2.fillPoly(mask, [polygon], (1,))
    if not mask.any():
        return picture
    return (np.atleast_3d(picture) * np.where(mask[..., None], _PINK, 1)).astype(np.uint8)
