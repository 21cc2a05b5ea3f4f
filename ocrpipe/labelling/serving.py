"""The routes of the pages of one guess, beside those of the review."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from flask import Blueprint, abort, request

from ocrpipe.jobs.audit import statement_of
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.export import export_keeping_edits
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers
from ocrpipe.jobs.review_items import ReviewItems
from ocrpipe.jobs.reviewing import review_routes
from ocrpipe.labelling.pages import AnswerPage, BrokenRule, Item, Progress, Verdict

Html = Callable[[JobFile], str]


class PageSource(Protocol):
    """Makes the pages of the job at `path`. `Session` says what each member does."""

    path: str

    @property
    def progress(self) -> Progress: ...

    @property
    def classes(self) -> dict[str, int]: ...

    def next_page(self, besides: Sequence[int] = ()) -> AnswerPage | None: ...

    def decide(self, verdicts: Sequence[Verdict], client: str) -> list[int]: ...

    def undo(self, entries: Sequence[int], client: str) -> None: ...

    def rename(self, old: str, new: str, client: str) -> list[int]: ...


def job_routes(source: PageSource, review: Html, pages: Html, first: Html) -> Blueprint:
    """Both views of a job. The address that is printed shows the `first`."""
    routes, one_at_a_time = review_routes(source.path, first), threading.Lock()

    @routes.get("/<any(review, pages):name>")
    def view(name: str) -> str:
        with open_job(source.path) as job:
            return (review if name == "review" else pages)(job)

    @routes.post("/pages/<name>")
    def act(name: str) -> dict[str, Any]:
        respond = _RESPONSES.get(name) or abort(404)
        with one_at_a_time:
            outcome = respond(source, request.json)
            return outcome | {"progress": source.progress._asdict(), "classes": source.classes}

    return routes


def _next(source: PageSource, asked: Any) -> dict[str, Any]:
    """A `page`; or none, and if nothing stood in the way of one, how it all `ended`."""
    page = source.next_page(asked["besides"])
    with open_job(source.path) as job, job.transaction(writes=False):
        if page:
            return {"page": page._asdict() | {"items": _as_shown(job, page.items)}}
        if asked["besides"]:
            return {}
        statement = statement_of(job).replace(" JOB ", f" {os.path.basename(job.path)} ")
        return {"ended": {"statement": statement, "questions": answers.count_to_check(job)[1]}}


def _as_shown(job: JobFile, items: Sequence[Item]) -> list[dict[str, Any]]:
    shown = ReviewItems(job)
    stored = {each.id: each for each in answers.with_ids(job, [each.id for each in items])}
    found = ((item, shown.item_of(stored[item.id])) for item in items if item.id in stored)
    return [
        item._asdict() | {key: more.get(key, "") for key in ("name", "field", "image", "picture")}
        for item, more in found
    ]


def _decide(source: PageSource, asked: Any) -> dict[str, Any]:
    verdicts = [
        Verdict(Item(*(each[key] for key in Item._fields)), each["typed"], bool(each["insists"]))
        for each in asked["verdicts"]
    ]
    try:
        return {"entries": source.decide(verdicts, asked["client"])}
    except BrokenRule as error:
        return {"fault": str(error), "id": error.answer_id}


def _undo(source: PageSource, asked: Any) -> dict[str, Any]:
    source.undo(asked["entries"], asked["client"])
    return {"seen": _last_entries(source, asked["ids"])}


def _rename(source: PageSource, asked: Any) -> dict[str, Any]:
    entries = source.rename(asked["old"], asked["new"], asked["client"])
    return {"entries": entries, "seen": _last_entries(source, asked["ids"])}


def _last_entries(source: PageSource, ids: Sequence[int]) -> dict[int | None, int]:
    """With them, a page that was made before can still be saved."""
    with open_job(source.path) as job:
        return {each.id: each.decision_id for each in answers.with_ids(job, ids)}


def _export(source: PageSource, asked: Any) -> dict[str, Any]:
    """Beside the job, under its name."""
    format = {"xlsx": "xlsx", "csv": "csv"}[asked["format"]]
    path = os.path.abspath(f"{os.path.splitext(source.path)[0]}.{format}")
    with open_job(source.path) as job:
        return {"saved": path, "copy": export_keeping_edits(job, path, format)}


_RESPONSES = {
    respond.__name__.lstrip("_"): respond for respond in (_next, _decide, _undo, _rename, _export)
}
