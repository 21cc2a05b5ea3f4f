"""Finding a job's answers, and recording what a person decides about them."""

from typing import NamedTuple

from ocrpipe.errors import OcrpipeError
from ocrpipe.jobs import queries
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.queries import Decision, StoredAnswer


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
    return Progress(*queries.count_to_check(job))


def find(
    job: Job, view: str, order: str = "page", field_id: int | None = None, text: str = ""
) -> list[tuple[int, bool]]:
    """The ids of a view's answers, and whether each is decided.

    The views are "check", "audit", "decided" and "all". `text` is in an answer's label or path.
    """
    # A blank is seldom worth a look, unless it is a field that should have been filled in.
    blanks_last = not any(each.rules.may_be_empty for each in value_fields(job).values())
    return queries.find_answers(job, view, order, field_id, text, blanks_last)


def answer_in(job: Job, number: int) -> StoredAnswer:
    """The answer of this id."""
    if found := queries.answers(job, [number]):
        return found[0]
    raise OcrpipeError("This page has been replaced since it was shown. Reload to see the new one.")


def record(job: Job, answer: StoredAnswer, label: str | None, insists: bool, source: str) -> None:
    """Within a transaction. None takes a decision back. It holds for every copy of the page."""
    queries.add_decision(job, answer, Decision(label, insists), source)
