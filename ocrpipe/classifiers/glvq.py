"""Sato and Yamada, "Generalized Learning Vector Quantization"."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval

from ocrpipe.classifiers.centres import class_clusters, scattered_means
from ocrpipe.classifiers.codebook import Codebook, least, measure, pull
from ocrpipe.classifiers.lvq import LVQ, Run, TrainingData
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel
from ocrpipe.step import Count, Natural, Positive, Seed


@dataclass(repr=False, eq=False)
class GLVQ(LVQ):
    """Prototypes moved by steepest descent on the margin mu = (d1 - d2) / (d1 + d2).

    d1 and d2 are the squared distances to the nearest prototypes of the right class and of another
    class (Sato and Yamada, "Generalized Learning Vector Quantization").

    Parameters
    ----------
    prototypes_per_class : a class with fewer samples gets one for each.
    start : `kmeans` centres of each class, or its `means`; the same for one prototype a class.
    epochs : passes over the training set, each in a new random order.
    rate : the gain factor alpha.
    decay : let the rate fall linearly to zero; the paper holds it constant.
    cost : `sigmoid`, 1 / (1 + exp(-mu t)), learns most near the boundaries; `linear` everywhere.
    time_start : the sigmoid's t at the first sample.
    time_end : its t at the last; it grows linearly, so the sigmoid narrows.
    k : each prototype's step is weighted by the other one's distance to this power (equations 15
        and 16). GLVQ has 2; at 1 or less the prototypes drift apart.
    denominator : the power of d1 + d2 that divides the weights: 2 is the exact gradient (equations
        9 and 10), 0 gives equations 15 and 16, and only 1 suits features of any scale.
    random_state : seed.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `prototype_classes_` (prototypes,).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> GLVQ(prototypes_per_class=1).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    prototypes_per_class: Count = 8
    start: Literal["kmeans", "means"] = "kmeans"
    epochs: Natural = 20
    rate: Positive = 0.5
    decay: bool = True
    cost: Literal["sigmoid", "linear"] = "sigmoid"
    time_start: Positive = 4.0
    time_end: Positive = 20.0
    k: Annotated[float, Interval(ge=0, le=8)] = 2.0
    denominator: Annotated[int, Interval(ge=0, le=2)] = 1
    random_state: Seed = None

    def refine(self, codebook: Codebook, data: TrainingData, run: Run | None = None) -> Codebook:
        X, y, _ = data
        vectors, classes = codebook.by_class()
        columns = np.ascontiguousarray(vectors.T)
        bounds = np.searchsorted(classes, np.arange(y.max() + 2))
        rule = self.cost == "sigmoid", float(self.k), int(self.denominator)
        for order, done in data.visits(run or Run(self.epochs * len(X)), "GLVQ"):
            rates = self.rate * (1 - done * self.decay)
            times = self.time_start + (self.time_end - self.time_start) * done
            _descend(columns, bounds, X, y, order, rates, times, *rule)
        return Codebook(np.ascontiguousarray(columns.T), classes)

    def _start(self, data: TrainingData) -> Codebook:
        X, y, rng = data
        if small := np.count_nonzero(np.bincount(y) < self.prototypes_per_class):
            self.adaptations_.append(
                f"GLVQ has one prototype a sample in the {small} classes with fewer than "
                f"{self.prototypes_per_class} samples."
            )
        place = class_clusters if self.start == "kmeans" else scattered_means
        return place(X, y, self.prototypes_per_class, rng)


@kernel
def _descend(
    columns: Floats,
    bounds: Ints,
    X: Floats,
    y: Ints,
    order: Ints,
    rates: Doubles,
    times: Doubles,
    sigmoid: bool,
    k: float,
    denominator: int,
) -> None:
    distances = np.empty(columns.shape[1], np.float32)
    for step in range(len(order)):
        x, label = X[order[step]], y[order[step]]
        measure(x, columns, distances)
        own = distances[bounds[label] : bounds[label + 1]]
        right = bounds[label] + least(own)
        d1 = float(distances[right])
        own[:] = np.inf
        wrong = least(distances)
        d2 = float(distances[wrong])
        if d1 + d2 == 0:
            continue

        mu = (d1 - d2) / (d1 + d2)  # equation 4
        gain = rates[step]
        if sigmoid:
            f = 1 / (1 + np.exp(-mu * times[step]))
            gain *= f * (1 - f)
        if k != 2:
            d1, d2 = d1 ** (k / 2), d2 ** (k / 2)
        gain /= (d1 + d2) ** denominator
        pull(columns, right, x, gain * d2)  # equations 9 and 15
        pull(columns, wrong, x, -gain * d1)  # equations 10 and 16
