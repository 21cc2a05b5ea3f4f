"""Novelty: how unlike the alphabet's characters an image is, whatever the classifier.

Every reader gives each answer a novelty, scaled so that above 1 it is rejected as "unfamiliar".
This module has the detector behind that of the ink branch.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ocrpipe.classifiers.perceptron import Perceptron
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel
from ocrpipe.step import State, Step, nest_state, part_state, require

_DECOY_WEIGHT = 0.2
_SUREST_LOGIT = 20
_MOST_AXES = 32
_MOST_VALUES = 300_000  # in all classes' axes together, which bounds the model's size
_SAMPLES_PER_AXIS = 4


class ClassSubspaces(Step):
    """Each class as a mean and its few main axes of variation; distance is what they leave over.

    A classifier only compares classes, so a scribble can win by a wide margin. It still lies far
    from the winner's subspace.
    """

    learned: ClassVar[Mapping[str, str]] = {
        "means_": "float32[classes, features]",
        "axes_": "float32[classes, axes, features]",
        "scales_": "float32[classes]",
    }

    def __init__(self) -> None:
        pass

    def fit(self, X: Floats, y: Ints, classes: int) -> Self:
        self.n_features_in_ = width = X.shape[1]
        counts = np.bincount(y, minlength=classes)
        axes = min(_MOST_AXES, width // 4, _MOST_VALUES // (classes * width))
        self.means_ = np.zeros((classes, width), np.float32)
        self.axes_ = np.zeros((classes, axes, width), np.float32)
        self.scales_ = np.ones(classes, np.float32)
        for label, rows in enumerate(np.split(np.argsort(y, kind="stable"), counts.cumsum()[:-1])):
            if len(rows):
                self.means_[label] = X[rows].mean(axis=0)
                kept = min(axes, len(rows) // _SAMPLES_PER_AXIS)
                self.axes_[label, :kept] = _main_axes(X[rows] - self.means_[label], kept)

        # Halfway to each class's own spread: a 1 varies less than an 8, but odd 1s do exist.
        distances = self.distances(X, y) + 1e-12
        spread = (np.bincount(y, distances, classes) + 20 * distances.mean()) / (counts + 20)
        self.scales_ = np.sqrt(distances.mean() / spread).astype(np.float32)
        return self

    def distances(self, X: Floats, classes: Ints) -> Floats:
        out = np.empty(len(X), np.float32)
        _residuals(self._vectors(X), classes, self.means_, self.axes_, out)
        return out * self.scales_[classes]


@dataclass(frozen=True)
class NoveltyDetector:
    """The distance from the class, stretched by a classifier that spots decoys.

    The distance catches what nobody foresaw. The classifier catches noise and dense scribbles,
    whose features are so average that they lie near every class.
    """

    subspaces: ClassSubspaces
    decoy_classifier: Perceptron

    def distances(self, vectors: Floats, classes: Ints) -> Floats:
        decoy = self.decoy_classifier.decision_function(vectors).clip(-_SUREST_LOGIT, _SUREST_LOGIT)
        return self.subspaces.distances(vectors, classes) * np.exp(_DECOY_WEIGHT * decoy)

    def export_state(self) -> State:
        return self.subspaces.export_state() | nest_state(
            "detector", self.decoy_classifier.export_state()
        )

    @classmethod
    def from_state(cls, state: State, classes: int) -> Self:
        subspaces, detector = ClassSubspaces(), Perceptron()
        subspaces.import_state(state)
        detector.import_state(part_state("detector", state))
        require(len(subspaces.means_) == classes, "it has not one mean for each label")
        require(len(detector.classes_) == 2, "its decoy detector has not two classes")
        return cls(subspaces, detector)


def _main_axes(centred: Floats, count: int) -> Floats:
    """Subspace iteration: the first few axes at a small part of a full decomposition's cost."""
    basis = centred[np.linspace(0, len(centred) - 1, count).astype(int)].T
    for _ in range(6 if count else 0):
        basis = np.linalg.qr(centred.T @ (centred @ basis))[0]
    return basis.T


@kernel
def _residuals(X: Floats, classes: Ints, means: Floats, axes: Floats, out: Floats) -> None:
    centred = np.empty(X.shape[1], np.float32)
    for index in range(len(X)):
        label, total = classes[index], np.float32(0)
        for at in range(len(centred)):
            centred[at] = X[index, at] - means[label, at]
            total += centred[at] * centred[at]
        for axis in range(axes.shape[1]):
            along = np.float32(0)
            for at in range(len(centred)):
                along += centred[at] * axes[label, axis, at]
            total -= along * along
        out[index] = max(total, np.float32(0))
