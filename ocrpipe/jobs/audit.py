"""The audit: accepted answers that are drawn at random, and the error rate that they measure.

Every answer has a random number, its draw, and the audit is all accepted ones below a limit. So
pages that come later are audited at the same rate, and the sample stays a fair one. A figure uses
the draws up to the first that is still open, so that skipping the hard ones cannot lower it.

A new model may have learned from any decision. It starts a new round, with new draws, among the
answers that nobody had decided.
"""

import math
from typing import Any, NamedTuple

from ocrpipe.errors import counted
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.queries import answers, history, sources
from ocrpipe.reject.confidence_sequence import error_interval


class AuditRound(NamedTuple):
    """The time in which one model gives a job's answers.

    Attributes
    ----------
    model : the key of all that the model has learned; empty if that is not known.
    last_decision, last_page : the ids of the newest ones when the round began.
    """

    number: int = 0
    model: str = ""
    last_decision: int = 0
    last_page: int = 0


class Audit(NamedTuple):
    """Of all `accepted` answers, `drawn` are in the audit, and `wrong` of the first `checked`.

    `wrong_later` were found after an answer that is still open, and `wrong_in_all` anywhere.
    In a round but the first, `accepted` lacks the answers that were decided before it.
    """

    accepted: int
    drawn: int
    checked: int
    wrong: int
    wrong_later: int = 0
    is_first_round: bool = True
    wrong_in_all: int = 0

    @property
    def interval(self) -> tuple[float, float]:
        """It holds with 95% confidence, at whatever moment it is asked for."""
        known = self.wrong_in_all / self.accepted
        low, high = error_interval(self.wrong, self.checked, self.accepted)
        return max(low, known), max(high, known)

    @property
    def has_figure(self) -> bool:
        """There is none that would hide mistakes which a person has found."""
        return bool(self.checked) and not self.wrong_later

    @property
    def statement(self) -> str:
        """The measured error in words."""
        if self.wrong_later:
            return (
                f"The audit has found {counted(self.wrong + self.wrong_later, 'mistake')}, but has"
                " no figure until the answers that were skipped are checked."
            )
        if not self.drawn:
            start = "No audit yet" if self.is_first_round else "No audit of this model yet"
            return (
                f"{start}: 'ocrpipe review JOB --audit 300' measures the error among the accepted"
                " answers."
            )
        if not self.checked:
            return f"The audit has {self.drawn:,} answers. Its figure comes once they are checked."
        low, high = self.interval
        low, high = math.floor(round(low * 1e4, 6)) / 1e4, math.ceil(round(high * 1e4, 6)) / 1e4
        which = "" if self.is_first_round else " that the model cannot have learned"
        more = f" The audit is not finished: it has {self.drawn:,}." * (self.checked < self.drawn)
        if others := self.wrong_in_all - self.wrong:
            more += f" Another {others:,} were corrected outside the sample."
        return (
            f"Error among the {self.accepted:,} accepted answers{which}:"
            f" {self.wrong / self.checked:.2%} ({self.wrong:,} of {self.checked:,} drawn at random"
            f" and checked; 95% interval {low:.2%} to {high:.2%}).{more}"
        )


def audit_of(job: JobFile) -> Audit:
    """The job's figures."""
    if not (reach := job.setting("audit_reach", 0)):
        return Audit(0, 0, 0, 0, 0, not round_of(job).number)
    accepted, drawn, first_open = answers.count_auditable(job)
    end = min(job.setting("audit", 0), first_open)
    checked, wrong = answers.count_corrected(job, 0, end)
    wrong_later = answers.count_corrected(job, end, reach)[1] if end < reach else 0
    wrong_in_all = answers.count_corrected(job, 0, 1)[1]
    return Audit(
        accepted, drawn, checked, wrong, wrong_later, not round_of(job).number, wrong_in_all
    )


