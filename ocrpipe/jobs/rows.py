"""Writing a job's rows and their answers, with the decisions that still apply to them."""

import hashlib
import json
import os
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ocrpipe.io.text import printable
from ocrpipe.jobs import queries
from ocrpipe.jobs.details import details_of, reason_for
from ocrpipe.jobs.fields import fields_in, value_fields
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.queries import WHOLE_ROW, Decision, StoredAnswer, StoredPage, StoredRow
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
    """A page at the place of this id, with its reading. `documents` can group these."""

    place_id: int
    stored: StoredPage
    reading: PageReading

    @classmethod
    def at(cls, job: Job, place: queries.StoredPlace, reader: Reader) -> Self:
        """The page that the job has at a saved place."""
        assert place.id is not None
        stored = queries.page(job, place.page_id)
        reading = reader.reading_type.from_record(json.loads(stored.reading))
        reading.path, reading.page = os.fsdecode(place.path), place.number or None
        return cls(place.id, stored, reading)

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


class _Item(NamedTuple):
    """An answer before it is stored. It is `is_counted` if it is part of an error rate."""

    field_id: int
    page: StoredPage
    label: str
    reason: str
    is_queued: bool
    is_counted: bool
    details: dict[str, Any]


class RowWriter:
    """Writes rows into a job, as `reader` decides them."""

    def __init__(self, job: Job, reader: Reader) -> None:
        self._job, self._reader, self._table = job, reader, reader.table()
        self._fields, self._values = fields_in(job), value_fields(job)
        self._salt = job.setting("salt").encode()

    def write(self, pages: Sequence[JobPage]) -> None:
        """The row of these pages, in place of any that held one of them. It has the first's id."""
        job, row_id, basis = self._job, pages[0].place_id, self._basis_of(pages)
        if (before := queries.row(job, row_id)) and before.basis == basis:
            return
        for page in pages:
            if (place := queries.place(job, page.place_id)) and place.row_id != row_id:
                queries.remove_row(job, place.row_id)
        row = self._reader.decide([page.reading for page in pages])
        likeness = _likeness_of(row)
        flag, note = self._flag_of(row, pages[0], likeness)
        record = json.dumps(self._table.full_record(row))
        title, key = printable(row.title), self._reader.key
        stored = StoredRow(row_id, key, basis, title, record, likeness, flag, note)
        queries.save_row(job, stored, [page.place_id for page in pages])
        self._write_answers(row_id, self._items_of(row, pages, flag) if row.answers else [])

    def _basis_of(self, pages: Sequence[JobPage]) -> str:
        """A checksum of all that the row follows from."""
        parts = [
            (each.place_id, each.stored.id, each.stored.reader, each.path, each.page)
            for each in pages
        ]
        return hashlib.sha256(ascii([self._reader.key, parts]).encode()).hexdigest()[:32]

    def _flag_of(self, row: Row, first: JobPage, likeness: str | None) -> tuple[str, str]:
        """Why the row may not belong in the table, in a word and in a sentence."""
        if row.flag:
            return row.flag, _NOTES[row.flag]
        if row.status == "error":
            return "", ""
        if likeness:
            original = self._title_of_same_scan(row, first.place_id, likeness)
        else:
            original = queries.title_of_earlier_copy(self._job, first.stored.id, first.place_id)
        return (_COPY, f"A copy of {original}.") if original else ("", "")

    def _title_of_same_scan(self, row: Row, row_id: int, likeness: str) -> str | None:
        """A copy that was saved again has other pixels, but the same answers at the same places."""
        boxes = _boxes_of(row)
        for other in queries.rows_alike(self._job, likeness, row_id, _MOST_COMPARED):
            theirs = _boxes_of(self._table.from_full_record(json.loads(other.record)))
            if theirs.shape == boxes.shape and np.abs(theirs - boxes).max() <= _SAME_SCAN:
                return other.title
        return None

    def _items_of(self, row: Row, pages: Sequence[JobPage], flag: str) -> list[_Item]:
        first, by_number = pages[0].stored, {each.number: each.stored for each in pages}
        items = []
        # A row of one unnamed answer needs no question of its own: a person can discard the answer.
        if flag and UNNAMED not in row.answers:
            items.append(_Item(WHOLE_ROW, first, "", flag, True, False, {}))
        for field_id, (rules, place) in self._values.items():
            answer, reason = row.answers[rules.name], reason_for(row, rules)
            item = _Item(
                field_id,
                page=by_number.get(place.page, first) if place else first,
                label=answer.label,
                reason=reason,
                is_queued=reason not in ("", "incomplete") and flag != "unfamiliar",
                is_counted=flag in ("", "incomplete") and reason not in _CANNOT_BE_SEEN,
                details=details_of(answer, rules),
            )
            items.append(item)
        return items

    def _write_answers(self, row_id: int, items: list[_Item]) -> None:
        job = self._job
        # An answer on another page gets another id, so that no open review decides it unseen.
        before = {
            (each.page_id, each.field_id): each for each in queries.answers_in_row(job, row_id)
        }
        page_ids = {item.page.id for item in items}
        decisions = {page_id: queries.latest_decisions(job, page_id) for page_id in page_ids}
        answers = []
        for item in items:
            old = before.get((item.page.id, item.field_id))
            earlier = {*json.loads(old.earlier), old.label} - {item.label} if old else set()
            answer = StoredAnswer(
                id=old.id if old else None,
                row_id=row_id,
                field_id=item.field_id,
                page_id=item.page.id,
                label=item.label,
                reason=item.reason,
                is_queued=item.is_queued,
                draw=self._draw_of(item) if item.is_counted else None,
                decided=self._applying(decisions[item.page.id].get(item.field_id), item.field_id),
                earlier=json.dumps(sorted(earlier)),
                details=json.dumps(item.details),
            )
            answers.append(answer)
        queries.replace_answers(job, row_id, answers)

    def _draw_of(self, item: _Item) -> float:
        """A random number from 0 to 1, which stays the same whenever the page is read again."""
        digest = hashlib.sha256(self._salt + item.page.digest + b"%d" % item.field_id).digest()
        return int.from_bytes(digest[:6]) / 2**48

    def _applying(self, decision: Decision | None, field_id: int) -> str | None:
        """A decision applies while its label fits the field's rules, or was insisted on."""
        if decision is None or decision.label is None:
            return None
        if decision.insists:
            return decision.label
        try:
            return self._fields[field_id].rules.label_for(decision.label)
        except ValueError:
            return None


def _likeness_of(row: Row) -> str | None:
    """A checksum of its labels. Without boxes to compare, equal labels say nothing: None."""
    if not any(each.box for each in row.answers.values()):
        return None
    labels = [each.label for each in row.answers.values()]
    return hashlib.sha256(ascii(labels).encode()).hexdigest()[:20]


def _boxes_of(row: Row) -> np.ndarray:
    return np.array([each.box or (0, 0, 0, 0) for each in row.answers.values()])
