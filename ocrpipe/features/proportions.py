"""What size normalization takes away, given back as features."""

from typing import Any

import numpy as np

from ocrpipe.arrays import Floats
from ocrpipe.planes import Planes
from ocrpipe.step import NonNegative, PlaneStep


class Proportions(PlaneStep):
    """The logarithms of the character's original aspect ratio and size.

    Parameters
    ----------
    aspect : weight of the aspect ratio beside the other features.
    size : weight of the size in pixels. It tells c from C, but only while every image that the
        model will read has the training set's resolution.
    """

    needs_one_size = False

    def __init__(self, aspect: NonNegative = 0.15, size: NonNegative = 0.0) -> None:
        self.aspect = aspect
        self.size = size

    def transform(self, X: Any) -> Floats:
        height, width = np.log(np.maximum(Planes.of(X).extents, 1)).T
        columns = [self.aspect * (height - width), self.size * np.maximum(height, width)]
        return np.stack(columns, axis=1).astype(np.float32)
