"""Files, pages, documents and fields stay themselves, whatever happens to their names."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image

from ocrpipe.jobs.connection import JobFile
from tests.cli.office import column, decide, open_count, table, write_form
from tests.forms.test_writing import typed_in
from tools.drawn_forms import Paper, write_template

BOX = [100, 300, 100, 50]


@pytest.fixture
def duplex(run, tmp_path, monkeypatch):
    """Three people, each with the same number on a front and on a back. Reads them."""
    monkeypatch.chdir(tmp_path)
    blanks = [Paper(seed).box(BOX, 2) for seed in (0, 1)]
    fields = {"front": {"box": BOX, "cells": 2}, "back": {"page": 2, "box": BOX, "cells": 2}}
    form = write_template(tmp_path, blanks, fields)
    Path("scans").mkdir()

    def scan(number, text):
        page = blanks[(number - 1) % 2].copy()
        typed_in(page, text, BOX, 2)
        page.save(Path(f"scans/{number}.png"))

    for number in range(1, 7):
        scan(number, ["23", "45", "67"][(number - 1) // 2])
    read = lambda *inputs: run("recognize", *inputs, "--form", form, "--into", "job.db")  # noqa: E731
    return read, scan, lambda: [(row["front"], row["back"]) for row in table(run)]


PEOPLE = [("23", "23"), ("45", "45"), ("67", "67")]


def test_pages_that_were_grouped_stay_grouped(duplex):
    read, _, people = duplex
    read("scans")
    read("scans/2.png", "scans/5.png")
    assert people() == PEOPLE
    os.remove("scans/1.png")
    os.remove("scans/6.png")
    read("scans", "--min-confidence", 0.5)
    assert people() == PEOPLE


@pytest.mark.slow
def test_a_late_back_joins_its_front_but_no_stranger_s(duplex):
    read, _, people = duplex
    read("scans/1.png")
    read("scans/1.png", "scans/2.png")
    read("scans/3.png")
    assert people() == [PEOPLE[0], ("45", "")]
    read("scans/5.png")
    read("scans/3.png", "scans/6.png")  # the front that lay between them is not named
    assert people() == [PEOPLE[0], ("45", ""), ("67", ""), ("", "67")]


@pytest.mark.slow
def test_a_back_that_is_scanned_again_keeps_its_front_and_that_s_decisions(duplex):
    read, scan, people = duplex
    read("scans")
    decide(1, "44", "front")
    scan(4, "89")
    read("scans/4.png")
    assert people() == [PEOPLE[0], ("44", "89"), PEOPLE[2]]


@pytest.mark.slow
def test_a_kept_incomplete_document_has_open_fields_and_a_left_out_one_has_none(duplex, run):
    read, _, _ = duplex
    assert "1 answer to check" in read("scans/1.png", "--no-reject").stderr
    decide(0, "keep", None)
    assert (open_count(), column(run, "check")) == (1, ["back"])
    decide(0, "leave out", None)
    assert (open_count(), table(run)) == (0, [])


def test_one_of_two_identical_pages_is_left_out_alone(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    form = write_form({"a": {"cells": 2}}, *[{"a": "23"}] * 3)
    run("recognize", "pages", "--form", form, "--into", "job.db")
    decide(1, "leave out", None)
    run("recognize", "pages", "--into", "job.db", "--min-confidence", 0.5)
    assert column(run, "path") == ["pages/0.png", "pages/2.png"]


def copies(folder, count, source="digits/7/1.png"):
    Path(folder).mkdir()
    for number in range(count):
        shutil.copyfile(source, f"{folder}/{number}.png")


@pytest.mark.parametrize("move", ["rename", "copy and delete"])
def test_identical_crops_keep_a_row_each_when_their_folder_moves(into, run, move):
    copies("monday", 120)
    into("monday")
    decide(77, "x")
    if move == "rename":
        os.rename("monday", "archive")
    else:
        shutil.copytree("monday", "archive", copy_function=shutil.copyfile)
        shutil.rmtree("monday")
    assert "120 renamed" in into("archive").stderr
    assert [(row["path"], row["label"]) for row in table(run)] == [
        (f"archive/{number}.png", "x" if number == 77 else "7") for number in range(120)
    ]


def test_a_folder_that_is_copied_with_its_job_is_the_same_work(into, run, tmp_path, monkeypatch):
    into("digits/3")
    before = table(run)
    shutil.copytree("digits", "copy/digits", copy_function=shutil.copyfile)
    shutil.copy("job.db", "copy")
    monkeypatch.chdir("copy")
    os.rename("digits/3/2.png", "digits/3/20.png")
    into("digits/3")
    before[1]["path"] = "digits/3/20.png"
    assert table(run) == before


def test_an_identical_image_in_another_folder_is_another_row(into, run):
    into("digits/3")
    copies("tuesday", 2, "digits/3/1.png")
    os.utime("tuesday/1.png", (1, 1))
    shutil.rmtree("digits/3")
    into("tuesday")
    assert len(table(run)) == 12


def test_files_that_swap_names_take_their_decisions_along(into, run):
    into("digits/3")
    decide(0, "x")
    for old, new in (("1", "spare"), ("2", "1"), ("spare", "2")):
        os.rename(f"digits/3/{old}.png", f"digits/3/{new}.png")
    into("digits/3")
    assert [(row["path"][9:], row["label"]) for row in table(run)[:2]] == [
        ("2.png", "x"),
        ("1.png", "3"),
    ]


def test_a_replaced_file_s_row_is_named_and_returns_with_its_decision(into, run):
    into("digits/3")
    decide(0, "x")
    os.renames("digits/3/1.png", "archive/old.png")
    shutil.copyfile("digits/7/1.png", "digits/3/1.png")
    assert "1 page with decisions left the table: digits/3/1.png" in into("digits/3").stderr
    assert column(run)[0] == "7"
    into("archive")
    assert (
        len(table(run)) == 11
        and {row["path"]: row["label"] for row in table(run)}["archive/old.png"] == "x"
    )


def test_a_file_that_is_saved_again_with_more_pages_keeps_its_decisions(into, run):
    first, second = (Image.open(f"digits/{digit}/1.png") for digit in "37")
    first.save("scan.tif")
    into("scan.tif")
    decide(0, "x")
    second.save("scan.tif", save_all=True, append_images=[first])
    into("scan.tif")
    assert sorted((row["page"], row["label"]) for row in table(run)) == [("1", "7"), ("2", "x")]


def test_the_work_on_identical_images_grows_with_their_number(into, monkeypatch):
    """Counted in the steps of SQLite's machine, which unlike a time are the same in every run."""
    steps, begin = [], JobFile.__init__

    def counting(self, path, connection):
        connection.set_progress_handler(lambda: steps.append(1), 100)
        begin(self, path, connection)

    monkeypatch.setattr(JobFile, "__init__", counting)
    costs = []
    for count in (60, 600):
        copies(f"{count}", count)
        into(f"{count}")
        os.rename(f"{count}", f"moved-{count}")
        steps.clear()
        into(f"moved-{count}")
        costs.append(len(steps))
        os.remove("job.db")
    assert costs[1] < 12 * costs[0]


