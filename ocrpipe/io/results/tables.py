"""Results as rows of CSV, JSON or a workbook, and those rows read back."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, TextIO

from ocrpipe.io.spreadsheets.csv_text import csv_cell, csv_line, json_text
from ocrpipe.io.text import printable
from ocrpipe.results import (
    AnyResult,
    Character,
    DocumentPage,
    FieldResult,
    Guess,
    PageResult,
    Result,
)

IMAGE_COLUMNS = ("path", "label", "confidence", "status", "reason", "page")
PAGE_COLUMNS = ("path", "page", "status", "reason", "check")
REVIEW_COLUMNS = ("reviewed", "working_folder")

_is_signed_number = re.compile(r"[-+][0-9]+(\.[0-9]+)?").fullmatch


class Table(ABC):
    """The columns of one run's results. Reading raises `ValueError` or the like for other rows."""

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The header."""

    @abstractmethod
    def cells(self, row: Any) -> list[Any]:
        """The row for a table whose cells have types."""

    def csv_row(self, row: Any) -> str:
        """The row as a line of CSV, without its end."""
        return csv_line(self.cells(row))

    @abstractmethod
    def record(self, row: Any) -> dict[str, Any]:
        """The row as a JSON object."""

    @abstractmethod
    def from_cells(self, cells: list[Any]) -> AnyResult:
        """The result that a line of CSV stands for."""

    @abstractmethod
    def from_record(self, record: dict[str, Any]) -> AnyResult:
        """The result that a JSON object stands for."""


@dataclass(frozen=True)
class ImageTable(Table):
    """A row for each image, with `top` guesses in all, and a field's `text` if that is set."""

    top: int = 1
    text: bool = False

    @property
    def columns(self) -> list[str]:
        ranks = range(2, self.top + 1)
        runners_up = (f"{name}_{rank}" for rank in ranks for name in ("label", "confidence"))
        return [*IMAGE_COLUMNS, *runners_up, *["text"] * self.text]

    def cells(self, row: Result) -> list[Any]:
        cells = [row.path, row.label, _confidence(row), row.status, row.reason, row.page]
        guesses = row.alternatives[: self.top - 1]
        for guess in guesses:
            cells += [guess.label, _confidence(guess)]
        cells += ["", None] * (self.top - 1 - len(guesses))
        return cells + [written_text(row)] * self.text

    def csv_row(self, row: Result) -> str:
        label, reason = row.label, row.reason
        line = (
            f"{csv_cell(row.path)},{label if label.isalnum() else csv_cell(label)},"
            f"{row.confidence:.6f},{row.status},{reason and csv_cell(reason)},{row.page or ''}"
        )
        if self.top > 1:
            guesses = row.alternatives[: self.top - 1]
            line += "".join(f",{csv_cell(each.label)},{each.confidence:.6f}" for each in guesses)
            line += ",," * (self.top - 1 - len(guesses))
        if self.text:
            # A signed number is no formula, and a guard would keep programs from reading it.
            text = written_text(row)
            line += "," + (text if _is_signed_number(text) else csv_cell(text))
        return line

    def record(self, row: Result) -> dict[str, Any]:
        values = row.path, row.label, _confidence(row), row.status, row.reason
        record: dict[str, Any] = dict(zip(IMAGE_COLUMNS, values, strict=False))
        if row.page is not None:
            record["page"] = row.page
        if self.top > 1:
            record["alternatives"] = [_rounded(each) for each in row.alternatives[: self.top - 1]]
        if row.characters:
            record["characters"] = [
                _rounded(each) | {"box": [int(side) for side in each.box]}
                for each in row.characters
            ]
        if self.text:
            record["text"] = written_text(row)
        return record

    def from_cells(self, cells: list[Any]) -> Result:
        path, label, confidence, status, reason, page, *rest = cells
        text = rest.pop() if self.text else None
        pairs = zip(rest[::2], rest[1::2], strict=True)
        guesses = tuple(Guess(other, float(number)) for other, number in pairs if number)
        page = int(page) if page else None
        return Result(path, label, float(confidence), status, reason, page, guesses, text=text)

    def from_record(self, record: dict[str, Any]) -> Result:
        if ("alternatives" in record) != (self.top > 1) or ("text" in record) != self.text:
            raise ValueError
        guesses = tuple(Guess(**guess) for guess in record.pop("alternatives", ()))
        characters = tuple(Character(**character) for character in record.pop("characters", ()))
        record["confidence"] = float(record["confidence"])
        return Result(**record, alternatives=guesses, characters=characters)


