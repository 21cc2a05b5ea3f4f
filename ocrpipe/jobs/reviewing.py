"""The routes of `ocrpipe review`. They serve nothing but what is in the job."""

import json
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from flask import Blueprint, Response, abort, request

from ocrpipe.errors import ImageError, OcrpipeError
from ocrpipe.io.images.tinting import tinted
from ocrpipe.jobs.audit import audit_of, end_audit
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.deciding import DecisionLog, OutOfDate
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.file import folded, open_job
from ocrpipe.jobs.pictures import decoded, encoded
from ocrpipe.jobs.queries import answers, history, results, sources
from ocrpipe.jobs.review_items import ReviewItems
from ocrpipe.runtime.arrays import Picture

_MOST_ASKED, _MOST_CHANGES, _MOST_UNREADABLE, _CROP_PIXELS = 200, 20_000, 20, 400_000


def review_routes(path: str, html: Callable[[JobFile], str]) -> Blueprint:
    """`html` makes the page. Each request opens the job anew, as another run may be writing it."""
    routes = Blueprint("review", __name__)

    def route(respond: Callable[[JobFile, Any], Any]) -> None:
        def view() -> Any:
            with open_job(path) as job:
                return respond(job, request.json)

        name = respond.__name__.lstrip("_")
        routes.add_url_rule(f"/{name}", name, view, methods=["POST"])

    for respond in (_find, _items, _state, _judge, _decide, _undo, _end_audit):
        route(respond)

    @routes.get("/")
    def page() -> str:
        with open_job(path) as job:
            return html(job)

    @routes.get("/picture/<int:content_id>")
    def picture(content_id: int) -> Response:
        with open_job(path) as job:
            content = sources.picture(job, min(content_id, 2**62)) or abort(404)
            outlines = []
            if "tinted" in request.args:
                with job.parsing():
                    reading = json.loads(sources.content(job, content_id).reading)
                outlines = reading.get("unexplained", [])
        if "box" in request.args:
            try:
                content = _cropped(_decoded(content), json.loads(request.args["box"]), outlines)
            except (ImageError, ValueError, TypeError, OverflowError):
                abort(404)
        return Response(
            content, mimetype="image/png" if content.startswith(b"\x89") else "image/jpeg"
        )

    return routes


def _find(job: JobFile, asked: Any) -> dict[str, Any]:
    # A blank is seldom worth a look, unless it is a field that should have been filled in.
    blanks_last = not any(each.rules.may_be_empty for each in value_fields(job).values())
    search = asked["view"], asked["order"], asked["field"], folded(asked["text"])
    with job.transaction(writes=False):
        found = answers.find(job, *search, blanks_last)
        return {"answers": found, "since": history.last_decision_id(job)} | _counts(job)


def _items(job: JobFile, asked: Any) -> dict[str, Any]:
    with job.transaction(writes=False):
        items, found = ReviewItems(job), answers.with_ids(job, asked["ids"][:_MOST_ASKED])
        return {"items": [items.item_of(each) for each in found if each.field_id in items.fields]}


def _state(job: JobFile, asked: Any) -> dict[str, Any]:
    with job.transaction(writes=False):
        return _changes(job, asked["since"]) | _counts(job)


def _judge(job: JobFile, asked: Any) -> dict[str, Any]:
    """The label that the typed text would be kept as, or the rule that it breaks."""
    log = DecisionLog(job, "review")
    answer = log.answer(asked["id"])
    try:
        return {"label": log.label_for(answer, asked["label"])}
    except ValueError as error:
        return {"fault": str(error)}


def _decide(job: JobFile, asked: Any) -> dict[str, Any]:
    """The new `entry`, a `fault` in the text, or a `conflict`; and what has changed."""
    with job.transaction():
        log, insists = DecisionLog(job, "review", asked["client"]), bool(asked["insists"])
        try:
            outcome: dict[str, Any] = {
                "entry": log.save(asked["id"], asked["label"], asked["seen"], insists)
            }
        except OutOfDate:
            outcome = {"conflict": True}
        except OcrpipeError:
            raise
        except ValueError as error:
            outcome = {"fault": str(error)}
        return outcome | _changes(job, asked["since"])


def _undo(job: JobFile, asked: Any) -> dict[str, Any]:
    with job.transaction():
        answer = DecisionLog(job, "review", asked["client"]).undo(asked["entry"])
        return {"id": answer.id} | _changes(job, asked["since"])


def _end_audit(job: JobFile, _asked: Any) -> dict[str, Any]:
    end_audit(job)
    return {}


def _changes(job: JobFile, since: int) -> dict[str, Any]:
    """The answers that entries after `since` may have changed. There may be too many to tell."""
    items, changed = ReviewItems(job), answers.changed_since(job, since, _MOST_CHANGES)
    return {
        "changes": [items.state_of(each) for each in changed if each.field_id in items.fields],
        "isPartial": len(changed) == _MOST_CHANGES,
        "since": history.last_decision_id(job),
    }


def _counts(job: JobFile) -> dict[str, Any]:
    (total, still_open), audit = answers.count_to_check(job), audit_of(job)
    unreadable, first = results.unreadable(job, _MOST_UNREADABLE)
    return {
        "total": total,
        "open": still_open,
        "audit": audit.statement if audit.drawn or audit.wrong_later else "",
        "isAuditing": audit.checked < audit.drawn,
        "unreadable": unreadable,
        "unread": first,
        "pages": sources.last_page_id(job),
    }


@lru_cache(maxsize=8)  # a page's crops are asked for together
def _decoded(content: bytes) -> Picture:
    return decoded(content)


def _cropped(picture: Picture, shares: list[float], outlines: list[list[list[float]]]) -> bytes:
    left, top, width, height = np.multiply(shares, picture.shape[1::-1] * 2)
    part = picture[
        max(int(top), 0) : int(top + height) + 1, max(int(left), 0) : int(left + width) + 1
    ]
    if not part.size:
        raise ValueError
    brightened = part * (245 / max(float(np.quantile(part, 0.95)), 60))
    corner = max(int(left), 0), max(int(top), 0)
    in_part = [np.multiply(each, picture.shape[1::-1]) - corner for each in outlines]
    return encoded(tinted(brightened.clip(0, 255).astype(np.uint8), in_part), _CROP_PIXELS)
