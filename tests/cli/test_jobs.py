"""A job from the command line: reading into it, importing answers, and exporting."""

import csv
import io
import json
import os
import random
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook
from PIL import Image

import ocrpipe
from ocrpipe.characters.reader import CharacterReader
from ocrpipe.jobs.audit import audit_of, draw_audit
from ocrpipe.jobs.datasets import dataset_of
from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers
from ocrpipe.jobs.schema import FORMAT_VERSION
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.tasks.levels import level_for
from tests.forms.test_writing import typed_in
from tools.drawn_forms import Paper, write_template


@pytest.fixture
def forms(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(samples / "forms", tmp_path / "forms"))
    for name in ("2-photo", "3-sideways", "5-cut-off"):
        os.remove(f"pages/{name}.jpg")


def exported(run, job="job.db"):
    return {row["path"]: row for row in csv.DictReader(io.StringIO(run("export", job).stdout))}


def decide_all(view, label_of, job="job.db"):
    with open_job(job) as job, job.transaction():
        log = DecisionLog(job, "review")
        for number, _ in answers.find(job, view, "page", None, "", False):
            answer = log.answer(number)
            title = job.value("SELECT title FROM results WHERE id = ?", answer.row_id)
            log.decide(answer, label_of(title))


def truth_of(title):
    return Path(title).parent.name


@pytest.mark.parametrize("format", ["csv", "json"])
def test_an_untouched_job_exports_what_recognize_writes(into, run, quick_model, format):
    Path("empty.png").touch()
    assert into("digits", "empty.png", "--top", 2).exit_code == 1
    direct = run(
        "recognize", "digits", "empty.png", "-m", quick_model, "--top", 2, "--format", format
    ).stdout
    parsed = (
        json.loads if format == "json" else lambda text: list(csv.DictReader(io.StringIO(text)))
    )
    for ours, theirs in zip(
        parsed(run("export", "job.db", "--format", format).stdout), parsed(direct), strict=True
    ):
        assert list(ours) == [*theirs, *["ocrpipe_row"] * (format == "csv")]
        assert [ours[key] for key in ("path", "label", "status", "reason")] == [
            theirs[key] for key in ("path", "label", "status", "reason")
        ]
        assert float(ours["confidence"]) == pytest.approx(float(theirs["confidence"]), abs=1e-4)


def test_only_what_is_new_or_changed_is_read_and_decisions_follow_the_content(
    into, run, monkeypatch
):
    into("digits/0", "digits/1")
    Path("mine.csv").write_text("path,label\ndigits/0/1.png,=x\ndigits/0/2.png,y\nnowhere.png,1\n")
    imported = run("review", "job.db", "--import", "mine.csv")
    assert (imported.exit_code, "line 4: job.db has no row for nowhere.png" in imported.stderr) == (
        1,
        True,
    )
    os.rename("digits/0/1.png", "digits/0/renamed.png")
    shutil.copy("digits/7/1.png", "digits/0/2.png")
    shutil.copy("digits/0/renamed.png", "digits/1/copy.png")
    counts, read = [], CharacterReader.read_pictures
    monkeypatch.setattr(
        CharacterReader, "read_pictures", lambda self, x: counts.append(len(x)) or read(self, x)
    )
    said = run("recognize", "digits/0", "digits/1", "digits/2", "--into", "job.db").stderr
    assert (
        sum(counts),
        "11 new, 1 changed, 1 renamed, 18 unchanged" in said,
        "duplicate" in said,
    ) == (11, True, True)
    rows = exported(run)
    assert next(iter(rows)) == "digits/0/renamed.png" and len(rows) == 31
    assert [rows[f"digits/{name}.png"]["label"] for name in ("0/renamed", "1/copy", "0/2")] == [
        "'=x",
        "0",
        "7",
    ]


def test_another_model_reads_again_even_what_is_gone(into, run):
    into("digits/3")
    decide_all("all", lambda title: "8" if title.endswith("/1.png") else None)
    shutil.rmtree("digits/3")
    said = run("recognize", "digits/4", "--into", "job.db", "-m", "digits").stderr
    assert "10 new, 10 read again" in said and "1 of 1 decisions still apply" in said
    assert [row["label"] for row in exported(run).values()] == ["8", *"3" * 9, *"4" * 10]
    assert (
        "a job of characters" in run("recognize", "digits/4", "--into", "job.db", "--field").stderr
    )


