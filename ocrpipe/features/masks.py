"""Filter masks as features for any classifier."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ocrpipe.errors import DataError
from ocrpipe.masks.grid import MaskGrid
from ocrpipe.masks.learning import MaskLearner
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.step import PlaneStep


class GaussianMasks(MaskGrid, PlaneStep):
    """The plane blurred by a grid of Gaussian masks, each followed by a sigmoid.

    Shapes
    ------
    n planes of one size give (n, rows x columns), with a mask every `interval` pixels.

    Examples
    --------
    >>> GaussianMasks().transform([np.eye(40)]).shape
    (1, 196)
    """

    def transform(self, X: Any) -> Floats:
        stack = Planes.of(X).stack
        return self.filters(self.gaussian(stack.shape[1:]), stack.shape[1:]).features(stack)


class LearnedMasks(MaskLearner, PlaneStep):
    """The masks that the `filter_masks` classifier learns, as features for another.

    Shapes
    ------
    n planes of one size give (n, rows x columns); `fit` also takes y (n,).
    `masks_` is (rows, columns, mask_size, mask_size).

    Examples
    --------
    >>> planes, y = [np.eye(12), np.eye(12)[::-1]], ["falling", "rising"]
    >>> LearnedMasks(epochs=1, random_state=0).fit(planes, y).transform(planes).shape
    (2, 16)
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        super().fit(X)
        stack, (classes, codes) = Planes.of(X).stack, np.unique(y, return_inverse=True)
        if len(classes) < 2 or codes.shape != (len(stack),):
            raise DataError("learning masks needs a label for each plane, and at least two classes")
        self._learn(stack, codes)
        return self

    def transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        return self.respond(X)
