"""Schneider, Biehl and Hammer, "Adaptive Relevance Matrices in Learning Vector Quantization"."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ocrpipe.classifiers.centres import class_clusters
from ocrpipe.classifiers.codebook import (
    Codebook,
    PrototypeClassifier,
    distance_blocks,
    nearest_scores,
)
from ocrpipe.nets.descent import AdamW, minibatches
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.progress import track
from ocrpipe.step import Count, Natural, Positive, Seed

_BATCH = 128


@dataclass(repr=False, eq=False)
class GMLVQ(PrototypeClassifier):
    """GLVQ with a learned metric: the squared distance to a prototype w is |Omega (x - w)|^2.

    The prototypes and the matrix Omega descend GLVQ's cost together, and the trace of the relevance
    matrix Omega' Omega is held at 1 (Schneider, Biehl and Hammer, 2009). They take one sample at a
    time; this takes batches, with Adam, so that the rates suit features of any scale.

    Parameters
    ----------
    prototypes_per_class : k-means centres to start from; a smaller class gets one for each sample.
    epochs : passes over the training set, each in a new random order.
    rate : Adam's peak rate for the prototypes, in standard deviations of the features.
    metric_rate : the same for Omega, as a share of the length of one of its rows at the start.
    steepness : t in the cost 1 / (1 + exp(-mu t)), where mu = (d1 - d2) / (d1 + d2).
    random_state : seed.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `omega_` (features, features).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 9], [1, 4], [1, 5]], ["a", "a", "b", "b"]
    >>> fitted = GMLVQ(prototypes_per_class=1, epochs=200, metric_rate=0.05).fit(X, y)
    >>> np.diag(fitted.omega_.T @ fitted.omega_).round().tolist()
    [1.0, 0.0]
    """

    learned: ClassVar[Mapping[str, str]] = {
        **PrototypeClassifier.learned,
        "omega_": "float32[features, features]",
    }

    # On validation data of `arabic-shapes`, no other value of one of these did better.
    prototypes_per_class: Count = 8
    epochs: Natural = 20
    rate: Positive = 0.02
    metric_rate: Positive = 0.002
    steepness: Positive = 10.0
    random_state: Seed = None

    def _fit(self, X: Floats, y: Ints) -> None:
        rng, centre = np.random.default_rng(self.random_state), X.mean(axis=0)
        spread = np.float32((X - centre).std() or 1)
        X = (X - centre) / spread
        vectors, classes = class_clusters(X, y, self.prototypes_per_class, rng)
        row_length = X.shape[1] ** -0.5
        omega = np.eye(X.shape[1], dtype=np.float32) * np.float32(row_length)

        batch = min(_BATCH, len(X))
        steps = self.epochs * len(X) // batch
        of_vectors = AdamW([vectors], self.rate, 0, steps)
        of_omega = AdamW([omega], self.metric_rate * row_length, 0, steps)
        batches = minibatches(len(X), batch, steps, rng)
        for _, rows in zip(track(range(steps), "Training GMLVQ"), batches, strict=True):
            codebook = Codebook(vectors, classes)
            by_vectors, by_omega = gradients(X[rows], y[rows], codebook, omega, self.steepness)
            of_vectors.step([by_vectors])
            of_omega.step([by_omega])
            omega /= np.linalg.norm(omega)
        self.omega_ = omega
        self._keep(Codebook(vectors * spread + centre, classes))

    def _scores(self, X: Floats) -> Floats:
        centre = self.prototypes_.mean(axis=0)  # far from the origin, a product would lose digits
        mapped = Codebook((self.prototypes_ - centre) @ self.omega_.T, self.prototype_classes_)
        return nearest_scores((X - centre) @ self.omega_.T, mapped)


def gradients(
    X: Floats, y: Ints, codebook: Codebook, omega: Floats, steepness: float
) -> tuple[Floats, Floats]:
    """Those of the samples' mean cost, by the prototypes and by Omega."""
    vectors, classes = codebook
    blocks = distance_blocks(X @ omega.T, vectors @ omega.T)
    distances = np.concatenate([block for _, block in blocks])
    is_own = y[:, None] == classes
    right = np.where(is_own, distances, np.inf).argmin(axis=1)
    wrong = np.where(is_own, np.inf, distances).argmin(axis=1)

    # The gaps to the nearest right prototypes come first, then those to the nearest wrong ones.
    winners = np.concatenate([right, wrong])
    gaps = np.concatenate([X, X]) - vectors[winners]
    mapped = gaps @ omega.T
    d1, d2 = np.split(np.square(mapped).sum(axis=1), 2)
    total = np.maximum(d1 + d2, 1e-12)
    cost = 0.5 + 0.5 * np.tanh(0.5 * steepness * (d1 - d2) / total)  # the sigmoid
    by_mu = steepness * cost * (1 - cost) / len(X)
    by_distance = np.concatenate([by_mu * 2 * d2 / total**2, -by_mu * 2 * d1 / total**2])
    by_mapped = 2 * by_distance[:, None] * mapped

    by_vectors = np.zeros_like(vectors)
    np.subtract.at(by_vectors, winners, by_mapped @ omega)
    return by_vectors, by_mapped.T @ gaps
