"""A job's rows with a person's decisions in them, for a table or a workbook."""

import json
import os
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.results.table import Table
from ocrpipe.io.spreadsheets.workbook import HighlightedCell, was_edited, write_workbook
from ocrpipe.jobs import queries
from ocrpipe.jobs.answers import progress_of
from ocrpipe.jobs.audit import audit_of
from ocrpipe.jobs.details import reason_for
from ocrpipe.jobs.fields import JobField, value_fields
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.pictures import digest_of
from ocrpipe.jobs.queries import LEAVE_OUT, WHOLE_ROW, StoredRow
from ocrpipe.jobs.settings import table_of
from ocrpipe.labels.rules import FieldRules
from ocrpipe.rows import Answer, Row

_ANSWERS_AT_ONCE = 5000  # each batch is one short read, so that a review is not kept waiting
_NOT_READ = Answer("", 0.0, "unplaced")  # a run with a new template was stopped
_STATES = {"accepted": "finished", "rejected": "to check", "error": "unreadable"}


def decided_rows(job: Job) -> Iterator[list[Row]]:
    """In batches, in the order of their coming in, without those that were left out."""
    table, fields, last = table_of(job), value_fields(job), 0
    while rows := queries.rows_after(job, last, 1 + _ANSWERS_AT_ONCE // (len(fields) + 1)):
        last = rows[-1].id
        decided: dict[int, dict[int, str | None]] = defaultdict(dict)
        for answer in queries.decisions_in_rows(job, rows[0].id, last):
            decided[answer.row_id][answer.field_id] = answer.decided
        kept = (row for row in rows if decided[row.id].get(WHOLE_ROW) != LEAVE_OUT)
        yield [_with_decisions(row, decided[row.id], table, fields) for row in kept]


def _with_decisions(
    stored: StoredRow, decided: dict[int, str | None], table: Table, fields: dict[int, JobField]
) -> Row:
    """`decided` has labels by their fields' numbers, and None for an open question on the row."""
    row = table.from_full_record(json.loads(stored.record))
    if row.status == "error":
        return row
    row.answers = answers = {name: row.answers.get(name, _NOT_READ) for name in table.names}
    for number, label in decided.items():
        if number in fields and label is not None:
            rules = fields[number].rules
            filled_in = (
                name for name in rules.repeats if answers[name].label or answers[name].reason
            )
            for name in (rules.name, *filled_in):
                answers[name] = _decided_answer(answers[name], label, rules)
    reasons = [each.reason for each in answers.values() if each.reason]
    if WHOLE_ROW in decided and decided[WHOLE_ROW] is None:
        row.reason = stored.flag
    else:
        row.reason = (row.reason or reasons[0]) if reasons else ""
    return row


def _decided_answer(read: Answer, label: str, rules: FieldRules) -> Answer:
    if not (label or rules.may_be_empty):
        return Answer("", 0.0, read.reason or "unfamiliar", text="")
    if label == read.label:
        return replace(read, confidence=1.0, reason="", alternatives=())
    # A corrected label is all that is known of what was written.
    return Answer(label, 1.0, text=None if read.text is None else label, box=read.box)


def note_export(job: Job, path: str) -> None:
    """So that an import can tell what was edited in it from what has been decided since."""
    with suppress(sqlite3.OperationalError), job.transaction():  # a read-only job can be exported
        queries.add_export(job, os.fsencode(os.path.basename(path)))


def check_replaceable(job: Job, path: str) -> None:
    """A workbook may be replaced as it was written, or once its edits are in the job."""
    if was_edited(path) and not queries.was_imported(job, digest_of(path)):
        raise OcrpipeError(
            f"{path} was edited since it was written, so it is not overwritten. Take its edits in"
            f" with 'ocrpipe review {job.path} --import {path}', or export under another name"
        )


def export_workbook(job: Job, path: str) -> None:
    """With one column for each value, the cells still to check in colour, and a summary."""
    values = [each.rules for each in value_fields(job).values()]
    table = table_of(job).with_answers([rules.name for rules in values])
    columns = {name: table.column_of(name) for name in table.names}
    status_column = table.columns.index("status")
    rows_counted, answers_counted = Counter[str](), Counter[tuple[str, str]]()

    def cells(row: Row) -> list[Any]:
        row = _without_repeats(row, values)
        found = table.cells(row)
        rows_counted[row.status] += 1
        for name, answer in row.answers.items():
            answers_counted[name, answer.status] += 1
            if answer.status == "rejected":
                found[columns[name]] = HighlightedCell(found[columns[name]])
        if row.status != "accepted":
            found[status_column] = HighlightedCell(found[status_column])
        return found

    rows = map(cells, chain.from_iterable(decided_rows(job)))
    write_workbook(path, table.columns, rows, lambda: _summary(job, rows_counted, answers_counted))


def _without_repeats(row: Row, values: Sequence[FieldRules]) -> Row:
    """A value is to be checked while any field that states it is."""
    if row.status == "error":
        return row
    answers = {
        rules.name: replace(row.answers[rules.name], reason=reason_for(row, rules))
        for rules in values
    }
    return replace(row, answers=answers)


def _summary(
    job: Job, rows: Counter[str], answers: Counter[tuple[str, str]]
) -> Iterator[list[Any]]:
    reader = job.setting("reader")
    yield ["job", os.path.basename(job.path)]
    yield ["form" if job.setting("run")["form"] else "model", reader["name"]]
    yield ["rule", reader["rule"]]
    for status, state in _STATES.items():
        yield [f"rows {state}", rows[status]]
    yield ["rows left out", queries.count_rows_left_out(job)]
    yield ["answers to check", progress_of(job).open]
    yield ["audit", audit_of(job).statement]
    yield []
    yield ["field", "finished", "to check", "confirmed by a person", "corrected by a person"]
    decided = queries.count_decided_by_field(job)
    for number, (rules, _) in value_fields(job).items():
        counts = answers[rules.name, "accepted"], answers[rules.name, "rejected"]
        yield [rules.name or "label", *counts, *decided.get(number, (0, 0))]
