"""These files stand for users' jobs. Never regenerate them; migrate instead."""

import csv
import json
import re
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

from ocrpipe.jobs.audit import audit_of
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.schema import FORMAT_VERSION
from tests.cli.kept_inputs import KEPT, WRITERS
from tests.cli.office import edit


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answers_in(table):
    rows = map(json.loads, table.splitlines())
    return [each for row in rows for each in row.get("fields", {"": row}).values()]


@pytest.mark.parametrize("kind", WRITERS)
def test_the_current_format_has_its_kept_jobs(kind):
    assert (KEPT / f"format-{FORMAT_VERSION}-{kind}.db").exists()


@pytest.mark.parametrize("kept", sorted(KEPT.glob("*.db")), ids=lambda path: path.stem)
def test_a_job_of_every_format_opens_whole(run, kept):
    shutil.copy(kept, "job.db")
    table = run("export", "job.db", "--format", "jsonl").stdout
    kept_table = kept.with_suffix(".jsonl").read_text()
    if kept.stem in ("format-1-characters", "format-1-fields"):
        # A person had discarded the blank image, which format 1 still exported as unchecked.
        unchecked = '"confidence": 0.0, "status": "rejected", "reason": "blank"'
        kept_table = kept_table.replace(
            unchecked, '"confidence": 1.0, "status": "accepted", "reason": ""'
        )
    assert table == kept_table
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
    pairs = zip(answers_in(kept.with_suffix(".jsonl").read_text()), answers_in(table), strict=True)
    # A later built-in model may guess otherwise at what was rejected and never decided.
    settled = [(old["label"], new["label"]) for old, new in pairs if old["status"] == "accepted"]
    assert len(settled) > 3 and all(old == new for old, new in settled)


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


def test_a_migration_that_is_stopped_leaves_the_job_as_it_was(run, monkeypatch):
    def stop(job):
        raise KeyboardInterrupt

    shutil.copy(KEPT / "format-1-documents.db", "job.db")
    monkeypatch.setattr("ocrpipe.jobs.migration._copy_answers", stop)
    assert run("export", "job.db").exit_code == 130
    assert Path("job.db").read_bytes() == (KEPT / "format-1-documents.db").read_bytes()


@pytest.mark.slow
def test_a_kill_during_a_migration_loses_nothing(run):
    shutil.copy(KEPT / "format-1-documents.db", "job.db")
    script = """
import os
from ocrpipe.jobs import file, migration

def copy_and_die(job, copy=migration._copy_answers):
    job.execute("PRAGMA cache_size = 1")  # so that the file itself is half written
    copy(job)
    os._exit(9)

migration._copy_answers = copy_and_die
with file.open_job("job.db"):
    pass
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert Path("job.db-journal").exists()
    table = run("export", "job.db", "--format", "jsonl").stdout
    assert table == (KEPT / "format-1-documents.jsonl").read_text()


def test_a_read_only_job_of_format_1_is_exported_and_left_alone(run, monkeypatch):
    connect = sqlite3.connect

    def read_only(location, **options):
        return (
            connect(f"file:{location}?mode=ro", uri=True, **options)
            if location
            else connect("", **options)
        )

    shutil.copy(KEPT / "format-1-fields.db", "job.db")
    with monkeypatch.context() as patch:
        patch.setattr("sqlite3.connect", read_only)
        assert run("export", "job.db", "-o", "out.csv").exit_code == 0
    assert Path("job.db").read_bytes() == (KEPT / "format-1-fields.db").read_bytes()
    edit("out.csv", 6, label="407")
    assert "Took 1 answer " in run("review", "job.db", "--import", "out.csv").stderr


@pytest.mark.parametrize(
    "kept", sorted([*KEPT.glob("*.csv"), *KEPT.glob("*.xlsx")]), ids=lambda path: path.name
)
def test_an_untouched_export_of_any_format_changes_nothing(run, kept):
    shutil.copy(kept.with_suffix(".db"), "job.db")
    before = run("export", "job.db").stdout
    done = run("review", "job.db", "--import", kept)
    assert done.exit_code == 0 and run("export", "job.db").stdout == before, done.stderr


def test_a_field_that_is_ticked_off_in_an_old_export_is_confirmed(run):
    shutil.copy(KEPT / "format-1-documents.db", "job.db")
    shutil.copy(KEPT / "format-1-documents.xlsx", ".")
    edit("format-1-documents.xlsx", 1, check="")
    assert "Took 1 answer " in run("review", "job.db", "--import", "format-1-documents.xlsx").stderr
