"""A job's rows with a person's decisions in them, for a table or a workbook."""

import json
import os
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.results.tables import PAGE_COLUMNS, ImageTable, PageTable, Table
from ocrpipe.io.spreadsheets.workbook import HighlightedCell, was_edited, write_workbook
from ocrpipe.jobs.answers import progress_of
from ocrpipe.jobs.audit import audit_of
from ocrpipe.jobs.fields import WHOLE_ROW, JobField, fields_in
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.pages import result_from
from ocrpipe.jobs.rules import LEAVE_OUT
from ocrpipe.jobs.sources import digest_of
from ocrpipe.results import AnyResult, FieldResult, PageResult, Result, answers_of

_ANSWERS_AT_ONCE = 5000  # each batch is one short read, so that a review is not kept waiting
_NOT_READ = FieldResult("", 0.0, "rejected", "unplaced")  # a run with a new template was stopped


def table_of(job: Job) -> Table:
    """The columns that `recognize` would write."""
    run, names = job.setting("run"), job.setting("names")
    if run is None:
        raise OcrpipeError(f"{job.path} holds nothing yet")
    if names is None:
        return ImageTable(
            min(run["options"]["top"], len(job.setting("reader")["labels"])),
            run["kind"] == "fields",
        )
    typed = (rules for rules, _ in fields_in(job).values() if rules.value_type.pattern)
    return PageTable(
        names,
        {name: each.value_type.value for each in typed for name in (each.name, *each.repeats)},
    )


