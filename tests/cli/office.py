"""What the tests of jobs share: a clerk's actions, and a small form."""

import csv
import io
import os
from pathlib import Path

from openpyxl import load_workbook

from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers
from tests.forms.test_writing import typed_in
from tools.drawn_forms import Paper, write_template

KEY = "ocrpipe_row"


def table(run, job="job.db"):
    """The job's rows, without their keys."""
    done = run("export", job)
    assert done.exit_code == 0, done.stderr
    return [without_key(row) for row in csv.DictReader(io.StringIO(done.stdout, newline=""))]


def without_key(row):
    return {name: cell for name, cell in row.items() if name != KEY}


def column(run, name="label", job="job.db"):
    return [row[name] for row in table(run, job)]


def answer_at(job, row, field=""):
    """That of the table's `row`, from 0; a `field` of None is the question about the row."""
    log = DecisionLog(job, "review")
    row_id = job.value("SELECT id FROM results ORDER BY position, id LIMIT 1 OFFSET ?", row)
    return next(
        each
        for each in answers.in_row(job, row_id)
        if (log.fields[each.field_id].rules.name if each.field_id else None) == field
    )


def decide(row, label, field="", insists=False, job="job.db"):
    """As the review does."""
    with open_job(job) as job, job.transaction():
        answer = answer_at(job, row, field)
        DecisionLog(job, "review", "tab").save(answer.id, label, answer.decision_id, insists)


def open_count(job="job.db"):
    with open_job(job) as job:
        return answers.count_to_check(job)[1]


def read_csv(path):
    with open(path, newline="", encoding="utf-8", errors="surrogateescape") as file:
        return list(csv.DictReader(file))


def write_csv(path, rows, **dialect):
    with open(path, "w", newline="", encoding="utf-8", errors="surrogateescape") as file:
        writer = csv.DictWriter(file, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)


def edit(path, row, /, **cells):
    """Type into a row of an export, from 0, and save it."""
    if os.fspath(path).endswith(".csv"):
        rows = read_csv(path)
        rows[row] |= cells
        return write_csv(path, rows)
    book = load_workbook(path)
    header = [cell.value for cell in book.active[1]]
    for name, value in cells.items():
        book.active.cell(row + 2, header.index(name) + 1).value = value
    return book.save(path)


def write_form(fields, *pages):
    """A template with a comb a row, and a page for each mapping of names to what is printed."""
    blank, boxes = Paper(), {}
    for at, (name, keys) in enumerate(fields.items()):
        boxes[name] = [100, 150 + 70 * at, 50 * keys["cells"], 50]
        blank.box(boxes[name], keys["cells"])
    entries = {name: {"box": boxes[name], **keys} for name, keys in fields.items()}
    Path("pages").mkdir(exist_ok=True)
    for number, texts in enumerate(pages):
        page = blank.copy()
        for name, text in texts.items():
            typed_in(page, text, boxes[name], fields[name]["cells"])
        page.save(Path(f"pages/{number}.png"))
    return write_template(Path(), [blank], entries)


SUM = {
    "a": {"cells": 2, "type": "number"},
    "b": {"cells": 2, "type": "number"},
    "total": {"cells": 2, "type": "number", "sum_of": ["a", "b"]},
}


def without_keys(text):
    """An exported CSV as `recognize` would write it."""
    return "".join(line.rpartition(",")[0] + "\n" for line in text.splitlines())
