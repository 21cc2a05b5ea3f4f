"""A whole pipeline as one scikit-learn classifier."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from ocrpipe.api.inputs import as_texts, dataset_of, images_of
from ocrpipe.api.labelled import train
from ocrpipe.api.recognizer import Polarity
from ocrpipe.characters.branches import Predictor
from ocrpipe.errors import DataError
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import label_numbers
from ocrpipe.io.datasets.reading import read_dataset
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.spec import PipelineSource
from ocrpipe.runtime.arrays import Bools, Doubles, Floats
from ocrpipe.runtime.parallel import using_cores

_NESTED = "pipeline__"


class PipelineClassifier(ClassifierMixin, BaseEstimator):
    """Classifies images of single characters, for `GridSearchCV`, `cross_val_predict` and the like.

    It rejects nothing. The fitted `model_` does, and can be saved.

    Parameters
    ----------
    pipeline : a name, a YAML file, or a dict with that file's content.
    overrides : maps the dotted keys of `--set` to values. `set_params` also takes one as
        `pipeline__features__pca__components`.
    seed, ink, jobs : as for `ocrpipe.train`.

    Shapes
    ------
    X is n paths, Pillow images or arrays, or one array of shape (n, height, width), perhaps with
    channels. Rows of a matrix are taken as square images. y is (n,), of any labels.

    Examples
    --------
    >>> from sklearn.datasets import load_digits
    >>> X, y = load_digits(return_X_y=True)
    >>> PipelineClassifier("glvq").fit(X[:500], y[:500]).score(X[500:], y[500:]) > 0.85
    True
    """

    def __init__(
        self,
        pipeline: PipelineSource = "default",
        *,
        overrides: Mapping[str, object] | None = None,
        seed: int | None = None,
        ink: Polarity = None,
        jobs: int | None = None,
    ) -> None:
        self.pipeline = pipeline
        self.overrides = overrides
        self.seed = seed
        self.ink = ink
        self.jobs = jobs

    def set_params(self, **params: Any) -> Self:
        """A name that starts with `pipeline__` is a key of `overrides`, with `__` for each dot."""
        nested = {
            name.removeprefix(_NESTED).replace("__", "."): params.pop(name)
            for name in list(params)
            if name.startswith(_NESTED)
        }
        super().set_params(**params)
        if nested:
            self.overrides = {**(self.overrides or {}), **nested}
        return self

    def fit(self, X: Any, y: Any, writers: Any = None) -> Self:
        """With `writers`, the confidence is calibrated on writers that were held out."""
        dataset = dataset_of(X, y, writers)
        classes = np.unique(y)
        if len(set(as_texts(classes, "the labels")) - {""}) < len(classes):
            raise DataError("the labels must be distinct as text too, and none may be empty")
        self.model_ = train(
            dataset,
            self.pipeline,
            overrides=self.overrides,
            seed=self.seed,
            ink=self.ink,
            jobs=self.jobs,
        )
        self.classes_ = classes
        return self

    def predict_proba(self, X: Any) -> Doubles:
        """(n, classes), given that each image shows one of them. A blank has no favourite."""
        check_is_fitted(self)
        images, predictor = images_of(X), Predictor(self.model_, polarity=self.ink)

        def predict(pictures: Pictures) -> tuple[Floats, Bools]:
            return predictor.predict(pictures).probabilities, np.zeros(len(pictures), bool)

        with using_cores(self.jobs):
            read = read_dataset(Dataset(images, [""] * len(images), name="X"), predict)
        if read.unreadable:
            raise DataError(read.unreadable[0])
        if len(read.rows) > len(images):
            raise DataError("X has a file of several pages; give each page as an image")
        probabilities = np.zeros((len(images), len(self.classes_)))
        columns = label_numbers(self.model_.labels, as_texts(self.classes_, "the labels"))
        probabilities[:, columns] = np.concatenate(read.parts)
        probabilities[~probabilities.any(axis=1)] = 1
        return np.asarray(probabilities / probabilities.sum(axis=1, keepdims=True))

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest label of each image."""
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])