def decided_rows(job: Job) -> Iterator[list[AnyResult]]:
    """In batches, in the order of their coming in, without those that were left out."""
    fields, names, last = fields_in(job), job.setting("names"), 0
    query = "SELECT id, record, flag FROM results WHERE id > ? ORDER BY id LIMIT ?"
    while rows := job.execute(query, (last, 1 + _ANSWERS_AT_ONCE // len(fields))).fetchall():
        decided: dict[int, dict[int, str]] = defaultdict(dict)
        between = (
            "SELECT row_id, field_id, decided FROM answers WHERE row_id > ? AND row_id <= ? AND"
            " decided IS NOT NULL"
        )
        for row_id, field_id, label in job.execute(between, (last, last := rows[-1]["id"])):
            decided[row_id][field_id] = label
        kept = (row for row in rows if decided[row["id"]].get(WHOLE_ROW) != LEAVE_OUT)
        yield [
            _image(row, decided[row["id"]])
            if names is None
            else _document(row, decided[row["id"]], fields, names)
            for row in kept
        ]


def note_export(job: Job, path: str) -> None:
    """So that an import can tell what was edited in it from what has been decided since."""
    with suppress(sqlite3.OperationalError), job.transaction():  # a read-only job can be exported
        job.execute(
            "INSERT INTO exports SELECT NULL, ?, ifnull(max(id), 0) FROM decisions",
            (os.fsencode(os.path.basename(path)),),
        )


def check_replaceable(job: Job, path: str) -> None:
    """A workbook may be replaced as it was written, or once its edits are in the job."""
    if was_edited(path) and not job.value(
        "SELECT 1 FROM imports WHERE digest = ?", digest_of(path)
    ):
        raise OcrpipeError(
            f"{path} was edited since it was written, so it is not overwritten. Take its edits in"
            " with"
            f" 'ocrpipe review {job.path} --import {path}', or export under another name"
        )


def export_workbook(job: Job, path: str) -> None:
    """With one column for each value, the cells still to check in colour, and a summary."""
    table, counts = table_of(job), Counter[tuple[str, str]]()
    values = {
        rules.name: rules for number, (rules, _) in fields_in(job).items() if number != WHOLE_ROW
    }
    if isinstance(table, PageTable):
        table = replace(table, names=list(values))

    def cells(row: AnyResult) -> list[Any]:
        counts["", row.status + " rows"] += 1
        if isinstance(row, PageResult) and row.fields:
            merged = {name: _merged(row, name, each.repeats) for name, each in values.items()}
            row = replace(row, fields=merged)
        found = table.cells(row)
        first = len(PAGE_COLUMNS) if isinstance(row, PageResult) else 1
        for at, (name, answer) in enumerate(answers_of(row).items(), first):
            counts[name, answer.status] += 1
            found[at] = HighlightedCell(found[at]) if answer.status == "rejected" else found[at]
        status = table.columns.index("status")
        found[status] = (
            found[status] if row.status == "accepted" else HighlightedCell(found[status])
        )
        return found

    rows = (cells(row) for batch in decided_rows(job) for row in batch)
    write_workbook(path, table.columns, rows, lambda: _summary(job, counts))


def _summary(job: Job, counts: Counter[tuple[str, str]]) -> Iterator[list[Any]]:
    reader, audit = job.setting("reader"), audit_of(job)
    yield ["job", os.path.basename(job.path)]
    yield ["form" if job.setting("names") else "model", reader["name"]]
    yield ["rule", reader["rule"]]
    for status, name in (
        ("accepted", "finished"),
        ("rejected", "to check"),
        ("error", "unreadable"),
    ):
        yield [f"rows {name}", counts["", f"{status} rows"]]
    yield [
        "rows left out",
        job.value(
            "SELECT count(*) FROM answers WHERE field_id = ? AND decided = ?", WHOLE_ROW, LEAVE_OUT
        ),
    ]
    yield ["answers to check", progress_of(job).open]
    yield ["audit", audit.statement]
    yield []
    yield ["field", "finished", "to check", "confirmed by a person", "corrected by a person"]
    query = (
        "SELECT field_id, total(decided = label), total(decided != label) FROM answers GROUP BY"
        " field_id"
    )
    decided = {number: list(map(int, sums)) for number, *sums in job.execute(query)}
    for number, (rules, _) in list(fields_in(job).items())[1:]:
        yield [
            rules.name or "label",
            counts[rules.name, "accepted"],
            counts[rules.name, "rejected"],
            *decided.get(number, (0, 0)),
        ]


def _merged(row: PageResult, name: str, repeats: tuple[str, ...]) -> FieldResult:
    is_open = any(row.fields[each].status == "rejected" for each in (name, *repeats))
    return replace(row.fields[name], status="rejected") if is_open else row.fields[name]


def _image(row: sqlite3.Row, decided: dict[int, str]) -> Result:
    result = result_from(json.loads(row["record"]))
    for label in decided.values():
        if not label:
            return Result(
                result.path,
                "",
                0.0,
                "rejected",
                result.reason or "unfamiliar",
                result.page,
                text="",
            )
        same = (
            result
            if label == result.label
            else Result(result.path, label, 1, "accepted", "", result.page, text=label)
        )
        return replace(same, confidence=1.0, status="accepted", reason="", alternatives=())
    return result


def _document(
    row: sqlite3.Row, decided: dict[int, str], fields: dict[int, JobField], names: list[str]
) -> PageResult:
    record = json.loads(row["record"])
    result = PageTable(list(record["fields"])).from_record(record)
    if result.status == "error":
        return result
    result.fields = own = {name: result.fields.get(name, _NOT_READ) for name in names}
    for number in decided.keys() & fields.keys() - {WHOLE_ROW}:
        label, rules = decided[number], fields[number].rules
        for name in (
            rules.name,
            *(each for each in rules.repeats if own[each].label or own[each].reason),
        ):
            text = own[name].text if own[name].text is None or label == own[name].label else label
            own[name] = FieldResult(label, 1.0, "accepted", "", own[name].box, text)
    if row["flag"] and WHOLE_ROW not in decided:
        result.reason = row["flag"]
    elif not result.check or not result.reason:
        result.reason = "unplaced" if result.check else ""
    result.status = "rejected" if result.reason else "accepted"
    return result
