"""What the cells of an imported table say, once a spreadsheet's own changes are set aside."""

import re
from collections import Counter
from collections.abc import Iterable

from ocrpipe.io.spreadsheets.csv_text import text_of_cell
from ocrpipe.io.spreadsheets.reading import SheetRow
from ocrpipe.io.spreadsheets.resaving import is_same_text, kind_of, may_be_converted
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.types import TEXT, Date, Number

_ORDERS = ("DMY", "MDY")


class CellReader:
    """It first `observe`s all cells beside what was exported, to learn how the file was saved."""

    def __init__(self) -> None:
        self._unconverted: set[str] = set()
        self._date_orders: Counter[str] = Counter()

    def observe(self, written: str, row: SheetRow, at: int) -> None:
        """The cell in column `at` was exported as `written`."""
        if kind := kind_of(written):
            cell = row.cells[at].strip()
            if cell == written and at not in (row.values or ()):
                self._unconverted.add(kind)
            elif kind == "date" and len(orders := _orders_of(cell, written)) == 1:
                self._date_orders.update(orders)

    def is_unchanged(self, written: str, row: SheetRow, at: int, rules: FieldRules) -> bool:
        """Whether the cell certainly says what was written."""
        value = (row.values or {}).get(at)
        if value is not None and rules.value_type is not TEXT:
            return rules.value_type.typed(value) == written
        return is_same_text(written, row.cells[at])

    def may_be_converted(self, written: str, row: SheetRow, at: int, is_typed: bool) -> bool:
        """Whether saving alone can have made this of it. `is_typed` if we wrote a typed cell."""
        value = (row.values or {}).get(at)
        if row.values is not None and (is_typed or (value is None and not row.loss(at))):
            return False  # a workbook converts nothing that has its type already
        cell = value or row.cells[at].strip()
        orders = _orders_of(cell, written) if kind_of(written) == "date" else []
        if len(orders) == 1 and self._date_order(but=orders) not in (None, *orders):
            return False  # against the file's other dates, its day and month are swapped
        return may_be_converted(written, cell)

    def has_unconverted_like(self, written: str) -> bool:
        """Whether the file has other such cells as they were, which speaks for a person's edit."""
        return kind_of(written) in self._unconverted

    def text_of(self, row: SheetRow, at: int, rules: FieldRules, was_exported: bool) -> str:
        """What a person meant by a cell. `ValueError` says why that cannot be known."""
        text, value = text_of_cell(row.cells[at].strip()), (row.values or {}).get(at)
        value_type = rules.value_type
        if value_type is TEXT:
            if loss := row.loss(at):
                raise ValueError(loss)
            # A format may give a code its leading zeros, but it may also hide decimals.
            is_rounded = value is not None and "." in value and not may_be_converted(value, text)
            return value if value and is_rounded else text
        if value is not None or row.values is not None or not was_exported:
            return value or text
        if isinstance(value_type, Date):
            return self._date_in(text, value_type)
        is_ambiguous = isinstance(value_type, Number) and value_type.decimals is None
        if is_ambiguous and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
            raise ValueError(
                "the comma may mark thousands or decimals; write it without, or a point"
            )
        return text

    def _date_in(self, text: str, own: Date) -> str:
        """A spreadsheet saves a typed date in its own order, as it does the others."""
        if order := self._date_order():
            return Date(order).typed(text) or text
        meanings = {Date(order).typed(text) for order in _ORDERS} - {None}
        if "date" in self._unconverted or "/" not in text or not meanings:
            return own.typed(text) or Date("DMY").typed(text) or text
        if len(meanings) > 1:
            raise ValueError("its day and month could be either way round; write it as 2024-03-26")
        return str(meanings.pop())

    def _date_order(self, but: Iterable[str] = ()) -> str | None:
        """That of most dates that the file has converted, `but` for the one in question."""
        counts = (self._date_orders - Counter(but)).most_common()
        return (
            counts[0][0] if len(counts) == 1 or (counts and counts[0][1] > counts[1][1]) else None
        )


def _orders_of(cell: str, date: str) -> list[str]:
    """Those in which the cell is this date, unless it is spelled as we do."""
    if re.match(r"\d{4}", cell):
        return []
    return [order for order in _ORDERS if _is_date(cell, order, date)]


def _is_date(cell: str, order: str, date: str) -> bool:
    """A year of two digits may be of any century."""
    return (Date(order).typed(cell) or "")[2:] == date[2:]
