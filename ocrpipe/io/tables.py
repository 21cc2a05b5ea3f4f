"""Results as CSV, JSON or JSON Lines, written as they arrive."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal, TextIO

from ocrpipe.io.text import printable
from ocrpipe.results import Result

Format = Literal["csv", "json", "jsonl"]

COLUMNS = ("path", "label", "confidence", "status", "reason", "page")

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Text that
# already has apostrophes there gets one more, so that taking one off always gives the text back.
FORMULA = "^'*(?:[\t\r\n]| *[-=+@－＝＋＠])"
_is_formula = re.compile(FORMULA).match
_is_signed_number = re.compile(r"[-+][0-9]+(\.[0-9]+)?").fullmatch
_needs_quotes = re.compile('^ |[",;\t\r\n]').search
# Numbers, dates, times and truth values, of which only short, plain numbers come back as written.
_is_value_to_excel = re.compile(
    r"[$(]?[.,]?\d[-\d.,:/ ]*(?:e[-+]?\d+)?[%)]?|true|false", re.IGNORECASE
).fullmatch
_is_plain_number = re.compile(r"(?=.{1,11}$)(?:0|[1-9]\d*)(?:\.\d*[1-9])?").fullmatch
_to_json = json.JSONEncoder(ensure_ascii=False).encode
_UNSAFE_IN_JSON = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Columns:
    """What a run's rows hold beyond `COLUMNS`: `top` guesses in all, and a field's `text`."""

    top: int = 1
    text: bool = False

    @property
    def names(self) -> list[str]:
        ranks = range(2, self.top + 1)
        runners_up = (f"{name}_{rank}" for rank in ranks for name in ("label", "confidence"))
        return [*COLUMNS, *runners_up, *["text"] * self.text]

    def cells(self, result: Result) -> list[str | float | None]:
        """A row for a table whose cells have types."""
        row: list[str | float | None] = [result.path, result.label, _chance(result)]
        row += [result.status, result.reason, result.page]
        guesses = result.alternatives[: self.top - 1]
        for guess in guesses:
            row += [guess.label, _chance(guess)]
        row += ["", None] * (self.top - 1 - len(guesses))
        return row + [written_text(result)] * self.text


def write_results(
    results: Iterable[Result],
    stream: TextIO,
    format: Format,
    columns: Columns | None = None,
    header: bool = True,
) -> None:
    """Write a row for each result. Without `header`, a CSV continues an earlier one."""
    columns = columns or Columns()
    if format == "csv":
        lines = _csv_lines(results, columns, header, on_terminal=stream.isatty())
    elif format == "jsonl":
        lines = (_json_object(result, columns) + "\n" for result in results)
    else:
        lines = _json_array(results, columns)
    for line in lines:
        stream.write(line)


def written_text(result: Result) -> str:
    return result.label if result.text is None else result.text


def changed_by_excel(text: str) -> bool:
    """Whether Excel, opening a CSV with this cell, would show something else."""
    if not text.isascii() or _is_formula(text):
        return True
    return bool(_is_value_to_excel(text)) and not _is_plain_number(text)


def csv_header(columns: Columns) -> str:
    return ",".join(columns.names) + "\n"


def csv_cell(text: str) -> str:
    if _is_formula(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _needs_quotes(text) else text


def text_of_cell(cell: str) -> str:
    """Undo the guard against formulas."""
    return cell[1:] if cell[:1] == "'" and _is_formula(cell) else cell


def csv_row(result: Result, top: int = 1) -> str:
    label, reason = result.label, result.reason
    row = (
        f"{csv_cell(result.path)},{label if label.isalnum() else csv_cell(label)},"
        f"{result.confidence:.6f},{result.status},{reason and csv_cell(reason)},{result.page or ''}"
    )
    if top > 1:
        guesses = result.alternatives[: top - 1]
        row += "".join(f",{csv_cell(guess.label)},{guess.confidence:.6f}" for guess in guesses)
        row += ",," * (top - 1 - len(guesses))
    return row


def _csv_lines(
    results: Iterable[Result], columns: Columns, header: bool, on_terminal: bool
) -> Iterator[str]:
    if header:
        yield csv_header(columns)
    for result in results:
        row = csv_row(result, columns.top)
        if columns.text:
            # A signed number is no formula, and a guard would keep programs from reading it.
            text = written_text(result)
            row += "," + (text if _is_signed_number(text) else csv_cell(text))
        yield (printable(row) if on_terminal else row) + "\n"


def _json_array(results: Iterable[Result], columns: Columns) -> Iterator[str]:
    yield "["
    separator = "\n"
    for result in results:
        yield separator + _json_object(result, columns)
        separator = ",\n"
    yield "\n]\n"


def _json_object(result: Result, columns: Columns) -> str:
    top = columns.top
    record: dict[str, Any] = {
        "path": result.path,
        "label": result.label,
        "confidence": _chance(result),
        "status": result.status,
        "reason": result.reason,
    }
    if result.page is not None:
        record["page"] = result.page
    if top > 1:
        record["alternatives"] = [_rounded(guess) for guess in result.alternatives[: top - 1]]
    if result.characters:
        record["characters"] = [
            _rounded(character) | {"box": [int(side) for side in character.box]}
            for character in result.characters
        ]
    if columns.text:
        record["text"] = written_text(result)
    return json_text(record)


def json_text(value: Any) -> str:
    """JSON with every script legible, but nothing raw that a terminal or UTF-8 would trip over."""
    return _UNSAFE_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", _to_json(value))


def _rounded(guess: Any) -> dict[str, Any]:
    return asdict(guess) | {"confidence": _chance(guess)}


def _chance(guess: Any) -> float:
    return round(float(guess.confidence), 6)
