"""The table of forms: a row for each page or document, with a column for each field."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Self

from ocrpipe.errors import listed
from ocrpipe.io.results.table import BriefTable, Table
from ocrpipe.results import as_page_result
from ocrpipe.rows import Answer, DocumentPage, Row

PAGE_COLUMNS = ("path", "page", "status", "reason", "check")

_MOST_FIELDS_SHOWN = 10


@dataclass(frozen=True)
class PageTable(Table):
    """`values` turn the label of a field that has a type into its number or date."""

    layout: ClassVar = "pages"
    has_confidences: ClassVar = False
    rows_to_await: ClassVar = 8

    names: Sequence[str]
    values: Mapping[str, Callable[[str], Any]] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return [*PAGE_COLUMNS, *self.names]

    def column_of(self, name: str) -> int:
        return len(PAGE_COLUMNS) + self.names.index(name)

    @property
    def typed(self) -> Collection[str]:
        return self.values.keys()

    def with_answers(self, names: Sequence[str]) -> Self:
        return replace(self, names=names)

    def cells(self, row: Row) -> list[Any]:
        labels = zip(self.names, _labels(row, self.names), strict=True)
        values = [self.values.get(name, str)(label) for name, label in labels]
        return [row.path, row.page, row.status, row.reason, ", ".join(row.check), *values]

    def texts(self, row: Row) -> list[str]:
        own = [row.path, str(row.page or ""), row.status, row.reason, ", ".join(row.check)]
        return [*own, *_labels(row, self.names)]

    def record(self, row: Row) -> dict[str, Any]:
        return self.full_record(row)

    def from_cells(self, cells: list[Any]) -> Row:
        """The line holds no field's confidence or reason, so those are NaN and "ambiguous"."""
        path, page, status, reason, check, *labels = cells
        rejected = names_in(check)
        answers = {
            name: Answer(label, math.nan, "ambiguous" if name in rejected else "")
            for name, label in zip(self.names, labels, strict=True)
            if status != "error"
        }
        return Row(path, int(page) if page else None, answers, reason, _flag_in(reason))

    def from_record(self, record: dict[str, Any]) -> Row:
        if record["fields"] and list(record["fields"]) != list(self.names):
            raise ValueError
        return self.from_full_record(record)

    @classmethod
    def full_record(cls, row: Row) -> dict[str, Any]:
        record = asdict(as_page_result(row))
        if (pages := record.pop("pages")) is not None:
            record["pages"] = [each._asdict() for each in pages]
        for each in record["fields"].values():
            each["confidence"] = round(each["confidence"], 6)
            if each["text"] is None:
                del each["text"]
        return record

    @classmethod
    def from_full_record(cls, record: dict[str, Any]) -> Row:
        answers = {name: _answer_from(each) for name, each in record["fields"].items()}
        row = Row(record["path"], record["page"], answers, record["reason"])
        row.flag = _flag_in(row.reason)
        if "pages" in record:
            row.pages = tuple(DocumentPage(**each) for each in record["pages"])
        return row

    def brief(self, rows: Iterable[Row], in_full: bool) -> BriefTable:
        names = self.names if in_full else self.names[:_MOST_FIELDS_SHOWN]

        def cells(row: Row) -> list[str]:
            is_read = row.status != "error" and row.flag != "unfamiliar"
            check = listed(row.check, 5, "") if is_read else row.reason
            return [row.title, *_labels(row, names), row.status, check]

        note = ""
        if len(names) < (count := len(self.names)):
            note = f"This shows {len(names)} of {count:,} fields; -o FILE.csv has them all."
        return BriefTable(["path", *names, "status", "check"], map(cells, rows), note)


def names_in(check: str) -> list[str]:
    """The fields that a `check` cell lists; a template's names hold no comma."""
    return [name.strip() for name in check.split(",") if name.strip()]


def _labels(row: Row, names: Sequence[str]) -> list[str]:
    return [row.answers[name].label if row.answers else "" for name in names]


def _answer_from(record: dict[str, Any]) -> Answer:
    box = record["box"] and tuple(record["box"])
    return Answer(
        record["label"], record["confidence"], record["reason"], record.get("text"), box=box
    )


def _flag_in(reason: str) -> str:
    return reason if reason in ("unfamiliar", "incomplete") else ""
