"""Finding a job's answers, and recording what a person decides about them."""

import sqlite3
from typing import NamedTuple

from ocrpipe.errors import OcrpipeError
from ocrpipe.jobs.fields import WHOLE_ROW
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.rules import LEAVE_OUT

KEPT = (
    f"row_id NOT IN (SELECT row_id FROM answers WHERE field_id = {WHOLE_ROW} AND decided ="
    f" '{LEAVE_OUT}')"
)
"""The condition that an answer's row was not left out."""

AUDITED = "(reason = '' AND ifnull(draw, 1) < :audit)"
_TO_CHECK = f"(is_queued OR {AUDITED}) AND (field_id = {WHOLE_ROW} OR {KEPT})"
VIEWS = {
    "check": _TO_CHECK,
    "audit": AUDITED,
    "decided": "decided IS NOT NULL",
    "all": "1",
}
_ORDERS = {"page": "row_id, position", "field": "position, row_id"}


class Progress(NamedTuple):
    """How many answers are to be checked in all, and how many of them are still `open`."""

    total: int
    open: int


class DecidedElsewhere(OcrpipeError):
    """Another tab has changed an answer since this one showed it."""

    def __init__(self, label: str | None) -> None:
        super().__init__("This was decided in another tab. Enter keeps that; or type it again.")
        self.label = label


def progress_of(job: Job) -> Progress:
    """Of the rejected answers and the audit."""
    query = f"SELECT count(*), count(*) - count(decided) FROM answers WHERE {_TO_CHECK}"
    return Progress(*job.execute(query, {"audit": job.setting("audit", 0)}).fetchone())


def find(
    job: Job, view: str, order: str = "page", field_id: int | None = None, text: str = ""
) -> list[tuple[int, bool]]:
    """The ids of a view's answers, and whether each is decided.

    `text` is in its label or its path.
    """
    conditions = [VIEWS[view], *["field_id = :field"] * (field_id is not None)]
    if text:
        in_title = "row_id IN (SELECT id FROM results WHERE instr(lower(title), lower(:text)))"
        conditions.append(f"(instr(lower(ifnull(decided, label)), lower(:text)) OR {in_title})")
    # Blank images come last, since they are seldom worth a look.
    query = (
        "SELECT answers.id, decided IS NOT NULL FROM answers LEFT JOIN fields ON fields.id ="
        " field_id"
        f" WHERE {' AND '.join(conditions)} AND (position IS NOT NULL OR field_id = {WHOLE_ROW})"
        f" ORDER BY reason = 'blank' AND :images, {_ORDERS[order]}"
    )
    given = {
        "audit": job.setting("audit", 0),
        "field": field_id,
        "text": text,
        "images": job.setting("names") is None,
    }
    return [(number, bool(is_decided)) for number, is_decided in job.execute(query, given)]


def answer_in(job: Job, number: int) -> sqlite3.Row:
    """The answer of this id."""
    for row in job.execute("SELECT * FROM answers WHERE id = ?", (number,)).fetchall():
        return row
    raise OcrpipeError("This page has been replaced since it was shown. Reload to see the new one.")


def record(job: Job, answer: sqlite3.Row, label: str | None, insists: bool, source: str) -> None:
    """Within a transaction. None takes a decision back. It holds for every copy of the page."""
    where = answer["page_id"], answer["field_id"]
    job.execute(
        "INSERT INTO decisions (page_id, field_id, label, insists, source) VALUES (?, ?, ?, ?, ?)",
        (*where, label, insists, source),
    )
    job.execute(
        "UPDATE answers SET decided = ? WHERE page_id = ? AND field_id = ?", (label, *where)
    )
