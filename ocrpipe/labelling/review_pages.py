"""What the review has to check, as pages of one guess. Nothing learns from them."""

from collections.abc import Sequence

from ocrpipe.errors import OcrpipeError
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers
from ocrpipe.labelling.pages import AnswerPage, Item, PageLog, Progress, Verdict, best_page

_MOST_CANDIDATES = 3000


class ReviewPages:
    """Conflicts, failing sums and flagged rows are left to the review's other view."""

    def __init__(self, path: str) -> None:
        self.path = path

    @property
    def progress(self) -> Progress:
        with open_job(self.path) as job:
            total, still_open = answers.count_to_check(job)
        return Progress(total, total - still_open, still_open)

    @property
    def classes(self) -> dict[str, int]:
        with open_job(self.path) as job:
            if job.setting("run", {}).get("kind") != "characters":
                return {}
            counts = answers.count_by_decision(job)
            labels = {*counts, *job.setting("reader", {}).get("labels", ())} - {""}
        return {label: counts.get(label, 0) for label in sorted(labels)}

    def next_page(self, besides: Sequence[int] = ()) -> AnswerPage | None:
        with open_job(self.path) as job, job.transaction(writes=False):
            rules = {number: each.rules for number, each in value_fields(job).items()}
            are_characters = job.setting("run", {}).get("kind") == "characters"
            found = answers.undecided_to_check(job, _MOST_CANDIDATES)
        items = [
            (Item(each.id or 0, each.field_id, each.decision_id, _guess_of(each)), 1.0)
            for each in found
            if each.field_id in rules and each.id not in besides
        ]
        return best_page(items, rules, are_characters, "review") if items else None

    def decide(self, verdicts: Sequence[Verdict], client: str) -> list[int]:
        with open_job(self.path) as job, job.transaction():
            return PageLog(job, "review", client).save(verdicts)

    def undo(self, entries: Sequence[int], client: str) -> None:
        with open_job(self.path) as job, job.transaction():
            PageLog(job, "review", client).undo(entries)

    def rename(self, old: str, new: str, client: str) -> list[int]:
        raise OcrpipeError("The model would keep the old name; use 'ocrpipe label' to rename.")


def _guess_of(answer: answers.StoredAnswer) -> str | None:
    """An answer with an entry but no decision was set aside, so its guess is not offered again."""
    has_none = not answer.label and answer.reason not in ("", "blank")
    return None if has_none or answer.decision_id else answer.label
