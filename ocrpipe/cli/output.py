"""Where results and pages are written, and where an interrupted run takes up again."""

import io
import itertools
import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Literal, TextIO

from ocrpipe.cli import console
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import atomic_write, check_writable, is_stream
from ocrpipe.io.resume import ResultFile
from ocrpipe.io.tables import Columns, write_results
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.pipeline.reader import Reader

Format = Literal["table", "csv", "json", "jsonl", "xlsx"]
_SUFFIXES: dict[str, Format] = {
    ".csv": "csv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".txt": "table",
    ".xlsx": "xlsx",
}
_ROWS_READ_AGAIN = 32
_CONFIDENCE_TOLERANCE = 1e-4
_BETWEEN_MACHINES = 1e-3  # a network's confidence differs by less on another processor


class Output:
    """Checked on creation, so that no work starts whose results could not be kept."""

    def __init__(self, path: str | None, format: Format | None, top: int, resume: bool) -> None:
        self.path, self._top = path, top
        self.format = format or _format_for(path)
        self.file: ResultFile | None = None
        if path is not None:
            check_writable(path)
            _set_aside_if_reviewed(path)
            if self.format in ("csv", "jsonl") and not is_stream(path):
                self.file = ResultFile(path, self.format, resume)
        if resume and self.file is None:
            raise OcrpipeError("--resume needs -o with a .csv or .jsonl file")
        if self.format == "xlsx" and path is None:
            raise OcrpipeError("--format xlsx needs -o with the name of a file")

    @property
    def is_csv_file(self) -> bool:
        """Whether the rows end up where a spreadsheet may open them, by -o or by redirection."""
        if self.format == "csv" and self.path is None:
            with suppress(OSError):
                return stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
        return self.format == "csv" and self.file is not None

    def skip_finished(
        self, batches: Iterator[Sequence[Any]], reader: "Reader", note: Callable[[Result], None]
    ) -> tuple[Iterator[Sequence[Any]], int]:
        """The unfinished batches of this same run, and how many files of the first have rows.

        That batch is read again whole: BLAS rounds by an image's place in its batch, and a resumed
        file should equal an uninterrupted one to the last digit.
        """
        assert self.file is not None
        first_rows: list[Result] = []
        batch: Sequence[Any] = ()
        count = taken = 0
        for count, row in enumerate(self.file.finished_rows(self._columns(reader)), 1):
            if row.page in (None, 1):
                if taken == len(batch):
                    batch, taken = next(batches, ()), 0
                if not batch or batch[taken] != row.path:
                    now = f"the inputs have {batch[taken]}" if batch else "the inputs have ended"
                    raise self.another_run(f"row {count:,} is for {row.path}, where {now}")
                taken += 1
            if not _obeys_threshold(row, reader):
                raise self.another_run(f"{row.path} was judged by another rejection rule")
            if len(first_rows) < _ROWS_READ_AGAIN and row.label and not row.page:
                first_rows.append(row)
            note(row)
        for old, new in zip(
            first_rows, reader.read([row.path for row in first_rows]), strict=False
        ):
            if new.label and abs(old.confidence - new.confidence) > _BETWEEN_MACHINES:
                raise self.another_run(f"{old.path} now gets another answer")
        if count:
            console.say(f"Resuming after {count:,} finished row{'s' * (count != 1)}.")
        return (chain([batch], batches), taken) if taken < len(batch) else (batches, 0)

    def write(self, results: Iterable[Result], reader: "Reader") -> None:
        remaining = iter(results)
        # A run that fails at its start should leave no file behind.
        results = chain(list(islice(remaining, 1)), remaining)
        columns = self._columns(reader)
        top = columns.top
        if top < reader.top:
            results = (replace(each, alternatives=each.alternatives[: top - 1]) for each in results)
        if self.format == "xlsx":
            from ocrpipe.io.workbook import write_workbook

            assert self.path is not None
            write_workbook(self.path, columns.names, map(columns.cells, results))
            return
        with self.opened() as stream:
            if self.format == "table":
                from ocrpipe.cli.table import write_table

                write_table(results, stream, columns.text)
            else:
                continued = self.file is not None and self.file.kept_bytes > 0
                write_results(results, stream, self.format, columns, header=not continued)

    def _columns(self, reader: "Reader") -> Columns:
        """The reader may give more guesses than were asked for, for the review page, or fewer."""
        return Columns(min(self._top, reader.top), reader.field)

    @contextmanager
    def opened(self) -> Iterator[TextIO]:
        if self.file is not None:
            try:
                with self.file.appending() as stream:
                    yield stream
            except (KeyboardInterrupt, OcrpipeError):
                console.say(f"The rows so far are in {self.file.growing}; add --resume to go on.")
                raise
        elif self.path is not None:
            with atomic_write(self.path) as file:
                text = io.TextIOWrapper(file, "utf-8", "surrogateescape", newline="")
                yield text
                text.detach()
        else:
            yield standard_output(for_people=self.format == "table")
            sys.stdout.flush()

    def another_run(self, evidence: str) -> OcrpipeError:
        return OcrpipeError(
            f"cannot resume {self.path}: {evidence}. Give the same inputs, model and options as"
            " before, or leave out --resume to start again"
        )


def standard_output(for_people: bool) -> TextIO:
    """Tables keep to the terminal's encoding; CSV and JSON are UTF-8 wherever they are made."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        if for_people:
            sys.stdout.reconfigure(errors="backslashreplace")
        else:
            sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape", newline="")
    return sys.stdout


def check_page(option: str, path: str) -> None:
    """The suffix is required: a forgotten name would let the page take the place of an input."""
    if not path.lower().endswith((".html", ".htm")):
        raise OcrpipeError(f"{option} {path}: end the page's name with .html")
    check_writable(path)


def _set_aside_if_reviewed(path: str) -> None:
    """A review's export is a person's work, and easily gets the name of the results."""
    if not os.path.isfile(path):
        return
    with suppress(PermissionError), open(path, "rb") as file:
        if b"working_folder" not in file.readline(1 << 20).rstrip().split(b","):
            return
        stem, suffix = os.path.splitext(path)
        copy = next(
            n
            for at in itertools.count(1)
            if not os.path.exists(n := f"{stem}-reviewed-{at}{suffix}")
        )
        shutil.copyfile(path, copy)
        console.caution(f"{path} is a review's export, so a copy is kept as {copy}.")


def _format_for(path: str | None) -> Format:
    if path is None:
        return "table" if sys.stdout.isatty() else "csv"
    suffix = os.path.splitext(path)[1].lower()
    if suffix and suffix not in _SUFFIXES:
        raise OcrpipeError(f"{path}: end the name with {', '.join(_SUFFIXES)}, or give --format")
    return _SUFFIXES.get(suffix, "csv")


def _obeys_threshold(row: Result, reader: "Reader") -> bool:
    excess = row.confidence - reader.threshold.min_confidence
    if row.status == "accepted":
        return excess > -_CONFIDENCE_TOLERANCE
    by_confidence = row.reason == "ambiguous" and not reader.threshold.min_margin
    return not by_confidence or excess < _CONFIDENCE_TOLERANCE
