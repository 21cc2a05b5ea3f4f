"""A job's fields. One keeps its number, and so its decisions, for as long as it keeps its place."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ocrpipe.jobs.connection import JobFile, with_tuples
from ocrpipe.jobs.queries import results
from ocrpipe.jobs.queries.answers import KEEP, LEAVE_OUT, WHOLE_ROW
from ocrpipe.jobs.queries.results import StoredField
from ocrpipe.labels.rules import FieldRules
from ocrpipe.pipeline.pages import FieldPlace
from ocrpipe.runtime.arrays import Doubles, Ints

if TYPE_CHECKING:
    from ocrpipe.pipeline.reader import Reader

_SAME_NAME, _RENAMED = 0.3, 0.7  # the overlap from which two boxes are one field's


class JobField(NamedTuple):
    """One value of every row. It has no `place` if it fills its image."""

    rules: FieldRules
    place: FieldPlace | None


_ROW_QUESTION = JobField(FieldRules(choices=(KEEP, LEAVE_OUT), required=True), None)


def value_fields(job: JobFile) -> dict[int, JobField]:
    """Those of the reader that was last used, by their numbers, in its order."""
    return {each.id or 0: _parsed(job, each) for each in results.current_fields(job)}


def fields_in(job: JobFile) -> dict[int, JobField]:
    """The same, after the question whether a flagged row belongs in the table."""
    return {WHOLE_ROW: _ROW_QUESTION} | value_fields(job)


def store_fields(job: JobFile, reader: "Reader") -> list[str]:
    """Make those of `reader` the job's. Returns the names of earlier ones with no successor."""
    stored = results.all_fields(job)
    old = [_parsed(job, each) for each in stored]
    new = [JobField(rules, reader.place_of(rules.name)) for rules in reader.typing_rules()]
    predecessors, saved = _predecessors(new, old), []
    for position, field in enumerate(new):
        number = stored[predecessors[position]].id if position in predecessors else None
        place = json.dumps(field.place._asdict() if field.place else {})
        saved.append(StoredField(number, position, place, json.dumps(asdict(field.rules))))
    results.replace_fields(job, saved)
    dropped = set(range(len(old))) - set(predecessors.values())
    return [old[at].rules.name for at in sorted(dropped) if stored[at].position is not None]


def _predecessors(new: Sequence[JobField], old: Sequence[JobField]) -> dict[int, int]:
    """For the index of each new field, that of the old one in its place, whatever its name."""
    if not old or not all(each.place for each in (*new, *old)):
        return {0: 0} if old else {}
    pages, boxes = _places_of(old)
    candidates = [boxes]
    if {each.place.blank for each in new if each.place} - {
        each.place.blank for each in old if each.place
    }:
        candidates.append(_moved_onto(new, old))
    names = np.array([each.rules.name for each in old])

    def paired(old_boxes: Doubles) -> dict[int, int]:
        ranked = []
        for at, (field, page, box) in enumerate(zip(new, *_places_of(new), strict=True)):
            overlaps, is_named_so = (
                _overlaps(box, old_boxes) * (pages == page),
                names == field.rules.name,
            )
            for other in np.flatnonzero(
                overlaps > np.where(is_named_so, _SAME_NAME, _RENAMED)
            ).tolist():
                if not _are_swapped(field.rules.choices, old[other].rules.choices):
                    ranked.append((overlaps[other] <= _RENAMED, not is_named_so[other], other, at))
        pairs: dict[int, int] = {}
        taken = set()
        for *_, other, at in sorted(ranked):
            if at not in pairs and other not in taken:
                pairs[at] = other
                taken.add(other)
        return pairs

    return max(map(paired, candidates), key=len)


def _are_swapped(new: Sequence[str], old: Sequence[str]) -> bool:
    """Whether an option's name has gone to another box. A decision may then mean either."""
    return len(new) == len(old) and any(a != b and a in old for a, b in zip(new, old, strict=True))


def _moved_onto(new: Sequence[JobField], old: Sequence[JobField]) -> Doubles:
    """The old boxes on a new picture of the blank, if its fields have mostly kept their names."""
    (pages, boxes), new_boxes = _places_of(old), _places_of(new)[1]
    by_name = {each.rules.name: at for at, each in reversed(list(enumerate(old)))}
    for page in np.unique(pages):
        pairs = [
            (by_name[each.rules.name], at)
            for at, each in enumerate(new)
            if each.rules.name in by_name
        ]
        if pairs := [pair for pair in pairs if pages[pair[0]] == page]:
            before, after = boxes[[a for a, _ in pairs]], new_boxes[[b for _, b in pairs]]
            scale = np.median(after[:, 2:] / before[:, 2:], axis=0)
            shift = np.median(after[:, :2] - scale * before[:, :2], axis=0)
            boxes[pages == page] = boxes[pages == page] * np.tile(scale, 2) + np.pad(shift, (0, 2))
    return boxes


def _places_of(fields: Sequence[JobField]) -> tuple[Ints, Doubles]:
    """Their pages and their boxes."""
    places = [each.place for each in fields if each.place]
    return np.array([each.page for each in places]), np.array([each.box for each in places], float)


def _overlaps(box: Doubles, others: Doubles) -> Doubles:
    """The areas of their intersections over those of their unions."""
    ends = np.minimum(box[:2] + box[2:], others[:, :2] + others[:, 2:])
    shared = (ends - np.maximum(box[:2], others[:, :2])).clip(0).prod(axis=1)
    return np.asarray(shared / (box[2:].prod() + others[:, 2:].prod(axis=1) - shared))


def _parsed(job: JobFile, field: StoredField) -> JobField:
    with job.parsing():
        rules, place = FieldRules(**with_tuples(json.loads(field.rules))), json.loads(field.place)
        return JobField(rules, FieldPlace(**place) if place else None)
