"""Reading a stream of images, on this machine's cores or on a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, Protocol

from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import Document, place_of, source_at
from ocrpipe.pipeline.protocol import Reader
from ocrpipe.runtime import progress
from ocrpipe.runtime.parallel import other_machines, thread_stream
from ocrpipe.tasks.resume import InterruptedRun


class Reads(Protocol):
    """A `Reader`, or whatever else makes things with a `path` of a batch."""

    def read(self, batch: Sequence[ImageSource]) -> list[Any]: ...


def recognize(reader: Reader, sources: Iterable[ImageSource]) -> list[Any]:
    """A row of results for every page of every source, in order."""
    return list(chain.from_iterable(recognize_in_batches(reader, sources)))


def recognize_in_batches(
    reader: Reader,
    sources: Iterable[ImageSource],
    resumed: InterruptedRun | None = None,
    total: int | None = None,
    on_skip: Callable[[], None] = lambda: None,
) -> Iterator[list[Any]]:
    """The same rows, a batch at a time, so that memory does not grow with the input.

    The rows that a `resumed` run has finished are checked at once, and are not given again.
    `total` is for the progress bar. `on_skip` hears of each empty back and separator sheet.
    """
    batches, repeated = reader.batches(sources), 0
    if resumed:
        batches, repeated = resumed.skip_finished(reader, batches)
    parts = read_batches(reader, batches)
    if resumed and reader.joins_pages:
        return _counted(
            resumed.checked(reader.rows(parts, resumed.starts_whole, on_skip)), 0, total
        )
    return _counted(reader.rows(parts, False, on_skip), repeated, total)


def read_batches(reader: Reads, batches: Iterable[Sequence[ImageSource]]) -> Iterable[list[Any]]:
    """What `reader.read` gives for each, in order, from all cores or from the cluster."""
    if machines := other_machines():
        return machines(partial(_read_from, os.getcwd(), reader), batches)
    return thread_stream(reader.read, batches, ahead=4)


def _counted(parts: Iterable[list[Any]], repeated: int, total: int | None) -> Iterator[list[Any]]:
    """`parts` without the rows of the first `repeated` files, each of which may have pages."""
    with progress.task("Recognizing", total) as advance:
        for rows in parts:
            if repeated:
                starts = [at for at, row in enumerate(rows) if row.page in (None, 1)]
                rows, repeated = rows[starts[repeated] :], 0
            advance(len(rows))
            yield rows


def _read_from(folder: str, reader: Reads, batch: Sequence[ImageSource]) -> list[Any]:
    """On a worker, read paths that are relative to the caller's `folder`; report them as given."""
    prefix = os.path.join(folder, os.curdir, "")

    def moved(source: ImageSource) -> ImageSource:
        if isinstance(source, Document):
            return Document(tuple(map(moved, source.pages)))
        path, page = place_of(source)
        return source if not path else source_at(os.path.join(prefix, path), page)

    rows = reader.read(list(map(moved, batch)))
    for row in rows:
        row.path = row.path.removeprefix(prefix)
    return rows