@pytest.mark.parametrize("change", ["renamed on a darker blank", "the same on a shifted blank"])
def test_a_decision_stays_with_its_place(run, tmp_path, monkeypatch, change):
    monkeypatch.chdir(tmp_path)
    form = write_form({name: {"cells": 2} for name in ("q1", "q2", "q3")}, {"q1": "23", "q3": "67"})
    run("recognize", "pages", "--form", form, "--into", "job.db")
    decide(0, "99", "q2")
    template, blank = yaml.safe_load(form.read_text()), np.array(Image.open("blank-0.png"))
    if change.startswith("renamed"):
        template["fields"] = dict(zip(("q0", "q1", "q2"), template["fields"].values(), strict=True))
        blank = (blank * 0.95).astype(np.uint8)
    else:  # by just the distance between two rows
        blank = np.pad(blank, ((70, 0), (0, 0)), constant_values=255)
        for field in template["fields"].values():
            field["box"][1] += 70
    Image.fromarray(blank).save("blank-0.png")
    form.write_text(yaml.safe_dump(template))
    run("recognize", "pages", "--into", "job.db")
    assert list(table(run)[0].values())[5:] == ["23", "99", "67"]


def test_options_are_added_to_those_of_the_job(run, digits):
    read = lambda *more: run("recognize", "digits/7/1.png", "--into", "job.db", *more).stderr  # noqa: E731
    read("--punctuation")
    assert "--length 4 --punctuation" in read("--length", 4)
    assert "--punctuation" not in read("--reset-options", "--length", 4) + read()
    assert "text" in table(run)[0]


