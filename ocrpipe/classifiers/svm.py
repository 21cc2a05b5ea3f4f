"""A support vector machine: trained by scikit-learn, kept and run as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Interval

from ocrpipe.classifiers.base import Classifier
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.progress import task
from ocrpipe.step import Positive, require

_VALUES_AT_ONCE = 1 << 21


@dataclass(repr=False, eq=False)
class SVM(Classifier):
    """One support vector machine for each pair of classes.

    A class's score is its decision value against its strongest opponent. Training time grows with
    the square of the number of samples, and the model with the square of the number of classes.

    Parameters
    ----------
    kernel : `rbf`, exp(-gamma |x - v|^2); `polynomial`, (gamma x.v + 1)^degree; or `linear`.
    penalty : the price C of a sample on the wrong side of the margin.
    gamma : the kernel's scale; `auto` is one over the summed variance of the features.
    degree : of the polynomial kernel.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `support_vectors_` is (vectors, features), and `coefficients_` (classes - 1, vectors).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> SVM(kernel="linear").fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    kernel: Literal["rbf", "polynomial", "linear"] = "rbf"
    penalty: Positive = 10.0
    gamma: Positive | Literal["auto"] = "auto"
    degree: Annotated[int, Interval(ge=1, le=9)] = 3

    learned: ClassVar[Mapping[str, str]] = {
        "centre_": "float32[features]",
        "support_vectors_": "float32[vectors, features]",
        "support_counts_": "int64[classes]",
        "coefficients_": "float64[opponents, vectors]",
        "intercepts_": "float64[pairs]",
        "gamma_": "float64[]",
    }

    def _fit(self, X: Floats, y: Ints) -> None:
        from sklearn.svm import SVC

        self.centre_ = X.mean(axis=0, dtype=np.float64).astype(np.float32)
        X = X - self.centre_
        spread = float(X.var(axis=0, dtype=np.float64).sum()) or 1.0
        self.gamma_ = 1 / spread if self.gamma == "auto" else self.gamma
        # The linear kernel is scaled by gamma too, so that a penalty means the same for all three.
        machine = SVC(
            C=self.penalty,
            kernel="rbf" if self.kernel == "rbf" else "poly",
            degree=self._degree(),
            gamma=self.gamma_,
            coef0=1,
        )
        with task("Training the SVM"):
            machine.fit(X, y)
        sign = -1 if len(self.classes_) == 2 else 1  # scikit-learn turns the two-class case round
        self.support_vectors_ = X[machine.support_]
        self.support_counts_ = machine.n_support_.astype(np.int64)
        self.coefficients_ = sign * machine.dual_coef_
        self.intercepts_ = sign * machine.intercept_

    def _scores(self, X: Floats) -> Floats:
        vectors = self.support_vectors_.astype(np.float64)
        scores = np.empty((len(X), len(self.classes_)), np.float32)
        step = max(_VALUES_AT_ONCE // max(len(vectors), len(self.classes_) ** 2), 1)
        for start in range(0, len(X), step):
            block = (X[start : start + step] - self.centre_).astype(np.float64)
            scores[start : start + step] = self._pairwise(self._kernel(block, vectors)).min(axis=2)
        return scores

    def _degree(self) -> int:
        return 1 if self.kernel == "linear" else self.degree

    def _kernel(self, X: Doubles, vectors: Doubles) -> Doubles:
        products = X @ vectors.T
        if self.kernel != "rbf":
            return (self.gamma_ * products + 1) ** self._degree()
        distances = np.square(X).sum(axis=1)[:, None] - 2 * products + np.square(vectors).sum(1)
        return np.exp(-self.gamma_ * distances)

    def _pairwise(self, similarities: Doubles) -> Doubles:
        """[n, i, j] is the decision value of class i against class j; infinite for i = j."""
        classes = np.arange(len(self.classes_))
        shares = np.zeros((len(similarities), len(classes), len(classes)))
        ends = np.cumsum(self.support_counts_)
        for label, own in enumerate(map(slice, ends - self.support_counts_, ends)):
            shares[:, label, classes != label] = similarities[:, own] @ self.coefficients_[:, own].T
        first, second = np.triu_indices(len(classes), 1)
        values = shares[:, first, second] + shares[:, second, first] + self.intercepts_
        pairwise = np.full_like(shares, np.inf)
        pairwise[:, first, second], pairwise[:, second, first] = values, -values
        return pairwise

    def _check_state(self) -> None:
        classes, counts = len(self.classes_), self.support_counts_
        require(
            len(self.coefficients_) == classes - 1
            and len(self.intercepts_) == classes * (classes - 1) // 2
            and counts.min() >= 0
            and sum(counts.tolist()) == len(self.support_vectors_)
            and self.gamma_ > 0,
            "the support vectors do not fit the classes",
        )
