"""Results as a table for people, printed as they arrive."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import TextIO

import typer
from rich.cells import cell_len

from ocrpipe.cli import console
from ocrpipe.io.results.table import Table
from ocrpipe.io.text import printable
from ocrpipe.rows import Row

_COLOURS = {"rejected": "yellow", "error": "red"}
_ROWS_THAT_SET_WIDTHS = 256


def write_for_people(rows: Iterable[Row], table: Table, stream: TextIO, in_full: bool) -> None:
    """Unless it is wanted `in_full`, the table of a large form shows only its first fields."""
    header, lines, note = table.brief(rows, in_full)
    write_rows(
        header, lines, stream, table.rows_to_await if stream.isatty() else _ROWS_THAT_SET_WIDTHS
    )
    if note:
        stream.flush()
        console.say(note)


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
