"""Counting the results of a run as they go by."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ocrpipe.io.spreadsheets.csv_text import changed_by_excel
from ocrpipe.results import AnyResult, PageResult, answers_of

if TYPE_CHECKING:
    from ocrpipe.report.review import ReviewPage


class Tally:
    """Sees every row, for the summary and the review page.

    `rows` counts them by status, and `kinds` by a rejection's reason or by what else is worth
    advice; `examples` has the first of each. `fields` and `unplaced` count the fields of pages.
    `typed` are the fields that are numbers or dates.
    """

    def __init__(
        self, review: "ReviewPage | None", csv_file: bool, typed: Container[str] = ()
    ) -> None:
        self.rows, self.kinds, self.fields, self.unplaced = (Counter[str]() for _ in range(4))
        self.examples: dict[str, Any] = {}
        self.review, self._csv_file = review, csv_file
        self.typed = typed
        self.changed_by_excel = ""  # the first such text in a CSV file

    def add(self, row: AnyResult) -> None:
        """Count one row."""
        self.rows[row.status] += 1
        if row.status == "rejected":
            self._count("rejected", row)
            self._count(row.reason, row)
        elif row.status == "error" and row.path.lower().endswith((".yaml", ".yml")):
            self._count("template", row)
        if isinstance(row, PageResult):
            if row.reason != "unfamiliar":
                self.fields.update(each.status for each in row.fields.values())
                self.unplaced.update(n for n, f in row.fields.items() if f.reason == "unplaced")
        elif row.several:
            self._count("several", row)
        elif row.status == "accepted" and row.text and row.text != row.label:
            self._count("lost marks", row)
        if self._csv_file and not self.changed_by_excel:
            labels = (
                each.label for name, each in answers_of(row).items() if name not in self.typed
            )
            texts = [*labels, getattr(row, "text", None)]
            self.changed_by_excel = next(filter(changed_by_excel, filter(None, texts)), "")
        if self.review:
            self.review.add(row)

    def skip(self) -> None:
        """Count a page that has no row."""
        self.kinds["skipped"] += 1

    def watch(self, batches: Iterable[list[Any]]) -> Iterator[list[Any]]:
        """The same batches, each counted before it is handed on."""
        for batch in batches:
            for row in batch:
                self.add(row)
            yield batch

    def _count(self, kind: str, row: AnyResult) -> None:
        self.kinds[kind] += 1
        self.examples.setdefault(kind, row)
