"""What a job's table is made of: fields and rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ocrpipe.jobs.connection import JobFile


class StoredField(NamedTuple):
    """`position` is None for a field of an earlier template. `place` and `rules` are JSON."""

    id: int | None
    position: int | None
    place: str
    rules: str


class StoredRow(NamedTuple):
    """The row that one document makes. Its `position` is that of its first page.

    Attributes
    ----------
    reader, basis : the key of its reader, and a checksum of that and of its pages.
    likeness : a checksum of its labels, by which copies are found.
    flag, note : why it may not belong in the table, in a word and in a sentence.
    error : why it could not be read.
    record : the row as it was read, as JSON.
    """

    id: int | None
    position: int
    reader: str
    basis: str
    title: str
    likeness: str | None
    flag: str
    note: str
    error: str
    record: str


def all_fields(job: JobFile) -> list[StoredField]:
    """Those in use come first, and among either the newest."""
    rows = job.execute("SELECT * FROM fields ORDER BY position IS NULL, id DESC")
    return list(map(StoredField._make, rows))


def current_fields(job: JobFile) -> list[StoredField]:
    """Those of the template that was last used, in its order."""
    rows = job.execute("SELECT * FROM fields WHERE position IS NOT NULL ORDER BY position")
    return list(map(StoredField._make, rows))


def replace_fields(job: JobFile, fields: Sequence[StoredField]) -> None:
    """Make these the current ones. The others stay, for their decisions."""
    job.execute("UPDATE fields SET position = NULL")
    # Those with an id go first, so that a new one cannot take it.
    ordered = sorted(fields, key=lambda each: each.id is None)
    job.executemany("INSERT OR REPLACE INTO fields VALUES (?, ?, ?, ?)", ordered)


def row(job: JobFile, row_id: int | None) -> StoredRow | None:
    """The row of this id."""
    return None if row_id is None else next(iter(_rows(job, "id = ?", row_id)), None)


def rows_after(job: JobFile, last: StoredRow | None, most: int) -> list[StoredRow]:
    """The next rows of the table."""
    after = (last.position, last.id) if last else (0, 0)
    return _rows(job, "(position, id) > (?, ?) ORDER BY position, id LIMIT ?", *after, most)


def rows_alike(job: JobFile, likeness: str, before: int, most: int) -> list[StoredRow]:
    """Rows at earlier positions with the same labels and no flag, the latest first."""
    condition = "likeness = ? AND position < ? AND flag = '' ORDER BY position DESC LIMIT ?"
    return _rows(job, condition, likeness, before, most)


def title_of_earlier_copy(job: JobFile, content_id: int, before: int) -> str | None:
    """That of a row at an earlier position with the very same pixels."""
    query = """
        SELECT title FROM pages JOIN results ON results.id = row_id
        WHERE content_id = ? AND pages.position < ? LIMIT 1"""
    return job.value(query, content_id, before)


def outdated_rows(job: JobFile, key: str) -> list[int]:
    """The ids of those that were written under another key."""
    query = "SELECT id FROM results WHERE reader != ? ORDER BY position"
    return [row_id for (row_id,) in job.execute(query, (key,))]


def mark_outdated(job: JobFile, row_id: int | None) -> None:
    """So that the row is written again, also if this run is stopped first."""
    job.execute("UPDATE results SET reader = '' WHERE id = ?", (row_id,))


def count_rows(job: JobFile) -> int:
    """Those that are left out count too."""
    return job.value("SELECT count(*) FROM results")


def unreadable(job: JobFile, most: int) -> tuple[int, list[str]]:
    """How many rows could not be read, and the first of them, each as "where: why"."""
    query = "SELECT title || ': ' || error FROM results WHERE error != '' ORDER BY position LIMIT ?"
    first = [entry for (entry,) in job.execute(query, (most,))]
    return job.value("SELECT count(*) FROM results WHERE error != ''"), first


def flags(job: JobFile) -> list[tuple[str, int, str]]:
    """Each flag with the number of its rows, and the title of one."""
    query = "SELECT flag, count(*), min(title) FROM results WHERE flag != '' GROUP BY flag"
    return job.execute(query).fetchall()


def save_row(job: JobFile, row: StoredRow, page_ids: Sequence[int]) -> int:
    """As the row of just these pages. Returns its id, which is a new one if it had none."""
    query = "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
    row_id = job.execute(query, row).lastrowid or 0
    if row.id is not None:
        job.execute("UPDATE pages SET row_id = NULL WHERE row_id = ?", (row_id,))
    job.executemany("UPDATE pages SET row_id = ? WHERE id = ?", [(row_id, n) for n in page_ids])
    return row_id


def remove_row(job: JobFile, row_id: int | None) -> None:
    """Its pages then have none, and its decisions stay."""
    if row_id is not None:
        job.execute("UPDATE pages SET row_id = NULL WHERE row_id = ?", (row_id,))
        job.execute("DELETE FROM answers WHERE row_id = ?", (row_id,))
        job.execute("DELETE FROM results WHERE id = ?", (row_id,))


def _rows(job: JobFile, condition: str, *parameters: Any) -> list[StoredRow]:
    rows = job.execute(f"SELECT * FROM results WHERE {condition}", parameters)
    return list(map(StoredRow._make, rows))
