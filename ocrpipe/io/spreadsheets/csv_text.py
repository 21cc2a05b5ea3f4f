"""Text in CSV and JSON files that stays text, whatever program opens them."""

import json
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Text that
# already has apostrophes there gets one more, so that taking one off always gives the text back.
FORMULA = "^'*(?:[\t\r\n]|[ \t\r\n]*[-=+@－＝＋＠])"
_is_formula = re.compile(FORMULA).match
_needs_quotes = re.compile('^ |[",;\t\r\n]').search
# Numbers, dates, times and truth values, of which only short, plain numbers come back as written.
_is_value_to_excel = re.compile(
    r"[$(]?[.,]?\d[-\d.,:/ ]*(?:e[-+]?\d+)?[%)]?|true|false", re.IGNORECASE
).fullmatch
_is_plain_number = re.compile(r"(?=.{1,11}$)(?:0|[1-9]\d*)(?:\.\d*[1-9])?").fullmatch
_to_json = json.JSONEncoder(ensure_ascii=False).encode
_UNSAFE_IN_JSON = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def changed_by_excel(text: str) -> bool:
    """Whether Excel, opening a CSV with this cell, would show something else."""
    if not text.isascii() or _is_formula(text):
        return True
    return bool(_is_value_to_excel(text)) and not _is_plain_number(text)


def csv_cell(text: str) -> str:
    """`text` quoted where it must be, and guarded against being run as a formula."""
    if _is_formula(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _needs_quotes(text) else text


def text_of_cell(cell: str) -> str:
    """Undo the guard against formulas."""
    return cell[1:] if cell[:1] == "'" and _is_formula(cell) else cell


def csv_line(cells: Iterable[Any]) -> str:
    """The cells as one line, without its end. A number is no formula, so it gets no guard."""
    return ",".join(
        f"{cell:f}" if isinstance(cell, Decimal) else csv_cell(str(cell or "")) for cell in cells
    )


def json_text(value: Any) -> str:
    """JSON with every script legible, but nothing raw that a terminal or UTF-8 would trip over."""
    return _UNSAFE_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", _to_json(value))
