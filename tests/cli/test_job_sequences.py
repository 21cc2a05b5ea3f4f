"""Random days at an office, against a simple model of what the table must hold."""

import os
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import ocrpipe
from ocrpipe.jobs.deciding import DecisionLog, OutOfDate
from ocrpipe.jobs.file import open_job
from tests.cli.office import answer_at, edit, open_count, table

numbers, labels = st.integers(0, 99), st.sampled_from("abc")
folders, clients = st.sampled_from(["in", "old"]), st.sampled_from(["anna", "ben"])


@dataclass(eq=False)
class Sheet:
    """A piece of paper. `log` has who decided it, and its label and any rival after that."""

    digit: str
    path: str = ""  # as the table has it
    log: list = field(default_factory=list)

    @property
    def state(self):
        return self.log[-1][1] if self.log else (None, None)

    @property
    def label(self):
        return self.state[0] or self.digit


@dataclass
class Cell:
    """Of an export: the label and the state that it was written with, and its edit."""

    sheet: Sheet
    written: str
    seen: tuple
    typed: str | None = None
    imported: str | None = None


class Office(RuleBasedStateMachine):
    def __init__(self, run, model, pictures, base):
        super().__init__()
        self.run, self.model, self.pictures = run, model, pictures
        os.chdir(tempfile.mkdtemp(dir=base))
        for folder in ("in", "old"):
            os.mkdir(folder)
        self.disk, self.rows, self.exports, self.names = {}, [], {}, iter(range(10**6))
        self.shown, self.undoable = {}, {"anna": [], "ben": []}

    def some(self, among, number):
        return list(among)[number % len(among)]

    def new_path(self, folder):
        return f"{folder}/{next(self.names)}.png"

    @initialize()
    def begin(self):
        for digit in "01":
            self.scan(digit, "in")
        self.read("in")

    @rule(digit=st.sampled_from("012"), folder=folders)
    def scan(self, digit, folder):
        """Sheets with the same digit are identical files."""
        # An identical file beside one that is gone cannot be told from that one under a new name.
        gone = (sheet for sheet in self.rows if self.disk.get(sheet.path) is not sheet)
        if not any(sheet.digit == digit and sheet.path.startswith(folder) for sheet in gone):
            self.disk[path := self.new_path(folder)] = Sheet(digit)
            shutil.copyfile(self.pictures[digit], path)
            os.utime(path, ns=(0, 10**9 * next(self.names)))

    @precondition(lambda self: self.disk)
    @rule(number=numbers, folder=folders)
    def copy(self, number, folder):
        self.scan(self.disk[self.some(self.disk, number)].digit, folder)

    def has_an_unread_twin(self, sheet):
        return any(each.digit == sheet.digit and not each.path for each in self.disk.values())

    @precondition(lambda self: self.disk)
    @rule(number=numbers, folder=folders)
    def move(self, number, folder):
        old = self.some(self.disk, number)
        if not self.has_an_unread_twin(self.disk[old]):
            os.rename(old, new := self.new_path(folder))
            self.disk[new] = self.disk.pop(old)

    @precondition(lambda self: self.disk)
    @rule(number=numbers)
    def delete(self, number):
        path = self.some(self.disk, number)
        if not self.has_an_unread_twin(self.disk[path]):
            os.remove(path)
            del self.disk[path]

    @rule(folder=folders, rule=st.sampled_from([["--no-reject"], ["--min-confidence", "1"], []]))
    def read(self, folder, rule=()):
        paths = sorted(
            (each for each in self.disk if each.startswith(folder)), key=lambda p: int(Path(p).stem)
        )
        if paths:
            assert (
                self.run("recognize", folder, "--into", "job.db", "-m", self.model, *rule).exit_code
                == 0
            )
        for path in paths:
            self.rows += [self.disk[path]] * (not self.disk[path].path)
            self.disk[path].path = path

    @rule(client=clients, number=numbers)
    def look(self, client, number):
        sheet = self.some(self.rows, number)
        with open_job("job.db") as job:
            self.shown[client] = sheet, len(sheet.log), answer_at(job, self.rows.index(sheet))

    @rule(client=clients, number=numbers, label=labels)
    def decide(self, client, number, label):
        if client not in self.shown:
            self.look(client, number)
        sheet, entries, answer = self.shown.pop(client)
        with open_job("job.db") as job, job.transaction():
            log = DecisionLog(job, "review", client)
            if entries < len(sheet.log):
                with pytest.raises(OutOfDate):
                    log.save(answer.id, label, answer.decision_id)
                return
            self.undoable[client].append(
                (sheet, entries, log.save(answer.id, label, answer.decision_id))
            )
        sheet.log.append((client, (label, None)))

    @rule(client=clients)
    def undo(self, client):
        for sheet, at, entry in self.undoable[client][-1:]:
            self.undoable[client].pop()
            with open_job("job.db") as job, job.transaction():
                if any(who != client for who, _ in sheet.log[at:]):
                    with pytest.raises(ocrpipe.OcrpipeError, match="Somebody else"):
                        DecisionLog(job, "review", client).undo(entry)
                    return
                DecisionLog(job, "review", client).undo(entry)
            sheet.log.append((client, sheet.log[at - 1][1] if at else (None, None)))

    @rule(suffix=st.sampled_from(["csv", "xlsx"]))
    def export(self, suffix):
        name = f"{next(self.names)}.{suffix}"
        assert self.run("export", "job.db", "-o", name).exit_code == 0
        self.exports[name] = [Cell(sheet, sheet.label, sheet.state) for sheet in self.rows]

    @precondition(lambda self: self.exports)
    @rule(file=numbers, number=numbers, imports=st.booleans())
    def type_into(self, file, number, imports):
        """Each label is a new one, so that it is known whose it is."""
        cells = self.exports[name := self.some(self.exports, file)]
        cell = self.some(cells, number)
        cell.typed = f"t{next(self.names)}"
        edit(name, cells.index(cell), label=cell.typed)
        assert self.run("export", "job.db", "-o", name).exit_code == 2
        if imports:
            self.take(file)

    @precondition(lambda self: self.exports)
    @rule(file=numbers)
    def take(self, file):
        name, conflicts = self.some(self.exports, file), 0
        for cell in self.exports[name]:
            if cell.typed != cell.imported:
                cell.imported, state = cell.typed, cell.sheet.state
                if state in (cell.seen, (None, None)):
                    cell.seen = state = cell.typed, None
                else:
                    state, conflicts = (state[0], cell.typed), conflicts + 1
                cell.sheet.log.append((name, state))
        assert self.run("review", "job.db", "--import", name).exit_code == bool(conflicts)

    @invariant()
    def the_table_is_that_of_the_model(self):
        rows = table(self.run)
        assert [(row["path"], row["label"], row["reason"] == "conflict") for row in rows] == [
            (sheet.path, sheet.label, sheet.state[1] is not None) for sheet in self.rows
        ]
        assert open_count() == sum(row["status"] == "rejected" for row in rows)


@pytest.mark.parametrize("days", [4, pytest.param(80, marks=pytest.mark.slow)])
def test_no_sequence_loses_or_mixes_a_person_s_work(run, digits, quick_model, tmp_path, days):
    pictures = {digit: (digits / digit / "1.png").absolute() for digit in "012"}
    run_state_machine_as_test(
        lambda: Office(run, quick_model, pictures, tmp_path),
        settings=settings(max_examples=days, stateful_step_count=30),
    )
