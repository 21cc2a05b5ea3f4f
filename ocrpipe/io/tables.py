"""Results as CSV, JSON or JSON Lines, written as they arrive."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any, Literal, TextIO

from ocrpipe.io.text import printable
from ocrpipe.results import Result

Format = Literal["csv", "json", "jsonl"]

COLUMNS = ("path", "label", "confidence", "status", "reason", "page")

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Text that
# already has apostrophes there gets one more, so that taking one off always gives the text back.
FORMULA = "^'*(?:[\t\r\n]| *[-=+@－＝＋＠])"
_is_formula = re.compile(FORMULA).match
_needs_quotes = re.compile('^ |[",;\t\r\n]').search
_to_json = json.JSONEncoder(ensure_ascii=False).encode
_UNSAFE_IN_JSON = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def write_results(
    results: Iterable[Result], stream: TextIO, format: Format, top: int = 1, header: bool = True
) -> None:
    """Write a row for each result. Without `header`, a CSV continues an earlier one."""
    if format == "csv":
        lines = _csv_lines(results, top, header, on_terminal=stream.isatty())
    elif format == "jsonl":
        lines = (_json_object(result, top) + "\n" for result in results)
    else:
        lines = _json_array(results, top)
    for line in lines:
        stream.write(line)


def csv_header(top: int) -> str:
    runners_up = (f"label_{rank},confidence_{rank}" for rank in range(2, top + 1))
    return ",".join([*COLUMNS, *runners_up]) + "\n"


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
    results: Iterable[Result], top: int, header: bool, on_terminal: bool
) -> Iterator[str]:
    if header:
        yield csv_header(top)
    for result in results:
        row = csv_row(result, top)
        yield (printable(row) if on_terminal else row) + "\n"


def _json_array(results: Iterable[Result], top: int) -> Iterator[str]:
    yield "["
    separator = "\n"
    for result in results:
        yield separator + _json_object(result, top)
        separator = ",\n"
    yield "\n]\n"


def _json_object(result: Result, top: int) -> str:
    record: dict[str, Any] = {
        "path": result.path,
        "label": result.label,
        "confidence": round(float(result.confidence), 6),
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
    return json_text(record)


def json_text(value: Any) -> str:
    """JSON with every script legible, but nothing raw that a terminal or UTF-8 would trip over."""
    return _UNSAFE_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", _to_json(value))


def _rounded(guess: Any) -> dict[str, Any]:
    return asdict(guess) | {"confidence": round(float(guess.confidence), 6)}
