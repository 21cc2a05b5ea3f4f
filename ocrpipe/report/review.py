"""The rejected answers of a run as one HTML file, in which a person settles them."""

import hashlib
import os
from abc import ABC, abstractmethod
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, ClassVar

from ocrpipe.io.spreadsheets.csv_text import FORMULA
from ocrpipe.io.text import printable
from ocrpipe.jobs.rules import FieldRules, rules_of
from ocrpipe.pipeline.protocol import Reader
from ocrpipe.report.rendering import write_page
from ocrpipe.results import AnyResult, title_of

_MOST_VALUES = 200_000


class ReviewPage(ABC):
    """Collects rows as they stream by, then writes the page. A subclass says what it shows."""

    template: ClassVar[str]
    kind: str

    def __init__(self, path: str | os.PathLike, reader: Reader) -> None:
        self.path, self._reader = path, reader
        self._rules = rules_of(reader)
        self._rows: list[Any] = []
        self._rejected: dict[int, Any] = {}

    def add(self, row: AnyResult) -> None:
        """Only rows that were not accepted are kept whole."""
        if row.status != "accepted":
            self._rejected[len(self._rows)] = row
        self._rows.append(self._exported(row))

    def write(self) -> None:
        """Write the page, with the pictures of all that was rejected."""
        identity, data, values = self._contents()
        data |= {
            # The browser keeps decisions under this key, so other images must never share it.
            "key": hashlib.sha256("".join(map(ascii, identity)).encode()).hexdigest()[:20],
            "file": Path(self.path).stem + ".csv",
            "formula": FORMULA,
            "kind": self.kind,
            "labels": self._reader.model.labels,
            "rules": list(map(for_the_page, self._rules)),
            "rows": self._rows,
        }
        values |= {"model": self._reader.name, "nothing": nothing_for(self.kind)}
        write_page(self.path, self.template, data=data, **values)

    @abstractmethod
    def _exported(self, row: Any) -> Any:
        """What the page's script needs to put the row into its export."""

    @abstractmethod
    def _contents(self) -> tuple[list[Any], dict[str, Any], dict[str, Any]]:
        """What identifies the run, the script's data, and the template's other values."""


def heading_of(number: int, row: AnyResult) -> dict[str, Any]:
    """Which row of the table an item belongs to, and where its image is."""
    link = Path(row.path).absolute().as_uri() + (f"#page={row.page}" if row.page else "")
    return {"row": number, "name": title_of(printable(row.path), row.page), "link": link}


def for_the_page(rules: FieldRules) -> dict[str, Any]:
    """A list of valid answers that would make the page slow is left to the server."""
    is_long = len(rules.values or ()) > _MOST_VALUES
    return asdict(replace(rules, values=None) if is_long else rules) | {
        "expected": rules.value_type.description
    }


def nothing_for(kind: str) -> str:
    """What it means to give no label."""
    return {"characters": "not a character", "fields": "not readable", "forms": "empty"}[kind]
