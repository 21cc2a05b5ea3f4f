"""A set of labelled images, whatever form it came in."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from ocrpipe.errors import DataError
from ocrpipe.io.images.reading import ImageSource, Page
from ocrpipe.rows import title_of
from ocrpipe.runtime.arrays import Ints

Label = TypeVar("Label")
"""Text; or for a page of a form, the true text of each field by its name."""


@dataclass(frozen=True, eq=False)
class Dataset(Generic[Label]):
    """Labelled images. Files are decoded only when they are used.

    Attributes
    ----------
    images : paths, Pillow images or arrays; or one array of shape (n, height, width).
    labels : the text of each image. It holds for every page of a file that has several.
    writers : who wrote each image, if known.
    name : where the data came from.
    left_out : what could not be used, each as "where: why".
    notes : what the user should know about how the data was understood.

    Examples
    --------
    >>> data = Dataset(np.zeros((3, 28, 28), np.uint8), ["a", "b", "a"])
    >>> len(data), data.take([2, 1]).labels
    (3, ['a', 'b'])
    """

    images: Sequence[ImageSource] | np.ndarray
    labels: list[Label]
    writers: list[str] | None = None
    name: str = ""
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _joined: tuple[str, ...] = field(default=(), repr=False)  # the names that make up `name`
    _is_fair: bool = field(default=True, repr=False)  # not picked by a model's doubts
    _places: Sequence[int] | None = field(default=None, repr=False)  # in the set it was taken from

    def __post_init__(self) -> None:
        for what, values in (("labels", self.labels), ("writers", self.writers)):
            if values is not None and len(values) != len(self.images):
                where = f"{self.name}: " if self.name else ""
                raise DataError(f"{where}{len(self.images):,} images but {len(values):,} {what}")

    def __len__(self) -> int:
        return len(self.labels)

    def describe(self, index: int) -> str:
        """How a person finds image `index`."""
        image = self.images[index]
        image = getattr(image, "pages", [image])[0]  # a document goes by its first page
        if isinstance(image, Page):
            return title_of(image.path, image.number)
        if isinstance(image, str | os.PathLike):
            return os.fsdecode(image)
        return f"{self.name or 'images'}[{self._places[index] if self._places else index}]"

    def take(self, indices: Iterable[int]) -> "Dataset[Label]":
        """The images at `indices`, in that order."""
        chosen = [int(index) for index in indices]
        images = self.images
        return replace(
            self,
            images=images[chosen]
            if isinstance(images, np.ndarray)
            else [images[i] for i in chosen],
            labels=[self.labels[i] for i in chosen],
            writers=None if self.writers is None else [self.writers[i] for i in chosen],
            _places=[self._places[i] for i in chosen] if self._places else chosen,
        )


def joined(parts: Sequence[Dataset]) -> Dataset:
    """Several data sets as one."""
    if len(parts) == 1:
        return parts[0]
    if 0 < len(filled := [part for part in parts if len(part)]) < len(parts):
        left_out = [entry for part in parts for entry in part.left_out]
        notes = [note for part in parts for note in part.notes]
        return replace(joined(filled), left_out=left_out, notes=notes)
    images: Sequence[ImageSource] | np.ndarray
    stacks = [part.images for part in parts if isinstance(part.images, np.ndarray)]
    if len(stacks) == len(parts) and len({stack.shape[1:] for stack in stacks}) == 1:
        images = np.concatenate(stacks)
    else:
        images = [image for part in parts for image in part.images]
    writers = None
    if any(part.writers for part in parts):
        writers = [
            part.writers[index] if part.writers else part.describe(index)
            for part in parts
            for index in range(len(part))
        ]
    return Dataset(
        images,
        [label for part in parts for label in part.labels],
        writers,
        name=" + ".join(part.name for part in parts),
        left_out=[entry for part in parts for entry in part.left_out],
        notes=[note for part in parts for note in part.notes],
        _is_fair=all(part._is_fair for part in parts),
        _joined=tuple(part.name for part in parts),
    )


def short_name(dataset: Dataset) -> str:
    """Enough to recognize the data by, without putting the user's folders into a shared model."""
    paths = (os.path.normpath(name).split(os.sep) for name in dataset._joined or [dataset.name])
    return " + ".join("/".join(parts[-2:]) for parts in paths) if dataset.name else "arrays"


def is_fair_sample(dataset: Dataset) -> bool:
    """False if the images were picked by a model's doubts, as those of a review are."""
    return dataset._is_fair


def writer_numbers(dataset: Dataset, rows: Ints) -> Ints | None:
    """A number for the writer of each of `rows`; None if the writers are not known."""
    if not dataset.writers:
        return None
    return np.unique([dataset.writers[row] for row in rows.tolist()], return_inverse=True)[1]


def label_numbers(texts: Sequence[str], labels: Sequence[str]) -> Ints:
    """The place of each text among `labels`, or -1."""
    number = {label: position for position, label in enumerate(labels)}
    return np.array([number.get(text, -1) for text in texts], np.int64)


def without_unlabelled(dataset: Dataset) -> Dataset:
    """Images with an empty label are moved to `left_out`."""
    if all(dataset.labels):
        return dataset
    unlabelled = [dataset.describe(at) for at, label in enumerate(dataset.labels) if not label]
    labelled = dataset.take(at for at, label in enumerate(dataset.labels) if label)
    return replace(labelled, left_out=dataset.left_out + [f"{at}: no label" for at in unlabelled])