def test_the_audit_measures_the_error_and_stays_fair_as_pages_are_added(into, run):
    into(*(f"digits/{digit}" for digit in "01234"), "--min-confidence", 0.98)
    with open_job("job.db") as job:
        assert draw_audit(job, 12) == audit_of(job).drawn == 12
        first, *_ = (
            each[0]
            for each in job.execute("SELECT id FROM answers WHERE reason = '' ORDER BY draw")
        )
    decide_all("audit", lambda title: "wrong")
    with open_job("job.db") as job:
        with job.transaction():
            log = DecisionLog(job, "review")
            log.decide(log.answer(first), None)
        assert audit_of(job).checked == 0  # the one that was skipped might be any

    into("digits", "--min-confidence", 0.98)
    decide_all("check", lambda title: "x" if "/3/" in title else truth_of(title))
    with open_job("job.db") as job:
        level = level_for(RecognitionOptions())
        sample, decided = dataset_of(job, level, False), dataset_of(job, level, True)
        audit = audit_of(job)
        limit = job.value("SELECT min(draw) FROM answers WHERE decided IS NULL")
        assert (
            len(sample)
            == job.value("SELECT count(*) FROM answers WHERE draw < ?", limit)
            < len(decided)
        )
        assert len(decided) == job.value("SELECT count(decided) FROM answers")
    assert (
        audit.checked == audit.drawn >= 12
        and f"({audit.wrong} of {audit.checked} " in audit.statement
    )
    assert json.loads(run("evaluate", "job.db", "--json").stdout)["samples"] == len(sample)


def test_a_bound_never_rests_on_the_rejected_alone(into, run, quick_pipeline, digits, samples):
    into("digits", "--min-confidence", 0.98)
    decide_all("check", truth_of)
    with (
        open_job("job.db") as job,
        job.transaction(),
    ):  # so that the first draw is one that nobody saw
        job.execute(
            "UPDATE answers SET draw = 0 WHERE id = (SELECT id FROM answers WHERE reason = '')"
        )
    assert (
        "--audit" in run("calibrate", "job.db", "-o", "m.ocrp").stderr
        and not Path("m.ocrp").exists()
    )
    trained = run(
        "train",
        "job.db",
        samples / "train",
        "-p",
        quick_pipeline,
        "--max-error",
        "20%",
        "-o",
        "m.ocrp",
    )
    assert "no bound stands behind" in trained.stderr and "95% bound" not in trained.stderr
    decide_all("all", truth_of)
    shutil.rmtree(digits)
    assert (
        "95% bound from 100"
        in run("calibrate", "job.db", "--max-error", "20%", "-o", "m.ocrp").stderr
    )


