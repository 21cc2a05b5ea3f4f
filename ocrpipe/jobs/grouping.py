"""Making rows of a job's pages, where a document has several.

A whole document stays as it was grouped, whichever of its files are still there. Only pages without
a row are grouped, together with any incomplete documents that lie right beside them.
"""

from collections.abc import Container, Iterable, Iterator
from itertools import groupby
from operator import itemgetter

from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.queries import answers, results, sources
from ocrpipe.jobs.queries.answers import WHOLE_ROW
from ocrpipe.jobs.queries.sources import StoredPage
from ocrpipe.jobs.rows import JobPage, RowWriter
from ocrpipe.pipeline.documents import documents


def group_pages(
    job: JobFile,
    writer: RowWriter,
    pages: Iterable[JobPage],
    size: int,
    files: Container[int | None],
) -> None:
    """Write the documents of `size` pages. `pages` are in the order of scanning, and of `files`."""
    for _, stack in groupby(_stacks(job, pages, files), itemgetter(0)):
        for group in documents(_if_any_is_new(page for _, page in stack), size):
            with job.transaction():
                writer.write(group.pages)


def group_the_rest(job: JobFile, writer: RowWriter, pages: list[JobPage], size: int) -> None:
    """Write the documents of pages without a row. None spans a page that has one."""
    start = 0
    for end, page in enumerate(pages, 1):
        following = sources.neighbour(job, page.stored, is_later=True)
        if end == len(pages) or following is None or following.id != pages[end].stored.id:
            for group in documents(pages[start:end], size):
                with job.transaction():
                    writer.write(group.pages)
            start = end


def is_still_a_document(pages: list[JobPage], flag: str, size: int) -> bool:
    """Whether the pages of a row with this `flag` stay together, after they were read again."""
    numbers = [page.number for page in pages if page.number is not None]
    if len(pages) > size or len(set(numbers)) < len(numbers):
        return False
    # A page that was a row by itself may now be a part of a document, or a separator.
    is_a_part = len(numbers) == 1 < size and flag != "incomplete"
    return len(pages) > 1 or not (is_a_part or pages[0].is_separator)


def _stacks(
    job: JobFile, pages: Iterable[JobPage], files: Container[int | None]
) -> Iterator[tuple[int, JobPage]]:
    """The pages that may be grouped, numbered so that no document spans two numbers."""

    def has_a_gap(page: StoredPage, is_later: bool) -> bool:
        neighbour = sources.neighbour(job, page, is_later)
        return neighbour is not None and neighbour.file_id not in files

    number = 0
    for page in pages:
        if page.stored.row_id is None:
            yield number, page
        elif _waits_for_pages(job, page.stored.row_id):
            # Where its old neighbour is not among the files, a stranger's page may now lie.
            number += has_a_gap(page.stored, is_later=False)
            yield number, page
            number += has_a_gap(page.stored, is_later=True)
        else:
            number += 1


def _waits_for_pages(job: JobFile, row_id: int) -> bool:
    """It is incomplete, and nobody has yet said what becomes of it."""
    row = results.row(job, row_id)
    return bool(row and row.flag == "incomplete") and all(
        each.decided is None for each in answers.in_row(job, row_id) if each.field_id == WHOLE_ROW
    )


def _if_any_is_new(pages: Iterator[JobPage]) -> Iterator[JobPage]:
    """Without a new page, nothing more is known than when these were grouped."""
    waiting = []
    for page in pages:
        waiting.append(page)
        if page.stored.row_id is None and not page.is_separator:
            yield from waiting
            yield from pages
