"""What the review page shows of characters and fields."""

import os
from typing import Any

from ocrpipe.characters.reader import ImageReader
from ocrpipe.io.results.tables import IMAGE_COLUMNS, ImageTable, written_text
from ocrpipe.io.spreadsheets.csv_text import csv_cell
from ocrpipe.jobs.details import of_image
from ocrpipe.jobs.rules import FieldRules
from ocrpipe.report.rendering import thumbnail
from ocrpipe.report.review import ReviewPage, heading_of
from ocrpipe.results import Result
from ocrpipe.runtime import progress


class ImageReview(ReviewPage):
    """An item for each rejected image."""

    template = "review.html"
    _reader: ImageReader

    def __init__(self, path: str | os.PathLike, reader: ImageReader) -> None:
        super().__init__(path, reader)
        self.kind = "fields" if reader.reads_strings else "characters"

    def _exported(self, row: Result) -> list[str]:
        return [ImageTable().csv_row(row), *[written_text(row)] * self._reader.reads_strings]

    def _contents(self) -> tuple[list[Any], dict[str, Any], dict[str, Any]]:
        rejected = [entry for entry in self._rejected.items() if entry[1].status == "rejected"]
        rejected.sort(key=lambda entry: entry[1].reason == "blank")  # seldom worth a look
        items = [
            _item(*entry, self._rules[0])
            for entry in progress.track(rejected, "Making the review page")
        ]
        folder, of_fields = os.getcwd(), self._reader.reads_strings
        columns = [*IMAGE_COLUMNS, "review", "guess", "working_folder", *["text"] * of_fields]
        data = {
            "header": ",".join(columns),
            "folder": csv_cell(folder),
            "items": items,
        }
        identity = [folder, *((item["name"], item["label"], item["image"]) for item in items)]
        return identity, data, {}


def _item(number: int, result: Result, rules: FieldRules) -> dict[str, Any]:
    return (
        heading_of(number, result)
        | of_image(result, rules)
        | {
            "rules": 0,
            "path": csv_cell(result.path),
            "page": result.page or "",
            "label": result.label,
            "reason": result.reason,
            "image": thumbnail(result.path, result.page),
        }
    )
