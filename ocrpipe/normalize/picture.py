"""The picture branch's input: the picture itself, for a network to read."""

from typing import Any

import numpy as np

from ocrpipe.errors import PipelineError, suggest
from ocrpipe.normalize.ink.step import Pictures, Polarity, checked_pictures
from ocrpipe.normalize.view import view_characters
from ocrpipe.planes import Planes
from ocrpipe.step import PlaneStep

SIDE = 32
_SIGNS = {"auto": 0, "dark": -1, "light": 1}


class PictureView(PlaneStep):
    """The grey picture, only resized to 32 x 32 and evened in contrast, in place of `ink`.

    Colours are mixed to the grey that shows most, and a small character in a large frame is found
    first. Paper, cell edges and neighbours stay, for `network` to see past. A pipeline that starts
    with this step also learns from drawn scenes what is blank, crossed out or no character.

    Shapes
    ------
    n uint8 pictures, each (height, width) or (height, width, 3), give planes whose `stack` is (n,
        32, 32).

    Examples
    --------
    >>> page = np.full((400, 300), 230, np.uint8)
    >>> page[100:130, 80:86] = 40
    >>> plane = PictureView().transform([page]).plane(0)
    >>> plane.shape, bool(plane[16, 16] > plane[16, 4])
    ((32, 32), True)
    """

    sets_size = True

    def transform(self, X: Pictures, polarity: Polarity | None = None) -> Planes:
        """Each picture's view. With the `polarity` of its writing, that is always made light."""
        pictures, sign = checked_pictures(X), polarity_sign(polarity)
        stack = np.empty((len(pictures), SIDE, SIDE), np.float32)
        view_characters(pictures, sign, stack)
        shapes = np.full((len(stack), 2), SIDE, np.int64)
        extents = shapes.astype(np.float32)
        return Planes(stack.reshape(-1), shapes, extents)


def polarity_sign(polarity: Any) -> int:
    """1 for "light" writing, -1 for "dark", and 0 for "auto" or None."""
    if polarity is not None and polarity not in _SIGNS:
        raise PipelineError(f"unknown ink polarity '{polarity}'. {suggest(str(polarity), _SIGNS)}")
    return _SIGNS[polarity or "auto"]
