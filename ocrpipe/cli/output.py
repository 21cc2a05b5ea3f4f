"""Where results and pages are written."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import Literal, TextIO

from ocrpipe.cli import console
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import atomic_text, check_writable, copy_beside, is_stream
from ocrpipe.io.results.result_file import ResultFile
from ocrpipe.io.results.table import KEY_COLUMN, Table, write_table
from ocrpipe.rows import Row

Format = Literal["table", "csv", "json", "jsonl", "xlsx"]
_SUFFIXES: dict[str, Format] = {
    ".csv": "csv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".txt": "table",
    ".xlsx": "xlsx",
}


class Output:
    """Checked on creation, so that no work starts whose results could not be kept."""

    def __init__(
        self, path: str | None, format: Format | None, resume: bool, of_a_job: bool = False
    ) -> None:
        self.path = path
        self.format = format or _format_for(path)
        self.file: ResultFile | None = None
        if path is not None:
            check_writable(path)
            if not of_a_job:  # a job knows which edits it has
                _set_aside_if_worked_on(path)
            if self.format in ("csv", "jsonl") and not is_stream(path) and not of_a_job:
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

    def write(self, batches: Iterator[list[Row]], table: Table) -> None:
        """Write the rows as their batches arrive."""
        # A run that fails at its start should leave no file behind.
        batches = chain(list(islice(batches, 1)), batches)
        if self.format == "xlsx":
            from ocrpipe.io.spreadsheets.workbook import write_workbook

            assert self.path is not None
            write_workbook(self.path, table.columns, map(table.cells, chain.from_iterable(batches)))
            return
        with self.opened() as stream:
            if self.format == "table":
                from ocrpipe.cli.table import write_for_people

                write_for_people(chain.from_iterable(batches), table, stream, self.path is not None)
            else:
                continued = self.file is not None and self.file.kept_bytes > 0
                write_table(batches, table, stream, self.format, header=not continued)

    @contextmanager
    def opened(self) -> Iterator[TextIO]:
        """The stream for a format that is text."""
        if self.file is not None:
            try:
                with self.file.appending() as stream:
                    yield stream
            except (KeyboardInterrupt, OcrpipeError):
                console.say(f"The rows so far are in {self.file.growing}; add --resume to go on.")
                raise
        elif self.path is not None:
            with atomic_text(self.path) as text:
                yield text
        else:
            yield standard_output(for_people=self.format == "table")
            sys.stdout.flush()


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


def _set_aside_if_worked_on(path: str) -> None:
    """A review's export or an edited workbook is a person's work, under the name of the results."""
    if not os.path.isfile(path):
        return
    with suppress(PermissionError), open(path, "rb") as file:
        head = file.readline(1 << 20)
        if head.startswith(b"PK"):
            from ocrpipe.io.spreadsheets.workbook import was_edited

            if was_edited(path):
                keep_a_copy(path, "edited", "may have been edited by hand")
        elif b"working_folder" in head.rstrip().split(b","):
            keep_a_copy(path, "reviewed", "is a review's export")
        elif KEY_COLUMN.encode() in head:
            keep_a_copy(path, "edited", "is a job's export, and may have been edited")
        elif (
            head.strip()
            and b"status" not in head
            and head.strip() != b"["
            and path.lower().endswith(".csv")
        ):
            keep_a_copy(path, "earlier", "holds no results")


def keep_a_copy(path: str, tag: str, why: str) -> None:
    """Copy a file that is about to be replaced, and say `why`."""
    console.caution(f"{path} {why}, so a copy is kept as {copy_beside(path, tag)}.")


def _format_for(path: str | None) -> Format:
    if path is None:
        return "table" if sys.stdout.isatty() else "csv"
    suffix = os.path.splitext(path)[1].lower()
    if suffix and suffix not in _SUFFIXES:
        raise OcrpipeError(f"{path}: end the name with {', '.join(_SUFFIXES)}, or give --format")
    return _SUFFIXES.get(suffix, "csv")