def test_a_workbook_is_typed_and_its_edits_are_never_lost(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    boxes = {"amount": [100, 200, 200, 50], "again": [350, 200, 200, 50], "on": [100, 300, 400, 50]}
    blank = (
        Paper()
        .box(boxes["amount"], 4)
        .box(boxes["again"], 4)
        .box(boxes["on"], 8)
        .box([100, 400, 400, 90])
    )
    fields = {
        "amount": {"box": boxes["amount"], "cells": 4, "type": "number"},
        "again": {"box": boxes["again"], "cells": 4, "same_as": "amount", "punctuation": True},
        "on": {"box": boxes["on"], "cells": 8, "type": "date", "order": "DMY"},
        "remark": {"box": [100, 400, 400, 90], "kind": "person"},
    }
    form, page = (
        write_template(tmp_path, [blank], fields),
        blank.copy().print("Hello there", 150, 450, 1),
    )
    for name, text in (("amount", "-472"), ("again", "-472"), ("on", "29022024")):
        typed_in(page, text, boxes[name], len(text))
    run("recognize", page.save(Path("a.png")), "--form", form, "--into", "job.db", "-o", "out.xlsx")
    assert ",-472,-472,2024-02-29," in run("export", "job.db").stdout
    book = load_workbook("out.xlsx")
    header, row = book.active.iter_rows()
    assert [(a.value, b.value) for a, b in zip(header, row, strict=True)][5:-1] == [
        ("amount", -472),
        ("on", datetime(2024, 2, 29)),
        ("remark", None),
    ]
    assert [cell.fill.fill_type for cell in row[5:-1]] == [None, None, "solid"]
    assert (book.active.freeze_panes, book.sheetnames) == ("A2", ["results", "summary"])

    row[7].value = "=hello"
    row[7].data_type = "s"
    book.save("out.xlsx")
    edited = Path("out.xlsx").read_bytes()
    decide_all("all", lambda title: None)
    Path("later.csv").write_text("path,amount\na.png,12\n")
    run("review", "job.db", "--import", "later.csv")  # which the older workbook must not undo
    refused = run("export", "job.db", "-o", "out.xlsx")
    assert (
        refused.exit_code,
        "--import out.xlsx" in refused.stderr,
        Path("out.xlsx").read_bytes(),
    ) == (2, True, edited)
    assert "Took 1 answer " in run("review", "job.db", "--import", "out.xlsx").stderr
    assert run("export", "job.db", "-o", "out.xlsx").exit_code == 0
    cells = list(load_workbook("out.xlsx").active.iter_rows())[1]
    assert [cell.value for cell in (cells[2], cells[5], cells[7])] + [cells[7].data_type] == [
        "accepted",
        12,
        "=hello",
        "s",
    ]


def test_recognize_keeps_a_copy_of_a_workbook_that_was_edited(run, digits, quick_model):
    command = "recognize", "digits/1", "-m", quick_model, "-o", "out.xlsx"
    run(*command)
    assert "copy" not in run(*command).stderr
    load_workbook("out.xlsx").save("out.xlsx")
    assert "a copy is kept as out-edited-1.xlsx" in run(*command).stderr


@pytest.mark.slow
def test_a_changed_template_keeps_the_decisions_that_still_apply(run, forms):
    Image.open("pages/1-scan.jpg").save("pages/again.png")
    Image.open("pages/1-scan.jpg").save("pages/again.jpg", quality=60)
    shutil.copy("blank.png", "pages")
    said = run("recognize", "pages", "--form", "form.yaml", "--into", "job.db").stderr
    assert "duplicate" in said and "unfilled" in said
    assert [row["reason"] for row in exported(run).values()][2:] == [
        "duplicate",
        "duplicate",
        "unfilled",
    ]
    Path("t.csv").write_text(
        "path,packets,delivery,q2,postcode\npages/4-two-marks.jpg,67,courier,d,2o115\n"
    )
    assert "postcode is '2o115'" in run("review", "job.db", "--import", "t.csv").stderr
    form = Path("form.yaml").read_text()
    Path("form.yaml").write_text(form + "# a comment\n")
    assert "5 unchanged" in run("recognize", "pages", "--into", "job.db").stderr
    Path("form.yaml").write_text(form.replace("packets:", "bags:").replace("courier", "drone"))
    said = run("recognize", "pages/1-scan.jpg", "--into", "job.db").stderr
    assert "5 read again" in said and "2 of 3 decisions still apply" in said
    row = exported(run)["pages/4-two-marks.jpg"]
    assert [row[name] for name in ("bags", "delivery", "q2")] == ["067", "post", "D"]
    Path("form.yaml").write_text(form)
    run("recognize", "pages", "--into", "job.db")
    assert exported(run)["pages/4-two-marks.jpg"]["delivery"] == "courier"


def test_a_decision_does_not_outlast_a_correction_of_swapped_options(run, forms):
    form = Path("form.yaml").read_text()
    Path("form.yaml").write_text(swapped := form.replace("post, pickup", "pickup, post"))
    run("recognize", "pages", "--form", "form.yaml", "--into", "job.db")
    Path("t.csv").write_text(
        "path,delivery\npages/1-scan.jpg,pickup\npages/4-two-marks.jpg,courier"
    )
    run("review", "job.db", "--import", "t.csv")
    Path("form.yaml").write_text(form)
    said = run("recognize", "pages", "--into", "job.db").stderr
    assert "0 of 2 decisions" in said and "options have: delivery" in said
    assert exported(run)["pages/1-scan.jpg"]["delivery"] == "post"
    Path("form.yaml").write_text(swapped)
    run("recognize", "pages", "--into", "job.db")
    assert exported(run)["pages/4-two-marks.jpg"]["delivery"] == "courier"


@pytest.mark.slow
def test_a_job_of_forms_is_evaluated_calibrated_and_trained_on_without_its_pages(run, forms):
    run("recognize", "pages", "--form", "form.yaml", "--into", "job.db")
    run("review", "job.db", "--import", "truth.csv")
    with_files = json.loads(run("evaluate", "job.db", "--json").stdout)
    assert (with_files["pages"], with_files["samples"]) == (2, 16)
    shutil.rmtree("pages")
    without = json.loads(run("evaluate", "job.db", "--json", "--report", "report.html").stdout)
    assert (without["samples"], without["correct"]) == (16, with_files["correct"])
    for command in ("calibrate", "train"):
        done = run(command, "job.db", "-o", f"{command}.ocrp")
        assert done.exit_code == 0, done.stderr
        assert set(ocrpipe.load(f"{command}.ocrp").info["form"]["fields"]) >= {"member", "q2"}


@pytest.fixture
def many(digits):
    rng = np.random.default_rng(0)
    os.mkdir("many")
    for at, file in enumerate(sorted(digits.rglob("*.png")) * 30):
        picture = np.array(Image.open(file))
        picture[0, :4] ^= rng.integers(0, 8, 4, np.uint8)
        Image.fromarray(picture).save(f"many/{at}.png")


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing_that_was_saved(
    many, run, start, quick_model, wait_for
):
    command, counts = ["recognize", "many", "-m", quick_model, "--into"], [0]

    def saved():
        with open_job("job.db", create=True) as job:
            return job.value("SELECT count(*) FROM results")

    for pause in random.Random(0).sample([0, 0.003, 0.01, 0.02, 0.04], 4):
        process = start(*command, "job.db")
        wait_for(lambda p=process: saved() > counts[-1] or p.poll() is not None)
        seen = saved()
        time.sleep(pause)
        process.send_signal(signal.SIGKILL)
        process.wait()
        counts.append(saved())
        assert counts[-1] >= seen
    assert 0 < counts[1] < 3000
    assert f"{counts[-1]:,} unchanged" in run(*command, "job.db").stderr
    run(*command, "whole.db")
    assert [list(row.values())[:2] for row in exported(run).values()] == [
        list(row.values())[:2] for row in exported(run, "whole.db").values()
    ]


@pytest.mark.slow
def test_a_full_disk_is_named_and_costs_one_batch(many, run, start, quick_model):
    command = "recognize", "many", "-m", quick_model, "--into", "job.db"
    process = start(*command, ulimit="-f 1200")
    said = process.communicate()[1]
    assert (
        process.returncode == 2
        and "job.db: " in said
        and "disk" in said
        and "Traceback" not in said
    )
    assert 0 < len(exported(run)) < 3000
    run(*command)
    assert len(exported(run)) == 3000
    process = start("recognize", "many", "-m", quick_model, "-o", "out.xlsx", ulimit="-f 50")
    said = process.communicate()[1]
    assert (
        "cannot write out.xlsx" in said
        and "Traceback" not in said
        and not Path("out.xlsx").exists()
    )


def test_what_is_no_job_is_left_alone(into, run):
    Path("notes.db").write_text("my notes, which are long enough to be taken for a header" * 3)
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("CREATE TABLE mine (x)")
    for name in ("notes.db", "other.db"):
        before = Path(name).read_bytes()
        assert "not a job" in run("recognize", "digits/1", "--into", name).stderr
        assert Path(name).read_bytes() == before
    assert "no such file" in run("export", "gone.db").stderr
    into("digits/1")
    with closing(sqlite3.connect("job.db")) as job:
        job.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    assert "needs a later ocrpipe" in run("export", "job.db").stderr


def test_python_takes_a_job_too(into, quick_model):
    into("digits/5")
    decide_all("all", truth_of)
    assert ocrpipe.evaluate(quick_model, "job.db").samples == 10
