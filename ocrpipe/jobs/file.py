"""The job file: one SQLite database with readings, pictures and every decision of a person."""

import os
import secrets
import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import check_writable
from ocrpipe.io.job_header import APPLICATION_ID
from ocrpipe.jobs.connection import BRIEF_WAIT, JobFile, kind_of
from ocrpipe.jobs.schema import FORMAT_VERSION, TABLES


@contextmanager
def open_job(path: str | os.PathLike, create: bool = False) -> Iterator[JobFile]:
    """A job, in whose block every failure of the database is an error that names the file."""
    name = os.fsdecode(path)
    if create and not (os.path.isfile(name) and os.path.getsize(name)):
        check_writable(name)
    elif not os.path.isfile(name):
        raise OcrpipeError(
            f"{name}: no such file. 'ocrpipe recognize INPUT --into {name}' starts a job"
        )
    try:
        with ExitStack() as stack:
            connection = stack.enter_context(_connected(os.path.abspath(name)))
            job = JobFile(name, connection)
            if _version_of(job, create) < FORMAT_VERSION and not _migrated(job):
                copy = stack.enter_context(_connected(""))  # a temporary file
                connection.backup(copy)
                _migrated(job := JobFile(name, copy))
                job.execute("PRAGMA query_only = ON")
            yield job
    except sqlite3.Error as error:
        raise OcrpipeError(f"{name}: {_explained(error)}") from None


def folded(text: str) -> str:
    """The form in which a search compares, which SQL knows by the same name."""
    return unicodedata.normalize("NFC", text.casefold())


def _connected(location: str) -> "closing[sqlite3.Connection]":
    # The rollback journal, unlike a write-ahead log, keeps a job in one file that can be moved.
    connection = sqlite3.connect(location, timeout=BRIEF_WAIT, isolation_level=None)
    connection.create_function("folded", 1, folded)
    return closing(connection)


def _version_of(job: JobFile, create: bool) -> int:
    job.execute("PRAGMA trusted_schema = OFF")
    if create and not job.value("SELECT count(*) FROM sqlite_master"):
        with job.transaction():
            if not job.value("SELECT count(*) FROM sqlite_master"):  # another run may have begun it
                job.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                job.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                for statement in TABLES:
                    job.execute(statement)
                job.set("salt", secrets.token_hex(16))
    if job.value("PRAGMA application_id") != APPLICATION_ID:
        raise OcrpipeError(f"{job.path}: not a job of ocrpipe")
    if (version := job.value("PRAGMA user_version")) > FORMAT_VERSION:
        raise OcrpipeError(f"{job.path}: a job of format {version}, which needs a later ocrpipe")
    return int(version)


def _migrated(job: JobFile) -> bool:
    """False if the file cannot be written. It can then still be read, in a migrated copy."""
    from ocrpipe.jobs.migration import migrate

    try:
        migrate(job)
    except sqlite3.OperationalError as error:
        if kind_of(error) not in ("READONLY", "CANTOPEN"):
            raise
        return False
    return True


def _explained(error: sqlite3.Error) -> str:
    kept = "What was saved before is kept"
    return {
        "NOTADB": "not a job of ocrpipe",
        "CORRUPT": "the job is damaged or cut off",
        "FULL": f"the disk is full. {kept}; make room and run this again",
        "IOERR": f"it could not be written or read; is the disk full? {kept}",
        "BUSY": f"another program keeps it locked. {kept}",
        "READONLY": "the file or its folder is read-only",
    }.get(kind_of(error), str(error))
