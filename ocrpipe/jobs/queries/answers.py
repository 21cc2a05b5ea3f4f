"""The answers of a job's rows: finding them, and counting what is open and what is audited."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ocrpipe.jobs.connection import JobFile
from ocrpipe.rows import DUPLICATE

WHOLE_ROW = 0
"""The `field_id` of the question whether a flagged row is kept."""

KEEP, LEAVE_OUT = "keep", "leave out"
"""The answers to that question."""

OUT_OF_VIEW = "incomplete", "unplaced"
"""The reasons of answers that no crop shows."""

_IS_AUDITABLE = "(reason = '' AND audit_draw IS NOT NULL AND NOT is_left_out)"
_IS_AUDITED = f"({_IS_AUDITABLE} AND audit_draw < :audit)"
_IS_UNCHECKED = "(decided IS NULL OR rival IS NOT NULL)"
_IS_UNSEEN = "(decided IS NULL AND NOT is_left_out)"
# The one rule by which the page, the terminal and the export count what is open.
_IS_OPEN = f"((is_asked AND doubt != '') OR ({_IS_AUDITED} AND decided IS NULL))"
_VIEWS = {
    "check": f"(is_asked OR {_IS_AUDITED})",
    "audit": _IS_AUDITED,
    "decided": "decided IS NOT NULL",
    "all": "1",
}
_ORDERS = {
    "page": "results.position, row_id, fields.position",
    "field": "fields.position, results.position",
}


class StoredAnswer(NamedTuple):
    """One value of a row, or the question about a flagged row.

    Attributes
    ----------
    label, reason : what was read, and why that was rejected.
    draw : a random number that never changes; None if the answer is no part of an error rate.
    audit_draw : that for the present audit; None too if the model may have learned the answer.
    earlier, details : as JSON, its labels in earlier runs, and what else the review shows.
    decision_id : its last entry in the log, or 0. A save names the one that it saw.
    decided, rival, terms : those of that entry. `decided` is None if its label no longer applies.
    doubt : why it is rejected now, with the decisions; empty if it is not.
    is_asked : it is on the list to check, open or not.
    is_left_out : a person has left its row out of the table.
    is_guessed : its label, reason and details come from `ocrpipe label`, and not from its row.
    """

    id: int | None
    row_id: int
    field_id: int
    page_id: int
    label: str
    reason: str
    draw: float | None
    audit_draw: float | None
    earlier: str
    details: str
    decision_id: int = 0
    decided: str | None = None
    rival: str | None = None
    terms: str | None = None
    doubt: str = ""
    is_asked: bool = False
    is_left_out: bool = False
    is_guessed: bool = False

    @property
    def is_proved(self) -> bool:
        """It was accepted because a random sample proved the error rate of such answers."""
        return bool(self.is_guessed) and not self.reason

    @property
    def value(self) -> str:
        """The label that the table has."""
        return self.label if self.decided is None else self.decided


def with_ids(job: JobFile, ids: Sequence[int]) -> list[StoredAnswer]:
    """Those of these ids that still exist."""
    return _answers(job, f"id IN ({', '.join('?' * len(ids))})", *ids)


def in_row(job: JobFile, row_id: int | None) -> list[StoredAnswer]:
    """With the question about the row, if it is flagged."""
    return _answers(job, "row_id = ?", row_id)


def on_page(job: JobFile, page_id: int, field_id: int) -> StoredAnswer | None:
    """That of one field, in the row that a page is in now."""
    condition = "row_id = (SELECT row_id FROM pages WHERE id = ?) AND field_id = ?"
    return next(iter(_answers(job, condition, page_id, field_id)), None)


def between(job: JobFile, first: int, last: int) -> list[StoredAnswer]:
    """Those of the rows at the positions `first` to `last`."""
    condition = "row_id IN (SELECT id FROM results WHERE position BETWEEN ? AND ?)"
    return _answers(job, condition, first, last)


def with_contents(job: JobFile, after: int, most: int) -> list[tuple[StoredAnswer, int]]:
    """The next answers by their ids, each with the id of its page's content."""
    query = """
        SELECT answers.*, content_id FROM answers JOIN pages ON pages.id = page_id
        WHERE answers.id > ? ORDER BY answers.id LIMIT ?"""
    return [(StoredAnswer._make(row[:-1]), row[-1]) for row in job.execute(query, (after, most))]


def in_rows(job: JobFile, row_ids: Sequence[int]) -> list[StoredAnswer]:
    """Those of a few hundred rows, row by row."""
    return _answers(job, f"row_id IN ({', '.join('?' * len(row_ids))}) ORDER BY row_id", *row_ids)


