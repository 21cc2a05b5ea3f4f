"""`recognize --into`: reading what is new or changed into a job, a batch at a time."""

import os
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ocrpipe.forms.documents import documents
from ocrpipe.forms.reader import FormReader
from ocrpipe.io.images.reading import ImageSource, count_pages
from ocrpipe.io.images.sources import source_at
from ocrpipe.jobs.fields import WHOLE_ROW, store_fields
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.pages import PageReader, ReadPage
from ocrpipe.jobs.results import Place, RowWriter, place_in
from ocrpipe.jobs.settings import JobRun
from ocrpipe.jobs.sources import digest_of, source_of
from ocrpipe.pipeline.protocol import Reader
from ocrpipe.results import title_of
from ocrpipe.runtime import progress
from ocrpipe.tasks.recognize import read_batches

_LARGEST_BATCH = 256


@dataclass
class Update:
    """What a run did. `pages` counts those that were new, changed, renamed, again or unchanged."""

    pages: Counter[str] = field(default_factory=Counter)
    unreadable: list[str] = field(default_factory=list)
    dropped_fields: list[str] = field(default_factory=list)
    decisions_before: int = 0


class _Task(NamedTuple):
    """One page. It has no `source` if the job's reading, of `page_id`, is current."""

    file: bytes
    number: int
    path: bytes
    file_digest: bytes
    page_id: int | None
    source: ImageSource | None
    is_last: bool = False


def update(job: Job, reader: Reader, run: JobRun, files: Iterable[str]) -> Update:
    """Read `files` into the job, and again whatever it holds that `reader` would read otherwise."""
    with job.transaction():
        done = Update(decisions_before=count_decided(job))
        done.dropped_fields = store_fields(job, reader)
        run.store(job)
        job.set(
            "reader",
            {"name": reader.name, "rule": reader.description, "labels": reader.model.labels},
        )
        if isinstance(reader, FormReader):
            job.set("names", reader.template.names)
    updater = _Updater(job, reader, done)
    with progress.task("Recognizing", None) as advance:
        for tasks in (updater.of_files(files), updater.outdated()):
            updater.run(tasks, advance)
    return done


def count_decided(job: Job) -> int:
    """The answers that a person's decision applies to."""
    return int(job.value("SELECT count(decided) FROM answers WHERE field_id != ?", WHOLE_ROW))


