"""A job's fields. One keeps its number, and so its decisions, for as long as it keeps its place."""

import hashlib
import json
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.rules import ROW, FieldRules, rules_of
from ocrpipe.pipeline.protocol import Reader

WHOLE_ROW = 0
"""The number of the question whether a flagged page is kept."""

_MARGIN = 0.45  # of a cell or a mark's place, around what a person is shown
_SAME_NAME, _RENAMED = 0.3, 0.7  # the overlap from which two boxes are one field's


class JobField(NamedTuple):
    """`place` has its `page`, and in shares of that its `box` and the `crops` to show."""

    rules: FieldRules
    place: dict[str, Any]


def fields_in(job: Job) -> dict[int, JobField]:
    """Those of the template that was last used, by their numbers, in its order."""
    rows = job.execute("SELECT * FROM fields WHERE position IS NOT NULL ORDER BY position")
    found = {
        row["id"]: JobField(FieldRules.from_json(row["rules"]), json.loads(row["place"]))
        for row in rows
    }
    return {WHOLE_ROW: JobField(ROW, {})} | found


def store_fields(job: Job, reader: Reader) -> list[str]:
    """Make those of `reader` the job's.

    Returns the names of earlier ones that have no successor.
    """
    stored = {
        row["id"]: row
        for row in job.execute("SELECT * FROM fields ORDER BY position IS NULL, id DESC")
    }
    names = {number: json.loads(row["rules"])["name"] for number, row in stored.items()}
    places = {number: json.loads(row["place"]) for number, row in stored.items()}
    new = [(rules, _place(reader, rules)) for rules in rules_of(reader)]
    gone = set(names.values()) - {rules.name for rules, _ in new}
    job.execute("UPDATE fields SET position = NULL")
    for position, (rules, place) in enumerate(new):
        same = (
            n
            for n in stored
            if names[n] == rules.name and _overlap(places[n], place, 1) > _SAME_NAME
        )
        renamed = (
            n for n in stored if names[n] in gone and _overlap(places[n], place, 0) > _RENAMED
        )
        number = next(same, None) or next(renamed, None)
        stored.pop(number, None)
        job.execute(
            "INSERT OR REPLACE INTO fields VALUES (?, ?, ?, ?)",
            (number, position, json.dumps(place), rules.to_json()),
        )
    return [names[number] for number, row in stored.items() if row["position"] is not None]


def _place(reader: Reader, rules: FieldRules) -> dict[str, Any]:
    if not isinstance(reader, FormReader):
        return {}
    template = reader.template

    def shares(name: str, margin: float) -> list[float]:
        region = template.region_of[name]
        box = (
            reader.cutter.of(name)
            .box_of(name)
            .grown(margin * min(region.unit, len(template.pages[region.page]) / 25))
        )
        return (np.array(box) / (template.pages[region.page].shape[1::-1] * 2)).round(5).tolist()

    number = template.region_of[rules.name].page
    return {
        "page": number,
        "blank": hashlib.sha256(template.pages[number][::8, ::8].tobytes()).hexdigest()[:16],
        "box": shares(rules.name, 0),
        "crops": {
            name: [template.region_of[name].page, shares(name, _MARGIN)]
            for name in (rules.name, *rules.repeats)
        },
    }


def _overlap(one: dict[str, Any], other: dict[str, Any], unknown: float) -> float:
    """On two pictures of the blank, places cannot be compared."""
    if not (one and other) or one["blank"] != other["blank"]:
        return unknown
    return Box(*one["box"]).overlap(Box(*other["box"]))
