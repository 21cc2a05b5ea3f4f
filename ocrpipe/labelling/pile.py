"""A job's answers in memory, as far as choosing the next page needs them."""

import json
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.queries import answers, history
from ocrpipe.jobs.queries.answers import StoredAnswer
from ocrpipe.runtime.arrays import Bools

Texts: TypeAlias = NDArray[np.object_]
"""Strings, or None."""

SECOND_LOOK = "second look"
"""The source of a decision that was shown again. It is not shown a third time."""

_AT_ONCE = 5000


class Pile:
    """Arrays with an entry for each answer. The position in them is an answer's `place`.

    Attributes
    ----------
    ids, row_ids, field_ids, content_ids : those in the job.
    labels, confidences, reasons : as the job had them when the pile was loaded.
    decided, entry_ids : a person's label or None, and the answer's last entry in the log.
    is_wanted : it is in the table and in view, and waits for no question about its whole row.
    is_proved : an earlier proof accepts it.
    """

    def __init__(self, job: JobFile) -> None:
        self.fields = value_fields(job)
        found: list[tuple[Any, ...]] = []
        last = 0
        with job.transaction(writes=False), job.parsing():
            self._last_entry = history.last_decision_id(job)
            self.second_looks = history.entries_from(job, SECOND_LOOK)
            while part := answers.with_contents(job, last, _AT_ONCE):
                last = part[-1][0].id or 0
                found += [_brief(*pair) for pair in part if pair[0].field_id in self.fields]
        columns = np.array(found, object).reshape(-1, 11).T
        self.ids, self.row_ids, self.field_ids, self.content_ids, self.entry_ids = columns[
            :5
        ].astype(np.int64)
        self.labels, self.reasons, self.decided = columns[5:8].copy()
        self.confidences = columns[8].astype(np.float64)
        self.is_wanted, self.is_proved = columns[9:].astype(bool)
        self.is_decided: Bools = is_given(self.decided)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def is_open(self) -> Bools:
        """Nobody has decided it."""
        return self.is_wanted & ~self.is_decided

    @property
    def are_images(self) -> bool:
        """Whether each answer is a whole image, so that an empty label says "no character"."""
        return not any(each.rules.may_be_empty for each in self.fields.values())

    def place_of(self, answer_id: int | None) -> int | None:
        """None if the answer came in after the pile was loaded."""
        at = int(np.searchsorted(self.ids, answer_id or 0))
        return at if at < len(self) and self.ids[at] == answer_id else None

    def catch_up(self, job: JobFile) -> None:
        """Take in what anybody has decided since the last call. It needs a transaction."""
        for answer in answers.changed_since(job, self._last_entry, -1):
            if (at := self.place_of(answer.id)) is not None:
                self.decided[at], self.entry_ids[at] = answer.decided, answer.decision_id
                self.is_decided[at] = answer.decided is not None
                self.is_wanted[at] = _is_wanted(answer)
        self._last_entry = history.last_decision_id(job)


def is_given(labels: Texts) -> Bools:
    """Which are not None."""
    return np.asarray(np.not_equal(labels, np.array(None)), bool)


def _is_wanted(answer: StoredAnswer) -> bool:
    if answer.is_left_out or (answer.decided is None and answer.reason in answers.OUT_OF_VIEW):
        return False
    return bool(answer.is_asked or not answer.doubt)


def _brief(answer: StoredAnswer, content_id: int) -> tuple[Any, ...]:
    return (
        *(answer.id, answer.row_id, answer.field_id, content_id, answer.decision_id),
        *(answer.label, answer.reason, answer.decided),
        json.loads(answer.details)["confidence"],
        *(_is_wanted(answer), answer.is_proved),
    )
