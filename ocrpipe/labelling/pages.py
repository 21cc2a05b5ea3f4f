"""Pages of answers, and saving what a person says about one."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ocrpipe.errors import OcrpipeError
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.queries import answers
from ocrpipe.jobs.queries.answers import StoredAnswer
from ocrpipe.labelling.pile import SECOND_LOOK
from ocrpipe.labels.rules import FieldRules

LARGEST_PAGE = 60
_LARGEST_LIST = 48
_EFFORT_OF_A_PAGE = 8  # in answers seen

Purpose = Literal["group", "doubt", "sample", "review"]


class Item(NamedTuple):
    """The answer of this `id`, whose last entry in the log was `seen`.

    `label` is the guess, or None. If the learner speaks against a decision, `label` is that
    decision, and `rival` the learner's guess.
    """

    id: int
    field_id: int
    seen: int
    label: str | None
    rival: str | None = None


class AnswerPage(NamedTuple):
    """Up to 60 items. Unless it `is_a_list`, they share their label."""

    items: Sequence[Item]
    purpose: Purpose
    is_a_list: bool


class Verdict(NamedTuple):
    """A person's `label` for an item. None says only that the page's label is not the item's."""

    item: Item
    label: str | None
    insists: bool = False


class Progress(NamedTuple):
    """Of `total` answers, a person has decided `seen`, and will see about `left` more."""

    total: int
    seen: int
    left: int
    is_learning: bool = False
    fault: str = ""


class BrokenRule(OcrpipeError):
    """A label breaks a rule of the field of the answer with this id."""

    def __init__(self, answer_id: int, rule: str) -> None:
        super().__init__(rule)
        self.answer_id = answer_id


def best_page(
    items: Iterable[tuple[Item, float]],
    rules: Mapping[int, FieldRules],
    are_characters: bool,
    purpose: Purpose,
) -> AnswerPage:
    """The page with the most gain for its effort. Items come with their gains, the largest first.

    Characters share their guess, and marks their options too. Strings make a list.
    """
    shared: dict[Hashable, list[tuple[Item, float]]] = defaultdict(list)
    for item, gain in items:
        own = rules[item.field_id]
        is_shared = are_characters or (bool(own.choices) and own.columns == 1)
        shared[(item.label, own.choices) if is_shared else None].append((item, gain))
    pages = []
    for key, members in shared.items():
        gains = np.cumsum([gain for _, gain in members[: LARGEST_PAGE if key else _LARGEST_LIST]])
        yields = gains / (_EFFORT_OF_A_PAGE + np.arange(1, len(gains) + 1))
        chosen = members[: int(yields.argmax()) + 1] if key else members[:_LARGEST_LIST]
        chosen.sort(key=lambda each: each[0].field_id)
        page = AnswerPage([item for item, _ in chosen], purpose, is_a_list=key is None)
        pages.append((float(yields.max()), page))
    return max(pages, key=lambda each: each[0])[1]


class PageLog:
    """Writes one client's verdicts. It needs a transaction."""

    def __init__(self, job: JobFile, source: str, client: str) -> None:
        self._job, self._log = job, DecisionLog(job, source, client)
        self._second_looks = DecisionLog(job, SECOND_LOOK, client)
        run = job.setting("run")
        self._learns_characters = (
            source == "label" and run["kind"] == "fields" and not run["options"]["allow"]
        )

    def label_for(self, answer: StoredAnswer, typed: str, insists: bool = False) -> str:
        """A field may hold characters that the model has yet to learn."""
        try:
            return self._log.label_for(answer, typed, insists)
        except ValueError as error:
            rules = self._log.fields[answer.field_id].rules
            if self._learns_characters and rules.alphabet is not None:
                with suppress(ValueError):
                    label = replace(rules, alphabet=rules.alphabet + typed).label_for(typed)
                    return self._log.label_for(answer, label, insists=True)
            raise BrokenRule(answer.id or 0, str(error)) from None

    def save(self, verdicts: Sequence[Verdict]) -> list[int]:
        """Returns the new entries' ids. An answer that has left the job is passed over.

        Where somebody else has said otherwise since the page was made, that is a conflict.
        """
        entries = []
        for item, typed, insists in verdicts:
            for answer in answers.with_ids(self._job, [item.id]):
                label = typed
                if typed is not None:
                    label = self.label_for(answer, typed, insists)
                if answer.decision_id == item.seen or answer.decided is None:
                    log = self._log if answer.decided is None else self._second_looks
                    entries.append(log.decide(answer, label, insists))
                elif label is not None and label != answer.decided:
                    entries.append(self._log.dispute(answer, label))
        return entries

    def undo(self, entries: Sequence[int]) -> None:
        """Take back all of these, or none."""
        for entry in reversed(entries):
            self._log.undo(entry)
