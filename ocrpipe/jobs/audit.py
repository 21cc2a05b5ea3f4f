"""The audit: accepted answers that are drawn at random, and the error rate that they measure.

Every answer has a fixed random number, its draw, and the audit is all accepted ones below a limit.
So pages that come later are audited at the same rate, and the sample stays a fair one. A figure
uses the draws up to the first that is still open, so that skipping the hard ones cannot lower it.
"""

from typing import NamedTuple

from ocrpipe.jobs.answers import AUDITED, KEPT
from ocrpipe.jobs.file import Job
from ocrpipe.tasks.rates import exact_interval

_ACCEPTED = f"FROM answers WHERE reason = '' AND draw IS NOT NULL AND {KEPT}"


class Audit(NamedTuple):
    """Of all `accepted` answers, `drawn` are in the audit, and `wrong` of the first `checked`."""

    accepted: int
    drawn: int
    checked: int
    wrong: int

    @property
    def statement(self) -> str:
        """The measured error in words."""
        if not self.drawn:
            return (
                "No audit yet: 'ocrpipe review JOB --audit 300' measures the error among the"
                " accepted answers."
            )
        if not self.checked:
            return f"The audit has {self.drawn:,} answers. Its figure comes once they are checked."
        low, high = exact_interval(self.wrong, self.checked)
        more = f" The audit is not finished: it has {self.drawn:,}." * (self.checked < self.drawn)
        return (
            f"Error among the {self.accepted:,} accepted answers: {self.wrong / self.checked:.2%}"
            f" ({self.wrong:,} of {self.checked:,} drawn at random and checked; exact 95% interval"
            f" {low:.2%} to {high:.2%}).{more}"
        )


def widen_audit(job: Job, count: int) -> int:
    """Draw up to `count` more answers. Returns how many there were."""
    with job.transaction():
        limit = job.setting("audit", 0)
        draws = job.execute(
            f"SELECT draw {_ACCEPTED} AND draw >= ? ORDER BY draw LIMIT ?", (limit, count + 1)
        ).fetchall()
        if draws:
            job.set("audit", draws[count][0] if len(draws) > count else 1)
    return min(len(draws), count)


def audit_of(job: Job) -> Audit:
    """The job's figures."""
    query = f"SELECT count(*), total({AUDITED}), min(iif(decided IS NULL, draw, 1)) {_ACCEPTED}"
    accepted, drawn, first_open = job.execute(
        query, {"audit": (limit := job.setting("audit", 0))}
    ).fetchone()
    query = f"SELECT count(*), total(decided != label) {_ACCEPTED} AND draw < ?"
    checked, wrong = job.execute(query, (min(limit, first_open or 0),)).fetchone()
    return Audit(accepted, int(drawn), checked, int(wrong))


def fair_limit(job: Job) -> float:
    """Below this draw a person has decided every answer: a random sample of them all."""
    return float(
        job.value(f"SELECT ifnull(min(draw), 1) FROM answers WHERE decided IS NULL AND {KEPT}")
    )
