"""The rejected images as one HTML file in which a person settles them."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ocrpipe import progress
from ocrpipe.io.tables import COLUMNS, FORMULA, csv_cell, csv_row, written_text
from ocrpipe.io.text import printable
from ocrpipe.report.rendering import thumbnail, write_page
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.pipeline.model import Model

_WORTH_OFFERING = 0.001


class ReviewPage:
    """Collects results as they stream by, then writes the page."""

    def __init__(self, path: str | os.PathLike, model: "Model", punctuation: bool = False) -> None:
        self.path = path
        self._model, self._punctuation = model, punctuation
        self._rows: list[str] = []
        self._rejected: dict[int, Result] = {}
        self._of_fields = False
        self._texts: list[str] = []

    def add(self, result: Result) -> None:
        if result.status == "rejected":
            self._rejected[len(self._rows)] = result
        self._of_fields |= bool(result.characters) or result.text is not None
        self._rows.append(csv_row(result))
        self._texts.append(written_text(result))

    def write(self) -> None:
        items = list(self._items())
        folder = os.getcwd()
        # The browser keeps decisions under this key, so other images must never share it.
        fingerprint = hashlib.sha256(ascii(folder).encode())
        for item in items:
            fingerprint.update(ascii((item["name"], item["label"], item["image"])).encode())
        text = ["text"] * self._of_fields
        data = {
            "key": fingerprint.hexdigest()[:20],
            "file": Path(self.path).stem + ".csv",
            "header": ",".join([*COLUMNS, "review", "guess", "working_folder", *text]),
            "folder": csv_cell(folder),
            "formula": FORMULA,
            "alphabet": list(self._model.labels),
            "fields": self._of_fields,
            "advice": self._advice(),
            "rows": self._rows,
            "texts": self._texts if text else [],
            "items": items,
        }
        nothing = "not readable" if self._of_fields else "not a character"
        write_page(self.path, "review.html", model=self._model.name, data=data, nothing=nothing)

    def _advice(self) -> str:
        """Labels that differ in this would teach a model to guess at it."""
        if not self._of_fields or not all(map(str.isalnum, self._model.labels)):
            return ""
        return f"{'Type' if self._punctuation else 'Leave out'} points, signs and dashes."

    def _items(self) -> Iterator[dict[str, Any]]:
        """Blanks come last: they are seldom worth a look."""
        rejected = sorted(self._rejected.items(), key=lambda entry: entry[1].reason == "blank")
        for row, result in progress.track(rejected, "Making the review page"):
            yield {
                "row": row,
                "path": csv_cell(result.path),
                "page": result.page or "",
                "name": printable(result.path) + (f", page {result.page}" if result.page else ""),
                "link": Path(result.path).absolute().as_uri(),
                "label": result.label,
                "text": result.text,
                "confidence": round(float(result.confidence), 4),
                "reason": result.reason,
                "others": [
                    (guess.label, round(float(guess.confidence), 4))
                    for guess in result.alternatives
                    if guess.confidence >= _WORTH_OFFERING
                ],
                "image": thumbnail(result.path, result.page),
            }
