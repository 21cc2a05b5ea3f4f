"""Every query on a job's tables, which `file.py` lays out. Those that write need a transaction."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ocrpipe.jobs.file import Job

WHOLE_ROW = 0
"""The `field_id` of the question whether a flagged row is kept."""

KEEP, LEAVE_OUT = "keep", "leave out"
"""The answers to that question."""

_IS_KEPT = (
    "row_id NOT IN"
    f" (SELECT row_id FROM answers WHERE field_id = {WHOLE_ROW} AND decided = '{LEAVE_OUT}')"
)
_IS_AUDITED = "(reason = '' AND ifnull(draw, 1) < :audit)"
_IS_AUDITABLE = f"reason = '' AND draw IS NOT NULL AND {_IS_KEPT}"
_VIEWS = {
    "check": f"(is_queued OR {_IS_AUDITED}) AND (field_id = {WHOLE_ROW} OR {_IS_KEPT})",
    "audit": _IS_AUDITED,
    "decided": "decided IS NOT NULL",
    "all": "1",
}
_ORDERS = {"page": "row_id, position", "field": "position, row_id"}


class StoredField(NamedTuple):
    """`position` is None for a field of an earlier template. `place` and `rules` are JSON."""

    id: int | None
    position: int | None
    place: str
    rules: str


class StoredPage(NamedTuple):
    """Pixels with this `digest`, and their `reading` as JSON, by the `reader` of that key."""

    id: int
    digest: bytes
    reader: str
    reading: str


class StoredPlace(NamedTuple):
    """Where a page was found: its `number` in a `file`, which is 0 if that has only one.

    `file` is the whole path, and `path` the one that the user gave.
    """

    id: int | None
    file: bytes
    number: int
    path: bytes
    file_digest: bytes
    page_id: int | None
    row_id: int | None


class StoredRow(NamedTuple):
    """A row of the table, whose `id` is that of its first page's place.

    Attributes
    ----------
    reader, basis : the key of its reader, and a checksum of that and of its pages.
    record : the row as JSON.
    likeness : a checksum of its labels, by which copies are found.
    flag, note : why it may not belong in the table, in a word and in a sentence.
    """

    id: int
    reader: str
    basis: str
    title: str
    record: str
    likeness: str | None
    flag: str
    note: str


class StoredAnswer(NamedTuple):
    """One value of a row, or the question about a flagged row.

    Attributes
    ----------
    is_queued : a person is asked about it.
    draw : its random number for the audit; None if it is no part of an error rate.
    decided : the label that a person gave it, if that still applies.
    earlier, details : as JSON, its labels in earlier runs, and what else the review shows.
    """

    id: int | None
    row_id: int
    field_id: int
    page_id: int
    label: str
    reason: str
    is_queued: bool
    draw: float | None
    decided: str | None
    earlier: str
    details: str


class Decision(NamedTuple):
    """A `label` of None takes the decision back. One that `insists` need not fit its rules."""

    label: str | None
    insists: bool


# Fields


def all_fields(job: Job) -> list[StoredField]:
    """Those in use come first, and among either the newest."""
    rows = job.execute("SELECT * FROM fields ORDER BY position IS NULL, id DESC")
    return list(map(StoredField._make, rows))


def current_fields(job: Job) -> list[StoredField]:
    """Those of the template that was last used, in its order."""
    rows = job.execute("SELECT * FROM fields WHERE position IS NOT NULL ORDER BY position")
    return list(map(StoredField._make, rows))


def replace_fields(job: Job, fields: Sequence[StoredField]) -> None:
    """Make these the current ones. The others stay, for their decisions."""
    job.execute("UPDATE fields SET position = NULL")
    job.executemany("INSERT OR REPLACE INTO fields VALUES (?, ?, ?, ?)", fields)


# Pages


def page(job: Job, page_id: int | None) -> StoredPage:
    """The page of this id."""
    return StoredPage._make(job.execute("SELECT * FROM pages WHERE id = ?", (page_id,)).fetchone())


def page_with(job: Job, digest: bytes) -> int | None:
    """The id of the page with these pixels."""
    return job.value("SELECT id FROM pages WHERE digest = ?", digest)


def digests_read_by(job: Job, reader: str) -> frozenset[bytes]:
    """Those of all pages that need not be read again."""
    rows = job.execute("SELECT digest FROM pages WHERE reader = ?", (reader,))
    return frozenset(digest for (digest,) in rows)


def pages_read_from(job: Job, file_digest: bytes, reader: str) -> dict[int, int]:
    """The ids of the pages that `reader` has read in a file of this content, by their numbers.

    A page that could not be read has no picture, and is not among them.
    """
    query = """
        SELECT DISTINCT number, pages.id FROM places
        JOIN pages ON pages.id = places.page_id JOIN pictures ON pictures.page_id = pages.id
        WHERE file_digest = ? AND reader = ?"""
    return dict(job.execute(query, (file_digest, reader)).fetchall())


def add_page(job: Job, digest: bytes) -> int:
    """A page that has no reading yet. Returns its id."""
    return job.execute("INSERT INTO pages VALUES (NULL, ?, '', '')", (digest,)).lastrowid or 0


def set_reading(job: Job, page_id: int, reader: str, reading: str) -> None:
    """In place of any earlier one."""
    job.execute("UPDATE pages SET reader = ?, reading = ? WHERE id = ?", (reader, reading, page_id))


def picture(job: Job, page_id: int | None) -> bytes:
    """The encoded picture of a page; empty if it has none."""
    return job.value("SELECT content FROM pictures WHERE page_id = ?", page_id) or b""


def set_picture(job: Job, page_id: int, content: bytes) -> None:
    """In place of any earlier one."""
    job.execute("INSERT OR REPLACE INTO pictures VALUES (?, ?)", (page_id, content))


def pages_in_row(job: Job, row_id: int) -> dict[int | None, int]:
    """The ids of a row's pages, by their places in its form."""
    query = """
        SELECT json_extract(reading, '$.number'), pages.id FROM places
        JOIN pages ON pages.id = page_id WHERE row_id = ?"""
    return dict(job.execute(query, (row_id,)).fetchall())


