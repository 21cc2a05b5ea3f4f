"""Reading a stream of images, on this machine's cores or on a cluster."""

from collections.abc import Callable, Iterable, Iterator

from ocrpipe.io.images.reading import ImageSource
from ocrpipe.pipeline.reader import Reader
from ocrpipe.rows import Row
from ocrpipe.runtime import progress
from ocrpipe.tasks.resume import InterruptedRun


def recognize(
    reader: Reader,
    sources: Iterable[ImageSource],
    resumed: InterruptedRun | None = None,
    on_skip: Callable[[], None] = lambda: None,
) -> Iterator[list[Row]]:
    """The rows of all sources in order, a batch at a time, so that memory does not grow with them.

    The rows that a `resumed` run has finished are checked at once, and are not given again.
    `on_skip` hears of each empty back and separator sheet.
    """
    batches = reader.batches(sources)
    if resumed:
        return with_progress(resumed.remaining_rows(reader, batches, on_skip))
    return with_progress(reader.rows(batches, on_skip=on_skip))


def with_progress(parts: Iterable[list[Row]], total: int | None = None) -> Iterator[list[Row]]:
    """The same batches of rows, counted on a progress bar."""
    with progress.task("Recognizing", total) as advance:
        for rows in parts:
            advance(len(rows))
            yield rows
