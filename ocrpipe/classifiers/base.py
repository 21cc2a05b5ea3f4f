"""What every classifier shares: labels in, a score per class out."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from ocrpipe.errors import DataError
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import State, Step, checked_array, require


class Classifier(ClassifierMixin, Step):
    """A subclass writes `_fit` and `_scores`, and declares what it has `learned`.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes). With `takes_planes`, X is n planes.

    Examples
    --------
    >>> from ocrpipe.classifiers import NearestMean
    >>> fitted = NearestMean().fit([[0], [2], [5]], ["a", "b", "c"])
    >>> fitted.class_scores([[3]]).round().tolist(), fitted.predict([[3]]).tolist()
    ([[-9.0, -1.0, -4.0]], ['b'])
    """

    takes_planes: ClassVar[bool] = False
    """It learns its own features: the input is `Planes`, and `features` is left empty."""

    scores_are_distances: ClassVar[bool] = False
    """Scores are negated squared distances, whose ratios count, rather than their differences."""

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from the samples `X` and their labels `y`."""
        self._fit(*self._start_fit(X, y))
        return self

    def class_scores(self, X: Any) -> Floats:
        """An (n, classes) array in the order of `classes_`; the highest score wins."""
        if self.takes_planes and not hasattr(self, "classes_"):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call `fit` first")
        return self._scores(X if self.takes_planes else self._vectors(X))

    def decision_function(self, X: Any) -> Floats:
        """`class_scores`, but one column for two classes, as scikit-learn has it."""
        scores = self.class_scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: Any) -> NDArray[Any]:
        """The label with the highest score, for each sample."""
        best = self.class_scores(X).argmax(axis=1)
        return self.classes_[best]

    def export_state(self) -> State:
        """Classes are saved by number: their labels stand once, in the model's metadata."""
        return {**super().export_state(), "classes_": np.asarray(self.classes_, np.int64)}

    def import_state(self, state: State) -> None:
        self.classes_ = checked_array(state, "classes_", "int64[classes]", {})
        require(len(self.classes_) > 0, "a classifier has no classes")
        require(self.takes_planes or "n_features_in_" in state, "'n_features_in_' is missing")
        super().import_state(state)

    def _start_fit(self, X: Any, y: Any) -> tuple[Any, Ints]:
        """The checked input, and each sample's position in `classes_`."""
        self._check_parameters()
        if not self.takes_planes:
            X, y = validate_data(self, X, y, dtype=np.float32, order="C")
            check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise DataError("there is only one class; a classifier needs at least two")
        self.adaptations_: list[str] = []
        return X, codes.astype(np.int64)

    def _fit(self, X: Any, y: Ints) -> None:
        raise NotImplementedError

    def _scores(self, X: Any) -> Floats:
        raise NotImplementedError
