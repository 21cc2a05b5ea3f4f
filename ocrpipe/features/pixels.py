"""The ink plane itself as the feature vector."""

from typing import Any

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.step import PlaneStep


class Pixels(PlaneStep):
    """The normalized plane's pixels, row by row.

    Shapes
    ------
    n planes of one size give (n, height x width).

    Examples
    --------
    >>> plane = [[0, 1], [1, 0]]
    >>> Pixels().transform([plane]).tolist()
    [[0.0, 1.0, 1.0, 0.0]]
    """

    def transform(self, X: Any) -> Floats:
        stack = Planes.of(X).stack
        return stack.reshape(len(stack), -1)
