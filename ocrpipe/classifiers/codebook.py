"""Labelled prototypes, the search for the nearest, and the classifier that they make."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from ocrpipe.classifiers.base import Classifier
from ocrpipe.errors import PipelineError
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel
from ocrpipe.step import require

_DISTANCES_AT_ONCE = 1 << 20


class Codebook(NamedTuple):
    """Prototypes, one a row, and the class of each."""

    vectors: Floats
    classes: Ints

    def take(self, indices: Ints) -> "Codebook":
        """A copy with the chosen prototypes only."""
        return Codebook(self.vectors[indices], self.classes[indices])

    def plus(self, other: "Codebook") -> "Codebook":
        """A copy with the prototypes of `other` appended."""
        return Codebook(
            np.concatenate([self.vectors, other.vectors]),
            np.concatenate([self.classes, other.classes]),
        )

    def by_class(self) -> "Codebook":
        """A copy in which each class's prototypes stand together."""
        return self.take(np.argsort(self.classes, kind="stable"))


class PrototypeClassifier(Classifier):
    """A class's score is minus the squared distance to its nearest prototype."""

    scores_are_distances = True
    learned: ClassVar[Mapping[str, str]] = {
        "prototypes_": "float32[prototypes, features]",
        "prototype_classes_": "int64[prototypes]",
    }

    def _keep(self, codebook: Codebook) -> None:
        if not np.abs(codebook.vectors).max() < 1e18:  # its square must be a float32 too
            raise PipelineError(f"{type(self).__name__} diverged: lower its 'rate'")
        self.prototypes_, self.prototype_classes_ = codebook.by_class()

    def _scores(self, X: Floats) -> Floats:
        return nearest_scores(X, Codebook(self.prototypes_, self.prototype_classes_))

    def _check_state(self) -> None:
        owners = self.prototype_classes_
        complete = np.array_equal(np.unique(owners), np.arange(len(self.classes_)))
        require(complete and (np.diff(owners) >= 0).all(), "the prototypes do not fit the classes")


def nearest_scores(X: Floats, codebook: Codebook) -> Floats:
    """Minus the squared distance to each class's nearest prototype. They are sorted by class."""
    vectors, classes = codebook
    bounds = np.searchsorted(classes, np.arange(classes[-1] + 2))
    scores = np.empty((len(X), len(bounds) - 1), np.float32)
    for rows, distances in distance_blocks(X, vectors):
        # The expanded square loses the digits of small distances, and the least counts most.
        winners = distances.argmin(axis=1)
        gaps = X[rows] - vectors[winners]
        distances[np.arange(len(gaps)), winners] = np.einsum("ij,ij->i", gaps, gaps)
        _best_of_each_class(distances, bounds, scores[rows])
    return scores


def members_of_classes(y: Ints) -> list[Ints]:
    """The indices of the samples of class 0, of class 1, and so on."""
    return np.split(np.argsort(y, kind="stable"), np.cumsum(np.bincount(y))[:-1])


def distance_blocks(X: Floats, vectors: Floats) -> Iterator[tuple[slice, Floats]]:
    """The squared distances from `X` to `vectors`, some rows of `X` at a time."""
    centre = vectors.mean(axis=0)  # far from the origin, the expanded square would cancel badly
    centred = vectors - centre
    lengths = np.einsum("ij,ij->i", centred, centred)
    centred *= -2
    step = max(_DISTANCES_AT_ONCE // max(vectors.shape), 64)
    for start in range(0, len(X), step):
        block = X[start : start + step] - centre
        distances = block @ centred.T
        distances += lengths
        distances += np.einsum("ij,ij->i", block, block)[:, None]
        yield slice(start, start + step), distances


def nearest(X: Floats, vectors: Floats) -> Ints:
    """For each row of `X`, the index of the nearest of `vectors`."""
    return np.concatenate([block.argmin(axis=1) for _, block in distance_blocks(X, vectors)])


@kernel
def _best_of_each_class(distances: Floats, bounds: Ints, scores: Floats) -> None:
    for sample in range(len(distances)):
        row = distances[sample]
        for label in range(len(bounds) - 1):
            least = row[bounds[label]]
            for index in range(bounds[label] + 1, bounds[label + 1]):
                least = min(least, row[np.uint64(index)])
            scores[sample, label] = -max(least, np.float32(0))


# Training visits one sample at a time, so BLAS cannot help. Its kernels hold the prototypes as
# columns, (features, prototypes): a vector instruction then serves many prototypes at once.


@kernel
def measure(x: Floats, columns: Floats, distances: Floats) -> None:
    """Fill `distances` with the squared distance from `x` to each column."""
    features, count = columns.shape
    distances[:] = 0
    whole = features - features % 4
    for at in range(0, whole, 4):
        x0, x1, x2, x3 = x[at], x[at + 1], x[at + 2], x[at + 3]
        for index in range(count):
            a, b = x0 - columns[at, index], x1 - columns[at + 1, index]
            c, d = x2 - columns[at + 2, index], x3 - columns[at + 3, index]
            distances[index] += a * a + b * b + c * c + d * d
    for at in range(whole, features):
        for index in range(count):
            gap = x[at] - columns[at, index]
            distances[index] += gap * gap


@kernel
def least(distances: Floats) -> int:
    """The index of the least distance; they order as their bits do, and integers vectorize."""
    bits = distances.view(np.int32)
    lowest = bits[0]
    for index in range(len(bits)):
        lowest = min(lowest, bits[index])
    for index in range(len(bits)):
        if bits[index] == lowest:
            return index
    return 0


@kernel
def pull(columns: Floats, index: int, x: Floats, rate: float) -> None:
    """Move a prototype towards `x` by the share `rate` of the way; away, if that is negative."""
    share = np.float32(rate)
    for at in range(len(x)):
        columns[at, index] += share * (x[at] - columns[at, index])
