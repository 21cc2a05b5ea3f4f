"""What the rows of an export without keys may have said when it was written.

Such a table is an export of job format 1, the results of `recognize`, or an export whose last
column was deleted. The job knows what each answer has been, but not always which the file got.
"""

import json
import os
from typing import NamedTuple

from ocrpipe.jobs.audit import round_of
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.exported_rows import ExportedCell
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.queries import answers, history
from ocrpipe.jobs.queries.answers import WHOLE_ROW, StoredAnswer


class PossibleCell(NamedTuple):
    """An answer as it may have been exported. Any of `labels` in its cell is no edit."""

    cell: ExportedCell
    labels: list[str]


class UnkeyedRows:
    """For the table at `path`. If the job `was_read_again`, it may have accepted other answers."""

    def __init__(self, job: JobFile, path: str) -> None:
        self._job, self._fields = job, value_fields(job)
        exports, name = history.exports_of_format_1(job), os.fsencode(os.path.basename(path))
        named = [last for exported_as, last in exports if exported_as == name]
        self._last_decisions = named or [last for _, last in exports]
        self.was_read_again = bool(job.setting("was_read_again") or round_of(job).number)

    def cells_of(self, row_id: int) -> list[PossibleCell]:
        """Those of a row's answers, and of any question about it."""
        row = answers.in_row(self._job, row_id)
        known = (
            each for each in row if each.field_id in self._fields or each.field_id == WHOLE_ROW
        )
        with self._job.parsing():
            return list(map(self._cell_of, known))

    def _cell_of(self, answer: StoredAnswer) -> PossibleCell:
        entries = (
            history.decisions_on(self._job, answer.page_id, answer.field_id)
            if answer.decision_id
            else []
        )
        # Where the time of the export is not known, it may have been after any decision.
        moments = self._last_decisions or [0, *(each.id or 0 for each in entries)]
        states = [
            next((e for e in entries[::-1] if (e.id or 0) <= last), None)
            for last in sorted(moments)
        ]
        decided = [each.label if each else None for each in states]
        labels = [each for each in decided if each is not None]
        if None in decided:
            labels += [answer.label, *json.loads(answer.earlier)]

        columns = {}
        if answer.field_id != WHOLE_ROW:
            rules = self._fields[answer.field_id].rules
            sides = dict(json.loads(answer.details).get("sides", ()))
            columns = {rules.name or "label": labels[0]} | {
                n: sides.get(n, "") for n in rules.repeats
            }
        # Counting from the earliest moment, whatever was decided later makes a conflict.
        doubt = answer.reason if None in decided and answer.decided is None else ""
        first = states[0].id or 0 if states[0] else 0
        cell = ExportedCell(answer.field_id, answer.page_id, columns, doubt, decided[0], first)
        return PossibleCell(cell, labels)
