"""Classifiers: vectors in, a score per class out. Each is a scikit-learn estimator."""

from typing import TYPE_CHECKING

from ocrpipe.lazy import exports

if TYPE_CHECKING:
    from ocrpipe.classifiers.base import Classifier
    from ocrpipe.classifiers.glvq import GLVQ

__all__ = ["GLVQ", "Classifier"]

__getattr__ = exports(__name__, {"Classifier": "base", "GLVQ": "glvq"})