# Places


def place(job: Job, place_id: int | None) -> StoredPlace | None:
    """The place of this id."""
    return next(iter(_places(job, "id = ?", place_id)), None)


def place_at(job: Job, file: bytes, number: int) -> StoredPlace | None:
    """That of one page of a file."""
    return next(iter(_places(job, "file = ? AND number = ?", file, number)), None)


def places_outside(job: Job, file: bytes, first: int, last: int) -> list[StoredPlace]:
    """Those of a file's pages before `first` and after `last`."""
    return _places(job, "file = ? AND number NOT BETWEEN ? AND ?", file, first, last)


def places_like(job: Job, place: StoredPlace, most: int) -> list[StoredPlace]:
    """Where else the same page was found, or the same page of a file with the same content."""
    same_page = "page_id = ? OR (file_digest = ? AND file_digest != x'' AND number = ?)"
    values = (place.page_id, place.file_digest, place.number, place.file, most)
    return _places(job, f"({same_page}) AND file != ? LIMIT ?", *values)


def places_in_row(job: Job, row_id: int) -> list[StoredPlace]:
    """Those of a row's pages, its first one first."""
    return _places(job, "row_id = ? ORDER BY id != row_id, id", row_id)


def places_with_a_row(job: Job) -> list[StoredPlace]:
    """All but those of separators."""
    return _places(job, "row_id IS NOT NULL")


def outdated_places(job: Job, reading_key: str, key: str) -> list[int]:
    """The ids of those whose page was read, or whose row was decided, by another reader."""
    query = """
        SELECT places.id FROM places
        JOIN pages ON pages.id = page_id LEFT JOIN results ON results.id = row_id
        WHERE pages.reader != ? OR ifnull(results.reader, '') != ? ORDER BY places.id"""
    return [place_id for (place_id,) in job.execute(query, (reading_key, key))]


def save_place(job: Job, place: StoredPlace) -> StoredPlace:
    """Returns it with its id, which is a new one if it had none."""
    cursor = job.execute("INSERT OR REPLACE INTO places VALUES (?, ?, ?, ?, ?, ?, ?)", place)
    return place._replace(id=cursor.lastrowid)


def remove_place(job: Job, place_id: int | None) -> None:
    """Its page and its decisions stay."""
    job.execute("DELETE FROM places WHERE id = ?", (place_id,))


def _places(job: Job, condition: str, *parameters: Any) -> list[StoredPlace]:
    rows = job.execute(f"SELECT * FROM places WHERE {condition}", parameters)
    return list(map(StoredPlace._make, rows))


# Rows


def row(job: Job, row_id: int) -> StoredRow | None:
    """The row of this id."""
    return next(iter(_rows(job, "id = ?", row_id)), None)


def rows_after(job: Job, row_id: int, most: int) -> list[StoredRow]:
    """The next rows, in the order of their coming in."""
    return _rows(job, "id > ? ORDER BY id LIMIT ?", row_id, most)


def rows_alike(job: Job, likeness: str, before: int, most: int) -> list[StoredRow]:
    """Earlier rows with the same labels and no flag, the latest first."""
    condition = "likeness = ? AND id < ? AND flag = '' ORDER BY id DESC LIMIT ?"
    return _rows(job, condition, likeness, before, most)


