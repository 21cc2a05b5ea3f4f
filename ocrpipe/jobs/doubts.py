"""Which answers of a row are in doubt, given what was read and what people have decided."""

import json
from collections.abc import Mapping, Sequence

from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.fields import JobField
from ocrpipe.jobs.queries import answers
from ocrpipe.jobs.queries.answers import LEAVE_OUT, OUT_OF_VIEW, WHOLE_ROW, StoredAnswer
from ocrpipe.labels.sums import holds

CONFLICT, FAILING_SUM = "conflict", "disagreement"


def with_doubts(row: Sequence[StoredAnswer], fields: Mapping[int, JobField]) -> list[StoredAnswer]:
    """The answers of one row, with their `doubt`, `is_asked` and `is_left_out`."""
    question = next((each for each in row if each.field_id == WHOLE_ROW), None)
    is_left_out = bool(question and question.decided == LEAVE_OUT and question.rival is None)
    # What a missing or foreign page would say is asked only once the row is known to be kept.
    postponed = question.reason if question and question.decided is None else None
    failing = _failing_totals(row, fields)
    found = []
    for answer in row:
        doubt = answer.reason if answer.decided is None else ""
        if answer.field_id in failing:
            doubt = doubt or FAILING_SUM
        if answer.rival is not None:
            doubt = CONFLICT
        is_asked = bool(doubt or answer.reason)
        if answer is not question and (is_left_out or (doubt and doubt == postponed)):
            is_asked = False
        found.append(answer._replace(doubt=doubt, is_asked=is_asked, is_left_out=is_left_out))
    return found


def sums_of(
    total: StoredAnswer, row: Sequence[StoredAnswer], fields: Mapping[int, JobField]
) -> list[list[StoredAnswer]]:
    """The terms of each sum that `total` is the total of, as far as the row has them."""
    if total.field_id not in fields or not (sums := fields[total.field_id].rules.sums):
        return []
    by_name = {fields[each.field_id].rules.name: each for each in row if each.field_id in fields}
    return [[by_name[name] for name in names] for names in sums if by_name.keys() >= set(names)]


def fails(terms: Sequence[StoredAnswer], total: StoredAnswer) -> bool:
    """Whether the labels that the table has do not add up. A term that nobody saw says nothing."""
    is_known = not any(
        each.decided is None and each.reason in OUT_OF_VIEW for each in (*terms, total)
    )
    return is_known and not holds([each.value for each in terms], total.value)


def as_stored(sums: Sequence[Sequence[StoredAnswer]]) -> str:
    """Their terms' labels, as a decision keeps those that the sheet itself adds wrongly."""
    return json.dumps([[each.value for each in terms] for terms in sums])


def _failing_totals(row: Sequence[StoredAnswer], fields: Mapping[int, JobField]) -> set[int]:
    """The fields of those whose sums a person has touched, and that fail without their consent."""
    failing = set()
    for total in row if any(each.decided is not None for each in row) else ():
        sums = sums_of(total, row, fields)
        touched = (terms for terms in sums if any(e.decided is not None for e in (*terms, total)))
        if any(fails(terms, total) for terms in touched) and total.terms != as_stored(sums):
            failing.add(total.field_id)
    return failing


def check_unique(job: JobFile, fields: Mapping[int, JobField]) -> None:
    """This doubt alone depends on other rows, so it follows every change to any of them."""
    for field_id, field in fields.items():
        if field.rules.unique:
            answers.mark_duplicates(job, field_id)
