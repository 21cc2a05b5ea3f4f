"""A job's fields. One keeps its number, and so its decisions, for as long as it keeps its place."""

import json
from dataclasses import asdict
from typing import NamedTuple

from ocrpipe.forms.registration.geometry import Box
from ocrpipe.jobs import queries
from ocrpipe.jobs.file import Job, with_tuples
from ocrpipe.jobs.queries import KEEP, LEAVE_OUT, WHOLE_ROW, StoredField
from ocrpipe.labels.rules import FieldRules
from ocrpipe.pipeline.pages import FieldPlace
from ocrpipe.pipeline.reader import Reader

_SAME_NAME, _RENAMED = 0.3, 0.7  # the overlap from which two boxes are one field's


class JobField(NamedTuple):
    """One value of every row. It has no `place` if it fills its image."""

    rules: FieldRules
    place: FieldPlace | None


_ROW_QUESTION = JobField(FieldRules(choices=(KEEP, LEAVE_OUT), required=True), None)


def value_fields(job: Job) -> dict[int, JobField]:
    """Those of the reader that was last used, by their numbers, in its order."""
    return {each.id or 0: _parsed(each) for each in queries.current_fields(job)}


def fields_in(job: Job) -> dict[int, JobField]:
    """The same, after the question whether a flagged row belongs in the table."""
    return {WHOLE_ROW: _ROW_QUESTION} | value_fields(job)


def store_fields(job: Job, reader: Reader) -> list[str]:
    """Make those of `reader` the job's. Returns the names of earlier ones with no successor."""
    stored = queries.all_fields(job)
    free = {each.id: _parsed(each) for each in stored}
    new = [JobField(rules, reader.place_of(rules.name)) for rules in reader.typing_rules()]
    gone = {each.rules.name for each in free.values()} - {each.rules.name for each in new}
    saved = []
    for position, field in enumerate(new):
        number = _predecessor(field, free, gone)
        free.pop(number, None)
        place = json.dumps(field.place._asdict() if field.place else {})
        saved.append(StoredField(number, position, place, json.dumps(asdict(field.rules))))
    queries.replace_fields(job, saved)
    dropped = [each for each in stored if each.id in free and each.position is not None]
    return [free[each.id].rules.name for each in dropped]


def _predecessor(field: JobField, free: dict[int | None, JobField], gone: set[str]) -> int | None:
    """The number of the field of that name near its place, or of a renamed one right there."""
    for number, old in free.items():
        if old.rules.name == field.rules.name and _overlap(old, field, unknown=1) > _SAME_NAME:
            return number
    for number, old in free.items():
        if old.rules.name in gone and _overlap(old, field, unknown=0) > _RENAMED:
            return number
    return None


def _overlap(one: JobField, other: JobField, unknown: float) -> float:
    """On two pictures of the blank, places cannot be compared."""
    if not (one.place and other.place) or one.place.blank != other.place.blank:
        return unknown
    return Box(*one.place.box).overlap(Box(*other.place.box))


def _parsed(field: StoredField) -> JobField:
    rules, place = FieldRules(**with_tuples(json.loads(field.rules))), json.loads(field.place)
    return JobField(rules, FieldPlace(**place) if place else None)
