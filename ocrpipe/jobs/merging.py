"""The three-way merge of one cell: what was exported, what the file says, and what the job has."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ocrpipe.errors import DataError, listed
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.doubts import FAILING_SUM
from ocrpipe.jobs.exported_rows import ExportedCell
from ocrpipe.jobs.locations import location_of
from ocrpipe.jobs.queries import answers, history
from ocrpipe.jobs.queries.answers import WHOLE_ROW, StoredAnswer
from ocrpipe.jobs.queries.history import ImportedCell


@dataclass
class ImportReport:
    """How many answers were `taken`, and for the rest, why not.

    Attributes
    ----------
    conflicts : where the file and the job disagree. The review asks about those.
    left_out : what could not be used.
    additions : what the file has that a job has no place for, such as a column.
    """

    taken: int = 0
    conflicts: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    additions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Statement(NamedTuple):
    """What a file says about one answer, which it got as `base` in the row of this key.

    Attributes
    ----------
    where : its line and its column, for a message.
    text : the label that a person gave or confirmed; None if they did neither.
    is_doubtful : it is to be asked about, even if nobody else has decided otherwise.
    overrules : it comes from a table that was no export, and so holds whatever the job has.
    """

    where: str
    row_key: str
    base: ExportedCell
    text: str | None
    is_doubtful: bool = False
    overrules: bool = False


class Merger:
    """Takes the statements of the file at `path` into a job. It needs a transaction.

    The job remembers what each file said. So importing a file again takes only what has changed in
    it since, and a cell that is changed back takes its edit back.
    """

    def __init__(self, job: JobFile, path: str, report: ImportReport) -> None:
        self._job, self._path, self._location, self._report = job, path, location_of(path), report
        self._log = DecisionLog(
            job, "import", os.path.basename(path).encode(errors="replace").decode()
        )
        self._earlier: dict[tuple[str, int, int], list[ImportedCell]] = defaultdict(list)
        for cell in history.imported_cells(job):
            self._earlier[cell.row_key, cell.page_id, cell.field_id].append(cell)
        self._lacking: list[str] = []
        self._overruled = 0

    def is_relevant(self, statement: Statement) -> bool:
        """Most cells say nothing, and never did."""
        return statement.text is not None or _key_of(statement) in self._earlier

    def merge(self, statements: Sequence[Statement]) -> None:
        """Each is taken, passed over, left out, or made a conflict."""
        texts = [
            each.text for each in statements if (own := self._own(each)) and own.text is not None
        ]
        # With all its edits gone at once, this may be another copy under the same name.
        may_be_another = len(texts) > 1 and all(text is None for text in texts)
        former = self._former_locations(statements)
        for statement in statements:
            if statement.text is None and not self._own(statement):
                self._ask_if_restored(statement, former)
                continue
            if may_be_another and statement.text is None:
                statement = statement._replace(is_doubtful=True)
            try:
                self._merge(statement)
            except ValueError as error:
                what = "" if statement.text is None else f" is '{statement.text}'"
                self._report.left_out.append(f"{self._path}, {statement.where}{what}: {error}")
        if self._lacking:
            self._report.notes.append(
                f"{self._path} lacks {len(self._lacking):,} of the edits that another file"
                f" brought in ({listed(self._lacking, 3, '')}). The job keeps those."
            )
        if self._overruled:
            self._report.notes.append(
                f"{self._path} replaces {self._overruled:,} earlier decisions."
            )

    def _former_locations(self, statements: Sequence[Statement]) -> set[bytes]:
        """Where this file may have lain when it was imported before it was renamed.

        Those are imported files that are gone, and that share an edit with it if it has any.
        """
        edits = [each for each in statements if each.text is not None]
        locations = {
            cell.location
            for statement in edits or statements
            for cell in self._earlier.get(_key_of(statement), ())
            if cell.text == statement.text or not edits
        }
        return {each for each in locations if each and not os.path.exists(each)}

    def _ask_if_restored(self, statement: Statement, former: set[bytes]) -> None:
        """The cell is as it was exported, though a file of another name brought an edit of it."""
        base = statement.base
        answer = answers.on_page(self._job, base.page_id, base.field_id)
        standing = [
            cell
            for cell in self._earlier[_key_of(statement)]
            if answer and cell.text is not None and cell.decision_id == answer.decision_id
        ]
        if not (answer and standing) or answer.value == base.label:
            return
        if any(cell.location in former for cell in standing):
            self._dispute(statement, answer, base.label)
        else:
            self._lacking.append(statement.where)

    def _merge(self, statement: Statement) -> None:
        base, text, own = statement.base, statement.text, self._own(statement)
        others = self._earlier.get(_key_of(statement), [])
        if text == (own.text if own else None):
            return
        same = next((each for each in others if each.text == text), None)
        if own is None and same and not statement.overrules:  # the file was renamed, or copied
            self._remember(statement, None, same.decision_id)
            return
        if (answer := answers.on_page(self._job, base.page_id, base.field_id)) is None:
            if base.field_id == WHOLE_ROW or text is None:
                return
            raise DataError("its page or its field has been replaced since the export")
        seen = own.decision_id if own else base.decision_id
        if text is None:
            assert own is not None
            self._remember(statement, own, self._take_back(statement, answer, own))
        else:
            self._remember(statement, own, self._take(statement, answer, text, seen))

    def _take(self, statement: Statement, answer: StoredAnswer, text: str, seen: int) -> int:
        """Returns the entry of the log that the file has now seen."""
        base = statement.base
        is_confirmation = text == base.label and not statement.overrules
        label = self._log.label_for(
            answer, text, insists=bool(text) and text in (base.label, answer.label)
        )
        # The total was decided, and was asked about again because its sum fails.
        accepts_sum = is_confirmation and base.doubt == FAILING_SUM and base.decided is not None
        is_current = statement.overrules or self._is_as_seen(answer, seen)
        if label == answer.decided and not (
            is_current and (answer.rival is not None or accepts_sum)
        ):
            return answer.decision_id if answer.rival is None else seen
        if statement.is_doubtful or not is_current:
            self._dispute(statement, answer, label)
            return seen
        self._report.taken += 1
        self._overruled += statement.overrules and answer.decided is not None
        return self._log.decide(answer, label, accepts_sum)

    def _take_back(self, statement: Statement, answer: StoredAnswer, own: ImportedCell) -> int:
        base = statement.base
        if not self._is_as_seen(answer, own.decision_id):
            if answer.rival == own.text:  # the file no longer disagrees
                self._log.decide(answer, answer.decided)
            return own.decision_id
        is_as_read = answer.label == base.label and base.decided is None and not answer.reason
        label = base.decided if base.doubt or is_as_read else base.label
        if label == answer.decided and answer.rival is None:
            return answer.decision_id
        if statement.is_doubtful and answer.value != base.label:
            self._dispute(statement, answer, base.label)
            return own.decision_id
        self._report.taken += 1
        return self._log.decide(answer, label)

    def _is_as_seen(self, answer: StoredAnswer, seen: int) -> bool:
        """Whether nobody has decided otherwise since that entry."""
        then, now = (history.decision(self._job, each) for each in (seen, answer.decision_id))
        states = [(each.label, each.rival) if each else (None, None) for each in (then, now)]
        return states[0] == states[1] or states[1] == (None, None)

    def _dispute(self, statement: Statement, answer: StoredAnswer, label: str) -> None:
        self._log.dispute(answer, label)
        self._report.conflicts.append(
            f"{self._path}, {statement.where} is '{label}', and the job has '{answer.value}'"
        )

    def _own(self, statement: Statement) -> ImportedCell | None:
        earlier = self._earlier.get(_key_of(statement), ())
        return next((each for each in earlier if each.location == self._location), None)

    def _remember(self, statement: Statement, own: ImportedCell | None, decision_id: int) -> None:
        about = self._location, statement.text, decision_id
        history.save_imported_cell(
            self._job, ImportedCell(own.id if own else None, *_key_of(statement), *about)
        )


def _key_of(statement: Statement) -> tuple[str, int, int]:
    return statement.row_key, statement.base.page_id, statement.base.field_id
