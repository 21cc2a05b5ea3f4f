"""Labelled images as a Python program holds them."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ocrpipe.errors import DataError
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.archives import texts_of
from ocrpipe.io.datasets.dataset import without_unlabelled
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.pipeline.level import Data

LabelledImages: TypeAlias = Data | tuple[Any, Any]
"""Paths of labelled data, a `Dataset`, or the pair `(images, labels)`."""


def data_of(given: LabelledImages) -> Data:
    """A pair becomes a `Dataset`, and the labels of either become text."""
    if isinstance(given, Dataset):
        if isinstance(given.labels, list) and all(
            isinstance(each, str | Mapping) for each in given.labels
        ):
            return given
        return dataset_of(given.images, given.labels, given.writers, given.name)
    if _is_path(given) or (isinstance(given, Sequence) and all(map(_is_path, given))):
        return given
    if not (isinstance(given, Sequence) and len(given) == 2) or any(map(_is_path, given)):
        raise DataError("give labelled images as paths, as a Dataset, or as (images, labels)")
    return dataset_of(*given)


def dataset_of(images: Any, labels: Any, writers: Any = None, name: str = "") -> Dataset:
    """Labels and writers may be numbers. An image whose label is empty or NaN is left out."""
    dataset = Dataset(images_of(images), as_texts(labels, "the labels"), name=name)
    if writers is not None:
        dataset = replace(dataset, writers=as_texts(writers, "the writers"))
    return without_unlabelled(dataset)


def images_of(given: Any) -> Sequence[ImageSource] | np.ndarray:
    """One entry for each image. The rows of a matrix are square images, as in scikit-learn."""
    if hasattr(given, "to_numpy"):  # pandas
        given = given.to_numpy()
    if isinstance(given, np.ndarray) and given.dtype.kind not in "biuf":
        given = given[:, 0] if given.shape[1:] == (1,) else given
        return [str(each) if isinstance(each, str) else each for each in given]
    if not isinstance(given, np.ndarray):
        if _is_path(given) or not isinstance(given, Iterable):
            raise DataError("give the images as a list or an array, with one for each label")
        return list(given)
    if given.ndim >= 3:
        return given
    side = math.isqrt(given.shape[1]) if given.ndim == 2 else 0
    if not side or side**2 != given.shape[1]:
        raise DataError(f"the images have shape {given.shape}; reshape them to N x height x width")
    return given.reshape(-1, side, side)


def as_texts(values: Any, what: str) -> list[str]:
    """`what` names them in an error."""
    array = np.asarray(values)
    if array.dtype.kind == "O":  # as pandas holds text, with None or NaN for what is missing
        array = np.array(["" if each is None or each != each else each for each in array.tolist()])
    return texts_of(array, what)


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)