@dataclass(frozen=True)
class PageTable(Table):
    """A row for each page of a form, with a column for each of the fields `names`.

    `values` turn a field's label into the number or the date that it stands for, if it has a type.
    """

    names: Sequence[str]
    values: Mapping[str, Callable[[str], Any]] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return [*PAGE_COLUMNS, *self.names]

    def cells(self, row: PageResult) -> list[Any]:
        labels = [
            self.value(name, row.fields[name].label) if row.fields else "" for name in self.names
        ]
        return [row.path, row.page, row.status, row.reason, ", ".join(row.check), *labels]

    def value(self, name: str, label: str) -> Any:
        """What a field's cell holds."""
        return self.values.get(name, str)(label)

    def record(self, row: PageResult) -> dict[str, Any]:
        record = asdict(row)
        if (pages := record.pop("pages")) is not None:
            record["pages"] = [each._asdict() for each in pages]
        for each in record["fields"].values():
            each["confidence"] = round(each["confidence"], 6)
            if each["text"] is None:
                del each["text"]
        return record

    def from_cells(self, cells: list[Any]) -> PageResult:
        """The line holds no field's reason, and no confidence; those are NaN."""
        path, page, status, reason, check, *labels = cells
        rejected = names_in(check)
        fields = {
            name: FieldResult(label, math.nan, "rejected" if name in rejected else "accepted")
            for name, label in zip(self.names, labels, strict=True)
            if status != "error"
        }
        return PageResult(path, int(page) if page else None, status, reason, fields)

    def from_record(self, record: dict[str, Any]) -> PageResult:
        fields = {name: FieldResult(**each) for name, each in record.pop("fields").items()}
        if fields and list(fields) != list(self.names):
            raise ValueError
        if "pages" in record:
            record["pages"] = tuple(DocumentPage(**each) for each in record["pages"])
        return PageResult(**record, fields=fields)


def write_table(
    batches: Iterable[Sequence[AnyResult]],
    table: Table,
    stream: TextIO,
    format: str,
    header: bool = True,
) -> None:
    """Write "csv", "json" or "jsonl". Without `header`, a CSV continues an earlier one.

    Each batch is flushed, so that an interruption loses no finished one.
    """
    is_array, on_terminal, separator = format == "json", stream.isatty(), "\n"
    stream.write(csv_line(table.columns) + "\n" if format == "csv" and header else "[" * is_array)
    for batch in batches:
        for row in batch:
            line = table.csv_row(row) if format == "csv" else json_text(table.record(row))
            line = printable(line) if on_terminal and format == "csv" else line
            stream.write(separator + line if is_array else line + "\n")
            separator = ",\n"
        stream.flush()
    stream.write("\n]\n" * is_array)


def written_text(result: Result) -> str:
    """All that is written in the image, with the punctuation that its label may lack."""
    return result.label if result.text is None else result.text


def names_in(check: str) -> list[str]:
    """The fields that a `check` cell lists; a template's names hold no comma."""
    return [name.strip() for name in check.split(",") if name.strip()]


def _rounded(guess: Any) -> dict[str, Any]:
    return asdict(guess) | {"confidence": _confidence(guess)}


def _confidence(guess: Any) -> float:
    return round(float(guess.confidence), 6)
