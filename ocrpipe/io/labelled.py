"""A set of labelled images, whatever form it came in."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ocrpipe.errors import DataError
from ocrpipe.io.images import ImageSource, Page


@dataclass(frozen=True, eq=False)
class Dataset:
    """Labelled images. Files are decoded only when they are used.

    Attributes
    ----------
    images : paths, Pillow images or arrays; or one array with an image in each row.
    labels : the text of each image. It holds for every page of a file that has several.
    writers : who wrote each image, if known.
    name : where the data came from.
    left_out : what could not be used, each as "where: why".
    notes : what the user should know about how the data was understood.
    """

    images: Sequence[ImageSource] | np.ndarray
    labels: list[str]
    writers: list[str] | None = None
    name: str = ""
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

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
        if isinstance(image, Page):
            return f"{image.path}, page {image.number}"
        if isinstance(image, str | os.PathLike):
            return os.fsdecode(image)
        return f"{self.name or 'images'}[{index}]"

    def take(self, indices: Iterable[int]) -> "Dataset":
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
        )
