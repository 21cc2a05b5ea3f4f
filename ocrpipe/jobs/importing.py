"""`review --import`: taking a table in as a person's answers.

Of an export, only what was edited counts: a cell that differs from the one that was written, and a
field that was taken off the list of those to check. Of any other table, every cell does.
"""

import json
import os
from collections import defaultdict
from dataclasses import dataclass, field

from ocrpipe.errors import DataError, suggest
from ocrpipe.io.results.image_table import IMAGE_COLUMNS
from ocrpipe.io.results.page_table import PAGE_COLUMNS, names_in
from ocrpipe.io.results.table import REVIEW_COLUMNS
from ocrpipe.io.spreadsheets.columns import columns_of
from ocrpipe.io.spreadsheets.csv_text import text_of_cell
from ocrpipe.io.spreadsheets.reading import SheetRow, read_rows
from ocrpipe.jobs import queries
from ocrpipe.jobs.answers import record
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.pictures import digest_of
from ocrpipe.jobs.queries import KEEP, WHOLE_ROW, StoredAnswer
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.types import TEXT
from ocrpipe.rows import title_of

_OWN = {*IMAGE_COLUMNS, *PAGE_COLUMNS, *REVIEW_COLUMNS, "text", "review", "guess", "writer"}
_OWN.remove("label")  # which is the column of an image's answer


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
        # Only then may an export overwrite the file without losing something.
        if not (importer.done.left_out or importer.unknown):
            queries.add_import(job, digest_of(path))
    return importer.done


class _Importer:
    def __init__(self, job: Job, path: str, header: SheetRow) -> None:
        self._job, self._path, self.done = job, path, ImportReport()
        self._fields = {number: each.rules for number, each in value_fields(job).items()}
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
        self._by_file: dict[tuple[str, int], int | None] = {}
        self._by_path: dict[tuple[str, int], int | None] = {}
        self._by_name: dict[tuple[str, int], list[int | None]] = defaultdict(list)
        for place in queries.places_with_a_row(job):
            file, given = os.fsdecode(place.file), os.path.normpath(os.fsdecode(place.path))
            self._by_file[file, place.number] = place.row_id
            self._by_path[given, place.number] = place.row_id
            self._by_name[os.path.basename(file), place.number].append(place.row_id)
        name = os.fsencode(os.path.basename(path))
        self._exported_at = queries.last_decision_in_export(job, name)

    def take(self, row: SheetRow) -> None:
        about = {role: text_of_cell(row.cells[at].strip()) for role, at in self._own.items()}
        if about.get("status") == "error":
            return
        stored = queries.answers_in_row(self._job, self._row_of(about))
        answers = {each.field_id: each for each in stored}
        given = {}
        for name, number, at in self._columns:
            text, rules = text_of_cell(row.cells[at].strip()), self._fields[number]
            if number not in answers:
                continue
            if self._is_given(name, text, answers[number], about, has_another=number in given):
                given[number] = name, text, row.loss(at) if rules.value_type is TEXT else ""
        for number, (name, text, loss) in given.items():
            self._decide(answers[number], f"line {row.line}: {name} is '{text}'", text, loss)
        question = answers.get(WHOLE_ROW)
        if (
            question
            and question.decided is None
            and _is_finished(about)
            and "reviewed" not in about
        ):
            record(self._job, question, KEEP, False, "import")

    def _is_given(
        self, name: str, text: str, answer: StoredAnswer, about: dict[str, str], has_another: bool
    ) -> bool:
        """Whether the cell is a person's answer. `has_another` says that a repeat has given one."""
        rules = self._fields[answer.field_id]
        is_repeat = name in rules.repeats
        if "status" not in about:  # the table is no export
            return bool(text) or not is_repeat
        if self._is_as_exported(text, answer, rules):
            is_off_the_list = "check" in about and name not in names_in(about["check"])
            was_open = bool(answer.reason) and answer.decided is None
            is_ticked_off = _is_finished(about) or is_off_the_list
            return is_ticked_off and was_open and not (is_repeat or has_another)
        read_there = [label for _, label in json.loads(answer.details).get("sides", ())]
        return not is_repeat or text not in ("", *read_there)

    def _decide(self, answer: StoredAnswer, where: str, text: str, loss: str) -> None:
        try:
            if loss:
                raise ValueError(loss)
            insists = bool(text) and text == answer.label  # as two marks in one choice may be
            label = text if insists else self._fields[answer.field_id].label_for(text)
        except ValueError as error:
            self.done.left_out.append(f"{self._path}, {where}: {error}")
            return
        if label != answer.decided:
            record(self._job, answer, label, insists, "import")
            self.done.taken += 1

    def _is_as_exported(self, text: str, answer: StoredAnswer, rules: FieldRules) -> bool:
        then = queries.label_decided_by(self._job, answer, self._exported_at)
        written = [answer.label, *json.loads(answer.earlier)] if then is None else [then]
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


def _is_finished(about: dict[str, str]) -> bool:
    return about.get("status", "").lower() == "accepted"
