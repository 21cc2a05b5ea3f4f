"""A job's table: its rows as they were read, with the decisions in them."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ocrpipe.io.results.table import Table
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.fields import JobField, value_fields
from ocrpipe.jobs.queries import answers, results
from ocrpipe.jobs.queries.answers import WHOLE_ROW, StoredAnswer
from ocrpipe.jobs.settings import table_of
from ocrpipe.rows import DUPLICATE, Answer, Guess, Row

_ANSWERS_AT_ONCE = 5000  # each batch is one short read, so that a review is not kept waiting
_NOT_READ = Answer("", 0.0, "unplaced")  # a run with a new template was stopped


class TableRow(NamedTuple):
    """The `row` of this id, and the `answers` that the job has for it."""

    id: int
    row: Row
    answers: Sequence[StoredAnswer]


def table_rows(job: JobFile) -> Iterator[list[TableRow]]:
    """In batches, in the order of their coming in, without those that were left out."""
    table, fields, last = table_of(job), value_fields(job), None
    while True:
        left_out = set()
        by_row: dict[int | None, list[StoredAnswer]] = defaultdict(list)
        with job.transaction(writes=False):
            if not (
                rows := results.rows_after(job, last, 1 + _ANSWERS_AT_ONCE // (len(fields) + 1))
            ):
                return
            last = rows[-1]
            for answer in answers.between(job, rows[0].position, last.position):
                by_row[answer.row_id].append(answer)
                if answer.is_left_out:
                    left_out.add(answer.row_id)
        kept = [row for row in rows if row.id not in left_out]
        with job.parsing():
            records = json.loads(f"[{','.join(row.record for row in kept)}]")  # faster at once
            batch = [
                table_row(row.id or 0, record, by_row[row.id], table, fields)
                for row, record in zip(kept, records, strict=True)
            ]
        yield batch


def table_row(
    row_id: int,
    record: dict[str, Any],
    own: Sequence[StoredAnswer],
    table: Table,
    fields: Mapping[int, JobField],
) -> TableRow:
    """One row, given its `record` and its `own` answers."""
    row = table.shown_part_of(record)
    is_untouched = not any(
        each.decision_id or each.is_guessed or each.field_id == WHOLE_ROW or each.doubt == DUPLICATE
        for each in own
    )
    if not row.answers or (is_untouched and list(row.answers) == list(table.names)):
        return TableRow(row_id, row, own)
    row.answers = found = {name: row.answers.get(name, _NOT_READ) for name in table.names}
    question = ""
    for answer in own:
        if answer.field_id == WHOLE_ROW:
            question = answer.doubt
        elif answer.field_id in fields and (
            answer.decided is not None or answer.is_guessed or answer.doubt != answer.reason
        ):
            rules = fields[answer.field_id].rules
            filled_in = [name for name in rules.repeats if found[name].label or found[name].reason]
            for name in (rules.name, *filled_in):
                found[name] = _decided(_guessed(found[name], answer), answer)
    reasons = [each.reason for each in found.values() if each.reason]
    is_as_read = all(each.doubt in ("", each.reason) and not each.is_guessed for each in own)
    row.reason = question or (((is_as_read and row.reason) or reasons[0]) if reasons else "")
    return TableRow(row_id, row, own)


def _guessed(read: Answer, answer: StoredAnswer) -> Answer:
    if not answer.is_guessed:
        return read
    details = json.loads(answer.details)
    return replace(
        read,
        label=answer.label,
        confidence=details["confidence"],
        text=details["text"],
        alternatives=tuple(Guess(*each) for each in details["others"]),
        characters=read.characters if read.label == answer.label else (),
    )


def _decided(read: Answer, answer: StoredAnswer) -> Answer:
    if answer.decided is None:
        return replace(read, reason=answer.doubt)
    if answer.decided == read.label:
        return replace(read, confidence=1.0, reason=answer.doubt, alternatives=())
    # A corrected label is all that is known of what was written.
    text = None if read.text is None else answer.decided
    return Answer(answer.decided, 1.0, answer.doubt, text, box=read.box)
