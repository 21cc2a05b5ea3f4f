"""Result files that an interrupted run leaves fit to be continued.

A new file grows under its own name. One that exists stays as it is until its successor, which
grows as NAME.partial, is whole.
"""

import csv
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, Literal, TextIO

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import in_use, write_errors_named
from ocrpipe.io.tables import Columns, csv_header, text_of_cell
from ocrpipe.results import Character, Guess, Result


class ResultFile:
    """A CSV or JSON Lines file: first `finished_rows` if it is resumed, then `appending`."""

    def __init__(self, path: str, format: str, resume: bool) -> None:
        self._name, self._format = path, format
        self._target = os.path.realpath(path) if os.path.islink(path) else path
        self._successor = self._target + ".partial"
        replaces = os.path.exists(self._successor if resume else self._target)
        self.growing = self._successor if replaces else self._target
        self.kept_bytes = 0

    def finished_rows(self, columns: Columns) -> Iterator[Result]:
        """The rows that need not be made again; `kept_bytes` follows to the end of the last.

        A last row may be cut off, and a last file of several pages may lack some.
        """
        if not os.path.isfile(self.growing):
            return
        pages: list[Result] = []
        with open(self.growing, "rb") as file:
            for result, start, end in self._rows(file, columns):
                if pages and result.page in (None, 1):
                    yield from pages
                    pages, self.kept_bytes = [], start
                if result.page:
                    pages.append(result)
                else:
                    yield result
                    self.kept_bytes = end

    @contextmanager
    def appending(self) -> Iterator[TextIO]:
        with write_errors_named(self._name):
            if self.kept_bytes:
                os.truncate(self.growing, self.kept_bytes)
            elif self.growing != self._successor:
                with suppress(FileNotFoundError):
                    os.remove(self._successor)  # Of an older run, and not to be resumed.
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

    def _rows(self, file: BinaryIO, columns: Columns) -> Iterator[tuple[Result, int, int]]:
        """Every whole row, with the offsets of its start and end."""
        is_csv = self._format == "csv"
        header = csv_header(columns).encode() if is_csv else b""
        if not header.startswith(file.read(len(header))):
            raise self._not_ours(1)
        start, record = file.tell(), b""
        for number, line in enumerate(file, 1 + is_csv):
            record += line
            if not record.endswith(b"\n") or (is_csv and record.count(b'"') % 2):
                continue
            text = record.decode("utf-8", "surrogateescape")
            try:
                result = (_from_csv if is_csv else _from_json)(text, columns)
            except (ValueError, TypeError, AttributeError, IndexError, csv.Error):
                raise self._not_ours(number) from None
            yield result, start, start + len(record)
            start, record = start + len(record), b""
        if not is_csv and record[:1] not in b"{\0":
            raise self._not_ours(1)

    def _not_ours(self, line: int) -> OcrpipeError:
        return OcrpipeError(
            f"cannot resume {self.growing}: line {line} is not what this command writes; use the"
            " same --format and --top, and --field or none, or leave out --resume to start again"
        )


def _from_csv(text: str, columns: Columns) -> Result:
    path, label, confidence, status, reason, page, *rest = map(
        text_of_cell, next(csv.reader([text]))
    )
    written = rest.pop() if columns.text else None
    guesses = zip(rest[::2], rest[1::2], strict=True)
    return Result(
        path,
        label,
        float(confidence),
        status,  # type: ignore[arg-type]
        reason,
        int(page) if page else None,
        tuple(Guess(label, float(chance)) for label, chance in guesses if chance),
        text=written,
    )


def _from_json(text: str, columns: Columns) -> Result:
    record = json.loads(text)
    if ("alternatives" in record) != (columns.top > 1) or ("text" in record) != columns.text:
        raise ValueError
    guesses = tuple(Guess(**guess) for guess in record.pop("alternatives", ()))
    characters = tuple(Character(**character) for character in record.pop("characters", ()))
    record["confidence"] = float(record.get("confidence"))
    return Result(**record, alternatives=guesses, characters=characters)
