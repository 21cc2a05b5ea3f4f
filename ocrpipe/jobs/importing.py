"""`review --import`: taking a table in as a person's answers.

Of an export, only what was edited counts: a cell that differs from the one that was written, and a
field that was taken off the list of those to check. Of any other table, every cell does.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ocrpipe.errors import DataError, listed, suggest
from ocrpipe.io.results.image_table import IMAGE_COLUMNS
from ocrpipe.io.results.page_table import PAGE_COLUMNS, names_in
from ocrpipe.io.results.table import KEY_COLUMN, REVIEW_COLUMNS
from ocrpipe.io.spreadsheets.columns import columns_of, folded_heading
from ocrpipe.io.spreadsheets.csv_text import text_of_cell
from ocrpipe.io.spreadsheets.reading import SheetRow, read_rows
from ocrpipe.io.spreadsheets.resaving import is_same_text
from ocrpipe.io.spreadsheets.workbook import additions_to
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.exported_rows import RowKeys
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.locations import digest_of
from ocrpipe.jobs.merging import ImportReport, Merger, Statement
from ocrpipe.jobs.queries import history
from ocrpipe.jobs.queries.answers import KEEP, WHOLE_ROW
from ocrpipe.jobs.row_finder import RowFinder
from ocrpipe.jobs.table_cells import CellReader
from ocrpipe.jobs.unkeyed_rows import PossibleCell, UnkeyedRows
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.types import TEXT

_OWN = {
    *IMAGE_COLUMNS,
    *PAGE_COLUMNS,
    *REVIEW_COLUMNS,
    KEY_COLUMN,
    "text",
    "review",
    "guess",
    "writer",
}
_OWN |= {f"{name}_{rank}" for name in ("label", "confidence") for rank in range(2, 100)}
_OWN.remove("label")  # which is the column of an image's answer
_LONGEST_CHECK = 32_000  # a spreadsheet cuts a cell off at 32,767 characters


class _Line(NamedTuple):
    """A row of the file, with its own columns by their roles, and the answers that it is about.

    `check` has the names that it listed when it was exported, if that is known.
    """

    row: SheetRow
    about: dict[str, str]
    key: str
    cells: list[PossibleCell]
    check: list[str] | None = None

    @property
    def is_of_an_export(self) -> bool:
        return bool(self.key) or "status" in self.about

    @property
    def is_finished(self) -> bool:
        return self.about.get("status", "").lower() == "accepted"


def import_table(job: JobFile, path: str) -> ImportReport:
    """All of it is taken in one transaction."""
    table = _ImportedTable(job, path)
    with job.transaction():
        merger = Merger(job, path, table.report)
        merger.merge(list(filter(merger.is_relevant, table.statements())))
        # Only then may an export replace the file without losing something.
        if not (table.report.left_out or table.report.additions):
            history.add_import(job, digest_of(path))
    return table.report


def has_edits(job: JobFile, path: str) -> bool:
    """Whether a table says anything that a person has put into it, or may have."""
    with suppress(DataError):
        table = _ImportedTable(job, path)
        says_something = any(each.text is not None for each in table.statements())
        return says_something or bool(
            table.report.left_out or table.report.additions or table.converted
        )
    return True


class _ImportedTable:
    def __init__(self, job: JobFile, path: str) -> None:
        self._path, self.report, self.converted = path, ImportReport(), list[str]()
        self._fields = {number: each.rules for number, each in value_fields(job).items()}
        self._finder, self._unkeyed, self._cells = (
            RowFinder(job),
            UnkeyedRows(job, path),
            CellReader(),
        )
        (header, *rows), notes = read_rows(path, self._finder.knows)
        self.report.notes += [note for note in notes if " sheets, of which" not in note]

        # The columns have the names that the fields had at the export.
        headings, keys = [folded_heading(each.strip()) for each in header.cells], RowKeys(job)
        at = headings.index(KEY_COLUMN) if KEY_COLUMN in headings else None
        self._exported = (
            {}
            if at is None
            else {key: keys.row_of(key) for key in {r.cells[at].strip() for r in rows} - {""}}
        )
        names = {
            name: None
            for rules in self._fields.values()
            for name in (rules.name or "label", *rules.repeats)
        }
        for exported in filter(None, self._exported.values()):
            names |= dict.fromkeys(name for cell in exported.cells for name in cell.labels)
        self._own, self._columns, unknown = columns_of(path, header, list(names), _OWN)
        if not self._columns:
            hint = suggest(unknown[0] if unknown else "", names)
            raise DataError(f"{path}: no column is named after a field of {job.path}. {hint}")
        self.report.notes += [
            f"{path}: the column '{each}' is no field, and is ignored." for each in unknown
        ]
        self.report.additions += [
            *(f"the column '{each}'" for each in unknown),
            *additions_to(path),
        ]
        headed = {at for at, heading in enumerate(headings) if heading}
        if any(
            cell.strip() for row in rows for at, cell in enumerate(row.cells) if at not in headed
        ):
            self.report.additions.append("cells outside its columns")
        self._lines = list(self._located([row for row in rows if row.cells != header.cells]))
        self._is_of_another_run = self._unkeyed.was_read_again or any(
            map(_shows_another_run, self._lines)
        )

    def statements(self) -> Iterator[Statement]:
        """One for each answer that the file has a cell for."""
        for line in self._lines:
            for possible in line.cells if line.is_of_an_export else ():
                for name, written in possible.cell.labels.items():
                    if name in self._columns:
                        self._cells.observe(written, line.row, self._columns[name])
        stated: set[tuple[int, int]] = set()
        for line in self._lines:
            confirmed = self._confirmed(line)
            for possible in line.cells:
                answer = possible.cell.page_id, possible.cell.field_id
                statement = self._statement(line, possible, possible.cell.field_id in confirmed)
                if statement and statement.text is not None:
                    # A row that stands twice may say two things.
                    yield (
                        statement._replace(is_doubtful=True)
                        if answer in stated and line.is_of_an_export
                        else statement
                    )
                    stated.add(answer)
                elif statement and answer not in stated:
                    yield statement
        if self.converted:
            self.report.notes.append(
                f"{self._path}: {len(self.converted):,} cells differ only as a spreadsheet "
                f"changes them in saving, and are not taken: {listed(self.converted, 3, '')}. To"
                " make such a change on purpose, use the review or a workbook."
            )

    def _located(self, rows: list[SheetRow]) -> Iterator[_Line]:
        for row in rows:
            about = {role: text_of_cell(row.cells[at].strip()) for role, at in self._own.items()}
            try:
                if about.get("status") == "error":
                    if any(row.cells[at].strip() for at in self._columns.values()):
                        raise DataError(f"{about['path']} could not be read, so it has no answers")
                elif key := about.get(KEY_COLUMN):
                    yield self._keyed(row, about, key)
                else:
                    # A row that a person has added is no export, so each of its cells counts.
                    if KEY_COLUMN in about and not about.get("status"):
                        about = {role: about[role] for role in ("path", "page") if role in about}
                    folder = about.get("working_folder") or os.path.dirname(self._path)
                    is_an_export = "status" in about and not about.get("working_folder")
                    path, page = row.cells[self._own["path"]], about.get("page", "")
                    row_id = self._finder.row_of(path, page, folder, is_an_export)
                    yield _Line(row, about, "", self._unkeyed.cells_of(row_id))
            except DataError as error:
                self.report.left_out.append(f"{self._path}, line {row.line}: {error}")

    def _keyed(self, row: SheetRow, about: dict[str, str], key: str) -> _Line:
        if (exported := self._exported[row.cells[self._own[KEY_COLUMN]].strip()]) is None:
            raise DataError(f"this job has exported no row '{key}'; is the table another job's?")
        if not _is_same_path(exported.path, row.cells[self._own["path"]]):
            raise DataError(
                f"its {KEY_COLUMN} is that of {exported.path}. Were the columns sorted apart?"
            )
        is_marked = about.get("status", "accepted").lower() != "accepted" or about.get("reason")
        if (is_marked and not any(each.doubt for each in exported.cells)) or (
            set(names_in(about.get("check", ""))).intersection(self._columns) - set(exported.check)
            and len(", ".join(exported.check)) <= _LONGEST_CHECK
        ):
            self.report.left_out.append(
                f"{self._path}, line {row.line}: a mark of doubt on what was accepted is not taken;"
                " correct the cell, or find the answer in the review"
            )
        cells = [PossibleCell(each, [each.label]) for each in exported.cells]
        return _Line(row, about, key.lower(), cells, exported.check)

    def _confirmed(self, line: _Line) -> set[int]:
        """The fields that were open in the export, and that a person has ticked off."""
        about, cells = line.about, [each.cell for each in line.cells]
        if "reviewed" in about:  # the export of a one-file review says so itself
            done = set(names_in(about["reviewed"]))
            return {each.field_id for each in cells if done & each.labels.keys()}
        if about.get("review"):
            return {each.field_id for each in cells}
        were_open = [each for each in cells if each.doubt]
        # Without a key, an accepted row may only have been read under another rule.
        if line.is_finished and (line.key or about.get("reason") or about.get("check")):
            return {each.field_id for each in were_open}
        if "check" not in about or not were_open:
            return set()
        names = set(names_in(about["check"]))
        before = (
            {n for each in were_open for n in each.labels}
            if line.check is None
            else set(line.check)
        )
        if len(", ".join(before)) > _LONGEST_CHECK or (not line.key and self._is_of_another_run):
            return set()
        if foreign := sorted(names - before - self._columns.keys()):
            self.report.left_out.append(
                f"{self._path}, line {line.row.line}: check has {listed(foreign, 3)}, which is no"
                " field, so its fields stay open"
            )
            return set()
        # A value's own name stands for its repeats too, if it is known to have been on the list.
        removed = set(line.check or ()) - names
        return {
            each.field_id
            for each in were_open
            if each.labels and (names.isdisjoint(each.labels) or next(iter(each.labels)) in removed)
        }

    def _statement(
        self, line: _Line, possible: PossibleCell, is_confirmed: bool
    ) -> Statement | None:
        base, where = possible.cell, f"line {line.row.line}"
        if base.field_id == WHOLE_ROW:
            return Statement(where, line.key, base, KEEP if is_confirmed else None)
        rules, names = self._fields.get(base.field_id, FieldRules()), list(base.labels)
        edits: dict[str, Statement] = {}
        for name in filter(self._columns.__contains__, names):
            at, statement = self._columns[name], Statement(f"{where}: {name}", line.key, base, None)
            if name != names[0] and not line.row.cells[at].strip():
                continue  # an empty repeat says nothing against its value
            if line.is_of_an_export:
                written = (
                    possible.labels
                    if name == names[0]
                    else [base.labels[name], *possible.labels * (not line.key)]
                )
                matching, is_doubtful = self._matching(written, line, name, rules)
                if matching is not None:
                    if name == names[0]:
                        base = base._replace(labels={**base.labels, name: matching})
                    continue
                statement = statement._replace(is_doubtful=is_doubtful)
            try:
                text = self._cells.text_of(line.row, at, rules, line.is_of_an_export)
            except ValueError as error:
                shown = line.row.cells[at].strip()
                self.report.left_out.append(f"{self._path}, {where}: {name} is '{shown}': {error}")
                return None
            edits.setdefault(
                text, statement._replace(text=text, overrules=not line.is_of_an_export)
            )
        if not edits:
            has_a_column = names[0] in self._columns and line.is_of_an_export
            said = base.label if is_confirmed else None
            return Statement(f"{where}: {names[0]}", line.key, base, said) if has_a_column else None
        first = next(iter(edits.values()))
        # Two columns of one value that were changed in two ways disagree.
        return (
            first._replace(is_doubtful=True) if len(edits) > 1 and line.is_of_an_export else first
        )

    def _matching(
        self, labels: list[str], line: _Line, name: str, rules: FieldRules
    ) -> tuple[str | None, bool]:
        """Which of the exported `labels` the cell still is; if none, whether that is in doubt."""
        row, at = line.row, self._columns[name]
        for label in labels:
            if self._cells.is_unchanged(label, row, at, rules):
                return label, False
        is_typed = rules.value_type is not TEXT and line.key[:1] != "c"
        for label in labels:
            if self._cells.may_be_converted(label, row, at, is_typed):
                if self._cells.has_unconverted_like(label):
                    return None, True
                if rules.value_type.typed(row.cells[at].strip()) != label:
                    self.converted.append(f"{row.cells[at].strip()} for {label} in line {row.line}")
                return label, False
        return None, False


def _shows_another_run(line: _Line) -> bool:
    """A row with no trace of a doubt, though the job has one, was read under another rule."""
    is_clean = line.is_finished and not (line.about.get("reason") or line.about.get("check"))
    return (
        not line.key
        and is_clean
        and any(each.cell.doubt and each.cell.labels for each in line.cells)
    )


def _is_same_path(written: str, cell: str) -> bool:
    """Beyond ASCII, a name may have been saved in any encoding."""
    return is_same_text(written, cell) or _skeleton(written) == _skeleton(cell)


def _skeleton(path: str) -> str:
    return re.sub(r"\\udc[89a-f][0-9a-f]|[^0-9A-Za-z]", "", path)
