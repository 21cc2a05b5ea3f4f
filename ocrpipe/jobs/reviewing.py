"""The routes of `ocrpipe review`. They serve nothing but what is in the job."""

import json
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from flask import Blueprint, Response, abort, request

from ocrpipe.errors import ImageError, OcrpipeError
from ocrpipe.jobs import answers, queries
from ocrpipe.jobs.audit import audit_of
from ocrpipe.jobs.fields import JobField, fields_in
from ocrpipe.jobs.file import Job, open_job
from ocrpipe.jobs.pictures import decoded, encoded
from ocrpipe.jobs.queries import WHOLE_ROW, StoredAnswer
from ocrpipe.labels.rules import FieldRules
from ocrpipe.pipeline.pages import FieldPlace
from ocrpipe.runtime.arrays import Picture

_MOST_ASKED, _CROP_PIXELS, _LONGEST_LABEL = 200, 400_000, 20_000


def review_routes(path: str, html: Callable[[Job], str]) -> Blueprint:
    """`html` makes the page. Each request opens the job anew, as another run may be writing it."""
    routes = Blueprint("review", __name__)

    @routes.get("/")
    def page() -> str:
        with open_job(path) as job:
            return html(job)

    @routes.post("/find")
    def find() -> dict[str, Any]:
        asked = request.json
        with open_job(path) as job:
            found = answers.find(job, asked["view"], asked["order"], asked["field"], asked["text"])
            return {"answers": found} | _state(job)

    @routes.post("/items")
    def items() -> dict[str, Any]:
        with open_job(path) as job:
            fields, found = fields_in(job), queries.answers(job, request.json["ids"][:_MOST_ASKED])
            return {
                "items": [_item(job, fields, each) for each in found if each.field_id in fields]
            }

    @routes.post("/state")
    def state() -> dict[str, Any]:
        with open_job(path) as job:
            return _state(job)

    @routes.post("/decide")
    def decide() -> Any:
        asked = request.json
        with open_job(path) as job:
            try:
                with job.transaction():
                    label = _decide(
                        job, asked["id"], asked["label"], asked["before"], bool(asked["insists"])
                    )
            except answers.DecidedElsewhere as error:
                return {"error": str(error), "decided": error.label}, 409
            return {"decided": label}

    @routes.get("/picture/<int:page_id>")
    def picture(page_id: int) -> Response:
        with open_job(path) as job:
            content = queries.picture(job, min(page_id, 2**62)) or abort(404)
        if "box" in request.args:
            try:
                content = _cropped(_decoded(content), json.loads(request.args["box"]))
            except (ImageError, ValueError, TypeError, OverflowError):
                abort(404)
        return Response(
            content, mimetype="image/png" if content.startswith(b"\x89") else "image/jpeg"
        )

    return routes


def _decide(
    job: Job, number: int, label: str | None, before: str | None, insists: bool
) -> str | None:
    answer = answers.answer_in(job, number)
    if label is not None and (
        len(label) > _LONGEST_LABEL or label.encode(errors="replace").decode() != label
    ):
        raise OcrpipeError("That is no text that a field can hold.")
    if label is not None and not insists:
        try:
            label = fields_in(job)[answer.field_id].rules.label_for(label)
        except ValueError as error:
            raise OcrpipeError(f"Not saved: {error}.") from None
    if answer.decided not in (before, label):
        raise answers.DecidedElsewhere(answer.decided)
    answers.record(job, answer, label, insists, "review")
    return label


def _state(job: Job) -> dict[str, Any]:
    audit = audit_of(job)
    return answers.progress_of(job)._asdict() | {"audit": audit.statement if audit.drawn else ""}


def _item(job: Job, fields: dict[int, JobField], answer: StoredAnswer) -> dict[str, Any]:
    """As `review.js` shows it."""
    (rules, place), row = fields[answer.field_id], queries.row(job, answer.row_id)
    assert row is not None
    whole_page = f"picture/{answer.page_id}"
    item = {"others": [], "confidence": 0} | json.loads(answer.details)
    item |= {
        "id": answer.id,
        "label": answer.label,
        "reason": answer.reason,
        "decided": answer.decided,
        "name": row.title,
        "note": row.note,
        "field": rules.name,
        "rules": answer.field_id,
    }
    if place is None:
        is_about_the_row = answer.field_id == WHOLE_ROW
        return item | {"image": whole_page, "picture": whole_page if is_about_the_row else ""}

    pages = queries.pages_in_row(job, row.id)
    left, top, width, height = place.box
    corners = [[left, top], [left + width, top], [left + width, top + height], [left, top + height]]
    item |= {
        "picture": whole_page,
        "image": _crop_address(place, rules.name, pages),
        "outline": corners if place.page in pages else [],
    }
    item["sides"] = [
        {"field": name, "label": label, "image": _crop_address(place, name, pages)}
        for name, label in item.get("sides", ())
        if name in place.crops
    ]
    if total := _sum_to_show(rules, answer.reason, fields):
        item["sum"] = _parts_of_sum(job, fields, row.id, total, pages)
    return item


def _sum_to_show(rules: FieldRules, reason: str, fields: dict[int, JobField]) -> FieldRules | None:
    """The rules of a total: a total shows its terms, and a disputed term the sum that it is in."""
    if rules.terms:
        return rules
    totals = (each.rules for each in fields.values() if rules.name in each.rules.terms)
    return next(totals, None) if reason == "disagreement" else None


def _parts_of_sum(
    job: Job,
    fields: dict[int, JobField],
    row_id: int,
    total: FieldRules,
    pages: dict[int | None, int],
) -> list[dict[str, Any]]:
    parts = {}
    for answer in queries.answers_in_row(job, row_id):
        if (field := fields.get(answer.field_id)) and field.place:
            parts[field.rules.name] = {
                "id": answer.id,
                "field": field.rules.name,
                "label": answer.label if answer.decided is None else answer.decided,
                "image": _crop_address(field.place, field.rules.name, pages),
            }
    return [parts[name] for name in (*total.terms, total.name) if name in parts]


def _crop_address(place: FieldPlace, name: str, pages: dict[int | None, int]) -> str:
    """Empty if the row lacks the field's page."""
    number, box = place.crops[name]
    if number not in pages:
        return ""
    return f"picture/{pages[number]}?box={json.dumps(box, separators=(',', ':'))}"


@lru_cache(maxsize=8)  # a page's crops are asked for together
def _decoded(content: bytes) -> Picture:
    return decoded(content)


def _cropped(picture: Picture, shares: list[float]) -> bytes:
    left, top, width, height = np.multiply(shares, picture.shape[1::-1] * 2)
    part = picture[
        max(int(top), 0) : int(top + height) + 1, max(int(left), 0) : int(left + width) + 1
    ]
    if not part.size:
        raise ValueError
    brightened = part * (245 / max(float(np.quantile(part, 0.95)), 60))
    return encoded(brightened.clip(0, 255).astype(np.uint8), _CROP_PIXELS)