def title_of_earlier_copy(job: Job, page_id: int, place_id: int) -> str | None:
    """That of an earlier row with the very same page."""
    query = """
        SELECT title FROM places JOIN results ON results.id = row_id
        WHERE page_id = ? AND places.id < ? LIMIT 1"""
    return job.value(query, page_id, place_id)


def count_rows(job: Job) -> int:
    """Those that are left out count too."""
    return job.value("SELECT count(*) FROM results")


def count_rows_left_out(job: Job) -> int:
    """By a person's decision."""
    query = "SELECT count(*) FROM answers WHERE field_id = ? AND decided = ?"
    return job.value(query, WHOLE_ROW, LEAVE_OUT)


def flags(job: Job) -> list[tuple[str, int, str]]:
    """Each flag with the number of its rows, and the title of one."""
    query = "SELECT flag, count(*), min(title) FROM results WHERE flag != '' GROUP BY flag"
    return job.execute(query).fetchall()


def save_row(job: Job, row: StoredRow, place_ids: Sequence[int]) -> None:
    """As the row of just these places."""
    job.execute("UPDATE places SET row_id = NULL WHERE row_id = ?", (row.id,))
    job.executemany("UPDATE places SET row_id = ? WHERE id = ?", [(row.id, n) for n in place_ids])
    job.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)


def remove_row(job: Job, row_id: int | None) -> None:
    """Its pages then have none, and its decisions stay."""
    if row_id is not None:
        job.execute("UPDATE places SET row_id = NULL WHERE row_id = ?", (row_id,))
        job.execute("DELETE FROM answers WHERE row_id = ?", (row_id,))
        job.execute("DELETE FROM results WHERE id = ?", (row_id,))


def _rows(job: Job, condition: str, *parameters: Any) -> list[StoredRow]:
    rows = job.execute(f"SELECT * FROM results WHERE {condition}", parameters)
    return list(map(StoredRow._make, rows))


# Answers


def answers(job: Job, ids: Sequence[int]) -> list[StoredAnswer]:
    """Those of these ids that still exist."""
    return _answers(job, f"id IN ({', '.join('?' * len(ids))})", *ids)


def answers_in_row(job: Job, row_id: int) -> list[StoredAnswer]:
    """With the question about the row, if it is flagged."""
    return _answers(job, "row_id = ?", row_id)


def decisions_in_rows(job: Job, first: int, last: int) -> list[StoredAnswer]:
    """The decided answers of the rows `first` to `last`, and all questions about whole rows."""
    condition = "row_id BETWEEN ? AND ? AND (decided IS NOT NULL OR field_id = ?)"
    return _answers(job, condition, first, last, WHOLE_ROW)


def decided_answers(job: Job, draws_below: float) -> list[StoredAnswer]:
    """Row by row, without the rows that are left out."""
    condition = f"decided IS NOT NULL AND draw < ? AND {_IS_KEPT} ORDER BY row_id"
    return _answers(job, condition, draws_below)


def find_answers(
    job: Job, view: str, order: str, field_id: int | None, text: str, blanks_last: bool
) -> list[tuple[int, bool]]:
    """The ids of a view's answers, and whether each is decided. `text` is in its label or title."""
    conditions = [_VIEWS[view], f"(position IS NOT NULL OR field_id = {WHOLE_ROW})"]
    if field_id is not None:
        conditions.append("field_id = :field")
    if text:
        in_title = "row_id IN (SELECT id FROM results WHERE instr(lower(title), lower(:text)))"
        conditions.append(f"(instr(lower(ifnull(decided, label)), lower(:text)) OR {in_title})")
    query = f"""
        SELECT answers.id, decided IS NOT NULL FROM answers
        LEFT JOIN fields ON fields.id = field_id WHERE {" AND ".join(conditions)}
        ORDER BY reason = 'blank' AND :blanks_last, {_ORDERS[order]}"""
    given = _audit_limit(job) | {"field": field_id, "text": text, "blanks_last": blanks_last}
    return [(number, bool(is_decided)) for number, is_decided in job.execute(query, given)]


def count_to_check(job: Job) -> tuple[int, int]:
    """How many answers are to be checked in all, and how many of them are still open."""
    query = f"SELECT count(*), count(*) - count(decided) FROM answers WHERE {_VIEWS['check']}"
    return job.execute(query, _audit_limit(job)).fetchone()


def count_decided(job: Job) -> int:
    """The answers that a person's decision applies to."""
    return job.value("SELECT count(decided) FROM answers WHERE field_id != ?", WHOLE_ROW)


