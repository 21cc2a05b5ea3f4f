"""Results as a table for people, printed as they arrive."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TextIO

import typer
from rich.cells import cell_len

from ocrpipe.cli import console
from ocrpipe.errors import listed
from ocrpipe.io.results.tables import ImageTable, PageTable, Table
from ocrpipe.io.text import printable
from ocrpipe.results import PageResult, Result, title_of

_HEADER = ["path", "label", "text", "confidence", "status", "reason"]
_TEXT = _HEADER.index("text")
_COLOURS = {"rejected": "yellow", "error": "red"}
_ROWS_THAT_SET_WIDTHS, _PAGES_THAT_SET_WIDTHS = 256, 8
_MOST_FIELDS = 10


def write_for_people(rows: Iterable[Any], table: Table, stream: TextIO, in_full: bool) -> None:
    """Unless it is wanted `in_full`, the table of a large form shows only its first fields."""
    if isinstance(table, ImageTable):
        _write_images((_cells(row, table.top) for row in rows), stream, table.text)
        return
    assert isinstance(table, PageTable)
    names = table.names if in_full else table.names[:_MOST_FIELDS]
    lines = (_page_cells(row, names) for row in rows)
    ahead = _PAGES_THAT_SET_WIDTHS if stream.isatty() else _ROWS_THAT_SET_WIDTHS
    write_rows(["path", *names, "status", "check"], lines, stream, ahead)
    if len(names) < (count := len(table.names)):
        stream.flush()
        console.say(f"This shows {len(names)} of {count:,} fields; -o FILE.csv has them all.")


def _write_images(rows: Iterator[list[str]], stream: TextIO, fields: bool) -> None:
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


def _cells(result: Result, top: int) -> list[str]:
    return [
        title_of(result.path, result.page),
        result.label,
        result.text if result.text and result.text != result.label else "",
        f"{result.confidence:.4f}" if result.label else "",
        result.status,
        result.reason,
        ", ".join(f"{each.label} {each.confidence:.4f}" for each in result.alternatives[: top - 1]),
    ]


def _page_cells(page: PageResult, names: Sequence[str]) -> list[str]:
    is_read = page.status != "error" and page.reason != "unfamiliar"
    labels = [page.fields[name].label if page.fields else "" for name in names]
    return [page.title, *labels, page.status, listed(page.check, 5, "") if is_read else page.reason]