def test_no_command_writes_over_a_job_or_an_input(into, run, quick_pipeline):
    into("digits/3")
    Path("labels.xlsx").write_bytes(b"mine")
    commands = [
        ("export", "job.db", "-o", "job.db", "--format", "csv"),
        ("train", "digits", "-p", quick_pipeline, "-o", "job.db"),
        ("recognize", "digits/3", "-o", "job.db", "--format", "csv"),
        ("recognize", "digits/3", "-o", "digits/3/1.png", "--format", "csv"),
        ("inspect", "digits", "--image", "digits/3/1.png", "-o", "digits/3/1.png"),
        ("train", "labels.xlsx", "-o", "./labels.xlsx"),
    ]
    files = [Path(name) for name in ("job.db", "labels.xlsx", "digits/3/1.png")]
    before = [each.read_bytes() for each in files]
    for command in commands:
        done = run(*command)
        assert done.exit_code == 2 and "give another name" in done.stderr, command
    assert [each.read_bytes() for each in files] == before


@pytest.mark.parametrize(
    "damage",
    [
        "results SET record = '{'",
        "results SET record = '[]'",
        "fields SET rules = '7'",
        "settings SET value = '{'",
    ],
)
def test_a_damaged_record_is_named(into, run, damage):
    into("digits/3")
    with closing(sqlite3.connect("job.db")) as job, job:
        job.execute(f"UPDATE {damage}")
    done = run("export", "job.db")
    assert done.exit_code == 2 and "job.db: the job is damaged" in done.stderr


def test_the_log_of_decisions_cannot_be_changed(into):
    into("digits/3")
    decide(0, "x")
    with closing(sqlite3.connect("job.db")) as job:
        for statement in ("DELETE FROM decisions", "UPDATE decisions SET label = 'y'"):
            with pytest.raises(sqlite3.IntegrityError):
                job.execute(statement)


@pytest.mark.parametrize("name", ["a?b#c%41.db", ":memory:", "file:x.db"])
def test_a_job_s_name_is_no_address(run, digits, quick_model, name):
    """Nor is a path on a Windows share one."""
    run("recognize", "digits/3", "--into", name, "-m", quick_model)
    assert os.path.getsize(name) and len(table(run, name)) == 10


def test_no_query_needs_a_later_sqlite_than_3_31():
    source = "".join(
        path.read_text()
        for path in Path(sys.modules[JobFile.__module__].__file__).parent.rglob("*.py")
    )
    assert "SELECT" in source
    assert [
        word for word in ("iif(", "RETURNING", "DROP COLUMN", "->>", "STRICT") if word in source
    ] == []


@pytest.mark.slow
def test_ctrl_c_reaches_a_command_that_waits_for_a_lock(into, start):
    import signal

    into("digits/3")
    with closing(sqlite3.connect("job.db", isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        process = start("export", "job.db")
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(4)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
