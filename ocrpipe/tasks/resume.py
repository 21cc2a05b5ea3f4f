"""Taking up an interrupted run, once its rows are shown to be those of the same command."""

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from time import time_ns

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.images.reading import ImageSource, Page
from ocrpipe.io.images.sources import place_of, source_at
from ocrpipe.io.results.result_file import ResultFile
from ocrpipe.io.results.table import Table
from ocrpipe.pipeline.reader import Reader
from ocrpipe.rows import Row, title_of

_BATCHES_READ_AGAIN, _MOST_READ_AGAIN = 2, 16  # rows of each status
# On another processor, a character's confidence differs by less than the first. A field may be
# read in other crops: of 392 real ones, nine tenths differed by less than the second, and all by
# less than the third.
_OF_A_CHARACTER, _OF_MOST_FIELDS, _OF_ANY_FIELD = 0.001, 0.003, 0.3
_FEWEST_FOR_A_MAJORITY = 8


class InterruptedRun:
    """The rows in `file`. Each one that is kept goes to `on_row`, as a new one would.

    Rows are kept up to the first whose file has `changed` since. `setup` are the files that all
    rows depend on.
    """

    def __init__(
        self,
        file: ResultFile,
        table: Table,
        on_row: Callable[[Row], None],
        setup: Sequence[str] = (),
    ) -> None:
        self._file, self._table, self._on_row = file, table, on_row
        self._statuses: Counter[str] = Counter()
        self._sample: list[Row] = []
        self.changed = ""
        key, self._since = file.earlier_run()
        self._is_another = bool(key) and key != file.key
        if not key and self._since:
            self.changed = next((path for path in setup if self._has_changed(path)), "")

    def remaining_rows(
        self,
        reader: Reader,
        batches: Iterator[Sequence[ImageSource]],
        on_skip: Callable[[], None],
    ) -> Iterable[list[Row]]:
        """The rows of `batches` that the file lacks. Those that it has are checked at once."""
        if self._is_another and next(self._file.rows(self._table), None):
            raise self._another_run(
                "it was read with another template, model, rule or version of ocrpipe"
            )
        if reader.compares_rows and next(self._file.rows(self._table), None):
            raise OcrpipeError(
                "--resume cannot keep values 'unique'; leave it out, or read into a job with --into"
            )
        if self.changed:
            return reader.rows(batches, on_skip=on_skip)
        if reader.pages_per_row == 1:
            batches, finished = self._skip_files(reader, batches)
            return _without_first_files(reader.rows(batches), finished)
        batches, expected = self._skip_documents(reader, batches)
        parts = iter(reader.rows(batches, starts_whole=expected is not None, on_skip=on_skip))
        first = next(parts, [])
        if expected and not (first and _agree(expected, first[0], reader.reads_strings)):
            raise self._another_run(f"{expected.path} now gets another answer")
        return chain([first], parts)

    def _skip_files(
        self, reader: Reader, batches: Iterator[Sequence[ImageSource]]
    ) -> tuple[Iterator[Sequence[ImageSource]], int]:
        """The unfinished batches, and how many files of the first have their rows already.

        That batch is read again whole: BLAS rounds by an image's place in its batch, and a resumed
        file should equal an uninterrupted one to the last digit.
        """
        batch: Sequence[ImageSource] = ()
        pages: list[Row] = []  # of a file that is read as a whole, and may have more
        taken = start = 0
        for number, (row, end) in enumerate(self._file.rows(self._table), 1):
            if not pages or row.page in (None, 1):
                self._keep(reader, pages, start)
                if taken == len(batch):
                    batch, taken = next(batches, ()), 0
                self._check_place(number, row, batch[taken] if batch else None)
                if self._has_changed(row.path):
                    self.changed = row.path
                    break
                taken += 1
            pages.append(row)
            if row.page is None or isinstance(batch[taken - 1], Page):
                self._keep(reader, pages, end)
            start = end
        self._read_again(reader)
        taken -= bool(pages)
        return (chain([batch], batches), taken) if taken < len(batch) else (batches, 0)

    def _skip_documents(
        self, reader: Reader, batches: Iterator[Sequence[ImageSource]]
    ) -> tuple[Iterator[Sequence[ImageSource]], Row | None]:
        """The pages to read, and the row that their first document must come out as, if any.

        A row does not say where its document ends, so the last whole one is read again.
        """
        waiting: list[Row] = []
        last_whole: Row | None = None
        its_first_page: list[Sequence[ImageSource]] = []
        start = 0
        for row, end in self._file.rows(self._table):
            if row.status != "error" and row.flag not in ("incomplete", "unfamiliar"):
                passed = self._pages_up_to(row, batches)
                if self.changed:  # so the last whole document may rightly come out otherwise
                    return chain(its_first_page, passed, batches), None
                self._keep(reader, waiting, start)
                last_whole, its_first_page = row, passed[-1:]
            waiting.append(row)
            start = end
        return chain(its_first_page, batches), last_whole

    def _pages_up_to(
        self, row: Row, batches: Iterator[Sequence[ImageSource]]
    ) -> list[Sequence[ImageSource]]:
        """Take pages from `batches` up to the row's first, or up to one whose file has changed."""
        passed = []
        for batch in batches:
            passed.append(batch)
            path, page = place_of(batch[0])
            if self._has_changed(path):
                self.changed = path
            if self.changed or (path, page) == (row.path, row.page):
                return passed
        raise self._another_run(f"the inputs lack {row.title}")

    def _has_changed(self, path: str) -> bool:
        """A copy may keep its original's modification time, and a camera's clock may be ahead."""
        try:
            about = os.stat(path)
        except OSError:
            return False
        times = about.st_mtime_ns, about.st_ctime_ns
        return any(self._since < each <= time_ns() for each in times)

    def _keep(self, reader: Reader, rows: list[Row], end: int) -> None:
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

    def _check_place(self, number: int, row: Row, source: ImageSource | None) -> None:
        path, page = ("", None) if source is None else place_of(source)
        if path != row.path or row.page not in ((page,) if page else (None, 1)):
            raise self._another_run(
                f"row {number:,} is for {title_of(row.path, row.page)}, where the inputs have"
                f" {title_of(path, page) or 'ended'}"
            )

    def _read_again(self, reader: Reader) -> None:
        batches = reader.batches(source_at(row.path, row.page) for row in self._sample)
        rows = chain.from_iterable(map(reader.read, batches))
        pairs = [
            pair for pair in zip(self._sample, rows, strict=False) if pair[1].status != "error"
        ]
        differing = [old for old, new in pairs if not _agree(old, new, reader.reads_strings)]
        shifted = [old for old, new in pairs if _largest_gap(old, new) > _OF_MOST_FIELDS]
        if 2 * len(shifted) > len(pairs) >= _FEWEST_FOR_A_MAJORITY:
            differing += shifted
        if differing:
            raise self._another_run(f"{differing[0].title} now gets another answer")

    def _another_run(self, evidence: str) -> OcrpipeError:
        return OcrpipeError(
            f"cannot resume {self._file.name}: {evidence}. Give the same inputs, model and options"
            " as before, or leave out --resume to start again"
        )