def changed_since(job: JobFile, decision_id: int, most: int) -> list[StoredAnswer]:
    """Those of the rows that a later entry of the log is about."""
    condition = """row_id IN (
        SELECT row_id FROM decisions JOIN pages ON pages.id = page_id WHERE decisions.id > ?
        ) LIMIT ?"""
    return _answers(job, condition, decision_id, most)


def decided(job: JobFile) -> list[StoredAnswer]:
    """Row by row, without conflicts and without the rows that are left out."""
    condition = f"NOT {_IS_UNCHECKED} AND draw IS NOT NULL AND NOT is_left_out ORDER BY row_id"
    return _answers(job, condition)


def undecided_to_check(job: JobFile, most: int) -> list[StoredAnswer]:
    """The first open ones that are in view, and have no decision at all."""
    query = f"""
        SELECT * FROM answers WHERE {_IS_OPEN} AND decided IS NULL AND rival IS NULL
        AND reason NOT IN {OUT_OF_VIEW}
        ORDER BY row_id LIMIT :most"""
    return list(map(StoredAnswer._make, job.execute(query, _audit_limit(job) | {"most": most})))


def find(
    job: JobFile, view: str, order: str, field_id: int | None, text: str, blanks_last: bool
) -> list[tuple[int, bool]]:
    """The ids of a view's answers, and whether each is open.

    The folded `text` is in an answer's label; or if it is in no label, in its row's title.
    """
    conditions = [_VIEWS[view], f"(fields.position IS NOT NULL OR field_id = {WHOLE_ROW})"]
    if field_id is not None:
        conditions.append("field_id = :field")
    # The audit comes last, in the order of its draws, since only an unbroken run of them counts.
    of_the_audit = f"CASE WHEN {_IS_AUDITED} AND :by_draw THEN audit_draw ELSE -1 END"
    given = _audit_limit(job) | {
        "field": field_id,
        "text": text,
        "blanks_last": blanks_last,
        "by_draw": view in ("check", "audit"),
    }
    searches = ["instr(folded(ifnull(decided, label)), :text)", "instr(folded(title), :text)"]
    for search in searches if text else ["1"]:
        query = f"""
            SELECT answers.id, {_IS_OPEN} FROM answers JOIN results ON results.id = row_id
            LEFT JOIN fields ON fields.id = field_id WHERE {" AND ".join([*conditions, search])}
            ORDER BY {of_the_audit}, reason = 'blank' AND :blanks_last, {_ORDERS[order]}"""
        if found := job.execute(query, given).fetchall():
            return [(number, bool(is_open)) for number, is_open in found]
    return []


def is_open(job: JobFile, answer_id: int | None) -> bool:
    """Whether a person has yet to check it."""
    query = f"SELECT {_IS_OPEN} FROM answers WHERE id = :id"
    return bool(job.execute(query, _audit_limit(job) | {"id": answer_id}).fetchone()[0])


def count_to_check(job: JobFile) -> tuple[int, int]:
    """How many answers are to be checked in all, and how many of them are still open."""
    query = f"SELECT count(*), total({_IS_OPEN}) FROM answers WHERE {_VIEWS['check']}"
    total, still_open = job.execute(query, _audit_limit(job)).fetchone()
    return total, int(still_open)


def count_decided(job: JobFile) -> int:
    """The answers that a person's decision applies to."""
    return job.value("SELECT count(decided) FROM answers WHERE field_id != ?", WHOLE_ROW)


def count_by_decision(job: JobFile) -> dict[str, int]:
    """How many answers a person has given each label."""
    query = "SELECT decided, count(*) FROM answers WHERE decided IS NOT NULL AND field_id != ?"
    return dict(job.execute(f"{query} GROUP BY decided", (WHOLE_ROW,)))


def count_guesses_corrected(job: JobFile, last_id: int) -> tuple[int, int]:
    """The guesses up to this id that a person has corrected; and the proved among them."""
    query = """
        SELECT count(*), total(reason = '') FROM answers
        WHERE is_guessed AND decided != label AND id <= ?"""
    count, proved = job.execute(query, (last_id,)).fetchone()
    return count, int(proved)


def count_proved(job: JobFile) -> int:
    """The answers that a proof accepts, and that nobody has decided."""
    return job.value(
        f"SELECT count(*) FROM answers WHERE is_guessed AND reason = '' AND {_IS_UNSEEN}"
    )


def count_unseen(job: JobFile) -> int:
    """The answers that are accepted although nobody has decided them."""
    return job.value(f"SELECT count(*) FROM answers WHERE reason = '' AND {_IS_UNSEEN}")


def count_open_guesses(job: JobFile) -> int:
    """The answers that wait for `ocrpipe label` to go on."""
    query = "SELECT count(*) FROM answers WHERE is_asked AND doubt IN ('unchecked', 'unlabelled')"
    return job.value(query)