def count_decided_by_field(job: Job) -> dict[int, tuple[int, int]]:
    """How many of each field's answers were confirmed, and how many corrected."""
    query = """
        SELECT field_id, total(decided = label), total(decided != label) FROM answers
        GROUP BY field_id"""
    return {field: (int(same), int(other)) for field, same, other in job.execute(query)}


def replace_answers(job: Job, row_id: int, new: Sequence[StoredAnswer]) -> None:
    """All of one row's."""
    job.execute("DELETE FROM answers WHERE row_id = ?", (row_id,))
    job.executemany("INSERT INTO answers VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", new)


def _answers(job: Job, condition: str, *parameters: Any) -> list[StoredAnswer]:
    rows = job.execute(f"SELECT * FROM answers WHERE {condition}", parameters)
    return list(map(StoredAnswer._make, rows))


# Decisions


def add_decision(job: Job, answer: StoredAnswer, decision: Decision, source: str) -> None:
    """It holds for every copy of the answer's page."""
    where = answer.page_id, answer.field_id
    job.execute(
        "INSERT INTO decisions (page_id, field_id, label, insists, source) VALUES (?, ?, ?, ?, ?)",
        (*where, *decision, source),
    )
    query = "UPDATE answers SET decided = ? WHERE page_id = ? AND field_id = ?"
    job.execute(query, (decision.label, *where))


def latest_decisions(job: Job, page_id: int) -> dict[int, Decision]:
    """The last one about each field of a page."""
    query = "SELECT field_id, label, insists FROM decisions WHERE page_id = ? ORDER BY id"
    rows = job.execute(query, (page_id,))
    return {field_id: Decision(label, bool(insists)) for field_id, label, insists in rows}


def label_decided_by(job: Job, answer: StoredAnswer, last_decision: int) -> str | None:
    """The answer's decided label as it stood after the decision of that id."""
    query = """
        SELECT label FROM decisions WHERE page_id = ? AND field_id = ? AND id <= ?
        ORDER BY id DESC"""
    return job.value(query, answer.page_id, answer.field_id, last_decision)


# The audit


def next_draws(job: Job, start: float, most: int) -> list[float]:
    """The accepted answers' lowest draws, from `start` up."""
    query = f"SELECT draw FROM answers WHERE {_IS_AUDITABLE} AND draw >= ? ORDER BY draw LIMIT ?"
    return [draw for (draw,) in job.execute(query, (start, most))]


def count_accepted(job: Job) -> tuple[int, int, float]:
    """How many answers are accepted, how many of them are audited, and the lowest open draw."""
    query = f"""
        SELECT count(*), total({_IS_AUDITED}), min(iif(decided IS NULL, draw, 1)) FROM answers
        WHERE {_IS_AUDITABLE}"""
    accepted, audited, first_open = job.execute(query, _audit_limit(job)).fetchone()
    return accepted, int(audited), first_open or 0


def count_corrected(job: Job, draws_below: float) -> tuple[int, int]:
    """How many accepted answers have such a draw, and how many of them were corrected."""
    query = f"""
        SELECT count(*), total(decided != label) FROM answers
        WHERE {_IS_AUDITABLE} AND draw < ?"""
    count, corrected = job.execute(query, (draws_below,)).fetchone()
    return count, int(corrected)


def lowest_open_draw(job: Job) -> float:
    """Below this draw a person has decided every answer: a random sample of them all."""
    query = f"SELECT ifnull(min(draw), 1) FROM answers WHERE decided IS NULL AND {_IS_KEPT}"
    return float(job.value(query))


def _audit_limit(job: Job) -> dict[str, Any]:
    return {"audit": job.setting("audit", 0)}


# Exports and imports


def add_export(job: Job, name: bytes) -> None:
    """Note that a file of this name has all the decisions so far."""
    job.execute("INSERT INTO exports SELECT NULL, ?, ifnull(max(id), 0) FROM decisions", (name,))


def last_decision_in_export(job: Job, name: bytes) -> int:
    """For the latest export of this name, or else the latest of all; 0 if there is none."""
    query = "SELECT last_decision FROM exports ORDER BY name = ? DESC, id DESC LIMIT 1"
    return job.value(query, name) or 0


def add_import(job: Job, digest: bytes) -> None:
    """Note that all the edits in a file of this content were taken."""
    job.execute("INSERT OR IGNORE INTO imports VALUES (?)", (digest,))


def was_imported(job: Job, digest: bytes) -> bool:
    """Whether `add_import` has noted it."""
    return bool(job.value("SELECT 1 FROM imports WHERE digest = ?", digest))
