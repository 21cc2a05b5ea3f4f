"""What size normalization takes away, given back as features."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.step import NonNegative, PlaneStep


@dataclass(repr=False, eq=False)
class Proportions(PlaneStep):
    """The logarithms of the character's original aspect ratio and size.

    Parameters
    ----------
    aspect : weight of the aspect ratio beside the other features.
    size : weight of the size in pixels. It tells c from C, but only while every image that the
        model will read has the training set's resolution.

    Shapes
    ------
    n planes of any sizes give (n, 2): the aspect ratio, then the size.

    Examples
    --------
    >>> tall, wide = np.ones((20, 5)), np.ones((5, 20))
    >>> np.sign(Proportions().transform([tall, wide])[:, 0]).tolist()
    [1.0, -1.0]
    """

    aspect: NonNegative = 0.15
    size: NonNegative = 0.0

    needs_one_size = False

    def transform(self, X: Any) -> Floats:
        height, width = np.log(np.maximum(Planes.of(X).extents, 1)).T
        columns = [self.aspect * (height - width), self.size * np.maximum(height, width)]
        return np.stack(columns, axis=1).astype(np.float32)
