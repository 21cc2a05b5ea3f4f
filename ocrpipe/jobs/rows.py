"""Writing a job's rows and their answers, with the decisions that still apply to them."""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ocrpipe.io.text import printable
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.deciding import with_decision
from ocrpipe.jobs.details import details_of, reason_for
from ocrpipe.jobs.doubts import with_doubts
from ocrpipe.jobs.draws import Draws
from ocrpipe.jobs.fields import fields_in, value_fields
from ocrpipe.jobs.queries import answers, history, results, sources
from ocrpipe.jobs.queries.answers import LEAVE_OUT, WHOLE_ROW, StoredAnswer
from ocrpipe.jobs.queries.history import Decision
from ocrpipe.jobs.queries.results import StoredRow
from ocrpipe.jobs.queries.sources import StoredPage
from ocrpipe.pipeline.pages import PageReading
from ocrpipe.pipeline.reader import Reader
from ocrpipe.rows import UNNAMED, Row

_COPY = "duplicate"
_NOTES = {
    "unfamiliar": "This page is not of this form, or could not be placed.",
    "incomplete": "A page of this document is missing, or could belong to its neighbour.",
    "unfilled": "Nothing is filled in.",
}
_SAME_SCAN = 2  # pixels by which the boxes of two copies differ at most
_MOST_COMPARED = 200
_CANNOT_BE_SEEN = ("incomplete", "unplaced", "person")  # no answer, so no part of an error rate


class JobPage(NamedTuple):
    """A page with its reading, which the `reader` of that key made. `documents` can group these."""

    stored: StoredPage
    reader: str
    reading: PageReading

    @classmethod
    def of(cls, job: JobFile, page: StoredPage, reader: Reader) -> Self:
        """With the reading that the job has of it."""
        content = sources.content(job, page.content_id)
        with job.parsing():
            reading = reader.reading_type.from_record(json.loads(content.reading))
        reading.path = os.fsdecode(sources.file(job, page.file_id).path)
        reading.page = page.number or None
        return cls(page, content.reader, reading)

    @property
    def path(self) -> str:
        return self.reading.path

    @property
    def page(self) -> int | None:
        return self.reading.page

    @property
    def number(self) -> int | None:
        return self.reading.number

    @property
    def is_separator(self) -> bool:
        return self.reading.is_separator


