"""A connection to a job's SQLite database."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from ocrpipe.errors import OcrpipeError

_PATIENCE = 120  # seconds, for another process's transaction
BRIEF_WAIT = 0.2
"""SQLite waits no longer than this at a time, since Ctrl + C cannot reach it while it does."""


class JobFile:
    """One connection, for one thread. `queries` has what is asked of it."""

    def __init__(self, path: str, connection: sqlite3.Connection) -> None:
        self.path, self._connection = path, connection

    def execute(self, query: str, parameters: Any = ()) -> sqlite3.Cursor:
        """It waits for another program's lock."""
        deadline = time.monotonic() + _PATIENCE
        while True:
            try:
                return self._connection.execute(query, parameters)
            except sqlite3.OperationalError as error:
                if kind_of(error) != "BUSY" or time.monotonic() > deadline:
                    raise

    def executemany(self, query: str, rows: Iterable[Any]) -> None:
        """Within a transaction, which holds the lock already."""
        self._connection.executemany(query, rows)

    @contextmanager
    def transaction(self, writes: bool = True) -> Iterator[None]:
        """All of the block is written, or none of it. One that only reads sees a single state."""
        self.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
        try:
            yield
            self.execute("COMMIT")
        finally:
            self._connection.rollback()

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """For a block that takes a stored record apart."""
        try:
            yield
        except OcrpipeError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise OcrpipeError(
                f"{self.path}: the job is damaged; a record cannot be read"
            ) from None

    def value(self, query: str, *parameters: Any) -> Any:
        """The first column of the first row; None if there is none."""
        rows = self.execute(query, parameters).fetchmany(1)
        return rows[0][0] if rows else None

    def setting(self, key: str, default: Any = None) -> Any:
        """What `set` stored."""
        stored = self.value("SELECT value FROM settings WHERE key = ?", key)
        with self.parsing():
            return default if stored is None else json.loads(stored)

    def set(self, key: str, value: Any) -> None:
        """Store anything that JSON can hold."""
        self.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (key, json.dumps(value)))


def kind_of(error: sqlite3.Error) -> str:
    """SQLite's name for it, such as "BUSY" or "READONLY"."""
    return getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_").partition("_")[0]


def with_tuples(record: dict[str, Any]) -> dict[str, Any]:
    """A frozen dataclass's attributes, whose tuples JSON has turned into lists."""
    return {key: tuple(each) if isinstance(each, list) else each for key, each in record.items()}
