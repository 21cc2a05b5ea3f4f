"""The ink plane itself as the feature vector."""

from typing import Any

from ocrpipe.arrays import Floats
from ocrpipe.planes import Planes
from ocrpipe.step import PlaneStep


class Pixels(PlaneStep):
    """The normalized plane's pixels, row by row."""

    def __init__(self) -> None:
        pass

    def transform(self, X: Any) -> Floats:
        stack = Planes.of(X).stack
        return stack.reshape(len(stack), -1)
