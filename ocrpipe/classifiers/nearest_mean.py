"""Template matching with one mean vector a class."""

from ocrpipe.classifiers.centres import class_means
from ocrpipe.classifiers.codebook import PrototypeClassifier
from ocrpipe.runtime.arrays import Floats, Ints


class NearestMean(PrototypeClassifier):
    """The class whose mean is nearest.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_`, the means, is (classes, features).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> NearestMean().fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    def _fit(self, X: Floats, y: Ints) -> None:
        self._keep(class_means(X, y))
