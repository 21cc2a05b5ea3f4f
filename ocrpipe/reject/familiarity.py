"""How far an image lies from the class that it was given."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np

from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel
from ocrpipe.step import Step

_MOST_AXES = 32
_MOST_VALUES = 300_000  # in all classes' axes together, which bounds the model's size
_SAMPLES_PER_AXIS = 4
UNFAMILIAR_SHARE = 0.012


class Familiarity(Step):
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


def familiar_limit(distances: Floats) -> float:
    """The distance that all but a few genuine characters stay within, from held-out ones."""
    logs = np.log(np.maximum(distances, 1e-12))
    middle, high, limit = np.quantile(logs, [0.5, 0.9, 1 - UNFAMILIAR_SHARE])
    if len(logs) * UNFAMILIAR_SHARE < 5:  # too few to see the tail, so extend it from the bulk
        limit = max(limit, middle + 2.2 * (high - middle))
    return float(np.exp(limit)) * 1.001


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