class _Updater:
    def __init__(self, job: Job, reader: Reader, done: Update) -> None:
        self._job, self._reader, self._done = job, reader, done
        self._key = reader.reading_key
        self._rows = RowWriter(job, reader, reader.key)
        self._counted: set[int] = set()
        self._read_again: set[int | None] = set()
        self._size = len(reader.template.pages) if isinstance(reader, FormReader) else 1

    def of_files(self, files: Iterable[str]) -> Iterator[_Task]:
        for path in files:
            file, digest = os.fsencode(os.path.abspath(path)), digest_of(path)
            query = (
                "SELECT DISTINCT number, page_id FROM places JOIN pages ON pages.id = page_id"
                " WHERE file_digest = ? AND reader = ? AND NOT substr(digest, 1, 7) = ?"
            )
            known = (
                dict(self._job.execute(query, (digest, self._key, b"error: ")).fetchall())
                if digest
                else {}
            )
            count = 1 if 0 in known else count_pages(path)
            for number in range(1, count + 1) if count > 1 else [0]:
                source = None if number in known else source_at(path, number)
                yield _Task(
                    file,
                    number,
                    os.fsencode(path),
                    digest,
                    known.get(number),
                    source,
                    number in (0, count),
                )

    def outdated(self) -> Iterator[_Task]:
        """The pages that were not named this time, and whose reading or row is of another run."""
        query = (
            "SELECT places.id FROM places JOIN pages ON pages.id = page_id LEFT JOIN results ON"
            " results.id = row_id WHERE pages.reader != ? OR ifnull(results.reader, '') != ?"
            " ORDER BY 1"
        )
        for (number,) in self._job.execute(query, (self._key, self._reader.key)).fetchall():
            for row in self._job.execute(
                "SELECT * FROM places JOIN pages ON pages.id = page_id WHERE places.id = ?",
                (number,),
            ).fetchall():
                source = None if row["reader"] == self._key else source_of(self._job, row)
                yield _Task(
                    row["file"],
                    row["number"],
                    row["path"],
                    row["file_digest"],
                    row["page_id"],
                    source,
                )

    def run(self, tasks: Iterator[_Task], advance: progress.Advance) -> None:
        if self._size == 1:
            deque(self._stored(tasks, advance), 0)
            return
        for group in documents(self._stored(tasks, advance), self._size):
            with self._job.transaction():
                self._rows.write(group.pages)

    def _stored(self, tasks: Iterator[_Task], advance: progress.Advance) -> Iterator[Place]:
        """Each page once its reading is saved; one that is a row by itself is saved with that."""
        waiting: deque[list[_Task]] = deque()
        size = min(self._reader.batch_size, _LARGEST_BATCH)

        def batches() -> Iterator[list[ImageSource]]:
            while batch := _next_batch(tasks, size):
                waiting.append(batch)
                yield [task.source for task in batch if task.source is not None]

        # Images are cheap to read, and so many that the set would not be.
        current = "SELECT digest FROM pages WHERE reader = ?"
        known = (
            frozenset(row[0] for row in self._job.execute(current, (self._key,)))
            if size == 1
            else frozenset()
        )
        for pages in read_batches(PageReader(self._reader, known), batches()):
            batch, read = waiting.popleft(), iter(pages)
            with self._job.transaction():
                places = [
                    self._store(task, None if task.source is None else next(read)) for task in batch
                ]
            advance(len(batch))
            yield from places

    def _store(self, task: _Task, page: ReadPage | None) -> Place:
        job, page_id = self._job, task.page_id
        if page is not None:
            # A page that is read from the job's own picture stays the page that it was.
            page_id = page_id or job.value("SELECT id FROM pages WHERE digest = ?", page.digest)
            was_read = (
                page_id is not None
                and job.value("SELECT reader FROM pages WHERE id = ?", page_id) != self._key
            )
            if was_read:
                self._read_again.add(page_id)
            if page_id is None:
                page_id = job.execute(
                    "INSERT INTO pages VALUES (NULL, ?, '', '')", (page.digest,)
                ).lastrowid
            if page.reading is not None:
                job.execute(
                    "UPDATE pages SET reader = ?, reading = ? WHERE id = ?",
                    (self._key, page.reading, page_id),
                )
            if page.picture:
                job.execute(
                    "INSERT OR REPLACE INTO pictures VALUES (?, ?)", (page_id, page.picture)
                )
        assert page_id is not None
        number, change = self._place(task, page_id)
        place = place_in(job, number)
        if self._size == 1:
            self._rows.write([place])
        elif place.is_separator:
            self._rows.remove(job.value("SELECT row_id FROM places WHERE id = ?", number))
        if page is not None and page.digest.startswith(b"error: "):
            cause = getattr(place.reading, "error", "") or place.reading.reason
            self._done.unreadable.append(f"{title_of(place.path, place.page)}: {cause}")
        elif number not in self._counted:
            self._done.pages[
                "again" if page_id in self._read_again and change == "unchanged" else change
            ] += 1
            self._done.pages["skipped"] += self._size > 1 and place.is_separator and change == "new"
        self._counted.add(number)
        return place

    def _place(self, task: _Task, page_id: int) -> tuple[int, str]:
        """The id of the page's place, and what has happened to it."""
        job, values = self._job, (task.file, task.number, task.path, task.file_digest, page_id)
        if task.is_last:  # what the file held before, beyond its present pages, is gone
            stale = "SELECT id, row_id FROM places WHERE file = ? AND number NOT BETWEEN ? AND ?"
            for number, row_id in job.execute(
                stale, (task.file, min(task.number, 1), task.number)
            ).fetchall():
                self._rows.remove(row_id)
                job.execute("DELETE FROM places WHERE id = ?", (number,))
        here = job.execute(
            "SELECT id, page_id FROM places WHERE file = ? AND number = ?", values[:2]
        ).fetchone()
        number, change = (
            (here[0], "unchanged" if here[1] == page_id else "changed") if here else (None, "new")
        )
        if number is None:
            others = job.execute(
                "SELECT id, file FROM places WHERE page_id = ? AND file != ? LIMIT 50",
                (page_id, task.file),
            )
            number = next((row[0] for row in others.fetchall() if not os.path.exists(row[1])), None)
            change = "new" if number is None else "renamed"
        row_id = number and job.value("SELECT row_id FROM places WHERE id = ?", number)
        cursor = job.execute(
            "INSERT OR REPLACE INTO places VALUES (?, ?, ?, ?, ?, ?, ?)", (number, *values, row_id)
        )
        return number or cursor.lastrowid or 0, change


def _next_batch(tasks: Iterator[_Task], size: int) -> list[_Task]:
    """Up to `size` pages to read, with those before them that need no reading."""
    batch, count = [], 0
    for task in islice(tasks, _LARGEST_BATCH):
        batch.append(task)
        if (count := count + (task.source is not None)) == size:
            break
    return batch