def count_rows_left_out(job: JobFile) -> int:
    """By a person's decision."""
    return job.value("SELECT count(DISTINCT row_id) FROM answers WHERE is_left_out")


def count_decided_by_field(job: JobFile) -> dict[int, tuple[int, int]]:
    """How many of each field's answers were confirmed, and how many corrected."""
    query = """
        SELECT field_id, total(decided = label), total(decided != label) FROM answers
        WHERE decided IS NOT NULL AND NOT is_left_out GROUP BY field_id"""
    return {field: (int(same), int(other)) for field, same, other in job.execute(query)}


def drop_guesses(job: JobFile, proved_too: bool = False) -> None:
    """Their rows are then outdated."""
    condition = "is_guessed" if proved_too else "is_guessed AND reason != ''"
    job.execute(
        f"UPDATE results SET reader = '' WHERE id IN (SELECT row_id FROM answers WHERE {condition})"
    )
    job.execute(f"UPDATE answers SET is_guessed = 0 WHERE {condition}")


def mark_duplicates(job: JobFile, field_id: int) -> None:
    """Doubt the values of a field that several rows share, unless a person has said it is so."""
    given = {"field": field_id, "duplicate": DUPLICATE}
    job.execute(
        "UPDATE answers SET doubt = '', is_asked = reason != ''"
        " WHERE field_id = :field AND doubt = :duplicate",
        given,
    )
    counted = "field_id = :field AND NOT is_left_out AND ifnull(decided, label) != ''"
    query = f"""
        UPDATE answers SET doubt = :duplicate, is_asked = 1
        WHERE {counted} AND doubt = '' AND terms IS NULL AND ifnull(decided, label) IN (
            SELECT ifnull(decided, label) AS value FROM answers WHERE {counted}
            GROUP BY value HAVING count(*) > 1)"""
    job.execute(query, given)


def replace_in_row(job: JobFile, row_id: int, new: Sequence[StoredAnswer]) -> None:
    """All of one row's."""
    job.execute("DELETE FROM answers WHERE row_id = ?", (row_id,))
    save(job, new)


def save(job: JobFile, some: Sequence[StoredAnswer]) -> None:
    """Each in place of the one with its id."""
    places = ", ".join("?" * len(StoredAnswer._fields))
    job.executemany(f"INSERT OR REPLACE INTO answers VALUES ({places})", some)


# Random samples


def next_draws(job: JobFile, start: float, most: int) -> list[float]:
    """The lowest draws of the answers that can be audited, from `start` up."""
    query = f"""
        SELECT audit_draw FROM answers WHERE {_IS_AUDITABLE} AND audit_draw >= ?
        ORDER BY audit_draw LIMIT ?"""
    return [draw for (draw,) in job.execute(query, (start, most))]


def count_auditable(job: JobFile) -> tuple[int, int, float]:
    """How many answers can be audited, how many of them are, and the lowest unchecked draw."""
    query = f"""
        SELECT count(*), total({_IS_AUDITED}), min(CASE WHEN {_IS_UNCHECKED} THEN audit_draw END)
        FROM answers WHERE {_IS_AUDITABLE}"""
    count, audited, first_open = job.execute(query, _audit_limit(job)).fetchone()
    return count, int(audited), 1 if first_open is None else first_open


def count_corrected(job: JobFile, start: float, end: float) -> tuple[int, int]:
    """How many auditable answers have draws in this range, and how many were corrected."""
    query = f"""
        SELECT count(*), total(decided != label) FROM answers
        WHERE {_IS_AUDITABLE} AND audit_draw >= ? AND audit_draw < ?"""
    count, corrected = job.execute(query, (start, end)).fetchone()
    return count, int(corrected)


def forget_audit_draws(job: JobFile) -> None:
    """Each row gets new ones as it is written again."""
    job.execute("UPDATE answers SET audit_draw = NULL")


def lowest_open_draw(job: JobFile, of_the_audit: bool, after_page: int = 0) -> float:
    """Below this draw a person has decided every answer on the later pages: a random sample."""
    query = f"""
        SELECT ifnull(min({"audit_draw" if of_the_audit else "draw"}), 1) FROM answers
        WHERE {_IS_UNCHECKED} AND NOT is_left_out AND page_id > ?"""
    return float(job.value(query, after_page))


def _audit_limit(job: JobFile) -> dict[str, Any]:
    return {"audit": job.setting("audit", 0)}


def _answers(job: JobFile, condition: str, *parameters: Any) -> list[StoredAnswer]:
    rows = job.execute(f"SELECT * FROM answers WHERE {condition}", parameters)
    return list(map(StoredAnswer._make, rows))
