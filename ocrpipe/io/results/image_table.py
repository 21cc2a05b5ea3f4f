"""The table of characters and of fields: a row for each image."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, ClassVar

from ocrpipe.io.results.table import BriefTable, Table
from ocrpipe.io.spreadsheets.csv_text import csv_cell
from ocrpipe.rows import UNNAMED, Answer, Character, Guess, Row

IMAGE_COLUMNS = ("path", "label", "confidence", "status", "reason", "page")

_NO_ANSWER = Answer("", 0.0)
_ALL_GUESSES = 1000
_is_signed_number = re.compile(r"[-+][0-9]+(\.[0-9]+)?").fullmatch


@dataclass(frozen=True)
class ImageTable(Table):
    """It has `top` guesses in all, and a field's `text` if that is set."""

    layout: ClassVar = "images"
    has_confidences: ClassVar = True
    rows_to_await: ClassVar = 256
    names = (UNNAMED,)

    top: int = 1
    text: bool = False

    @property
    def columns(self) -> list[str]:
        columns = list(IMAGE_COLUMNS)
        for rank in range(2, self.top + 1):
            columns += [f"label_{rank}", f"confidence_{rank}"]
        return [*columns, "text"] if self.text else columns

    def column_of(self, name: str) -> int:
        return IMAGE_COLUMNS.index("label")

    def cells(self, row: Row) -> list[Any]:
        answer = _answer_in(row)
        cells = [row.path, answer.label, _confidence(answer), row.status, row.reason, row.page]
        guesses = answer.alternatives[: self.top - 1]
        for guess in guesses:
            cells += [guess.label, _confidence(guess)]
        cells += ["", None] * (self.top - 1 - len(guesses))
        return [*cells, _written(answer)] if self.text else cells

    def texts(self, row: Row) -> list[str]:
        cells = self.cells(row)
        return [f"{cell:.6f}" if isinstance(cell, float) else str(cell or "") for cell in cells]

    def answer_texts(self, row: Row) -> list[str]:
        answer = _answer_in(row)
        return [answer.label, answer.text or ""]

    def csv_row(self, row: Row) -> str:
        """Written out, since a run on small images spends much of its time here."""
        answer = _answer_in(row)
        label, reason = answer.label, row.reason
        line = (
            f"{csv_cell(row.path)},{label if label.isalnum() else csv_cell(label)},"
            f"{answer.confidence:.6f},{row.status},{reason and csv_cell(reason)},{row.page or ''}"
        )
        if self.top > 1:
            guesses = answer.alternatives[: self.top - 1]
            line += "".join(f",{csv_cell(each.label)},{each.confidence:.6f}" for each in guesses)
            line += ",," * (self.top - 1 - len(guesses))
        if self.text:
            # A signed number is no formula, and a guard would keep programs from reading it.
            text = _written(answer)
            line += "," + (text if _is_signed_number(text) else csv_cell(text))
        return line

    def record(self, row: Row) -> dict[str, Any]:
        answer = _answer_in(row)
        record: dict[str, Any] = {
            "path": row.path,
            "label": answer.label,
            "confidence": _confidence(answer),
            "status": row.status,
            "reason": row.reason,
        }
        if row.page is not None:
            record["page"] = row.page
        if self.top > 1:
            record["alternatives"] = list(map(_rounded, answer.alternatives[: self.top - 1]))
        if answer.characters:
            record["characters"] = [
                _rounded(each) | {"box": [int(side) for side in each.box]}
                for each in answer.characters
            ]
        if self.text:
            record["text"] = _written(answer)
        return record

    def from_cells(self, cells: list[Any]) -> Row:
        path, label, confidence, status, reason, page, *rest = cells
        text = rest.pop() if self.text else None
        pairs = zip(rest[::2], rest[1::2], strict=True)
        guesses = tuple(Guess(other, float(number)) for other, number in pairs if number)
        answer = Answer(label, float(confidence), reason, text, guesses)
        return _row(path, int(page) if page else None, status, answer)

    def from_record(self, record: dict[str, Any]) -> Row:
        if ("alternatives" in record) != (self.top > 1) or ("text" in record) != self.text:
            raise ValueError
        answer = Answer(
            record["label"],
            float(record["confidence"]),
            record["reason"],
            record.get("text"),
            tuple(
                [
                    Guess(each["label"], each["confidence"])
                    for each in record.get("alternatives", ())
                ]
            ),
            tuple(Character(**each) for each in record.get("characters", ())),
        )
        return _row(record["path"], record.get("page"), record["status"], answer)

    @classmethod
    def full_record(cls, row: Row) -> dict[str, Any]:
        return _IN_FULL.record(row)

    @classmethod
    def from_full_record(cls, record: dict[str, Any]) -> Row:
        return _IN_FULL.from_record(record)

    def shown_part_of(self, record: dict[str, Any]) -> Row:
        return self.from_full_record(
            record | {"alternatives": record["alternatives"][: self.top - 1]}
        )

    def brief(self, rows: Iterable[Row], in_full: bool) -> BriefTable:
        lines = map(self._brief_cells, rows)
        first = list(islice(lines, self.rows_to_await))
        # Rows that are yet to come may have a text that differs from their label.
        more_may_come = len(first) == self.rows_to_await
        columns = ["path", "label", "text", "confidence", "status", "reason", "runners-up"]
        if not (self.text and (more_may_come or any(line["text"] for line in first))):
            columns.remove("text")
        has_runners_up = any(line["runners-up"] for line in first)
        header = columns if has_runners_up else [*columns[:-1], ""]
        return BriefTable(
            header, ([line[each] for each in columns] for line in chain(first, lines))
        )

    def _brief_cells(self, row: Row) -> dict[str, str]:
        answer = _answer_in(row)
        guesses = answer.alternatives[: self.top - 1]
        return {
            "path": row.title,
            "label": answer.label,
            "text": answer.text if answer.text and answer.text != answer.label else "",
            "confidence": f"{answer.confidence:.4f}" if answer.label else "",
            "status": row.status,
            "reason": row.reason,
            "runners-up": ", ".join(f"{each.label} {each.confidence:.4f}" for each in guesses),
        }


_IN_FULL = ImageTable(_ALL_GUESSES, text=True)


def _answer_in(row: Row) -> Answer:
    return row.answers.get(UNNAMED, _NO_ANSWER)


def _row(path: str, page: int | None, status: str, answer: Answer) -> Row:
    if status == "error":
        return Row.unreadable(path, page, answer.reason)
    return Row.of_image(path, page, answer)


def _written(answer: Answer) -> str:
    """All that is written in the image, with the punctuation that its label may lack."""
    return answer.label if answer.text is None else answer.text


def _rounded(guess: Guess | Character) -> dict[str, Any]:
    return {"label": guess.label, "confidence": _confidence(guess)}


def _confidence(guess: Answer | Guess | Character) -> float:
    return round(float(guess.confidence), 6)
