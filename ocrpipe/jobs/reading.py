"""`recognize --into`: reading what is new or changed into a job, a batch at a time."""

import os
from bisect import insort
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ocrpipe.io.images.reading import ImageSource, count_pages
from ocrpipe.io.images.sources import source_at
from ocrpipe.jobs.audit import audit_of, note_model
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.doubts import check_unique
from ocrpipe.jobs.fields import fields_in, store_fields, value_fields
from ocrpipe.jobs.grouping import group_pages, group_the_rest, is_still_a_document
from ocrpipe.jobs.matching import NamedFile, register_files
from ocrpipe.jobs.pages import NewPage, PageReader
from ocrpipe.jobs.pictures import path_of, source_of
from ocrpipe.jobs.placing import PagePlacer
from ocrpipe.jobs.queries import answers, results, sources
from ocrpipe.jobs.queries.sources import StoredPage
from ocrpipe.jobs.rows import JobPage, RowWriter
from ocrpipe.jobs.settings import JobRun, store_reader
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.shipped import shipped_models
from ocrpipe.pipeline.spreading import read_batches
from ocrpipe.rows import title_of
from ocrpipe.runtime import progress

_LARGEST_BATCH = 256


ENDED_PROOF = (
    "the rules for an answer have changed, so the error rate has to be proved again. Earlier"
    " decisions stay as they were typed; the review can change them."
)


@dataclass
class UpdateReport:
    """What a run did.

    Attributes
    ----------
    pages : counts those that were "new", "changed", "renamed", read "again" or "unchanged".
    skipped : the empty pages and separators among the new ones.
    replaced : the titles of pages with decisions, which left the table as their files changed.
    ended_audit : there was an audit, and it was of another model.
    """

    pages: Counter[str] = field(default_factory=Counter)
    skipped: int = 0
    unreadable: list[str] = field(default_factory=list)
    dropped_fields: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    decisions_before: int = 0
    ended_audit: bool = False
    ended_proof: bool = False


class _Task(NamedTuple):
    """One page of a `file`. It has no `source` if the job's reading of its content is current."""

    file: NamedFile
    number: int
    content_id: int | None
    source: ImageSource | None


def update(
    job: JobFile, reader: Reader, run: JobRun, paths: Iterator[str], keeps_guesses: bool = True
) -> UpdateReport:
    """Read `paths` into the job, and again whatever it holds that `reader` would read otherwise.

    Unless it `keeps_guesses`, the reader's answers replace those of `label` that are not proved.
    If an answer must now keep to other rules, they replace all.
    """
    files = register_files(job, paths)
    with job.transaction():
        report = UpdateReport(decisions_before=answers.count_decided(job))
        is_built_in_again = (
            run.model in shipped_models() and JobRun().completed(job).model == run.model
        )
        had_audit = bool(audit_of(job).drawn)
        report.ended_audit = note_model(job, reader.model_key, is_built_in_again) and had_audit
        before, earlier = value_fields(job), JobRun().completed(job).options
        report.dropped_fields = store_fields(job, reader)
        now = value_fields(job)
        asks_otherwise = any(before[n].rules != now[n].rules for n in before.keys() & now.keys())
        if asks_otherwise or (earlier.allow, earlier.subset) != (
            run.options.allow,
            run.options.subset,
        ):
            report.ended_proof = bool(answers.count_proved(job))
            answers.drop_guesses(job, proved_too=True)
            for key in ("proof", "proved"):
                job.set(key, None)
        elif not keeps_guesses:
            answers.drop_guesses(job)
        run.store(job)
        store_reader(job, reader)
    with progress.task("Recognizing", None) as advance:
        updater = _Updater(job, reader, report, advance)
        updater.read_files(files)
        updater.read_outdated_pages()
        updater.write_remaining_rows()
    with job.transaction():
        check_unique(job, fields_in(job))
    return report


