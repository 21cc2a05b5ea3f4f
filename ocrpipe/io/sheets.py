"""The cells of an Excel workbook as text, as Excel shows them."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from io import BytesIO
from typing import Any, TypeAlias

from openpyxl import load_workbook

from ocrpipe.errors import DataError
from ocrpipe.io.altered import CUT_SHORT, DATE, FORMULA
from ocrpipe.io.limits import MAX_TABLE_BYTES, size_in_words

_Row: TypeAlias = tuple[int, list[str], dict[int, str]]  # its number, cells, and losses by column

_DIGITS_KEPT = 15  # by Excel, of any number
_FIXED = re.compile(r"(0+)(?:\.(0+))?(%?)")  # number formats such as 00000, 0.00 and 0%

warnings.filterwarnings("ignore", module=r"openpyxl\.")  # of styles and extensions that it skips


def read_sheets(path: str, content: bytes) -> dict[str, list[_Row]]:
    """The rows of each sheet that is neither hidden nor empty."""
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TABLE_BYTES:
                limit = size_in_words(MAX_TABLE_BYTES)
                raise DataError(f"{path}: too large: the limit is {limit} unpacked")
        with closing(load_workbook(BytesIO(content), read_only=True, data_only=True)) as book:
            shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: rows for sheet in shown if (rows := list(_rows(sheet)))}
    except (DataError, MemoryError):
        raise
    except Exception as error:  # Zip, XML and openpyxl each have their own errors.
        raise DataError(f"{path}: not an .xlsx workbook, or a damaged or cut-off one") from error


def _rows(sheet: Any) -> Iterator[_Row]:
    sheet.reset_dimensions()  # Some programs state too small a size.
    for line, cells in enumerate(sheet.iter_rows(), 1):
        texts = [_text(cell) for cell in cells]
        if any(text.strip() for text in texts):
            lost = {at: cause for at, cell in enumerate(cells) if (cause := _loss(cell))}
            yield line, texts, lost


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    if not (fixed := _FIXED.fullmatch(cell.number_format or "")):
        return f"{value:.{_DIGITS_KEPT}g}"
    whole, decimals, percent = fixed.groups("")
    width = (value < 0) + len(whole) + bool(decimals) + len(decimals)
    return f"{value * (100 if percent else 1):0{width}.{len(decimals)}f}{percent}"


def _loss(cell: Any) -> str:
    if isinstance(cell.value, datetime.date | datetime.time | datetime.timedelta):
        return DATE
    if isinstance(cell.value, int | float) and abs(cell.value) >= 10**_DIGITS_KEPT:
        return CUT_SHORT
    return FORMULA if cell.data_type == "e" else ""
