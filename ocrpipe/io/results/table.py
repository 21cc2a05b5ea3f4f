"""The table of a run's results, whatever its layout, and writing it as CSV or JSON."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TextIO

from ocrpipe.io.spreadsheets.csv_text import csv_line, json_text
from ocrpipe.io.text import printable
from ocrpipe.rows import Row

REVIEW_COLUMNS = ("reviewed", "working_folder")
KEY_COLUMN = "ocrpipe_row"
"""The last column of a job's export, which says which row of the job each one is."""


class BriefTable(NamedTuple):
    """A table as a terminal shows it, with a `note` on what it leaves out."""

    header: list[str]
    lines: Iterable[list[str]]
    note: str = ""


class Table(ABC):
    """The columns of one run's results. Reading raises `ValueError` or the like for other rows."""

    layout: ClassVar[str]
    """Its name, by which the review page finds the script that exports it."""

    has_confidences: ClassVar[bool]
    """Whether its CSV shows them, and thus something of the model and the rule behind it."""

    rows_to_await: ClassVar[int]
    """How many rows a terminal can wait for, to fit the columns' widths to them."""

    names: Sequence[str]
    """Of the answers of a row."""

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The header."""

    @abstractmethod
    def column_of(self, name: str) -> int:
        """Where the label of this answer stands."""

    @property
    def typed(self) -> Collection[str]:
        """The answers whose cells hold numbers or dates, and not text."""
        return ()

    def with_answers(self, names: Sequence[str]) -> Self:
        """The same table with only these answers."""
        return self

    @abstractmethod
    def cells(self, row: Row) -> list[Any]:
        """The row for a table whose cells have types."""

    @abstractmethod
    def texts(self, row: Row) -> list[str]:
        """The same cells as text."""

    def answer_texts(self, row: Row) -> list[str]:
        """The row's cells that hold, as text, what was read."""
        return [each.label for name, each in row.answers.items() if name not in self.typed]

    def csv_row(self, row: Row) -> str:
        """The row as a line of CSV, without its end."""
        return csv_line(self.cells(row))

    @abstractmethod
    def record(self, row: Row) -> dict[str, Any]:
        """The row as a JSON object."""

    @abstractmethod
    def from_cells(self, cells: list[Any]) -> Row:
        """The row that a line of CSV stands for."""

    @abstractmethod
    def from_record(self, record: dict[str, Any]) -> Row:
        """The row that a JSON object stands for."""

    @classmethod
    @abstractmethod
    def full_record(cls, row: Row) -> dict[str, Any]:
        """A `record` with all that any table of this layout may show of the row."""

    @classmethod
    @abstractmethod
    def from_full_record(cls, record: dict[str, Any]) -> Row:
        """The inverse of `full_record`."""

    def shown_part_of(self, record: dict[str, Any]) -> Row:
        """The same row, which may lack what this table has no column for."""
        return self.from_full_record(record)

    @abstractmethod
    def brief(self, rows: Iterable[Row], in_full: bool) -> BriefTable:
        """The rows for people to read. Unless wanted `in_full`, they may leave out answers."""


def write_table(
    batches: Iterable[Sequence[Row]],
    table: Table,
    stream: TextIO,
    format: str,
    header: bool = True,
) -> None:
    """Write "csv", "json" or "jsonl". Without `header`, a CSV continues an earlier one.

    Each batch is flushed, so that an interruption loses no finished one.
    """
    is_array, on_terminal, separator = format == "json", stream.isatty(), "\n"
    if is_array:
        stream.write("[")
    elif format == "csv" and header:
        stream.write(csv_line(table.columns) + "\n")
    for batch in batches:
        for row in batch:
            line = table.csv_row(row) if format == "csv" else json_text(table.record(row))
            line = printable(line) if on_terminal and format == "csv" else line
            stream.write(separator + line if is_array else line + "\n")
            separator = ",\n"
        stream.flush()
    if is_array:
        stream.write("\n]\n")