class _Updater:
    def __init__(
        self, job: JobFile, reader: Reader, report: UpdateReport, advance: progress.Advance
    ) -> None:
        self._job, self._reader, self._report, self._advance = job, reader, report, advance
        self._size, self._rows, self._placer = (
            reader.pages_per_row,
            RowWriter(job, reader),
            PagePlacer(job),
        )
        self._named_files: set[int | None] = set()
        self._pages_counted: set[int] = set()
        self._contents_read_again: set[int] = set()

    def read_files(self, files: list[NamedFile]) -> None:
        """Their pages, and the rows of those."""
        job, pages = self._job, self._saved_pages(self._tasks_for(files))
        file_ids = self._named_files
        file_ids.update(each.stored.id for each in files if each.stored.id)
        if self._size > 1 and not self._placer.has_pages_to_replace:
            group_pages(job, self._rows, pages, self._size, file_ids)
            return
        # Which documents lose a page is known only once all files are read.
        page_ids = [page.stored.id for page in pages]
        with job.transaction():
            self._report.replaced = self._placer.retire_replaced_pages()
        if self._size > 1:
            named = [page for number in page_ids if (page := sources.page(job, number))]
            for page in sources.pages_without_a_row(job):
                # The other side of a page that was scanned again need not be named.
                if page.file_id not in file_ids and path_of(job, sources.file(job, page.file_id)):
                    insort(named, page, key=lambda each: each.position)
            group_pages(job, self._rows, self._read_first(named), self._size, file_ids)

    def read_outdated_pages(self) -> None:
        """Those that were not named this time, and that another reader has read."""
        outdated = sources.outdated_pages(self._job, self._reader.reading_key)
        pages = filter(None, (sources.page(self._job, number) for number in outdated))
        deque(self._saved_pages(map(self._task_for, pages)), maxlen=0)

    def write_remaining_rows(self) -> None:
        """Those that another reader has written, and those of any pages that have none."""
        job, outdated = self._job, iter(results.outdated_rows(self._job, self._rows.key))
        while batch := list(islice(outdated, _LARGEST_BATCH)):
            with job.transaction():
                for row in filter(None, (results.row(job, number) for number in batch)):
                    pages = list(map(self._loaded, sources.pages_in_row(job, row.id or 0)))
                    if is_still_a_document(pages, row.flag, self._size):
                        self._rows.write(pages)
                    else:
                        results.remove_row(job, row.id)
                    for page in pages:
                        self._count(page, "unchanged", "")
        rest = list(map(self._loaded, sources.pages_without_a_row(job)))
        group_the_rest(job, self._rows, rest, self._size)

    def _tasks_for(self, files: list[NamedFile]) -> Iterator[_Task]:
        for file in files:
            path, digest = os.fsdecode(file.stored.path), file.stored.digest
            key = self._reader.reading_key
            known = sources.contents_read_from(self._job, digest, key) if digest else {}
            count = 1 if 0 in known else count_pages(path)
            for number in range(1, count + 1) if count > 1 else [0]:
                source = None if number in known else source_at(path, number)
                yield _Task(file, number, known.get(number), source)

    def _task_for(self, page: StoredPage) -> _Task:
        file = NamedFile(sources.file(self._job, page.file_id), is_renamed=False)
        is_current = sources.content(self._job, page.content_id).reader == self._reader.reading_key
        source = None if is_current else source_of(self._job, page)
        return _Task(file, page.number, page.content_id, source)

    def _read_first(self, pages: list[StoredPage]) -> Iterator[JobPage]:
        return self._saved_pages(map(self._task_for, pages))

    def _loaded(self, page: StoredPage) -> JobPage:
        return JobPage.of(self._job, page, self._reader)

    def _saved_pages(self, tasks: Iterator[_Task]) -> Iterator[JobPage]:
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
            known = sources.digests_read_by(self._job, self._reader.reading_key)
        for new_pages in read_batches(PageReader(self._reader, known).read, batches()):
            batch, new = being_read.popleft(), iter(new_pages)
            with self._job.transaction():
                saved = [self._save(t, None if t.source is None else next(new)) for t in batch]
            self._advance(len(batch))
            yield from saved

    def _save(self, task: _Task, new: NewPage | None) -> JobPage:
        content_id = task.content_id if new is None else self._save_content(new, task.content_id)
        assert content_id is not None
        file = task.file
        if file.stored.id is None:
            saved = sources.file_like(self._job, file.stored) or sources.save_file(
                self._job, file.stored
            )
            self._named_files.add(saved.id)
            file = file._replace(stored=saved)
        stored, change = self._placer.place(file, task.number, content_id)
        page = self._loaded(stored)
        if self._size == 1:  # its row is saved together with it
            if stored.row_id and len(sources.pages_in_row(self._job, stored.row_id)) > 1:
                results.remove_row(self._job, stored.row_id)  # of a template with more pages
            self._rows.write([page])
        self._count(page, change, new.error if new else "")
        return page

    def _save_content(self, new: NewPage, known_id: int | None) -> int:
        """Returns its id. A page that is read from the job's own picture keeps its `known_id`."""
        job, key = self._job, self._reader.reading_key
        content_id = known_id or sources.content_with(job, new.digest)
        if content_id is None:
            content_id = sources.add_content(job, new.digest)
        elif sources.content(job, content_id).reader != key:
            self._contents_read_again.add(content_id)
        if new.reading:
            sources.set_reading(job, content_id, key, new.reading, new.error)
        elif known_id and (same := sources.content_with(job, new.digest)) not in (None, known_id):
            sources.set_reading(job, known_id, key, sources.content(job, same or 0).reading)
        if new.picture:
            sources.set_picture(job, content_id, new.picture)
        return content_id

    def _count(self, page: JobPage, change: str, error: str) -> None:
        report = self._report
        if page.stored.id in self._pages_counted:
            return
        self._pages_counted.add(page.stored.id)
        if error:
            report.unreadable.append(f"{title_of(page.path, page.page)}: {error}")
            return
        is_read_again = (
            change == "unchanged" and page.stored.content_id in self._contents_read_again
        )
        report.pages["again" if is_read_again else change] += 1
        if change == "new" and page.is_separator:
            report.skipped += 1


def _next_batch(tasks: Iterator[_Task], size: int) -> list[_Task]:
    """Up to `size` pages to read, with those before them that need no reading."""
    batch, to_read = [], 0
    for task in islice(tasks, _LARGEST_BATCH):
        batch.append(task)
        to_read += task.source is not None
        if to_read == size:
            break
    return batch
