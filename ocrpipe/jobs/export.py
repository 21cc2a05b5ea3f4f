"""Writing a job's table as a CSV file or a workbook, whose rows can be imported again."""

import os
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TextIO

from ocrpipe.io.atomic import atomic_text, check_writable, copy_beside
from ocrpipe.io.results.table import KEY_COLUMN, write_table
from ocrpipe.io.spreadsheets.csv_text import csv_line
from ocrpipe.io.text import printable
from ocrpipe.jobs.audit import statement_of
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.details import reason_for
from ocrpipe.jobs.exported_rows import Medium, RowKeys
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.locations import digest_of, location_of
from ocrpipe.jobs.queries import answers, history
from ocrpipe.jobs.replacing import is_unknown_to
from ocrpipe.jobs.settings import table_of
from ocrpipe.jobs.table_rows import table_rows
from ocrpipe.labels.rules import FieldRules
from ocrpipe.rows import Row

_STATES = {"accepted": "finished", "rejected": "to check", "error": "unreadable"}


def export_file(job: JobFile, path: str, format: str) -> None:
    """As "xlsx", "csv", "json" or "jsonl". The job notes it, to know later if it was edited."""
    if format == "xlsx":
        export_workbook(job, path)
    else:
        with atomic_text(path) as stream:
            export_text(job, stream, format)
    note_export(job, path)


def export_keeping_edits(job: JobFile, path: str, format: str) -> str | None:
    """A file that is not as the job wrote it is copied first. Returns the copy's name."""
    check_writable(path)
    copy = copy_beside(path, "earlier") if is_unknown_to(job, path) else None
    export_file(job, path, format)
    return copy


def export_text(job: JobFile, stream: TextIO, format: str) -> None:
    """As "csv", "json" or "jsonl"."""
    if format == "csv":
        export_csv(job, stream)
    else:
        batches = ([each.row for each in batch] for batch in table_rows(job))
        write_table(batches, table_of(job), stream, format)


def export_csv(job: JobFile, stream: TextIO) -> None:
    """The columns that `recognize` writes, and then each row's key."""
    table, shown = table_of(job), printable if stream.isatty() else str
    stream.write(csv_line([*table.columns, KEY_COLUMN]) + "\n")
    for row, key in _keyed_rows(job, "c"):
        stream.write(f"{shown(table.csv_row(row))},{key}\n")


def export_workbook(job: JobFile, path: str) -> None:
    """With one column for each value, the cells still to check in colour, and a summary."""
    from ocrpipe.io.spreadsheets.workbook import HighlightedCell, write_workbook

    values = [each.rules for each in value_fields(job).values()]
    table = table_of(job).with_answers([rules.name for rules in values])
    columns = {name: table.column_of(name) for name in table.names}
    status_column, has_repeats = table.columns.index("status"), any(each.repeats for each in values)
    rows_counted, answers_counted = Counter[str](), Counter[tuple[str, str]]()

    def cells(row: Row, key: str) -> list[Any]:
        row = _without_repeats(row, values) if has_repeats else row
        found = table.cells(row)
        rows_counted[row.status] += 1
        for name, answer in row.answers.items():
            answers_counted[name, answer.status] += 1
            if answer.status == "rejected":
                found[columns[name]] = HighlightedCell(found[columns[name]])
        if row.status != "accepted":
            found[status_column] = HighlightedCell(found[status_column])
        return [*found, key]

    rows = (cells(row, key) for row, key in _keyed_rows(job, "w"))
    header = [*table.columns, KEY_COLUMN]
    write_workbook(path, header, rows, lambda: _summary(job, rows_counted, answers_counted))


def note_export(job: JobFile, path: str) -> None:
    """So that the file may be replaced for as long as nobody has changed it."""
    digest = digest_of(path)
    with suppress(sqlite3.OperationalError), job.transaction():  # a read-only job can be exported
        history.add_export(job, location_of(path), digest)


def _keyed_rows(job: JobFile, medium: Medium) -> Iterator[tuple[Row, str]]:
    keys = RowKeys(job)
    for batch in table_rows(job):
        yield from zip((each.row for each in batch), keys.remember(batch, medium), strict=True)


def _without_repeats(row: Row, values: Sequence[FieldRules]) -> Row:
    """A value is to be checked while any field that states it is."""
    if row.status == "error":
        return row
    own = {
        rules.name: replace(row.answers[rules.name], reason=reason_for(row, rules))
        for rules in values
    }
    return replace(row, answers=own)


def _summary(
    job: JobFile, rows: Counter[str], counted: Counter[tuple[str, str]]
) -> Iterator[list[Any]]:
    reader = job.setting("reader")
    yield ["job", os.path.basename(job.path)]
    yield ["form" if job.setting("run")["form"] else "model", reader["name"]]
    yield ["rule", reader["rule"]]
    for status, state in _STATES.items():
        yield [f"rows {state}", rows[status]]
    yield ["rows left out", answers.count_rows_left_out(job)]
    yield ["answers to check", answers.count_to_check(job)[1]]
    yield ["audit", statement_of(job)]
    yield []
    yield ["field", "finished", "to check", "confirmed by a person", "corrected by a person"]
    decided = answers.count_decided_by_field(job)
    for number, (rules, _) in value_fields(job).items():
        counts = counted[rules.name, "accepted"], counted[rules.name, "rejected"]
        yield [rules.name or "label", *counts, *decided.get(number, (0, 0))]
