"""Writing guesses into a job, so that its table and its review show them."""

import json
from collections.abc import Callable
from itertools import groupby

import numpy as np

from ocrpipe.jobs.audit import empty_audit
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.doubts import check_unique, with_doubts
from ocrpipe.jobs.fields import fields_in
from ocrpipe.jobs.queries import answers
from ocrpipe.jobs.queries.answers import StoredAnswer
from ocrpipe.labelling.guesses import UNCHECKED, Guesses
from ocrpipe.labelling.pile import Pile
from ocrpipe.runtime.arrays import Bools, Doubles, Ints

_ROWS_AT_ONCE = 500
_SUREST = 0.9999  # in the table, 1 says that a person has decided


def save_guesses(
    job: JobFile,
    pile: Pile,
    guesses: Guesses,
    risks: Doubles,
    chosen: Bools,
    accepted: Bools | None = None,
) -> None:
    """Those of the `chosen` answers that nobody has decided. It needs a transaction.

    Without a proof's newly `accepted` answers, those of an earlier proof stay as they are.
    """

    def guessed(answer: StoredAnswer, at: int) -> StoredAnswer:
        if answer.is_proved and accepted is None:
            return answer
        if answer.decided is not None:  # no later audit may count it among the proved
            return answer._replace(reason=answer.reason or UNCHECKED, is_guessed=True)
        label, runner_up, risk = guesses.labels[at] or "", guesses.runners_up[at], float(risks[at])
        details = json.loads(answer.details) | {"confidence": min(round(1 - risk, 4), _SUREST)}
        if label != answer.label or runner_up is not None or guesses.texts[at] is not None:
            others = (
                [(runner_up, round(min(risk, 1 - risk), 4))]
                if runner_up and runner_up != label
                else []
            )
            details |= {"text": guesses.texts[at], "others": others}
        is_accepted = accepted is not None and accepted[at]
        reason = "" if is_accepted else guesses.objections[at] or UNCHECKED
        return answer._replace(
            label=label, reason=reason, details=json.dumps(details), is_guessed=True
        )

    _change(job, pile, np.flatnonzero(chosen & pile.is_wanted), guessed)


def relabel_guesses(job: JobFile, pile: Pile, places: Ints, old: str, new: str) -> Ints:
    """Those at these places that are `old`. Returns the places that were changed.

    The same name for a guess and for the truth leaves no more errors than there were.
    """
    changed = []

    def relabelled(answer: StoredAnswer, at: int) -> StoredAnswer:
        if not (answer.is_guessed and answer.label == old):
            return answer
        changed.append(at)
        return answer._replace(label=new)

    _change(job, pile, places, relabelled)
    return np.array(changed, np.int64)


def withdraw_proof(job: JobFile, pile: Pile) -> None:
    """What it accepted is open again."""

    def unchecked(answer: StoredAnswer, _at: int) -> StoredAnswer:
        return answer._replace(reason=UNCHECKED) if answer.is_proved else answer

    _change(job, pile, np.flatnonzero(pile.is_proved), unchecked)
    job.set("proved", None)
    empty_audit(job)


def _change(
    job: JobFile, pile: Pile, places: Ints, change: Callable[[StoredAnswer, int], StoredAnswer]
) -> None:
    """Each row is checked again, since one of its sums may now hold or fail."""
    place_of: dict[int | None, int] = dict(
        zip(pile.ids[places].tolist(), places.tolist(), strict=True)
    )
    row_ids, fields = np.unique(pile.row_ids[places]).tolist(), fields_in(job)
    for start in range(0, len(row_ids), _ROWS_AT_ONCE):
        changed = []
        found = answers.in_rows(job, row_ids[start : start + _ROWS_AT_ONCE])
        for _, row in groupby(found, key=lambda each: each.row_id):
            new = [change(each, place_of[each.id]) if each.id in place_of else each for each in row]
            changed += with_doubts(new, fields)
        answers.save(job, [new for old, new in zip(found, changed, strict=True) if new != old])
    check_unique(job, fields)
