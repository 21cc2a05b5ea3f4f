"""The modified quadratic discriminant function."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ocrpipe.classifiers.base import Classifier
from ocrpipe.classifiers.centres import class_means
from ocrpipe.classifiers.codebook import distance_blocks, members_of_classes
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.progress import track
from ocrpipe.step import Natural, Positive, require

_PROJECTIONS_AT_ONCE = 1 << 22


@dataclass(repr=False, eq=False)
class MQDF(Classifier):
    """A Gaussian for each class, with one constant in place of its unreliable small variances.

    The score is the log-likelihood, up to a constant.

    Parameters
    ----------
    axes : principal axes that each class keeps.
    minor_variance : the variance along all other axes, as a share of the mean variance within the
        classes. No axis has less.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `means_` is (classes, features), `axes_` (classes, axes, features), and `variances_` (classes,
        axes).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> MQDF(axes=1).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    axes: Natural = 30
    minor_variance: Positive = 0.5

    learned: ClassVar[Mapping[str, str]] = {
        "means_": "float32[classes, features]",
        "axes_": "float32[classes, axes, features]",
        "variances_": "float32[classes, axes]",
        "minor_variance_": "float64[]",
    }

    def _fit(self, X: Floats, y: Ints) -> None:
        kept = min(self.axes, X.shape[1], int(np.bincount(y).max()) - 1)
        if kept < self.axes:
            self.adaptations_.append(
                f"MQDF keeps {kept} axes a class instead of {self.axes}: the data have no more."
            )
        self.means_ = class_means(X, y).vectors
        self.axes_ = np.zeros((len(self.means_), kept, X.shape[1]), np.float32)
        variances, scatter = np.zeros((len(self.means_), kept)), 0.0
        for label, members in enumerate(track(members_of_classes(y), "Training MQDF")):
            spread, axes = _principal_axes(X[members].astype(np.float64) - self.means_[label])
            variances[label, : len(spread)] = spread[:kept]
            self.axes_[label, : len(spread)] = axes[:kept]
            scatter += spread.sum() * len(members)
        within = scatter / X.size or float(X.var(axis=0).mean()) or 1.0
        self.minor_variance_ = float(self.minor_variance * within)
        self.variances_ = np.maximum(variances, self.minor_variance_).astype(np.float32)

    def _scores(self, X: Floats) -> Floats:
        scores = np.empty((len(X), len(self.classes_)), np.float32)
        for rows, distances in distance_blocks(X, self.means_):
            scores[rows] = distances
        scores -= self._explained(X)
        scores /= self.minor_variance_
        scores += np.log(self.variances_ / self.minor_variance_).sum(axis=1)
        return scores * np.float32(-0.5)

    def _explained(self, X: Floats) -> Floats:
        """The part of the squared distance from each mean that the class's axes explain."""
        axes = self.axes_.reshape(-1, X.shape[1])
        origins = np.einsum("caf,cf->ca", self.axes_, self.means_)
        weights = 1 - self.minor_variance_ / self.variances_
        explained = np.empty((len(X), len(origins)), np.float32)
        step = max(_PROJECTIONS_AT_ONCE // max(len(axes), 1), 1)
        for start in range(0, len(X), step):
            block = X[start : start + step]
            along = (block @ axes.T).reshape(len(block), *origins.shape) - origins
            explained[start : start + step] = np.einsum("nca,nca,ca->nc", along, along, weights)
        return explained

    def _check_state(self) -> None:
        require(self.minor_variance_ > 0 and (self.variances_ > 0).all(), "a variance is zero")


def _principal_axes(centred: Doubles) -> tuple[Doubles, Doubles]:
    """Variances in falling order, and their axes as rows, by whichever way is cheaper."""
    if len(centred) < centred.shape[1]:
        _, lengths, axes = np.linalg.svd(centred, full_matrices=False)
        return lengths**2 / len(centred), axes
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    return np.maximum(variances[::-1], 0), axes.T[::-1]
