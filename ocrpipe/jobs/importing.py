"""`review --import`: taking a table in as a person's answers.

Of an export, only what was edited counts: a cell that differs from the one that was written, and a
field that was taken off the list of those to check. Of any other table, every cell does.
"""

import json
import os
import sqlite3
from collections import defaultdict
from dataclasses import dataclass, field

from ocrpipe.errors import DataError, suggest
from ocrpipe.forms.truth import columns_of
from ocrpipe.io.results.tables import IMAGE_COLUMNS, PAGE_COLUMNS, REVIEW_COLUMNS, names_in
from ocrpipe.io.spreadsheets.csv_text import text_of_cell
from ocrpipe.io.spreadsheets.reading import SheetRow, read_rows
from ocrpipe.jobs.answers import record
from ocrpipe.jobs.fields import WHOLE_ROW, fields_in
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.rules import KEEP, FieldRules
from ocrpipe.jobs.sources import digest_of
from ocrpipe.labels.types import TEXT
from ocrpipe.results import title_of

_OWN = {*IMAGE_COLUMNS, *PAGE_COLUMNS, *REVIEW_COLUMNS, "text", "review", "guess", "writer"} - {
    "label"
}


@dataclass
class ImportReport:
    """How many answers were `taken`, what was `left_out` and why, and notes for the user."""

    taken: int = 0
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def import_table(job: Job, path: str) -> ImportReport:
    """All of it is taken in one transaction."""
    (header, *rows), notes = read_rows(path)
    importer = _Importer(job, path, header)
    importer.done.notes += [note for note in notes if " sheets, of which" not in note]
    with job.transaction():
        for row in rows:
            try:
                importer.take(row)
            except DataError as error:
                importer.done.left_out.append(f"{path}, line {row.line}: {error}")
        if not (
            importer.done.left_out or importer.unknown
        ):  # else overwriting it would lose something
            job.execute("INSERT OR IGNORE INTO imports VALUES (?)", (digest_of(path),))
    return importer.done


class _Importer:
    def __init__(self, job: Job, path: str, header: SheetRow) -> None:
        self._job, self._path, self.done = job, path, ImportReport()
        self._fields = {
            number: each.rules for number, each in fields_in(job).items() if number != WHOLE_ROW
        }
        # A value's own column comes last, to win over those of the fields that are `same_as` it.
        numbers = {
            name: n
            for n, rules in self._fields.items()
            for name in (*rules.repeats, rules.name or "label")
        }
        own = _OWN | {
            f"{name}_{rank}" for name in ("label", "confidence") for rank in range(2, 100)
        }
        self._own, columns, self.unknown = columns_of(path, header, list(numbers), own)
        if not columns:
            hint = suggest(self.unknown[0] if self.unknown else "", numbers)
            raise DataError(f"{path}: no column is named after a field of {job.path}. {hint}")
        self.done.notes += [
            f"{path}: the column '{each}' is no field, and is ignored." for each in self.unknown
        ]
        self._columns = [
            (name, numbers[name], columns[name]) for name in numbers if name in columns
        ]
        self._by_file, self._by_path, self._by_name = {}, {}, defaultdict(list)
        for file, number, given, row_id in job.execute(
            "SELECT file, number, path, row_id FROM places WHERE row_id IS NOT NULL"
        ):
            self._by_file[os.fsdecode(file), number] = self._by_path[
                os.path.normpath(os.fsdecode(given)), number
            ] = row_id
            self._by_name[os.path.basename(os.fsdecode(file)), number].append(row_id)
        latest = "SELECT last_decision FROM exports ORDER BY name = ? DESC, id DESC LIMIT 1"
        self._exported_at = job.value(latest, os.fsencode(os.path.basename(path))) or 0

    def take(self, row: SheetRow) -> None:
        about = {role: text_of_cell(row.cells[at].strip()) for role, at in self._own.items()}
        if about.get("status") == "error":
            return
        query = "SELECT * FROM answers WHERE row_id = ?"
        answers = {
            each["field_id"]: each for each in self._job.execute(query, (self._row_of(about),))
        }
        is_finished, labels = about.get("status", "").lower() == "accepted", {}
        for name, number, at in self._columns:
            if number not in answers:
                continue
            answer, rules, text = (
                answers[number],
                self._fields[number],
                text_of_cell(row.cells[at].strip()),
            )
            is_repeat = name in rules.repeats
            if "status" not in about:
                is_given = bool(text) or not is_repeat
            elif self._is_as_exported(text, answer, rules):
                is_ticked_off = is_finished or (
                    "check" in about and name not in names_in(about["check"])
                )
                was_open = bool(answer["reason"]) and answer["decided"] is None
                is_given = is_ticked_off and was_open and not is_repeat and number not in labels
            else:
                is_given = not is_repeat or text not in (
                    "",
                    *(side[1] for side in json.loads(answer["details"]).get("sides", ())),
                )
            if is_given:
                labels[number] = name, text, row.loss(at) if rules.value_type is TEXT else ""
        for number, (name, text, loss) in labels.items():
            self._decide(answers[number], f"line {row.line}: {name} is '{text}'", text, loss)
        if (
            is_finished
            and WHOLE_ROW in answers
            and answers[WHOLE_ROW]["decided"] is None
            and "reviewed" not in about
        ):
            record(self._job, answers[WHOLE_ROW], KEEP, False, "import")

    def _decide(self, answer: sqlite3.Row, where: str, text: str, loss: str) -> None:
        try:
            if loss:
                raise ValueError(loss)
            insists = bool(text) and text == answer["label"]  # as two marks in one choice may be
            label = text if insists else self._fields[answer["field_id"]].label_for(text)
        except ValueError as error:
            self.done.left_out.append(f"{self._path}, {where}: {error}")
            return
        if label != answer["decided"]:
            record(self._job, answer, label, insists, "import")
            self.done.taken += 1

    def _is_as_exported(self, text: str, answer: sqlite3.Row, rules: FieldRules) -> bool:
        query = (
            "SELECT label FROM decisions WHERE page_id = ? AND field_id = ? AND id <= ? ORDER BY"
            " id DESC"
        )
        then = self._job.value(query, answer["page_id"], answer["field_id"], self._exported_at)
        written = [answer["label"], *json.loads(answer["earlier"])] if then is None else [then]
        # A spreadsheet that has opened a CSV saves 007 as 7.
        is_csv = not self._path.lower().endswith(".xlsx")
        spellings = {
            *written,
            *(each.lstrip("0") or each[:1] for each in written if is_csv and each.isdigit()),
        }
        return text in spellings or rules.value_type.typed(text) in written

    def _row_of(self, about: dict[str, str]) -> int:
        path, page = about["path"].replace("\\", os.sep), about.get("page", "").removesuffix(".0")
        if page and not page.isdecimal():
            raise DataError(f"page '{page}' is not a number from 1 up")
        folders = [about.get("working_folder") or os.path.dirname(self._path), ""]
        for number in (1, 0) if page == "1" else [int(page or 0)]:
            files = (os.path.abspath(os.path.join(folder, path)) for folder in folders)
            found = [
                self._by_path.get((os.path.normpath(path), number)),
                *(self._by_file.get((file, number)) for file in files),
            ]
            if len(namesakes := self._by_name.get((os.path.basename(path), number), ())) == 1:
                found += namesakes
            if row_id := next(filter(None, found), None):
                return int(row_id)
        raise DataError(
            f"{self._job.path} has no row for {title_of(about['path'], int(page or 0))}"
        )
