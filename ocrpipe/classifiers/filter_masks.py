"""The classifier of "Similar Pattern Discrimination by Filter Mask Learning"."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ocrpipe.classifiers.base import Classifier
from ocrpipe.classifiers.codebook import distance_blocks
from ocrpipe.errors import DataError
from ocrpipe.masks.learning import MaskLearner
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import require


class FilterMasks(MaskLearner, Classifier):
    """Local masks that learn, with one reference a class, to stress where look-alikes differ.

    It takes ink planes, so a pipeline's `features` stay empty. With a few thousand images or fewer,
    give it distorted copies: it has about ten thousand weights.

    Shapes
    ------
    n planes of one size and y (n,) give scores (n, classes).
    `masks_` is (rows, columns, mask_size, mask_size), and `references_` (classes, rows x columns).

    Examples
    --------
    >>> planes, y = [np.eye(12), np.eye(12)[::-1]], ["falling", "rising"]
    >>> FilterMasks(epochs=1, random_state=0).fit(planes, y).predict(planes).tolist()
    ['falling', 'rising']
    """

    takes_planes = True
    scores_are_distances = True
    learned: ClassVar[Mapping[str, str]] = {
        **MaskLearner.learned,
        "references_": "float32[classes, masks]",
    }

    def _fit(self, X: Any, y: Ints) -> None:
        stack = Planes.of(X).stack
        if y.shape != (len(stack),):
            raise DataError(f"there are {len(stack)} planes, but {y.size} labels")
        self.references_ = self._learn(stack, y)

    def _scores(self, X: Any) -> Floats:
        blocks = distance_blocks(self.respond(X), self.references_)
        return -np.maximum(np.concatenate([distances for _, distances in blocks]), 0)

    def _check_state(self) -> None:
        super()._check_state()
        rows, columns = self.masks_.shape[:2]
        require(self.references_.shape[1] == rows * columns, "the references do not fit the masks")
