"""These files stand for users' jobs. Never regenerate them; migrate instead."""

import csv
import json
import re
import shutil
from pathlib import Path

import pytest

from ocrpipe.jobs.audit import audit_of
from ocrpipe.jobs.file import FORMAT_VERSION, open_job
from tests.cli.kept_inputs import KEPT, WRITERS


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def labels_in(table):
    rows = map(json.loads, table.splitlines())
    return [[each["label"] for each in row.get("fields", {"": row}).values()] for row in rows]


@pytest.mark.parametrize("kind", WRITERS)
def test_the_current_format_has_its_kept_jobs(kind):
    assert (KEPT / f"format-{FORMAT_VERSION}-{kind}.db").exists()


@pytest.mark.parametrize("kept", sorted(KEPT.glob("*.db")), ids=lambda path: path.stem)
def test_a_job_of_every_format_opens_whole(run, kept):
    shutil.copy(kept, "job.db")
    table = run("export", "job.db", "--format", "jsonl").stdout
    assert table == kept.with_suffix(".jsonl").read_text()
    with open_job("job.db") as job:
        audit = audit_of(job)
    assert (audit.drawn, audit.checked, audit.wrong) == (4, 4, 1)


@pytest.mark.parametrize("kept", sorted(KEPT.glob("format-*-*.db")), ids=lambda path: path.stem)
def test_its_decisions_outlive_reading_its_files_again(run, kept):
    shutil.copy(kept, "job.db")
    arguments = WRITERS[kept.stem.rpartition("-")[2]]()
    said = run("recognize", *arguments, "--into", "job.db").stderr
    assert re.search(r"\n([1-9]) of \1 decisions still apply", said)
    table = run("export", "job.db", "--format", "jsonl").stdout
    assert labels_in(table) == labels_in(kept.with_suffix(".jsonl").read_text())


def test_an_edit_of_an_old_export_is_imported(run):
    shutil.copy(KEPT / "format-1-fields.db", "job.db")
    export = (KEPT / "format-1-fields.csv").read_text()
    Path("format-1-fields.csv").write_text(export.replace("turned.png,40,", "turned.png,407,"))
    assert "Took 1 answer " in run("review", "job.db", "--import", "format-1-fields.csv").stderr
    rows = csv.DictReader(run("export", "job.db").stdout.splitlines())
    assert {row["path"]: row["label"] for row in rows}["pile/turned.png"] == "407"


def test_a_named_model_is_evaluated_under_its_own_rule(run):
    shutil.copy(KEPT / "format-1-characters.db", "job.db")
    run("recognize", *WRITERS["characters"](), "--into", "job.db", "--min-confidence", 0.97)
    own, named = (run("evaluate", "job.db", *more).stdout for more in ([], ["-m", "digits"]))
    assert "at least 0.97" in own and "at least 0.95" in named
