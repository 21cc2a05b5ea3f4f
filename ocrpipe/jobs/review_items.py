"""A job's answers as the review page shows them."""

import json
from typing import Any, NamedTuple

from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.doubts import FAILING_SUM, fails, sums_of
from ocrpipe.jobs.fields import fields_in
from ocrpipe.jobs.queries import answers, results, sources
from ocrpipe.jobs.queries.answers import WHOLE_ROW, StoredAnswer
from ocrpipe.pipeline.pages import FieldPlace, ShownBox, outlines_in


class _KeptPage(NamedTuple):
    """The id of a page's content, and what its reading has for the review."""

    content_id: int
    moved: dict[str, ShownBox]
    unexplained: list[list[list[float]]]


class ReviewItems:
    """Makes the objects that `review.js` takes."""

    def __init__(self, job: JobFile) -> None:
        self._job, self.fields = job, fields_in(job)
        self._contents: dict[int, dict[int | None, _KeptPage]] = {}

    def state_of(self, answer: StoredAnswer) -> dict[str, Any]:
        """The part of an item that decisions change."""
        return {
            "id": answer.id,
            "decided": answer.decided,
            "rival": answer.rival,
            "doubt": answer.doubt,
            "isOpen": answers.is_open(self._job, answer.id),
            "seen": answer.decision_id,
        }

    def item_of(self, answer: StoredAnswer) -> dict[str, Any]:
        """With the addresses of its pictures."""
        job, (rules, place) = self._job, self.fields[answer.field_id]
        row, page = results.row(job, answer.row_id), sources.page(job, answer.page_id)
        assert row is not None and page is not None
        whole_page = f"picture/{page.content_id}"
        with job.parsing():
            item = {"others": [], "confidence": 0} | json.loads(answer.details)
        item |= self.state_of(answer) | {
            "label": answer.label,
            "reason": answer.reason,
            "name": row.title,
            "note": row.note,
            "field": rules.name,
            "rules": answer.field_id,
        }
        if place is None:
            is_about_the_row = answer.field_id == WHOLE_ROW
            return item | {"image": whole_page, "picture": whole_page if is_about_the_row else ""}

        contents = self._contents_of(answer.row_id)
        kept = contents.get(place.page, _KeptPage(0, {}, []))
        left, top, width, height = box = kept.moved.get(rules.name, place).box
        corners = [
            [left, top],
            [left + width, top],
            [left + width, top + height],
            [left, top + height],
        ]
        sides = item.get("sides", ())
        return item | {
            "picture": whole_page,
            "image": _crop_address(place, rules.name, contents),
            "unexplained": bool(outlines_in(box, kept.unexplained)),
            "outline": corners if place.page in contents else [],
            "sides": [
                {"field": name, "label": label, "image": _crop_address(place, name, contents)}
                for name, label in sides
                if name in place.crops
            ],
            "sum": [self._part(each, contents) for each in self._sum_to_show(answer)],
        }

    def _sum_to_show(self, answer: StoredAnswer) -> list[StoredAnswer]:
        """Terms and then their total. A disputed term shows a sum that it is in."""
        if not (self.fields[answer.field_id].rules.terms or answer.reason == FAILING_SUM):
            return []
        row = answers.in_row(self._job, answer.row_id)
        sums = [
            (total != answer, not fails(terms, total), [*terms, total])
            for total in row
            for terms in sums_of(total, row, self.fields)
            if answer in (total, *terms)
        ]
        return min(sums, key=lambda each: each[:2])[2] if sums else []

    def _part(self, answer: StoredAnswer, contents: dict[int | None, _KeptPage]) -> dict[str, Any]:
        rules, place = self.fields[answer.field_id]
        image = _crop_address(place, rules.name, contents) if place else ""
        return {
            "id": answer.id,
            "field": rules.name,
            "label": answer.label,
            "decided": answer.decided,
            "image": image,
        }

    def _contents_of(self, row_id: int) -> dict[int | None, _KeptPage]:
        """A row's pages, by their places in its form."""
        if row_id not in self._contents:
            found = (
                sources.content(self._job, e.content_id)
                for e in sources.pages_in_row(self._job, row_id)
            )
            with self._job.parsing():
                readings = {each.id: json.loads(each.reading) for each in found}
                self._contents[row_id] = {
                    reading.get("number"): _KeptPage(
                        content_id,
                        {name: ShownBox(*each) for name, each in reading.get("moved", {}).items()},
                        reading.get("unexplained", []),
                    )
                    for content_id, reading in readings.items()
                }
        return self._contents[row_id]


def _crop_address(place: FieldPlace, name: str, contents: dict[int | None, _KeptPage]) -> str:
    """Empty if the row lacks the field's page."""
    number, box = place.crops[name]
    if number not in contents:
        return ""
    content_id, moved, unexplained = contents[number]
    box = moved[name].crop if name in moved else box
    address = f"picture/{content_id}?box={json.dumps(box, separators=(',', ':'))}"
    return address + "&tinted" * bool(outlines_in(box, unexplained))
