"""Classifiers: vectors in, a score per class out. Each is a scikit-learn estimator."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ocrpipe.classifiers.autoassociative import Autoassociative
    from ocrpipe.classifiers.base import Classifier
    from ocrpipe.classifiers.cascade import Cascade
    from ocrpipe.classifiers.convnet import ConvNet
    from ocrpipe.classifiers.dlvq3 import DLVQ3
    from ocrpipe.classifiers.filter_masks import FilterMasks
    from ocrpipe.classifiers.glvq import GLVQ
    from ocrpipe.classifiers.gmlvq import GMLVQ
    from ocrpipe.classifiers.knn import KNN
    from ocrpipe.classifiers.kohonen import LVQ1, LVQ2, LVQ3, LVQ21, OLVQ1
    from ocrpipe.classifiers.mqdf import MQDF
    from ocrpipe.classifiers.nearest_mean import NearestMean
    from ocrpipe.classifiers.network import TunedNetwork
    from ocrpipe.classifiers.perceptron import Perceptron
    from ocrpipe.classifiers.subsets import Subsets
    from ocrpipe.classifiers.svm import SVM

__all__ = [
    "DLVQ3",
    "GLVQ",
    "GMLVQ",
    "KNN",
    "LVQ1",
    "LVQ2",
    "LVQ3",
    "LVQ21",
    "MQDF",
    "OLVQ1",
    "SVM",
    "Autoassociative",
    "Cascade",
    "Classifier",
    "ConvNet",
    "FilterMasks",
    "NearestMean",
    "Perceptron",
    "Subsets",
    "TunedNetwork",
]

__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "autoassociative": ["Autoassociative"],
        "base": ["Classifier"],
        "cascade": ["Cascade"],
        "convnet": ["ConvNet"],
        "dlvq3": ["DLVQ3"],
        "filter_masks": ["FilterMasks"],
        "glvq": ["GLVQ"],
        "gmlvq": ["GMLVQ"],
        "knn": ["KNN"],
        "kohonen": ["LVQ1", "LVQ2", "LVQ21", "LVQ3", "OLVQ1"],
        "mqdf": ["MQDF"],
        "nearest_mean": ["NearestMean"],
        "network": ["TunedNetwork"],
        "perceptron": ["Perceptron"],
        "subsets": ["Subsets"],
        "svm": ["SVM"],
    },
)
