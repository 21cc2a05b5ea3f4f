"""Result files that an interrupted run leaves fit to be continued.

A new file grows under its own name. One that exists stays as it is until its successor, which
grows as NAME.partial, is whole. A table of forms does not show what it was read with, so until it
is whole, NAME.resume holds a checksum of that.
"""

import csv
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, TextIO

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import in_use, write_errors_named
from ocrpipe.io.results.table import Table
from ocrpipe.io.spreadsheets.csv_text import csv_line, text_of_cell
from ocrpipe.rows import Row


class ResultFile:
    """A CSV or JSON Lines file: `rows` reads it back, and `appending` keeps `kept_bytes` of it."""

    def __init__(self, path: str, format: str, resume: bool) -> None:
        self.name, self._format = path, format
        self._target = os.path.realpath(path) if os.path.islink(path) else path
        self._successor = self._target + ".partial"
        replaces = os.path.exists(self._successor if resume else self._target)
        self.growing = self._successor if replaces else self._target
        self.kept_bytes, self.key = 0, ""
        self._note = self._target + ".resume"

    def earlier_run(self) -> tuple[str, int]:
        """The `key` of the run that wrote the rows, if known, and until when they hold."""
        with suppress(OSError), open(self._note, errors="replace") as note:
            return note.read(100), os.fstat(note.fileno()).st_mtime_ns
        return "", os.stat(self.growing).st_mtime_ns if os.path.isfile(self.growing) else 0

    @contextmanager
    def appending(self) -> Iterator[TextIO]:
        """The stream for further rows. The file takes its final name if the block ends well."""
        with write_errors_named(self.name):
            if self.kept_bytes:
                os.truncate(self.growing, self.kept_bytes)
            elif self.growing != self._successor:
                with suppress(FileNotFoundError):
                    os.remove(self._successor)  # Of an older run, and not to be resumed.
            if self.key:
                Path(self._note).write_text(self.key)
            mode: Literal["a", "w"] = "a" if self.kept_bytes else "w"
            with open(
                self.growing, mode, encoding="utf-8", errors="surrogateescape", newline=""
            ) as stream:
                yield stream
            if self.growing != self._target:
                with suppress(OSError):
                    shutil.copymode(self._target, self.growing)
                try:
                    os.replace(self.growing, self._target)
                except PermissionError as error:
                    raise in_use(error) from None
            if self.key:
                Path(self._note).unlink(missing_ok=True)

    def rows(self, table: Table) -> Iterator[tuple[Row, int]]:
        """Every whole row so far, with the offset of its end. A last one may have been cut off."""
        if not os.path.isfile(self.growing):
            return
        is_csv = self._format == "csv"
        header = (csv_line(table.columns) + "\n").encode() if is_csv else b""
        with open(self.growing, "rb") as file:
            if not header.startswith(file.read(len(header))):
                raise self._not_ours(1)
            end, record = file.tell(), b""
            for number, line in enumerate(file, 1 + is_csv):
                record += line
                if not record.endswith(b"\n") or (is_csv and record.count(b'"') % 2):
                    continue
                end += len(record)
                yield self._parsed(record.decode("utf-8", "surrogateescape"), table, number), end
                record = b""
        if not is_csv and record[:1] not in b"{\0":
            raise self._not_ours(1)

    def _parsed(self, text: str, table: Table, line: int) -> Row:
        try:
            if self._format == "csv":
                return table.from_cells(list(map(text_of_cell, next(csv.reader([text])))))
            return table.from_record(json.loads(text))
        except (ValueError, TypeError, LookupError, AttributeError, csv.Error):
            raise self._not_ours(line) from None

    def _not_ours(self, line: int) -> OcrpipeError:
        return OcrpipeError(
            f"cannot resume {self.growing}: line {line} is not what this command writes; use the"
            " same --format, --top, --field and --form, or leave out --resume to start again"
        )
