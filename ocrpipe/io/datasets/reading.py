"""Decoding a data set's images a batch at a time, and noting those that cannot be used."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from ocrpipe.errors import DataError
from ocrpipe.io.datasets.dataset import Dataset
from ocrpipe.io.images.reading import Page
from ocrpipe.io.images.sources import LARGEST_BATCH, batches, read_with
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Bools, Ints
from ocrpipe.runtime.parallel import thread_stream

Part = TypeVar("Part")


@dataclass
class UsableImages(Generic[Part]):
    """What was made of a data set's pictures; `rows` are the places of those that are not blank.

    A file of several pages has its row once for each; `pages` numbers them, and is 0 for others.
    """

    parts: list[Part]
    rows: Ints
    pages: Ints
    unreadable: list[str]
    blank: list[str]

    def taken_from(self, dataset: Dataset, chosen: Ints) -> Dataset:
        """The `chosen` ones among them as a data set, in which each image is a single page."""
        taken, pages = dataset.take(self.rows[chosen]), self.pages[chosen].tolist()
        if not any(pages):
            return taken
        images = [
            Page(os.fsdecode(image), page)
            if page and isinstance(image, os.PathLike | str)
            else image
            for image, page in zip(taken.images, pages, strict=True)
        ]
        return replace(taken, images=images)


def read_dataset(
    dataset: Dataset, make: Callable[[Any], tuple[Part, Bools]], largest: int = LARGEST_BATCH
) -> UsableImages[Part]:
    """`make` says which of some pictures are blank, and gives its part for the others."""
    parts, rows, pages, unreadable, blank = [], [], [], list(dataset.left_out), []
    read = thread_stream(partial(read_with, make=make), batches(dataset.images, largest))
    with progress.task("Reading images", len(dataset)) as advance:
        first = 0
        for entries, made in read:
            read_rows = np.array([first + e.index for e in entries if not e.error], np.int64)
            unreadable += [
                f"{dataset.describe(first + e.index)}: {e.error}" for e in entries if e.error
            ]
            empty = np.concatenate([np.empty(0, bool), *(blanks for _, blanks in made)])
            blank += [dataset.describe(row) for row in read_rows[empty].tolist()]
            parts += [part for part, _ in made]
            rows.append(read_rows[~empty])
            pages.append(np.array([e.page or 0 for e in entries if not e.error], np.int64)[~empty])
            advance(entries[-1].index + 1)
            first += entries[-1].index + 1
    if not sum(map(len, rows)):
        cause = unreadable[0] if unreadable else "they are all blank"
        raise DataError(f"{dataset.name}: no image can be used ({cause})")
    return UsableImages(parts, np.concatenate(rows), np.concatenate(pages), unreadable, blank)