def _agree(old: Row, new: Row, are_strings: bool) -> bool:
    """Whether another processor could explain their differences."""
    if old.answers.keys() != new.answers.keys():
        return False
    pairs = list(zip(old.answers.values(), new.answers.values(), strict=True))
    if are_strings:  # a doubtful one may come out otherwise
        differ = any(a.label != b.label and "accepted" in (a.status, b.status) for a, b in pairs)
        return not differ and _largest_gap(old, new) <= _OF_ANY_FIELD
    differ = any((a.label, a.status) != (b.label, b.status) for a, b in pairs)
    return not differ and _largest_gap(old, new) <= _OF_A_CHARACTER


def _largest_gap(old: Row, new: Row) -> float:
    """Between their confidences. One that the file did not keep is NaN, and does not count."""
    pairs = zip(old.answers.values(), new.answers.values(), strict=False)
    gaps = (abs(a.confidence - b.confidence) for a, b in pairs)
    return max((gap for gap in gaps if not math.isnan(gap)), default=0.0)


def _without_first_files(parts: Iterable[list[Row]], count: int) -> Iterator[list[Row]]:
    """`parts` without the rows of the first `count` files, each of which may have pages."""
    for rows in parts:
        if count:
            starts = [at for at, row in enumerate(rows) if row.page in (None, 1)]
            rows, count = rows[starts[count] :], 0
        yield rows
