"""Results as a table for people, printed as they arrive."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import TextIO

import typer
from rich.cells import cell_len

from ocrpipe.io.text import printable
from ocrpipe.results import Result

_HEADER = ["path", "label", "text", "confidence", "status", "reason"]
_TEXT, _STATUS = _HEADER.index("text"), _HEADER.index("status")
_COLOURS = {"rejected": "yellow", "error": "red"}
_ROWS_THAT_SET_WIDTHS = 256


def write_table(results: Iterable[Result], stream: TextIO, fields: bool = False) -> None:
    rows = map(_cells, results)
    first = list(islice(rows, _ROWS_THAT_SET_WIDTHS))
    header = [*_HEADER, "runners-up" if any(row[-1] for row in first) else ""]
    widths = [max(map(cell_len, column)) for column in zip(header, *first, strict=True)]
    # Rows that are yet to come may have a text that differs from their label.
    has_text = fields and (len(first) == _ROWS_THAT_SET_WIDTHS or any(row[_TEXT] for row in first))
    shown = [at for at in range(len(header)) if at != _TEXT or has_text]
    coloured = stream.isatty()
    for row in chain([header], first, rows):
        padded = (row[at] + " " * (widths[at] - cell_len(row[at])) for at in shown)
        line = "  ".join(padded).rstrip()
        if coloured:
            line = typer.style(line, fg=_COLOURS.get(row[_STATUS]), bold=row is header or None)
        stream.write(line + "\n")


def _cells(result: Result) -> list[str]:
    cells = [
        result.path + (f", page {result.page}" if result.page else ""),
        result.label,
        result.text if result.text and result.text != result.label else "",
        f"{result.confidence:.4f}" if result.label else "",
        result.status,
        result.reason,
        ", ".join(f"{guess.label} {guess.confidence:.4f}" for guess in result.alternatives),
    ]
    return [printable(cell) for cell in cells]
