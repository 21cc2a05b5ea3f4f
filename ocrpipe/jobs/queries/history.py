"""What has happened to a job: the log of decisions, and its exports and imports."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ocrpipe.jobs.connection import JobFile

_DECISION = "id, page_id, field_id, label, insists, rival, terms, source, client"


class Decision(NamedTuple):
    """One entry of the log. An answer's last entry says all about it.

    Attributes
    ----------
    label : None says that nobody has decided.
    insists : the label need not fit its field's rules.
    rival : another label that someone gave without having seen this one. That is a conflict.
    terms : for a total, the labels of its terms as JSON, if a person said that the sheet itself
        adds them wrongly.
    source, client : such as "review", "label" or "import", and which tab or file it came from.
    """

    id: int | None
    page_id: int
    field_id: int
    label: str | None
    insists: bool = False
    rival: str | None = None
    terms: str | None = None
    source: str = ""
    client: str = ""


class ImportedCell(NamedTuple):
    """What one cell of the file at `location` said when it was last imported.

    `text` is None if it said nothing. `decision_id` is the entry that the file has seen since.
    """

    id: int | None
    row_key: str
    page_id: int
    field_id: int
    location: bytes
    text: str | None
    decision_id: int


def add_decision(job: JobFile, decision: Decision) -> int:
    """Returns its id."""
    query = f"INSERT INTO decisions ({_DECISION}) VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)"
    return job.execute(query, decision[1:]).lastrowid or 0


def decision(job: JobFile, decision_id: int) -> Decision | None:
    """The entry of this id."""
    return next(iter(_decisions(job, "id = ?", decision_id)), None)


def decisions_on(job: JobFile, page_id: int, field_id: int | None = None) -> list[Decision]:
    """The entries about a page, or about one of its fields, in their order."""
    if field_id is None:
        return _decisions(job, "page_id = ? ORDER BY id", page_id)
    return _decisions(job, "page_id = ? AND field_id = ? ORDER BY id", page_id, field_id)


def entries_from(job: JobFile, source: str) -> set[int]:
    """The ids of those of one source."""
    rows = job.execute("SELECT id FROM decisions WHERE source = ?", (source,))
    return {decision_id for (decision_id,) in rows}


def last_decision_id(job: JobFile) -> int:
    """0 if there is none."""
    return job.value("SELECT ifnull(max(id), 0) FROM decisions")


def _decisions(job: JobFile, condition: str, *parameters: Any) -> list[Decision]:
    rows = job.execute(f"SELECT {_DECISION} FROM decisions WHERE {condition}", parameters)
    return list(map(Decision._make, rows))


def add_exported_rows(job: JobFile, rows: Iterable[tuple[int, str, str]]) -> None:
    """Each is a row's id, a version, and that version's state as JSON."""
    job.executemany("INSERT OR IGNORE INTO exported_rows VALUES (?, ?, ?)", rows)


def exported_row(job: JobFile, row_id: int, version: str) -> str | None:
    """Its state as JSON."""
    query = "SELECT state FROM exported_rows WHERE row_id = ? AND version = ?"
    return job.value(query, row_id, version)


def add_export(job: JobFile, location: bytes, digest: bytes) -> None:
    """Note a file that was written. What an earlier file there said is no longer this one's."""
    job.execute("INSERT INTO exports VALUES (NULL, ?, ?, NULL)", (location, digest))
    job.execute("UPDATE imported_cells SET location = x'' WHERE location = ?", (location,))


def was_exported_to(job: JobFile, location: bytes, name: bytes) -> bool:
    """Of an export of format 1, only the `name` is known."""
    return bool(job.value("SELECT 1 FROM exports WHERE location IN (?, ?)", location, name))


def exports_of_format_1(job: JobFile) -> list[tuple[bytes, int]]:
    """The name of each, and the last decision that it has."""
    query = "SELECT location, last_decision FROM exports WHERE last_decision IS NOT NULL"
    return job.execute(query).fetchall()


def add_import(job: JobFile, digest: bytes) -> None:
    """Note that the job holds all the edits in a file of this content."""
    job.execute("INSERT OR IGNORE INTO imports VALUES (?)", (digest,))


def holds_all_of(job: JobFile, digest: bytes) -> bool:
    """Whether a file of this content was exported, or was imported whole."""
    query = "SELECT 1 FROM imports WHERE digest = ? UNION SELECT 1 FROM exports WHERE digest = ?"
    return bool(job.value(query, digest, digest))


def imported_cells(job: JobFile) -> list[ImportedCell]:
    """Only cells that once said something are kept."""
    return list(map(ImportedCell._make, job.execute("SELECT * FROM imported_cells")))


def save_imported_cell(job: JobFile, cell: ImportedCell) -> None:
    """In place of the one with its id."""
    job.execute("INSERT OR REPLACE INTO imported_cells VALUES (?, ?, ?, ?, ?, ?, ?)", cell)
