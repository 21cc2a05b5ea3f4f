"""The page on which a person draws a template, and the routes behind it."""

import hashlib
import os
import threading
from typing import Any

import cv2
from flask import Blueprint, Response, abort, request

from ocrpipe.editor.draft import Draft, listed_fields
from ocrpipe.editor.trial import TrialPages
from ocrpipe.io.results.page_table import PAGE_COLUMNS
from ocrpipe.io.results.table import REVIEW_COLUMNS
from ocrpipe.pipeline.shipped import shipped_models
from ocrpipe.report.rendering import data_url, rendered

_PIXELS, _QUALITY = 6_000_000, 88


def editor_values(draft: Draft, trial: TrialPages | None = None) -> dict[str, Any]:
    """What `editor.html` is filled with. Without a `trial` there is no server, and it downloads."""
    images = [data_url(page, _PIXELS, _QUALITY) for page in draft.pages]
    head = {key: value for key, value in draft.plain.items() if key != "fields"}
    fields = [] if draft.is_new and not trial else listed_fields(draft.plain["fields"])
    placed = zip(trial.titles, trial.placed, strict=True) if trial else ()
    data = {
        # The browser keeps a draft under this key, for as long as the files stay as they are.
        "key": hashlib.sha256(ascii((head, fields, images)).encode()).hexdigest()[:20],
        "file": draft.path if trial else os.path.basename(draft.path),
        "isServed": trial is not None,
        "isSaved": os.path.exists(draft.path) or not trial,
        "head": head,
        "fields": fields,
        "found": draft.found,
        "pages": [
            {"size": page.shape[1::-1], "image": url}
            for page, url in zip(draft.pages, images, strict=True)
        ],
        "tried": [
            {"title": title, "page": number, "isFound": bool(warp)}
            for title, (number, warp) in placed
        ],
        "reserved": [*PAGE_COLUMNS, *REVIEW_COLUMNS],
    }
    return {"data": data, "models": list(shipped_models())}


def editor_routes(draft: Draft, trial: TrialPages) -> Blueprint:
    """What the served editor asks for."""
    routes, one_at_a_time = Blueprint("editor", __name__), threading.Lock()

    @routes.get("/")
    def page() -> str:
        return "".join(rendered("editor.html", **editor_values(draft, trial)))

    @routes.get("/tried/<int:index>")
    def tried(index: int) -> Response:
        if index >= len(trial.titles):
            abort(404)
        return Response(
            cv2.imencode(".jpg", trial.upright(index))[1].tobytes(), mimetype="image/jpeg"
        )

    @routes.post("/check")
    def check() -> dict[str, Any]:
        with one_at_a_time:
            return trial.report(request.json["form"], request.json["tried"])

    @routes.post("/save")
    def save() -> dict[str, Any]:
        with one_at_a_time:
            draft.save(request.json["form"])
        return {}

    return routes
