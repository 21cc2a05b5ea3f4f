"""Reading batches of images on all of this machine's cores, or on a cluster."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Protocol, TypeVar

from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import Document, place_of, source_at
from ocrpipe.runtime.parallel import other_machines, thread_stream


class _HasPath(Protocol):
    path: str


_Read = TypeVar("_Read", bound=_HasPath)


def read_batches(
    read: Callable[[Sequence[ImageSource]], list[_Read]], batches: Iterable[Sequence[ImageSource]]
) -> Iterable[list[_Read]]:
    """What `read` gives for each batch, in order."""
    if machines := other_machines():
        return machines(partial(_read_from, os.getcwd(), read), batches)
    return thread_stream(read, batches, ahead=4)


def _read_from(
    folder: str, read: Callable[[Sequence[ImageSource]], list[_Read]], batch: Sequence[ImageSource]
) -> list[_Read]:
    """On a worker, read paths that are relative to the caller's `folder`; report them as given."""
    prefix = os.path.join(folder, os.curdir, "")

    def moved(source: ImageSource) -> ImageSource:
        if isinstance(source, Document):
            return Document(tuple(map(moved, source.pages)))
        path, page = place_of(source)
        return source if not path else source_at(os.path.join(prefix, path), page)

    rows = read(list(map(moved, batch)))
    for row in rows:
        row.path = row.path.removeprefix(prefix)
    return rows
