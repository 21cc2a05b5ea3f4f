"""Tables as Excel workbooks, in which text stays the text that it was."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from tempfile import gettempdir
from typing import Any, NamedTuple, TypeAlias
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import atomic_write
from ocrpipe.io.spreadsheets.sheets import has_a_formula
from ocrpipe.io.text import cause_of


class HighlightedCell(NamedTuple):
    """A cell that is still to be checked."""

    value: Any


Cell: TypeAlias = str | float | Decimal | date | HighlightedCell | None

_OURS = b"As written by ocrpipe"  # a comment on the archive, which no spreadsheet keeps on saving
_OUR_SHEET = re.compile(r"results( \d+)?|summary")
_TO_CHECK, _BOLD = PatternFill("solid", fgColor="FFE2B8"), Font(bold=True)
_ROWS_A_SHEET, _COLUMNS_A_SHEET = 1_048_576, 16_384  # Excel's limits
_ROWS_THAT_SET_WIDTHS, _WIDEST = 256, 60
_NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
# Excel takes _x0100_ for an escaped character, unless it is split over two runs of text.
_INSIDE_ESCAPE = re.compile("(?<=_x)(?=[0-9A-Fa-f]{4}_)")


def write_workbook(
    path: str | os.PathLike,
    header: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    summary: Callable[[], Iterable[Sequence[Cell]]] | None = None,
) -> None:
    """Strings become text cells, never numbers, dates or formulas; numbers stay numbers.

    Rows stream through a temporary file. Those that one sheet cannot hold go on to the next.
    `summary` gives a last sheet, once all rows have gone by.
    """
    if len(header) > _COLUMNS_A_SHEET:
        raise OcrpipeError(
            f"cannot write {path}: the table has {len(header):,} columns, and a workbook holds at"
            f" most {_COLUMNS_A_SHEET:,}; write a .csv file"
        )
    rows = iter(rows)
    book = Workbook(write_only=True)
    try:
        first = list(islice(rows, _ROWS_THAT_SET_WIDTHS))
        with _disk_errors_named(path):
            sheet = _new_sheet(book, header, first)
        for count, row in enumerate(chain(first, rows)):
            with _disk_errors_named(path):
                if count and count % (_ROWS_A_SHEET - 1) == 0:
                    sheet = _new_sheet(book, header, first)
                sheet.append([_cell(sheet, value) for value in row])
        with _disk_errors_named(path):
            if summary:
                sheet = book.create_sheet("summary")
                for letter in "ABCDE":
                    sheet.column_dimensions[letter].width = 22
                for row in summary():
                    sheet.append([_cell(sheet, value) for value in row])
            with atomic_write(path) as file, ZipFile(file, "w", ZIP_DEFLATED) as archive:
                archive.comment = _OURS
                ExcelWriter(book, archive).write_data()
    except BaseException:
        for sheet in book.worksheets:  # openpyxl leaves this to atexit, which the command skips
            with suppress(Exception):
                sheet.close()
            with suppress(Exception):
                sheet._writer.cleanup()
        raise


def was_edited(path: str | os.PathLike) -> bool:
    """Whether there is a workbook at `path` that another program has saved."""
    try:
        with ZipFile(path) if os.path.isfile(path) else nullcontext() as archive:
            return archive is not None and archive.comment != _OURS
    except (OSError, BadZipFile):
        return False


def additions_to(path: str | os.PathLike) -> list[str]:
    """What a person has added to one of our workbooks beside the values in its cells."""
    try:
        with ZipFile(path) as archive:
            parts = archive.namelist()
            has_formulas = any(
                has_a_formula(archive.read(each)) for each in parts if "worksheets/" in each
            )
            titles = re.findall(
                r'<(?:\w+:)?sheet [^>]*?name="([^"]*)"', archive.read("xl/workbook.xml").decode()
            )
    except (OSError, BadZipFile, KeyError):
        return []
    found = [f"the sheet '{title}'" for title in titles if not _OUR_SHEET.fullmatch(title)]
    kinds = {"comments": "comments", "/charts/": "a chart", "/media/": "a picture"}
    found += [what for part, what in kinds.items() if any(part in each.lower() for each in parts)]
    return found + ["formulas"] * has_formulas


@contextmanager
def _disk_errors_named(path: str | os.PathLike) -> Iterator[None]:
    try:
        yield
    except OcrpipeError:
        raise
    except Exception as error:
        # lxml, if openpyxl finds it, has an error of its own for a full disk.
        if not isinstance(error, OSError) and type(error).__name__ != "SerialisationError":
            raise
        cause = cause_of(error) if isinstance(error, OSError) else "no space left on the disk"
        raise OcrpipeError(
            f"cannot write {path}: {cause}, in {gettempdir()}, where its rows wait"
        ) from None


def _new_sheet(book: Any, header: Sequence[str], sample: Sequence[Sequence[Cell]]) -> Any:
    sheet = book.create_sheet(f"results {len(book.worksheets) + 1}".removesuffix(" 1"))
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(header, *sample, strict=False), 1):
        width = min(
            max(len(str(getattr(value, "value", value) or "")) for value in column), _WIDEST
        )
        sheet.column_dimensions[get_column_letter(number)].width = width + 2
    headings = [_cell(sheet, name) for name in header]
    for cell in headings:
        cell.font = _BOLD
    sheet.append(headings)
    return sheet


def _cell(sheet: Any, value: Cell) -> Any:
    if isinstance(value, HighlightedCell):
        cell = _cell(sheet, "" if value.value is None else value.value)
        cell.fill = _TO_CHECK
        return cell
    if isinstance(value, Decimal | date):
        cell = WriteOnlyCell(sheet, value)
        decimals = len(str(value).partition(".")[2])
        cell.number_format = (
            "yyyy-mm-dd"
            if isinstance(value, date)
            else f"0.{'0' * decimals}######"  # so that more decimals show, if a person types them
            if decimals
            else "General"
        )
        return cell
    if not isinstance(value, str):
        return value
    text = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], value)
    runs = _INSIDE_ESCAPE.split(text)
    cell = WriteOnlyCell(sheet, CellRichText(runs) if len(runs) > 1 else text or None)
    cell.number_format = "@"  # what a person types over it stays text too
    if text:
        cell.data_type = "s"
    return cell
