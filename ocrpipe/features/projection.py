"""Linear projections of feature vectors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from annotated_types import Interval
from numpy.typing import NDArray
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ocrpipe.nets.dense import product
from ocrpipe.runtime.arrays import Doubles, Floats
from ocrpipe.step import Count, Share, Transformer

_BLOCK = 4096


class Projection(Transformer):
    """Subtracts `mean_` and multiplies by `components_`; subclasses differ in how they choose."""

    learned: ClassVar[Mapping[str, str]] = {
        "mean_": "float32[features]",
        "components_": "float32[components, features]",
    }
    mean_: Floats
    components_: Floats

    def transform(self, X: Any) -> Floats:
        """Project (n, features) vectors to (n, components)."""
        projected = product(self._vectors(X), self.components_.T)
        projected -= self.components_ @ self.mean_
        return projected

    def inverse_transform(self, X: Any) -> Floats:
        """The nearest points of the input space."""
        return np.asarray(X, np.float32) @ np.linalg.pinv(self.components_.T) + self.mean_

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        check_is_fitted(self)
        return self._names(len(self.components_))

    def _keep(self, directions: Doubles, wanted: int, possible: int) -> None:
        kept = directions[: max(min(wanted, possible), 1)]
        self.adaptations_ = []
        if len(kept) < wanted:
            self.adaptations_.append(
                f"{type(self).__name__} keeps {len(kept)} components instead of {wanted}: "
                "the data have no more."
            )
        # An eigenvector's sign is arbitrary, and differs between builds of LAPACK.
        largest = kept[np.arange(len(kept)), np.abs(kept).argmax(axis=1)]
        self.components_ = np.ascontiguousarray(kept * np.sign(largest)[:, None], np.float32)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags


@dataclass(repr=False, eq=False)
class PCA(Projection):
    """Project onto the principal components.

    Parameters
    ----------
    components : how many to keep; fewer if the data have fewer.
    whiten : 0 keeps each component's variance, 1 makes them all equal, and between is between.

    Shapes
    ------
    X (n, features) gives (n, components).
    `mean_` is (features,), and `components_` (components, features).

    Examples
    --------
    >>> X = [[0, 0], [3, 4], [6, 8]]
    >>> PCA(components=1).fit(X).transform([[6, 8]]).round().tolist()
    [[5.0]]
    """

    components: Count = 64
    whiten: Share = 0.0

    def fit(self, X: Any, y: Any = None) -> Self:
        self._check_parameters()
        X = validate_data(self, X, dtype=np.float32)
        self.mean_ = X.mean(axis=0, dtype=np.float64).astype(np.float32)
        variances, axes = _descending_eigen(_covariance(X, self.mean_))
        floored = np.maximum(variances, 1e-4 * variances[0] + 1e-30)
        scales = (floored[0] / floored) ** (self.whiten / 2)
        self._keep(axes * scales[:, None], self.components, min(len(X) - 1, X.shape[1]))
        return self


@dataclass(repr=False, eq=False)
class LDA(Projection):
    """Project onto the directions in which the classes lie farthest apart for their own spread.

    Plain distances then weigh each direction by its worth, which helps prototype classifiers most.

    Parameters
    ----------
    components : how many to keep; at most one fewer than there are classes.
    shrinkage : how far the covariance within the classes is drawn towards a round one.

    Shapes
    ------
    X (n, features) gives (n, components); `fit` also takes y (n,).
    `mean_` is (features,), and `components_` (components, features).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> LDA(components=1).fit(X, y).transform(X).shape
    (4, 1)
    """

    components: Count = 64
    shrinkage: Annotated[float, Interval(gt=0, le=1)] = 0.2

    def fit(self, X: Any, y: Any) -> Self:
        self._check_parameters()
        X, y = validate_data(self, X, y, dtype=np.float32)
        _, codes, sizes = np.unique(y, return_inverse=True, return_counts=True)
        self.mean_ = X.mean(axis=0, dtype=np.float64).astype(np.float32)
        ordered, starts = X[np.argsort(codes, kind="stable")], np.cumsum(sizes) - sizes
        offsets = np.add.reduceat(ordered, starts, dtype=float) / sizes[:, None] - self.mean_
        between = (offsets.T * sizes) @ offsets / len(X)
        total = _covariance(X, self.mean_)

        variances, axes = _descending_eigen(total - between)
        usual = max(variances.mean(), 1e-3 * total.diagonal().mean(), 1e-30)
        shrunk = (1 - self.shrinkage) * np.maximum(variances, 0) + self.shrinkage * usual
        whitening = axes / np.sqrt(shrunk)[:, None]
        _, directions = _descending_eigen(whitening @ between @ whitening.T)
        self._keep(directions @ whitening, self.components, min(len(sizes) - 1, X.shape[1]))
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _covariance(X: Floats, mean: Floats) -> Doubles:
    """Summed block by block: no copy of `X` is made, and float32 errors do not pile up."""
    total = np.zeros((X.shape[1], X.shape[1]))
    for start in range(0, len(X), _BLOCK):
        centred = X[start : start + _BLOCK] - mean
        total += centred.T @ centred
    return total / len(X)


def _descending_eigen(matrix: Doubles) -> tuple[Doubles, Doubles]:
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1], vectors.T[::-1]
