"""`recognize --into`: reading what is new or changed into a job, a batch at a time."""

import os
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ocrpipe.io.images.reading import ImageSource, count_pages
from ocrpipe.io.images.sources import source_at
from ocrpipe.jobs import queries
from ocrpipe.jobs.fields import store_fields
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.pages import NewPage, PageReader
from ocrpipe.jobs.pictures import digest_of, source_of
from ocrpipe.jobs.queries import StoredPlace
from ocrpipe.jobs.rows import JobPage, RowWriter
from ocrpipe.jobs.settings import JobRun, store_reader
from ocrpipe.pipeline.documents import documents
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.spreading import read_batches
from ocrpipe.rows import title_of
from ocrpipe.runtime import progress

_LARGEST_BATCH = 256
_MOST_COPIES_TRIED = 50


@dataclass
class UpdateReport:
    """What a run did.

    `pages` counts those that were "new", "changed", "renamed", read "again" or "unchanged".
    `skipped` are the empty pages and separators among the new ones.
    """

    pages: Counter[str] = field(default_factory=Counter)
    skipped: int = 0
    unreadable: list[str] = field(default_factory=list)
    dropped_fields: list[str] = field(default_factory=list)
    decisions_before: int = 0


class _Task(NamedTuple):
    """One page for the job. It has no `source` if the job's reading of it is current."""

    place: StoredPlace
    source: ImageSource | None
    ends_its_file: bool = False


def update(job: Job, reader: Reader, run: JobRun, files: Iterable[str]) -> UpdateReport:
    """Read `files` into the job, and again whatever it holds that `reader` would read otherwise."""
    with job.transaction():
        report = UpdateReport(decisions_before=queries.count_decided(job))
        report.dropped_fields = store_fields(job, reader)
        run.store(job)
        store_reader(job, reader)
    updater = _Updater(job, reader, report)
    with progress.task("Recognizing", None) as advance:
        updater.run(_tasks_for_files(job, reader, files), advance)
        updater.run(_tasks_for_outdated_pages(job, reader), advance)
    return report


def _tasks_for_files(job: Job, reader: Reader, files: Iterable[str]) -> Iterator[_Task]:
    for path in files:
        file, digest = os.fsencode(os.path.abspath(path)), digest_of(path)
        known = queries.pages_read_from(job, digest, reader.reading_key) if digest else {}
        count = 1 if 0 in known else count_pages(path)
        numbers = range(1, count + 1) if count > 1 else [0]
        for number in numbers:
            place = StoredPlace(None, file, number, os.fsencode(path), digest, None, None)
            source = None if number in known else source_at(path, number)
            yield _Task(place._replace(page_id=known.get(number)), source, number == numbers[-1])


def _tasks_for_outdated_pages(job: Job, reader: Reader) -> Iterator[_Task]:
    """The pages that were not named this time, and whose reading or row is of another run."""
    for place_id in queries.outdated_places(job, reader.reading_key, reader.key):
        if place := queries.place(job, place_id):
            is_current = queries.page(job, place.page_id).reader == reader.reading_key
            yield _Task(place, None if is_current else source_of(job, place))


