"""The cells of an Excel workbook as text, as Excel shows them."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from io import BytesIO
from itertools import repeat
from typing import Any, TypeAlias

from openpyxl import load_workbook

from ocrpipe.errors import DataError
from ocrpipe.io.limits import MAX_TABLE_BYTES, size_in_words
from ocrpipe.io.spreadsheets.altered import CUT_SHORT, DATE, FORMULA, NO_VALUE
from ocrpipe.io.spreadsheets.number_formats import DIGITS_KEPT, shown

# Its number, its cells, and by column their losses and the values of numbers and dates.
_Row: TypeAlias = tuple[int, list[str], dict[int, str], dict[int, str]]

has_a_formula = re.compile(rb"<(\w+:)?f[ >]").search

warnings.filterwarnings("ignore", module=r"openpyxl\.")  # of styles and extensions that it skips


def read_sheets(path: str, content: bytes) -> dict[str, list[_Row]]:
    """The rows of each sheet that is neither hidden nor empty."""
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TABLE_BYTES:
                limit = size_in_words(MAX_TABLE_BYTES)
                raise DataError(f"{path}: too large: the limit is {limit} unpacked")
            has_formulas = any(
                has_a_formula(archive.read(name))
                for name in archive.namelist()
                if "worksheets/" in name
            )
        with _opened(content, values=True) as book, _opened(content, values=False) as formulas:
            return {
                sheet.title: rows
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
                and (rows := list(_rows(sheet, formulas[sheet.title] if has_formulas else None)))
            }
    except (DataError, MemoryError):
        raise
    except Exception as error:  # Zip, XML and openpyxl each have their own errors.
        raise DataError(f"{path}: not an .xlsx workbook, or a damaged or cut-off one") from error


def _opened(content: bytes, values: bool) -> Any:
    return closing(load_workbook(BytesIO(content), read_only=True, data_only=values))


def _rows(sheet: Any, formulas: Any) -> Iterator[_Row]:
    """`formulas` is the same sheet with those in place of their values, if it has any."""
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # Some programs state too small a size.
    written = formulas.iter_rows() if formulas else repeat(())
    for line, (cells, sources) in enumerate(zip(sheet.iter_rows(), written, strict=False), 1):
        texts = [_text(cell) for cell in cells]
        lost = {at: cause for at, cell in enumerate(cells) if (cause := _loss(cell))}
        for at, (cell, source) in enumerate(zip(cells, sources, strict=False)):
            # A formula that came to empty text has stored that, as the type "str".
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                texts[at], lost[at] = str(getattr(source.value, "text", source.value)), NO_VALUE
        if any(text.strip() for text in texts):
            yield (
                line,
                texts,
                lost,
                {at: value for at, cell in enumerate(cells) if (value := _value(cell))},
            )


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    return shown(value, cell.number_format)


def _value(cell: Any) -> str:
    """A number with all its digits, or a date as year, month and day; empty for all else."""
    if isinstance(cell.value, datetime.date | datetime.time):
        return str(cell.value).removesuffix(" 00:00:00")
    return shown(cell.value, "General") if type(cell.value) in (int, float) else ""


def _loss(cell: Any) -> str:
    if isinstance(cell.value, datetime.date | datetime.time | datetime.timedelta):
        return DATE
    if isinstance(cell.value, int | float) and abs(cell.value) >= 10**DIGITS_KEPT:
        return CUT_SHORT
    return FORMULA if cell.data_type == "e" else ""
