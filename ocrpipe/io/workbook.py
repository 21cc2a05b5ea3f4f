"""Tables as Excel workbooks, in which text stays the text that it was."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any, TypeAlias

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils import get_column_letter

from ocrpipe.io.atomic import atomic_write

Cell: TypeAlias = str | float | None

_ROWS_A_SHEET = 1_048_576  # Excel's limit
_ROWS_THAT_SET_WIDTHS, _WIDEST = 256, 60
_NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
# Excel takes _x0100_ for an escaped character, unless it is split over two runs of text.
_INSIDE_ESCAPE = re.compile("(?<=_x)(?=[0-9A-Fa-f]{4}_)")


def write_workbook(
    path: str | os.PathLike, header: Sequence[str], rows: Iterable[Sequence[Cell]]
) -> None:
    """Strings become text cells, never numbers, dates or formulas; numbers stay numbers.

    Rows stream through a temporary file. Those that one sheet cannot hold go on to the next.
    """
    rows = iter(rows)
    book = Workbook(write_only=True)
    try:
        first = list(islice(rows, _ROWS_THAT_SET_WIDTHS))
        sheet = _new_sheet(book, header, first)
        for count, row in enumerate(chain(first, rows)):
            if count and count % (_ROWS_A_SHEET - 1) == 0:
                sheet = _new_sheet(book, header, first)
            sheet.append([_cell(sheet, value) for value in row])
        with atomic_write(path) as file:
            book.save(file)
    except BaseException:
        for sheet in book.worksheets:  # openpyxl leaves this to atexit, which the command skips
            with suppress(Exception):
                sheet.close()
            with suppress(Exception):
                sheet._writer.cleanup()
        raise


def _new_sheet(book: Any, header: Sequence[str], sample: Sequence[Sequence[Cell]]) -> Any:
    sheet = book.create_sheet(f"results {len(book.worksheets) + 1}".removesuffix(" 1"))
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(header, *sample, strict=False), 1):
        width = min(max(len(str(value or "")) for value in column), _WIDEST)
        sheet.column_dimensions[get_column_letter(number)].width = width + 2
    sheet.append([_cell(sheet, name) for name in header])
    return sheet


def _cell(sheet: Any, value: Cell) -> Any:
    if not isinstance(value, str):
        return value
    text = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], value)
    runs = _INSIDE_ESCAPE.split(text)
    cell = WriteOnlyCell(sheet, CellRichText(runs) if len(runs) > 1 else text or None)
    cell.number_format = "@"  # what a person types over it stays text too
    if text:
        cell.data_type = "s"
    return cell
