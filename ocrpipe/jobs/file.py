"""The job file: one SQLite database with readings, pictures and every decision of a person."""

import json
import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import check_writable

FORMAT_VERSION = 1
_APPLICATION_ID = 0x4F43524A  # OCRJ
_HEADER, _ID_BYTES = b"SQLite format 3\0", slice(68, 72)
_PATIENCE = 120  # seconds, for another process's transaction

# Paths are blobs, since a file's name need not be text. A decision hangs on a page's content and a
# field's place, so it outlives every reading; the other tables can be made again from the files.
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE fields (
    id INTEGER PRIMARY KEY, position INTEGER, place TEXT NOT NULL, rules TEXT NOT NULL);
CREATE TABLE pages (
    id INTEGER PRIMARY KEY, digest BLOB UNIQUE NOT NULL, reader TEXT NOT NULL,
    reading TEXT NOT NULL);
CREATE TABLE pictures (page_id INTEGER PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE places (
    id INTEGER PRIMARY KEY, file BLOB NOT NULL, number INTEGER NOT NULL, path BLOB NOT NULL,
    file_digest BLOB NOT NULL, page_id INTEGER NOT NULL, row_id INTEGER, UNIQUE (file, number));
CREATE INDEX places_by_content ON places (file_digest);
CREATE INDEX places_by_page ON places (page_id);
CREATE INDEX places_by_row ON places (row_id);
CREATE TABLE results (
    id INTEGER PRIMARY KEY, reader TEXT NOT NULL, basis TEXT NOT NULL, title TEXT NOT NULL,
    record TEXT NOT NULL, likeness TEXT, flag TEXT NOT NULL, note TEXT NOT NULL);
CREATE INDEX results_alike ON results (likeness);
CREATE TABLE answers (
    id INTEGER PRIMARY KEY AUTOINCREMENT, row_id INTEGER NOT NULL, field_id INTEGER NOT NULL,
    page_id INTEGER NOT NULL, label TEXT NOT NULL, reason TEXT NOT NULL,
    is_queued INTEGER NOT NULL, draw REAL, decided TEXT, earlier TEXT NOT NULL DEFAULT '[]',
    details TEXT NOT NULL, UNIQUE (row_id, field_id));
CREATE INDEX answers_by_page ON answers (page_id, field_id);
CREATE TABLE decisions (
    id INTEGER PRIMARY KEY, page_id INTEGER NOT NULL, field_id INTEGER NOT NULL, label TEXT,
    insists INTEGER NOT NULL, source TEXT NOT NULL, at TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP);
CREATE INDEX decisions_by_page ON decisions (page_id, field_id);
CREATE TABLE exports (id INTEGER PRIMARY KEY, name BLOB NOT NULL, last_decision INTEGER NOT NULL);
CREATE TABLE imports (digest BLOB PRIMARY KEY);
"""


class Job:
    """One connection, for one thread. `queries.py` has what is asked of it."""

    def __init__(self, path: str, connection: sqlite3.Connection) -> None:
        self.path, self._connection = path, connection
        self.execute, self.executemany = connection.execute, connection.executemany

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block is written, or none of it."""
        self.execute("BEGIN IMMEDIATE")
        with self._connection:
            yield

    def value(self, query: str, *parameters: Any) -> Any:
        """The first column of the first row; None if there is none."""
        rows = self.execute(query, parameters).fetchmany(1)
        return rows[0][0] if rows else None

    def setting(self, key: str, default: Any = None) -> Any:
        """What `set` stored."""
        stored = self.value("SELECT value FROM settings WHERE key = ?", key)
        return default if stored is None else json.loads(stored)

    def set(self, key: str, value: Any) -> None:
        """Store anything that JSON can hold."""
        self.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (key, json.dumps(value)))


def with_tuples(record: dict[str, Any]) -> dict[str, Any]:
    """A frozen dataclass's attributes, whose tuples JSON has turned into lists."""
    return {key: tuple(each) if isinstance(each, list) else each for key, each in record.items()}


def is_job(path: object) -> bool:
    """Whether this is the path of a job file."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(100)
    except OSError:
        return False
    return head.startswith(_HEADER) and int.from_bytes(head[_ID_BYTES]) == _APPLICATION_ID


@contextmanager
def open_job(path: str | os.PathLike, create: bool = False) -> Iterator[Job]:
    """A job, in whose block every failure of the database is an error that names the file."""
    name = os.fsdecode(path)
    if create and not (os.path.isfile(name) and os.path.getsize(name)):
        check_writable(name)
    elif not os.path.isfile(name):
        raise OcrpipeError(
            f"{name}: no such file. 'ocrpipe recognize INPUT --into {name}' starts a job"
        )
    try:
        # The rollback journal, unlike a write-ahead log, keeps a job in one file that can be moved.
        address = Path(name).absolute().as_uri()
        with closing(
            sqlite3.connect(address, _PATIENCE, isolation_level=None, uri=True)
        ) as connection:
            job = Job(name, connection)
            _check(job, create)
            yield job
    except sqlite3.Error as error:
        raise OcrpipeError(f"{name}: {_explained(error)}") from None


def _check(job: Job, create: bool) -> None:
    job.execute("PRAGMA trusted_schema = OFF")
    if create and not job.value("SELECT count(*) FROM sqlite_master"):
        with job.transaction():
            if not job.value("SELECT count(*) FROM sqlite_master"):  # another run may have begun it
                for statement in _SCHEMA.split(";"):
                    job.execute(statement)
                job.set("salt", secrets.token_hex(16))
    if job.value("PRAGMA application_id") != _APPLICATION_ID:
        raise OcrpipeError(f"{job.path}: not a job of ocrpipe")
    if (version := job.value("PRAGMA user_version")) > FORMAT_VERSION:
        raise OcrpipeError(f"{job.path}: a job of format {version}, which needs a later ocrpipe")


def _explained(error: sqlite3.Error) -> str:
    code = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_").partition("_")[0]
    kept = "What was saved before is kept"
    return {
        "NOTADB": "not a job of ocrpipe",
        "CORRUPT": "the job is damaged or cut off",
        "FULL": f"the disk is full. {kept}; make room and run this again",
        "IOERR": f"it could not be written or read; is the disk full? {kept}",
        "BUSY": f"another program keeps it locked. {kept}",
        "READONLY": "the file or its folder is read-only",
    }.get(code, str(error))
