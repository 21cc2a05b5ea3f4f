"""The k-nearest-neighbour rule, which is the baseline of every prototype classifier."""

from dataclasses import dataclass

import numpy as np

from ocrpipe.classifiers.codebook import Codebook, PrototypeClassifier, distance_blocks
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import Count

_TOUCHING = 1e-15  # stands for a distance of 0, whose vote would be infinite


@dataclass(repr=False, eq=False)
class KNN(PrototypeClassifier):
    """The nearest training samples vote, each with the inverse of its distance.

    It keeps every sample as a prototype. A class's score is minus the square of 1 / votes, which is
    a distance again. A class without a vote has the distance of its own nearest sample.

    Parameters
    ----------
    k : how many neighbours vote.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes). `prototypes_` is X, sorted by class.

    Examples
    --------
    >>> X, y = [[0], [2.5], [2.6], [9]], ["a", "b", "b", "a"]
    >>> [KNN(k).fit(X, y).predict([[1]]).item() for k in (1, 3)]
    ['a', 'b']
    """

    k: Count = 3

    def _fit(self, X: Floats, y: Ints) -> None:
        self._keep(Codebook(X, y))

    def _scores(self, X: Floats) -> Floats:
        owners, k = self.prototype_classes_, min(self.k, len(self.prototypes_))
        first_of_class = np.searchsorted(owners, np.arange(len(self.classes_)))
        scores = np.empty((len(X), len(self.classes_)), np.float32)
        for rows, squares in distance_blocks(X, self.prototypes_):
            neighbours = np.argpartition(squares, k - 1, axis=1)[:, :k]
            votes = np.zeros((len(squares), len(self.classes_)))
            for column in neighbours.T:
                # Measured again, since the expanded square loses the digits of small distances.
                distances = np.linalg.norm(X[rows] - self.prototypes_[column], axis=1)
                votes[np.arange(len(votes)), owners[column]] += 1 / distances.clip(_TOUCHING)
            by_class = np.minimum.reduceat(squares, first_of_class, axis=1).clip(0)
            by_class[votes > 0] = votes[votes > 0] ** -2
            scores[rows] = -by_class
        return scores
