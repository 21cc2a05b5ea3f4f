"""Results as a table for people, printed as they arrive."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import TextIO

import typer
from rich.cells import cell_len

from ocrpipe.io.text import printable
from ocrpipe.results import Result

_HEADER = ["path", "label", "text", "confidence", "status", "reason"]
_TEXT = _HEADER.index("text")
_COLOURS = {"rejected": "yellow", "error": "red"}
_ROWS_THAT_SET_WIDTHS = 256


def write_table(results: Iterable[Result], stream: TextIO, fields: bool = False) -> None:
    rows = map(_cells, results)
    first = list(islice(rows, _ROWS_THAT_SET_WIDTHS))
    header = [*_HEADER, "runners-up" if any(row[-1] for row in first) else ""]
    # Rows that are yet to come may have a text that differs from their label.
    has_text = fields and (len(first) == _ROWS_THAT_SET_WIDTHS or any(row[_TEXT] for row in first))
    shown = [at for at in range(len(header)) if at != _TEXT or has_text]
    chosen = ([row[at] for at in shown] for row in chain(first, rows))
    write_rows([header[at] for at in shown], chosen, stream)


def write_rows(
    header: list[str], rows: Iterable[list[str]], stream: TextIO, ahead: int = _ROWS_THAT_SET_WIDTHS
) -> None:
    """The first `ahead` rows set the widths, and the column "status" each row's colour."""
    lines = ([printable(cell) for cell in row] for row in chain([header], rows))
    first = list(islice(lines, ahead + 1))
    widths = [max(map(cell_len, column)) for column in zip(*first, strict=True)]
    coloured, status = stream.isatty(), header.index("status")
    for row in chain(first, lines):
        padded = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        )
        line = "  ".join(padded).rstrip()
        if coloured:
            line = typer.style(line, fg=_COLOURS.get(row[status]), bold=row is first[0] or None)
        stream.write(line + "\n")


def _cells(result: Result) -> list[str]:
    return [
        result.path + (f", page {result.page}" if result.page else ""),
        result.label,
        result.text if result.text and result.text != result.label else "",
        f"{result.confidence:.4f}" if result.label else "",
        result.status,
        result.reason,
        ", ".join(f"{guess.label} {guess.confidence:.4f}" for guess in result.alternatives),
    ]