class _Updater:
    def __init__(self, job: Job, reader: Reader, report: UpdateReport) -> None:
        self._job, self._reader, self._report = job, reader, report
        self._rows = RowWriter(job, reader)
        self._places_counted: set[int] = set()
        self._pages_read_again: set[int] = set()

    def run(self, tasks: Iterator[_Task], advance: progress.Advance) -> None:
        """Read and save the pages, and write their rows."""
        pages = self._saved_pages(tasks, advance)
        if self._reader.pages_per_row == 1:
            for _ in pages:
                pass  # each was saved together with its row
            return
        for group in documents(pages, self._reader.pages_per_row):
            with self._job.transaction():
                self._rows.write(group.pages)

    def _saved_pages(self, tasks: Iterator[_Task], advance: progress.Advance) -> Iterator[JobPage]:
        """Each page, once its batch is read and saved."""
        being_read: deque[list[_Task]] = deque()
        size = min(self._reader.batch_size, _LARGEST_BATCH)

        def batches() -> Iterator[list[ImageSource]]:
            while batch := _next_batch(tasks, size):
                being_read.append(batch)
                yield [task.source for task in batch if task.source is not None]

        # Pages that are read one at a time are costly, so a known one in a new file is passed over.
        # Others are cheap to read, and so many that the set of their digests would not be.
        known: frozenset[bytes] = frozenset()
        if size == 1:
            known = queries.digests_read_by(self._job, self._reader.reading_key)
        for new_pages in read_batches(PageReader(self._reader, known).read, batches()):
            batch, new = being_read.popleft(), iter(new_pages)
            with self._job.transaction():
                saved = [self._save(t, None if t.source is None else next(new)) for t in batch]
            advance(len(batch))
            yield from saved

    def _save(self, task: _Task, new: NewPage | None) -> JobPage:
        place = task.place
        if new is not None:
            place = place._replace(page_id=self._save_page(new, place.page_id))
        if task.ends_its_file:
            self._drop_vanished_pages(place)
        place, change = self._save_place(place)
        page = JobPage.at(self._job, place, self._reader)
        if self._reader.pages_per_row == 1:
            self._rows.write([page])
        elif page.is_separator:
            queries.remove_row(self._job, place.row_id)
        self._count(page, change, new.error if new else "")
        return page

    def _save_page(self, new: NewPage, known_id: int | None) -> int:
        """Returns its id. A page that is read from the job's own picture keeps its `known_id`."""
        job, key = self._job, self._reader.reading_key
        page_id = known_id or queries.page_with(job, new.digest)
        if page_id is None:
            page_id = queries.add_page(job, new.digest)
        elif queries.page(job, page_id).reader != key:
            self._pages_read_again.add(page_id)
        if new.reading:
            queries.set_reading(job, page_id, key, new.reading)
        if new.picture:
            queries.set_picture(job, page_id, new.picture)
        return page_id

    def _drop_vanished_pages(self, last: StoredPlace) -> None:
        """Forget what a file held before, beyond its present pages."""
        first = min(last.number, 1)  # the only page of a file has the number 0
        for place in queries.places_outside(self._job, last.file, first, last.number):
            queries.remove_row(self._job, place.row_id)
            queries.remove_place(self._job, place.id)

    def _save_place(self, place: StoredPlace) -> tuple[StoredPlace, str]:
        """The saved place, which keeps the id and the row that it had, and what has changed."""
        if old := queries.place_at(self._job, place.file, place.number):
            change = "unchanged" if old.page_id == place.page_id else "changed"
        elif old := self._place_before_renaming(place):
            change = "renamed"
        else:
            return queries.save_place(self._job, place), "new"
        return queries.save_place(self._job, place._replace(id=old.id, row_id=old.row_id)), change

    def _place_before_renaming(self, place: StoredPlace) -> StoredPlace | None:
        """A place of the same page in a file that is no longer there."""
        others = queries.places_like(self._job, place, _MOST_COPIES_TRIED)
        return next((each for each in others if not os.path.exists(each.file)), None)

    def _count(self, page: JobPage, change: str, error: str) -> None:
        report = self._report
        if error:
            report.unreadable.append(f"{title_of(page.path, page.page)}: {error}")
        elif page.place_id not in self._places_counted:
            is_read_again = change == "unchanged" and page.stored.id in self._pages_read_again
            report.pages["again" if is_read_again else change] += 1
            if change == "new" and page.is_separator:
                report.skipped += 1
        self._places_counted.add(page.place_id)


def _next_batch(tasks: Iterator[_Task], size: int) -> list[_Task]:
    """Up to `size` pages to read, with those before them that need no reading."""
    batch, to_read = [], 0
    for task in islice(tasks, _LARGEST_BATCH):
        batch.append(task)
        to_read += task.source is not None
        if to_read == size:
            break
    return batch
