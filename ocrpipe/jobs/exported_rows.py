"""What each exported row said, so that an import can tell what a person has changed in it.

A row carries a key in its last column. That names the row and a checksum of its state, under which
the job keeps that state. So a row that has not changed has the same key in every export.
"""

import hashlib
import json
import re
import sqlite3
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Literal, NamedTuple

from ocrpipe.jobs.connection import JobFile, kind_of
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.queries import answers, history, results
from ocrpipe.jobs.queries.answers import KEEP, WHOLE_ROW
from ocrpipe.jobs.settings import table_of
from ocrpipe.jobs.table_rows import TableRow, table_row

Medium = Literal["c", "w"]
"""The first letter of a key: the row was written into a CSV file, or into a workbook."""

# It starts with a letter, so that no spreadsheet takes it for a number or a date.
_KEY = re.compile(r"([cw])([0-9]{1,15})-([0-9a-f]{10})")
_KEYS_TRIED = 20
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class ExportedCell(NamedTuple):
    """One answer as it was exported; the attributes are those of a `StoredAnswer`.

    `labels` has the text in its own column, and then those in the columns of its repeats, by their
    headings. The question about a whole row has no column.
    """

    field_id: int
    page_id: int
    labels: Mapping[str, str]
    doubt: str = ""
    decided: str | None = None
    decision_id: int = 0

    @property
    def label(self) -> str:
        """That of its own column."""
        return next(iter(self.labels.values()), KEEP)


class ExportedRow(NamedTuple):
    """A row's state. `check` has the names that its cell of that name listed."""

    medium: str
    path: str
    check: list[str]
    cells: list[ExportedCell]


class RowKeys:
    """Makes the keys of a job's rows, and finds the state that a key stands for."""

    def __init__(self, job: JobFile) -> None:
        self._job, self._salt, self._fields = job, job.setting("salt").encode(), value_fields(job)

    def remember(self, rows: Sequence[TableRow], medium: Medium) -> list[str]:
        """The keys of rows that are about to be written."""
        states = [self._state_of(each, medium) for each in rows]
        found = [
            (row.id, self._version(state), state) for row, state in zip(rows, states, strict=True)
        ]
        try:
            with self._job.transaction():
                history.add_exported_rows(self._job, found)
        except sqlite3.OperationalError as error:
            # A job that cannot be written can be exported. Its keys hold until their rows change.
            if kind_of(error) not in ("READONLY", "CANTOPEN", "FULL", "IOERR"):
                raise
        return [f"{medium}{row_id}-{version}" for row_id, version, _ in found]

    def row_of(self, key: str) -> ExportedRow | None:
        """None for a key that this job did not make."""
        if not (match := _KEY.fullmatch(key.lower())):
            return None
        job, row_id, version = self._job, int(match[2]), match[3]
        with job.parsing():
            state = history.exported_row(job, row_id, version)
            if state is None and (stored := results.row(job, row_id)):
                row = table_row(
                    row_id,
                    json.loads(stored.record),
                    answers.in_row(job, row_id),
                    table_of(job),
                    self._fields,
                )
                state = self._state_of(row, match[1])
            if state is None or self._version(state) != version:
                return None
            path, check, cells = json.loads(state)
            return ExportedRow(match[1], path, check, [ExportedCell(*each) for each in cells])

    def knows_any_in(self, content: bytes) -> bool:
        """Whether one of the first keys in a CSV file is this job's."""
        keys = islice(_KEY.finditer(content.decode("latin-1")), _KEYS_TRIED)
        return any(self.row_of(match[0]) for match in keys)

    def _state_of(self, row: TableRow, medium: str) -> str:
        found, cells = row.row.answers, []
        check = [name for name in row.row.check if name]
        for answer in row.answers:
            if answer.field_id in self._fields:
                rules = self._fields[answer.field_id].rules
                labels = {rules.name or "label": found[rules.name].label}
                if medium == "c":
                    labels |= {name: found[name].label for name in rules.repeats}
                elif rules.repeats:  # a workbook has one column for the value
                    check = [name for name in check if name not in (rules.name, *rules.repeats)]
                    check += [rules.name] * bool(answer.doubt)
            elif answer.field_id == WHOLE_ROW:
                labels = {}
            else:
                continue
            decision = (answer.decided, answer.decision_id) if answer.decision_id else ()
            cells.append((answer.field_id, answer.page_id, labels, answer.doubt, *decision))
        return _to_json((row.row.path, check, cells))

    def _version(self, state: str) -> str:
        return hashlib.blake2s(state.encode(), digest_size=5, key=self._salt).hexdigest()
