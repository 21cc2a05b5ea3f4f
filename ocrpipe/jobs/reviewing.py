"""The routes of `ocrpipe review`. They serve nothing but what is in the job."""

import json
import sqlite3
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from flask import Blueprint, Response, abort, request

from ocrpipe.errors import ImageError, OcrpipeError
from ocrpipe.jobs import answers
from ocrpipe.jobs.audit import audit_of
from ocrpipe.jobs.fields import WHOLE_ROW, JobField, fields_in
from ocrpipe.jobs.file import Job, open_job
from ocrpipe.jobs.pages import decoded, encoded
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
            fields, marks = (
                fields_in(job),
                ", ".join("?" * len(ids := request.json["ids"][:_MOST_ASKED])),
            )
            rows = job.execute(f"SELECT * FROM answers WHERE id IN ({marks})", ids).fetchall()
            return {"items": [_item(job, fields, row) for row in rows if row["field_id"] in fields]}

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
            content = job.value(
                "SELECT content FROM pictures WHERE page_id = ?", min(page_id, 2**62)
            ) or abort(404)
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
        len(label) > _LONGEST_LABEL or not label.encode(errors="replace").decode() == label
    ):
        raise OcrpipeError("That is no text that a field can hold.")
    if label is not None and not insists:
        try:
            label = fields_in(job)[answer["field_id"]].rules.label_for(label)
        except ValueError as error:
            raise OcrpipeError(f"Not saved: {error}.") from None
    if answer["decided"] not in (before, label):
        raise answers.DecidedElsewhere(answer["decided"])
    answers.record(job, answer, label, insists, "review")
    return label


def _state(job: Job) -> dict[str, Any]:
    audit = audit_of(job)
    return answers.progress_of(job)._asdict() | {"audit": audit.statement * bool(audit.drawn)}


def _item(job: Job, fields: dict[int, JobField], answer: sqlite3.Row) -> dict[str, Any]:
    """As `review.js` shows it."""
    (rules, place), row_id = fields[answer["field_id"]], answer["row_id"]
    title, note = job.execute("SELECT title, note FROM results WHERE id = ?", (row_id,)).fetchone()
    item = {"others": [], "confidence": 0} | json.loads(answer["details"])
    item |= {key: answer[key] for key in ("id", "label", "reason", "decided")}
    item |= {"name": title, "note": note, "field": rules.name, "rules": answer["field_id"]}
    item["image"] = f"picture/{answer['page_id']}"
    if not place:
        return item | {"picture": item["image"] * (answer["field_id"] == WHOLE_ROW)}
    query = (
        "SELECT json_extract(reading, '$.number'), pages.id FROM places JOIN pages ON pages.id ="
        " page_id WHERE row_id = ?"
    )
    pages = dict(job.execute(query, (row_id,)).fetchall())

    def crop(of: dict[str, Any], name: str) -> str:
        number, box = of["crops"][name]
        return (
            f"picture/{pages[number]}?box={json.dumps(box, separators=(',', ':'))}"
            if number in pages
            else ""
        )

    left, top, width, height = place["box"]
    corners = [[left, top], [left + width, top], [left + width, top + height], [left, top + height]]
    item |= {
        "picture": item["image"],
        "image": crop(place, rules.name),
        "outline": corners * (place["page"] in pages),
    }
    item["sides"] = [
        {"field": name, "label": label, "image": crop(place, name)}
        for name, label in item.get("sides", ())
        if name in place["crops"]
    ]
    # A total shows its terms, and a term the sum that it is part of.
    total = next((each.rules for each in fields.values() if rules.name in each.rules.terms), None)
    if total := rules if rules.terms else total if item["reason"] == "disagreement" else None:
        rows = job.execute("SELECT * FROM answers WHERE row_id = ?", (row_id,))
        own = {fields[row["field_id"]].rules.name: row for row in rows if row["field_id"] in fields}
        item["sum"] = [
            {
                "id": own[name]["id"],
                "field": name,
                "label": own[name]["label"]
                if own[name]["decided"] is None
                else own[name]["decided"],
                "image": crop(fields[own[name]["field_id"]].place, name),
            }
            for name in (*total.terms, total.name)
            if name in own
        ]
    return item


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
