"""The audit: accepted answers that are drawn at random, and the error rate that they measure.

Every answer has a fixed random number, its draw, and the audit is all accepted ones below a limit.
So pages that come later are audited at the same rate, and the sample stays a fair one. A figure
uses the draws up to the first that is still open, so that skipping the hard ones cannot lower it.
"""

from typing import NamedTuple

from ocrpipe.jobs import queries
from ocrpipe.jobs.file import Job
from ocrpipe.tasks.rates import exact_interval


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
        more = (
            f" The audit is not finished: it has {self.drawn:,}."
            if self.checked < self.drawn
            else ""
        )
        return (
            f"Error among the {self.accepted:,} accepted answers: {self.wrong / self.checked:.2%}"
            f" ({self.wrong:,} of {self.checked:,} drawn at random and checked; exact 95% interval"
            f" {low:.2%} to {high:.2%}).{more}"
        )


def widen_audit(job: Job, count: int) -> int:
    """Draw up to `count` more answers. Returns how many there were."""
    with job.transaction():
        if draws := queries.next_draws(job, job.setting("audit", 0), count + 1):
            job.set("audit", draws[count] if len(draws) > count else 1)
    return min(len(draws), count)


def audit_of(job: Job) -> Audit:
    """The job's figures."""
    accepted, drawn, first_open = queries.count_accepted(job)
    checked, wrong = queries.count_corrected(job, min(job.setting("audit", 0), first_open))
    return Audit(accepted, drawn, checked, wrong)
