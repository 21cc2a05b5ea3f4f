"""What `ocrpipe recognize` says once it is done."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ocrpipe.cli import console
from ocrpipe.errors import counted
from ocrpipe.io.results.table import Table
from ocrpipe.io.spreadsheets.csv_text import changed_by_excel
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.tally import Tally
from ocrpipe.rows import Row

if TYPE_CHECKING:
    from ocrpipe.report.review import ReviewPage


class RunSummary:
    """Sees every row of a run, and hands it to the `review` page if there is one.

    `is_csv_file` says that the `table` goes where a spreadsheet may open it.
    """

    def __init__(
        self, reader: Reader, table: Table, review: "ReviewPage | None", is_csv_file: bool
    ) -> None:
        self._reader, self._table, self._review = reader, table, review
        self._is_csv_file, self._changed_by_excel = is_csv_file, ""
        self.tally, self._skipped = Tally(), 0

    def add(self, row: Row) -> None:
        """Count one row."""
        self.tally.add(row)
        if self._is_csv_file and not self._changed_by_excel:
            for text in self._table.answer_texts(row):
                if text and changed_by_excel(text):
                    self._changed_by_excel = text
                    break
        if self._review:
            self._review.add(row)

    def skip(self) -> None:
        """Count a page that has no row."""
        self._skipped += 1

    def watch(self, batches: Iterable[list[Row]]) -> Iterator[list[Row]]:
        """The same batches, each counted before it is handed on."""
        for batch in batches:
            for row in batch:
                self.add(row)
            yield batch

    def say(self) -> None:
        """The counts, then what the user should know or might try."""
        reader, tally, rows = self._reader, self.tally, self.tally.rows
        unreadable = f", {rows['error']:,} unreadable" if rows["error"] else ""
        console.say(
            f"{counted(rows.total(), reader.row_unit)}: {rows['accepted']:,} accepted,"
            f" {reader.describe_rejected(tally)}{unreadable}. Rule: {reader.description}."
        )
        if self._skipped:
            console.say(f"Skipped {counted(self._skipped, 'empty or separator page')}.")
        if count := tally.reasons["incomplete"]:
            console.say(
                f"{count:,} incomplete, the first at {tally.examples['incomplete'].title}: a page"
                " is missing or doubled there, so the pages near it cannot be paired with"
                " certainty."
            )
        for line in reader.advice(tally):
            console.say(line)
        console.caution(*reader.cautions(tally))
        if self._changed_by_excel:
            console.say(
                f"Excel would change labels such as '{self._changed_by_excel}' on opening this CSV;"
                " -o NAME.xlsx keeps them as they are."
            )
        if self._review and not rows["rejected"]:
            console.say(f"Nothing was rejected, so {self._review.path} has nothing to check.")
        elif self._review:
            what = f"{reader.answer_unit}s"
            console.say(f"Open {self._review.path} in a browser to check the rejected {what}.")