def statement_of(job: JobFile) -> str:
    """All that is known of the error among the accepted answers, in words."""
    audit, proof, proved = audit_of(job), job.setting("proved"), answers.count_proved(job)
    if not (proof and proved):
        if job.setting("max_error") and not answers.count_unseen(job):
            return "No answer is accepted that a person has not seen."
        return audit.statement
    said = (
        f"With 95% confidence, at most {100 * proof['max_error']:g}% of the {proof['unseen']:,}"
        f" answers that were accepted unseen are wrong: {proof['wrong']:,} of {proof['checked']:,}"
        " drawn at random were."
    )
    if is_refuted(job):
        said = (
            f"The proof for {100 * proof['max_error']:g}% no longer holds, since people have found"
            " too many mistakes. Do not trust the unseen answers until 'ocrpipe label' has gone on."
        )
    elif corrected := _corrected_since(job, proof)[0]:
        said += f" That was before a person corrected {corrected:,} more."
    if (wanted := job.setting("max_error")) < proof["max_error"]:
        said += f" The {100 * wanted:g}% that was named since is not proved yet."
    if others := answers.count_unseen(job) - proved:
        said += f" That does not cover {others:,} more, which a model has accepted since."
    return f"{said} {audit.statement}" if audit.drawn or audit.wrong_later else said


def is_refuted(job: JobFile) -> bool:
    """Whether corrections or an audit have shown more errors than a proof allows."""
    if not ((proof := job.setting("proved")) and answers.count_proved(job)):
        return False
    audit, rate = audit_of(job), proof["max_error"]
    is_measured_higher = audit.has_figure and audit.interval[0] > rate
    return is_measured_higher or _corrected_since(job, proof)[1] > rate * proof["unseen"]


def awaits_labelling(job: JobFile) -> bool:
    """Whether `ocrpipe label` has more to do."""
    proof = job.setting("proved")
    is_too_loose = (
        proof and job.setting("max_error") < proof["max_error"] and answers.count_proved(job)
    )
    return bool(answers.count_open_guesses(job) or is_too_loose or is_refuted(job))


def _corrected_since(job: JobFile, proof: dict[str, Any]) -> tuple[int, int]:
    """All, and those that the proof had accepted."""
    count, proved = answers.count_guesses_corrected(job, proof["last_answer"])
    return max(count - proof["corrected"], proved), proved


def draw_audit(job: JobFile, count: int) -> int:
    """Draw `count` more, or as many as an unfinished audit lacks of that. Returns how many."""
    with job.transaction():
        audit, limit = audit_of(job), job.setting("audit", 0)
        if audit.checked < audit.drawn:
            count = max(count - audit.drawn, 0)
        draws = answers.next_draws(job, limit, min(count, 2**62) + 1) if count else []
        if draws:
            job.set("audit", limit := draws[count] if len(draws) > count else 1)
            job.set("audit_reach", max(limit, job.setting("audit_reach", 0)))
    return min(len(draws), count)


def end_audit(job: JobFile) -> None:
    """Decline the draws from the first open one on. The figure stays as it is."""
    with job.transaction():
        job.set("audit", min(job.setting("audit", 0), answers.count_auditable(job)[2]))


def round_of(job: JobFile) -> AuditRound:
    """The present one."""
    return AuditRound(*job.setting("audit_round", ()))


def note_model(job: JobFile, model: str, is_built_in_again: bool) -> bool:
    """Start a new round if the `model` of this key may have learned. Returns whether it did.

    A job of format 1 has no key of its model, and knows only that it `is_built_in_again`.
    """
    before = round_of(job)
    is_the_same = before.model == model or (not before.model and is_built_in_again)
    if is_the_same or not history.last_decision_id(job):
        job.set("audit_round", before._replace(model=model))
        return False
    start_round(job, model)
    return True


def start_round(job: JobFile, model: str) -> None:
    """The audit is empty again, and no answer has a draw for it until its row is written."""
    number, last_decision = round_of(job).number + 1, history.last_decision_id(job)
    job.set("audit_round", AuditRound(number, model, last_decision, sources.last_page_id(job)))
    empty_audit(job)
    answers.forget_audit_draws(job)


def empty_audit(job: JobFile) -> None:
    """For when other answers are accepted than those that it was drawn from."""
    job.set("audit", 0)
    job.set("audit_reach", 0)
