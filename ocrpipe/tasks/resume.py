"""Taking up an interrupted run, once its rows are shown to be those of the same command."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from time import time_ns
from typing import Any

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.images.reading import Page
from ocrpipe.io.images.sources import place_of, source_at
from ocrpipe.io.results.result_file import ResultFile
from ocrpipe.io.results.tables import Table
from ocrpipe.pipeline.protocol import Reader
from ocrpipe.results import AnyResult, answers_of, title_of

_BATCHES_READ_AGAIN, _MOST_READ_AGAIN = 2, 16  # rows of each status
_BETWEEN_MACHINES = 1e-3  # a network's confidence differs by less on another processor


class InterruptedRun:
    """The rows in `file`. Each one that is kept goes to `on_row`, as a new one would.

    Rows are kept up to the first whose file has `changed` since. `setup` are the files that all
    rows depend on.
    """

    def __init__(
        self,
        file: ResultFile,
        table: Table,
        on_row: Callable[[AnyResult], None],
        setup: Sequence[str] = (),
    ) -> None:
        self._file, self._table, self._on_row = file, table, on_row
        self._statuses: Counter[str] = Counter()
        self._sample: list[AnyResult] = []
        self.starts_whole = False  # the batches that are left begin with a whole document
        self.changed = ""
        key, self._since = file.earlier_run()
        self._is_another = bool(key) and key != file.key
        if not key and self._since:
            any(map(self._has_changed, setup))

    def skip_finished(
        self, reader: Reader, batches: Iterator[Sequence[Any]]
    ) -> tuple[Iterator[Sequence[Any]], int]:
        """The unfinished batches, and how many files of the first have their rows already.

        That batch is read again whole: BLAS rounds by an image's place in its batch, and a resumed
        file should equal an uninterrupted one to the last digit.
        """
        if self._is_another and next(self._file.rows(self._table), None):
            raise self._another_run("it was read with another template, model or rule")
        if self.changed:
            return batches, 0
        if reader.joins_pages:
            return self._skip_documents(reader, batches), 0
        batch: Sequence[Any] = ()
        pages: list[AnyResult] = []  # of a file that is read as a whole, and may have more
        taken = start = 0
        for number, (row, end) in enumerate(self._file.rows(self._table), 1):
            if not pages or row.page in (None, 1):
                self._keep(reader, pages, start)
                if taken == len(batch):
                    batch, taken = next(batches, ()), 0
                self._check_place(number, row, batch[taken] if batch else None)
                if self._has_changed(row.path):
                    break
                taken += 1
            pages.append(row)
            if row.page is None or isinstance(batch[taken - 1], Page):
                self._keep(reader, pages, end)
            start = end
        self._read_again(reader)
        taken -= bool(pages)
        return (chain([batch], batches), taken) if taken < len(batch) else (batches, 0)

    def checked(self, parts: Iterator[list[Any]]) -> Iterator[list[Any]]:
        """The rows from the document that is read again, once it has come out as before."""
        first = next(parts, [])
        if self.starts_whole and not (first and _agree(self._sample[-1], first[0])):
            raise self._another_run(f"{self._sample[-1].path} now gets another answer")
        return chain([first], parts)

    def _skip_documents(
        self, reader: Reader, batches: Iterator[Sequence[Any]]
    ) -> Iterator[Sequence[Any]]:
        """A row does not say where its document ends, so the last whole one is read again."""
        waiting: list[AnyResult] = []
        first: list[Sequence[Any]] = []  # the first page of the last whole document
        start = 0
        for row, end in self._file.rows(self._table):
            if row.status != "error" and row.reason not in ("incomplete", "unfamiliar"):
                passed = []
                for batch in batches:
                    passed.append(batch)
                    path, page = place_of(batch[0])
                    if self._has_changed(path) or (path, page) == (row.path, row.page):
                        break
                else:
                    raise self._another_run(f"the inputs lack {title_of(row.path, row.page)}")
                if self.changed:
                    self._sample, self.starts_whole = [], False  # it may rightly come out otherwise
                    return chain(first, passed, batches)
                self._keep(reader, waiting, start)
                self._sample, self.starts_whole, first = [row], True, [batch]
            waiting.append(row)
            start = end
        return chain(first, batches)

    def _has_changed(self, path: str) -> bool:
        """A copy may keep its original's modification time, and a camera's clock may be ahead."""
        with suppress(OSError):
            about = os.stat(path)
            if any(
                self._since < each <= time_ns() for each in (about.st_mtime_ns, about.st_ctime_ns)
            ):
                self.changed = path
        return bool(self.changed)

    def _keep(self, reader: Reader, rows: list[AnyResult], end: int) -> None:
        most = min(_BATCHES_READ_AGAIN * reader.batch_size, _MOST_READ_AGAIN)
        for row in rows:
            if not reader.obeys_rule(row):
                raise self._another_run(f"{row.path} was decided by another rejection rule")
            self._statuses[row.status] += 1
            if row.status != "error" and self._statuses[row.status] <= most:
                self._sample.append(row)
            self._on_row(row)
        rows.clear()
        self._file.kept_bytes = end

    def _check_place(self, number: int, row: AnyResult, source: Any) -> None:
        path, page = ("", None) if source is None else place_of(source)
        if path != row.path or row.page not in ((page,) if page else (None, 1)):
            raise self._another_run(
                f"row {number:,} is for {title_of(row.path, row.page)}, where the inputs have"
                f" {title_of(path, page) or 'ended'}"
            )

    def _read_again(self, reader: Reader) -> None:
        batches = reader.batches(source_at(row.path, row.page) for row in self._sample)
        rows = chain.from_iterable(map(reader.read, batches))
        for old, new in zip(self._sample, rows, strict=False):
            if new.status != "error" and not _agree(old, new):
                raise self._another_run(f"{title_of(old.path, old.page)} now gets another answer")

    def _another_run(self, evidence: str) -> OcrpipeError:
        return OcrpipeError(
            f"cannot resume {self._file.name}: {evidence}. Give the same inputs, model and options"
            " as before, or leave out --resume to start again"
        )


def _agree(old: AnyResult, new: AnyResult) -> bool:
    """A confidence that the file did not keep is NaN, which differs from none."""
    return not any(
        (a.label, a.status) != (b.label, b.status)
        or abs(a.confidence - b.confidence) > _BETWEEN_MACHINES
        for a, b in zip(answers_of(old).values(), answers_of(new).values(), strict=True)
    )
