"""Template matching with one mean vector a class."""

from ocrpipe.arrays import Floats, Ints
from ocrpipe.classifiers.centres import class_means
from ocrpipe.classifiers.codebook import PrototypeClassifier


class NearestMean(PrototypeClassifier):
    """The class whose mean is nearest."""

    def __init__(self) -> None:
        pass

    def _fit(self, X: Floats, y: Ints) -> None:
        self._keep(class_means(X, y))
