"""A CSV file or an Excel workbook as rows of text cells."""

import csv
import os
from collections.abc import Callable, Iterable, Iterator
from io import StringIO
from itertools import islice, product, starmap
from typing import NamedTuple

from ocrpipe.errors import DataError
from ocrpipe.io.images.formats import names_an_image
from ocrpipe.io.limits import MAX_TABLE_BYTES
from ocrpipe.io.spreadsheets.altered import loss_in
from ocrpipe.io.spreadsheets.code_pages import decode_table
from ocrpipe.io.text import read_bytes

ROWS_EXAMINED = 50
PATH_HEADINGS = ("path", "file", "filename", "file_name", "file name", "filepath", "image")
RUNAWAY_CELL = "a cell runs on past its line; is a quotation mark not closed?"
_DELIMITERS = ",;\t| "
_ZIP, _OLE = b"PK\3\4", b"\xd0\xcf\x11\xe0"


class SheetRow(NamedTuple):
    """A row that is not empty, and the line on which it starts.

    `values` has a workbook's numbers and dates as they are, whatever their formats show.
    """

    line: int
    cells: list[str]
    losses: dict[int, str] | None = None  # A workbook's cells have types, which tell for certain.
    values: dict[int, str] | None = None

    def loss(self, column: int) -> str:
        """Why a cell no longer holds what was typed; empty if nothing says so."""
        if self.losses is not None:
            return self.losses.get(column, "")
        return loss_in(self.cells[column]) if column < len(self.cells) else ""


class Parse(NamedTuple):
    """One way to take a file: by a certain delimiter, or one of its sheets."""

    start: list[SheetRow]
    rows: Iterable[SheetRow]
    note: str = ""


def read_rows(
    path: str | os.PathLike, is_known: Callable[[str], bool] = lambda _: False
) -> tuple[list[SheetRow], list[str]]:
    """A table that lists image files: its header, then its rows, all as wide; and notes to show.

    Titles above the header are dropped. `altered.restored` undoes changes to a column of labels.
    A file that `is_known` need not exist to show which encoding the table has.
    """
    name = os.fsdecode(path)

    def files_and_cells(parses: list[Parse]) -> tuple[int, list[str]]:
        cells = [cell for row in _from_header(name, parses)[0][1:] for cell in row.cells]
        foreign = [cell for cell in cells if names_an_image(cell) and not cell.isascii()]
        found = sum(
            is_known(cell) or os.path.isfile(os.path.join(os.path.dirname(name), cell))
            for cell in foreign[:ROWS_EXAMINED]
        )
        return found, [c for c in cells if not names_an_image(c)]

    parses, notes = parses_of(name, files_and_cells)
    rows, note = _from_header(name, parses)
    width = len(rows[0].cells)
    padded = [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]
    return padded, [*notes, note] if note else notes


def parses_of(
    path: str, examine: Callable[[list[Parse]], tuple[int, list[str]]]
) -> tuple[list[Parse], list[str]]:
    """The likeliest first, and notes. `examine` serves `decode_table`, for a legacy code page."""
    content = read_bytes(path, MAX_TABLE_BYTES)
    if content.startswith(_OLE):
        raise DataError(f"{path}: an .xls or a locked workbook; save it as .xlsx, with no password")
    if not content.startswith(_ZIP):
        text, notes = decode_table(content, path, lambda text: examine(_delimited(path, text)))
        return _delimited(path, text), notes

    from ocrpipe.io.spreadsheets.sheets import read_sheets

    sheets = {
        title: list(starmap(SheetRow, rows)) for title, rows in read_sheets(path, content).items()
    }
    parses = []
    for title, rows in sheets.items():
        note = f"{path} has {len(sheets)} sheets, of which only '{title}' is read"
        parses.append(Parse(rows[:ROWS_EXAMINED], rows, note if len(sheets) > 1 else ""))
    return parses, []


def _delimited(path: str, text: str) -> list[Parse]:
    text = text.rstrip("\x1a")  # The end-of-file mark of DOS.
    return [
        Parse(
            list(islice(_records(path, text[: 1 << 16], delimiter), ROWS_EXAMINED)),
            _records(path, text, delimiter),
        )
        for delimiter in _DELIMITERS
    ]


def _records(path: str, text: str, delimiter: str) -> Iterator[SheetRow]:
    reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield SheetRow(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(f"{path}, line {line}: {RUNAWAY_CELL}") from None


def _from_header(path: str, parses: list[Parse]) -> tuple[list[SheetRow], str]:
    """The header is the first row, of two cells or more, with 'path' in it."""
    for headings, parse in product((["path"], PATH_HEADINGS), parses):
        for line, cells, *_ in parse.start:
            if len(cells) > 1 and any(cell.strip().lower() in headings for cell in cells):
                return [row for row in parse.rows if row.line >= line], parse.note
    raise DataError(f"{path}: no header; its first row must name a column 'path', and the others")