class RowWriter:
    """Writes rows into a job, as `reader` decides them. Rows under another `key` are outdated."""

    def __init__(self, job: JobFile, reader: Reader) -> None:
        self._job, self._reader, self._table = job, reader, reader.table()
        self._fields, self._values, self._draws = fields_in(job), value_fields(job), Draws(job)
        self.key = f"{reader.key} {self._draws.round.number}"

    def write(self, pages: Sequence[JobPage]) -> None:
        """The row of these pages, in place of any that held one of them."""
        job, basis, ids = self._job, self._basis_of(pages), [page.stored.id for page in pages]
        # An earlier group may have changed their rows since they were loaded.
        now = filter(None, (sources.page(job, page_id) for page_id in ids))
        row_ids = list(dict.fromkeys(each.row_id for each in now if each.row_id))
        row_id, others = next(iter(row_ids), None), row_ids[1:]
        if (before := results.row(job, row_id)) and (before.basis, before.reader) == (
            basis,
            self.key,
        ):
            return
        old = [
            each for number in (row_id, *others) if number for each in answers.in_row(job, number)
        ]
        for other in others:
            results.remove_row(job, other)
        if before and before.reader not in (self.key, ""):  # only a proof outweighs a new reader
            old = [each._replace(is_guessed=each.is_proved) for each in old]

        row = self._reader.decide([page.reading for page in pages])
        likeness, position = _likeness_of(row), min(page.stored.position for page in pages)
        flag, note = self._flag_of(row, pages[0].stored.content_id, position, likeness)
        stored = StoredRow(
            id=row_id,
            position=position,
            reader=self.key,
            basis=basis,
            title=printable(row.title),
            likeness=likeness,
            flag=flag,
            note=note,
            error=printable(row.reason) if row.status == "error" else "",
            record=json.dumps(self._table.full_record(row)),
        )
        row_id = results.save_row(job, stored, ids)
        new = self._answers_of(row, row_id, pages, flag, old) if row.answers else []
        answers.replace_in_row(job, row_id, with_doubts(new, self._fields))

    def _basis_of(self, pages: Sequence[JobPage]) -> str:
        """A checksum of all that the row follows from, beside its reader."""
        parts = [
            (each.stored.id, each.stored.content_id, each.reader, each.path, each.page)
            for each in pages
        ]
        return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]

    def _flag_of(
        self, row: Row, content_id: int, position: int, likeness: str | None
    ) -> tuple[str, str]:
        """Why the row may not belong in the table, in a word and in a sentence."""
        if row.flag:
            return row.flag, _NOTES[row.flag]
        if row.status == "error":
            return "", ""
        if likeness:
            original = self._title_of_same_scan(row, position, likeness)
        else:
            original = results.title_of_earlier_copy(self._job, content_id, position)
        return (_COPY, f"A copy of {original}.") if original else ("", "")

    def _title_of_same_scan(self, row: Row, position: int, likeness: str) -> str | None:
        """A copy that was saved again has other pixels, but the same answers at the same places."""
        boxes = _boxes_of(row)
        for other in results.rows_alike(self._job, likeness, position, _MOST_COMPARED):
            with self._job.parsing():
                theirs = _boxes_of(self._table.from_full_record(json.loads(other.record)))
            if theirs.shape == boxes.shape and np.abs(theirs - boxes).max() <= _SAME_SCAN:
                return other.title
        return None

    def _answers_of(
        self, row: Row, row_id: int, pages: Sequence[JobPage], flag: str, old: list[StoredAnswer]
    ) -> list[StoredAnswer]:
        """With the decisions that still apply, and with the ids and draws that they had."""
        first, by_number = pages[0].stored.id, {each.number: each.stored.id for each in pages}
        entries: dict[int, list[Decision]] = defaultdict(list)
        for entry in sorted(
            e for page in pages for e in history.decisions_on(self._job, page.stored.id)
        ):
            entries[entry.field_id].append(entry)

        new = []
        # A row of one unnamed answer needs no question of its own: a person can discard the answer.
        is_left_out = any(each.label == LEAVE_OUT for each in entries[WHOLE_ROW][-1:])
        if (flag and UNNAMED not in row.answers) or is_left_out:
            reason = flag or "left out"
            new.append(
                StoredAnswer(None, row_id, WHOLE_ROW, first, "", reason, None, None, "[]", "{}")
            )
        for field_id, (rules, place) in self._values.items():
            answer, reason = row.answers[rules.name], reason_for(row, rules)
            page_id = by_number.get(place.page, first) if place else first
            is_counted = flag != "unfamiliar" and reason not in _CANNOT_BE_SEEN
            draw = self._draws.lasting(page_id, field_id) if is_counted else None
            details = json.dumps(details_of(answer, rules))
            new.append(
                StoredAnswer(
                    None, row_id, field_id, page_id, answer.label, reason, draw, None, "[]", details
                )
            )
        # An answer on another page gets another id, so that no open review decides it unseen.
        before = {(each.page_id, each.field_id): each for each in old}
        return [
            self._with_its_past(
                each, before.get((each.page_id, each.field_id)), entries[each.field_id]
            )
            for each in new
        ]

    def _with_its_past(
        self, answer: StoredAnswer, old: StoredAnswer | None, entries: list[Decision]
    ) -> StoredAnswer:
        if old:
            with self._job.parsing():
                earlier = sorted({*json.loads(old.earlier), old.label} - {answer.label})
            draw = answer.draw if answer.draw is None or old.draw is None else old.draw
            answer = answer._replace(id=old.id, earlier=json.dumps(earlier), draw=draw)
            if old.is_guessed and answer.draw is not None:
                answer = answer._replace(
                    label=old.label, reason=old.reason, details=old.details, is_guessed=True
                )
        this_round, audit_draw = self._draws.round, answer.draw
        if this_round.number and answer.draw is not None:
            then = [each for each in entries if (each.id or 0) <= this_round.last_decision]
            may_be_learned = bool(then) and then[-1].label is not None
            fresh = self._draws.of_this_round(answer.page_id, answer.field_id)
            audit_draw = None if may_be_learned else fresh
        answer = answer._replace(audit_draw=audit_draw)
        return with_decision(
            answer, entries[-1] if entries else None, self._fields[answer.field_id].rules
        )


def _likeness_of(row: Row) -> str | None:
    """A checksum of its labels. Without boxes to compare, equal labels say nothing: None."""
    if not any(each.box for each in row.answers.values()):
        return None
    labels = [each.label for each in row.answers.values()]
    return hashlib.sha256(ascii(labels).encode()).hexdigest()[:20]


def _boxes_of(row: Row) -> np.ndarray:
    return np.array([each.box or (0, 0, 0, 0) for each in row.answers.values()])
