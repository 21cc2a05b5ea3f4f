"""Writing a job's rows and their answers, with the decisions that still apply to them."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.forms.reader import FormReader
from ocrpipe.io.text import printable
from ocrpipe.jobs import details
from ocrpipe.jobs.fields import WHOLE_ROW, fields_in
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.pages import restored, written
from ocrpipe.pipeline.protocol import Reader
from ocrpipe.results import PageResult, title_of

COPY, UNFILLED = "duplicate", "unfilled"
_SAME_SCAN = 2  # pixels by which the boxes of two copies differ at most
_CANNOT_BE_SEEN = ("incomplete", "unplaced", "person")  # no answer, so no part of an error rate


class Place(NamedTuple):
    """A page of a file, as the job knows it. `reading` is a `Result` or a `FormPage`."""

    id: int
    page_id: int
    digest: bytes
    reader: str
    reading: Any

    @property
    def path(self) -> str:
        return str(self.reading.path)

    @property
    def page(self) -> int | None:
        return self.reading.page

    @property
    def number(self) -> int | None:
        return self.reading.number

    @property
    def is_separator(self) -> bool:
        return bool(self.reading.is_separator)


def place_in(job: Job, number: int) -> Place:
    """The place of this id."""
    query = "SELECT * FROM places JOIN pages ON pages.id = page_id WHERE places.id = ?"
    [row] = job.execute(query, (number,))
    reading = restored(row["reading"], os.fsdecode(row["path"]), row["number"] or None)
    return Place(number, row["page_id"], row["digest"], row["reader"], reading)


class _Answer(NamedTuple):
    field_id: int
    place: Place
    label: str
    reason: str
    is_queued: bool
    counts: bool
    details: dict[str, Any]


class RowWriter:
    """Writes rows as `reader` decides them; `key` is the same for runs that decide alike."""

    def __init__(self, job: Job, reader: Reader, key: str) -> None:
        self._job, self._reader, self._key = job, reader, key
        self._fields, self._salt = fields_in(job), job.setting("salt").encode()
        self._rules = {
            each.rules.name: each.rules for n, each in self._fields.items() if n != WHOLE_ROW
        }

    def write(self, places: Sequence[Place]) -> None:
        """The row of these pages, in place of any that held one of them. It has the first's id."""
        job, first = self._job, places[0]
        basis = hashlib.sha256(
            ascii([self._key, [(*p[:4], p.path, p.page) for p in places]]).encode()
        ).hexdigest()[:32]
        if job.value("SELECT basis FROM results WHERE id = ?", first.id) == basis:
            return
        for each in places:
            self.remove(job.value("SELECT row_id FROM places WHERE id = ?", each.id), but=first.id)
        job.execute("UPDATE places SET row_id = NULL WHERE row_id = ?", (first.id,))
        job.executemany(
            "UPDATE places SET row_id = ? WHERE id = ?", [(first.id, p.id) for p in places]
        )
        describe = self._of_document if isinstance(self._reader, FormReader) else self._of_image
        record, likeness, flag, note, answers = describe(places)
        title = printable(title_of(first.path, first.page))
        job.execute(
            "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (first.id, self._key, basis, title, record, likeness, flag, note),
        )
        self._write_answers(first.id, answers)

    def remove(self, row_id: int | None, but: int | None = None) -> None:
        """A row, whose pages then have none. Its decisions stay."""
        if row_id not in (None, but):
            self._job.execute("UPDATE places SET row_id = NULL WHERE row_id = ?", (row_id,))
            self._job.execute("DELETE FROM answers WHERE row_id = ?", (row_id,))
            self._job.execute("DELETE FROM results WHERE id = ?", (row_id,))

    def _of_image(self, places: Sequence[Place]) -> tuple[str, None, str, str, list[_Answer]]:
        [place], [*_, number] = places, self._fields
        result = place.reading
        if result.status == "error":
            return written(result), None, "", "", []
        original = self._job.value(
            "SELECT title FROM places JOIN results ON results.id = row_id"
            " WHERE page_id = ? AND places.id < ? LIMIT 1",
            place.page_id,
            place.id,
        )
        about = details.of_image(result, self._rules[""])
        answer = _Answer(
            number, place, result.label, result.reason, bool(result.reason), not original, about
        )
        return (
            written(result),
            None,
            COPY * bool(original),
            f"A copy of {original}." * bool(original),
            [answer],
        )

    def _of_document(
        self, places: Sequence[Place]
    ) -> tuple[str, str | None, str, str, list[_Answer]]:
        assert isinstance(self._reader, FormReader)
        pages = [place.reading for place in places]
        result = self._reader.decide(pages)
        record = json.dumps(self._reader.table().record(result))
        if result.status == "error":
            return record, None, "", "", []
        likeness = hashlib.sha256(
            ascii([each.label for each in result.fields.values()]).encode()
        ).hexdigest()[:20]
        flag, note = self._flag(places[0], result, likeness)
        answers = [_Answer(WHOLE_ROW, places[0], "", flag, True, False, {})] * bool(flag)
        about = details.of_document(self._reader, pages, result, self._rules)
        on_page = {place.number: place for place in places}
        for number, (rules, where) in list(self._fields.items())[1:]:
            label, reason = result.fields[rules.name].label, details.reason_for(result, rules)
            is_queued = bool(reason) and reason != "incomplete" and flag != "unfamiliar"
            counts = flag in ("", "incomplete") and reason not in _CANNOT_BE_SEEN
            answers.append(
                _Answer(
                    number,
                    on_page.get(where["page"], places[0]),
                    label,
                    reason,
                    is_queued,
                    counts,
                    about[rules.name],
                )
            )
        return record, likeness, flag, note, answers

    def _flag(self, first: Place, result: PageResult, likeness: str) -> tuple[str, str]:
        if result.reason == "unfamiliar":
            return result.reason, "This page is not of this form, or could not be placed."
        if result.reason == "incomplete":
            return (
                result.reason,
                "A page of this document is missing, or could belong to its neighbour.",
            )
        if not any(
            each.label or each.reason not in ("", "blank") for each in result.fields.values()
        ):
            return UNFILLED, "Nothing is filled in."
        # A copy that was saved again has other pixels, but the same answers at the same places.
        boxes = [each.box or (0, 0, 0, 0) for each in result.fields.values()]
        query = (
            "SELECT title, record FROM results WHERE likeness = ? AND id < ? AND flag = '' ORDER"
            " BY id DESC LIMIT 200"
        )
        for title, record in self._job.execute(query, (likeness, first.id)).fetchall():
            theirs = [each["box"] or (0, 0, 0, 0) for each in json.loads(record)["fields"].values()]
            if (
                np.shape(theirs) == np.shape(boxes)
                and np.abs(np.subtract(theirs, boxes)).max() <= _SAME_SCAN
            ):
                return COPY, f"A copy of {title}."
        return "", ""

    def _write_answers(self, row_id: int, answers: list[_Answer]) -> None:
        job = self._job
        before = {
            row["field_id"]: row
            for row in job.execute(
                "SELECT id, field_id, page_id, label, earlier FROM answers WHERE row_id = ?",
                (row_id,),
            )
        }
        job.execute("DELETE FROM answers WHERE row_id = ?", (row_id,))
        latest = {}
        for page_id in {answer.place.page_id for answer in answers}:
            for row in job.execute(
                "SELECT * FROM decisions WHERE page_id = ? ORDER BY id", (page_id,)
            ):
                latest[page_id, row["field_id"]] = row
        rows = []
        for field_id, place, label, reason, is_queued, counts, about in answers:
            old = before.get(field_id)
            # Another page gets another id, so that no open review decides it unseen.
            old = old if old and old["page_id"] == place.page_id else None
            earlier = sorted({*json.loads(old["earlier"]), old["label"]} - {label}) if old else []
            draw = (
                int.from_bytes(
                    hashlib.sha256(self._salt + place.digest + b"%d" % field_id).digest()[:6]
                )
                / 2**48
            )
            decided = self._applying(latest.get((place.page_id, field_id)))
            rows.append(
                (
                    old and old["id"],
                    row_id,
                    field_id,
                    place.page_id,
                    label,
                    reason,
                    is_queued,
                    draw if counts else None,
                    decided,
                    json.dumps(earlier),
                    json.dumps(about),
                )
            )
        job.executemany("INSERT INTO answers VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def _applying(self, decision: Any) -> str | None:
        """A decision applies while its label fits the field's rules, or was insisted on."""
        if decision is None or decision["label"] is None:
            return None
        with suppress(ValueError):
            return (
                str(decision["label"])
                if decision["insists"]
                else self._fields[decision["field_id"]].rules.label_for(decision["label"])
            )
        return None
