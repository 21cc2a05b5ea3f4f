import csv
import json
import shutil
import time
from pathlib import Path

import pytest
from openpyxl import load_workbook
from PIL import Image

import ocrpipe
from ocrpipe.forms import level
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader

FORM = "--form", "form.yaml"


@pytest.fixture(autouse=True)
def in_the_sample_folder(tmp_path, monkeypatch, samples, cutter):
    shutil.copytree(samples / "forms", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(level, "Cutter", lambda _: cutter)  # it takes a second to make


def test_a_folder_gives_a_row_a_page_and_a_bad_file_costs_one(run):
    Path("in").mkdir()
    first, second = (Image.open(f"pages/{name}.jpg") for name in ("1-scan", "4-two-marks"))
    first.save("in/=a.pdf", save_all=True, append_images=[second], quality=95)
    Path("in/b.pdf").write_bytes(b"%PDF-1.4 broken")
    done = run("recognize", "in", *FORM)
    header, *rows = csv.reader(done.stdout.splitlines())
    assert done.exit_code == 1
    assert header[:7] == ["path", "page", "status", "reason", "check", "member", "bubbles"]
    assert [row[1:3] for row in rows] == [["1", "accepted"], ["2", "rejected"], ["", "error"]]
    assert "q2" in rows[1][4] and rows[1][header.index("q2")] == "B|D"
    assert "3 pages: 1 accepted, 1 to check" in done.stderr


def test_json_workbook_and_python_say_the_same(run):
    page = "pages/1-scan.jpg"
    [record] = json.loads(run("recognize", page, *FORM, "--format", "json").stdout)
    [result] = ocrpipe.recognize_forms("digits", page, "form.yaml")
    run("recognize", page, *FORM, "-o", "out.xlsx")
    row = dict(zip(*load_workbook("out.xlsx").active.values, strict=True))
    assert list(record) == ["path", "page", "status", "reason", "fields"]
    assert list(record["fields"]["packets"]) == ["label", "confidence", "status", "reason", "box"]
    assert record["fields"]["packets"]["label"] == row["packets"] == "012"
    assert tuple(record["fields"]["packets"]["box"]) == result.fields["packets"].box


@pytest.mark.parametrize("name", ["out.csv", "out.jsonl"])
def test_a_resumed_file_equals_an_uninterrupted_one(run, name):
    pages = "pages/1-scan.jpg", "pages/4-two-marks.jpg"
    run("recognize", *pages, *FORM, "-o", name, "--jobs", 2)
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[:-20])
    refused = run("recognize", *pages[::-1], *FORM, "-o", name, "--resume")
    assert refused.exit_code == 2 and "cannot resume" in refused.stderr
    assert (
        "after 1 finished row"
        in run("recognize", *pages, *FORM, "-o", name, "--resume", "-j", 1).stderr
    )
    assert Path(name).read_bytes() == whole


def test_a_cluster_gives_the_same_rows(run):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    command = "recognize", "pages/1-scan.jpg", *FORM
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        assert (
            run(*command, "--scheduler", cluster.scheduler_address).stdout == run(*command).stdout
        )


def test_evaluate_counts_each_field_and_calibrate_stores_its_rule(run):
    Path("t.csv").write_text("path,q1,news\npages/1-scan.jpg,C,yes\npages/5-cut-off.jpg,E,\n")
    figures = json.loads(run("evaluate", "t.csv", *FORM, "--json", "--report", "r.html").stdout)
    assert (figures["pages"], figures["pages_placed"], figures["pages_accepted_wrong"]) == (2, 1, 1)
    assert figures["fields"]["q1"]["error_rate"] == 0.5
    assert (figures["fields"]["news"]["accuracy"], figures["fields"]["news"]["unplaced"]) == (
        0.5,
        1,
    )
    assert "pages/1-scan.jpg: q1" in Path("r.html").read_text("utf-8")

    done = run("calibrate", "t.csv", *FORM, "--max-error", "1%", "-o", "m.ocrp")
    assert "cannot support an error rate of 1%" in done.stderr
    [row] = csv.DictReader(
        run("recognize", "pages/1-scan.jpg", *FORM, "-m", "m.ocrp").stdout.splitlines()
    )
    assert "q1" in row["check"]


def test_a_true_value_that_cannot_fit_is_noted(run, monkeypatch):
    Path("t.csv").write_text("file,member,postcode\npages/3-sideways.jpg,568,672100\n")
    said = run("evaluate", "t.csv", *FORM).output
    assert "leading zeros alone, such as 0568" in " ".join(said.split())
    assert "postcode cannot be read as '672100'" in " ".join(said.split())
    monkeypatch.setattr(level, "Cutter", Cutter)
    Path("form.yaml").write_text(
        Path("form.yaml").read_text().replace("cells: 4", "cells: 4, length: 4")
    )
    figures = json.loads(run("evaluate", "t.csv", *FORM, "--json").stdout)
    assert figures["fields"]["member"]["accuracy"] == 1 and "zeros are put back" in str(figures)


@pytest.mark.slow
def test_train_tunes_and_calibrates_a_model_for_the_form(run):
    quick = "-p", "photos", "--set", "classifier.network.epochs=1"
    done = run("train", "truth.csv", *FORM, *quick, "--min-confidence", "0.5", "-o", "m.ocrp")
    assert done.exit_code == 0 and "Trained" in done.stderr and "pages" in done.stderr
    assert "recognize PAGES --form form.yaml -m m.ocrp" in done.stderr
    read = run("recognize", "pages/1-scan.jpg", *FORM, "-m", "m.ocrp")
    [row] = csv.DictReader(read.stdout.splitlines())
    assert (row["member"], row["status"]) == ("2047", "accepted")
    assert "confidence at least 0.5" in read.stderr
    assert "trained on" in run("evaluate", "truth.csv", *FORM, "-m", "m.ocrp").output


def test_a_file_of_several_pages_is_resumed_at_its_next_page(run):
    first, second = (Image.open(f"pages/{name}.jpg") for name in ("1-scan", "4-two-marks"))
    first.save("both.pdf", save_all=True, append_images=[second], quality=95)
    run("recognize", "both.pdf", *FORM, "-o", "out.csv")
    whole = Path("out.csv").read_bytes()
    Path("out.csv").write_bytes(whole[:-20])
    assert (
        "after 1 finished"
        in run("recognize", "both.pdf", *FORM, "-o", "out.csv", "--resume").stderr
    )
    assert Path("out.csv").read_bytes() == whole


@pytest.mark.slow
def test_rows_of_another_template_are_never_resumed(run, monkeypatch):
    monkeypatch.setattr(level, "Cutter", Cutter)
    command, decide = ("recognize", "pages", "-j", 1, "-o", "out.csv"), FormReader.decide
    Path("other.yaml").write_text(Path("form.yaml").read_text().replace("ABCDE", "ABCDX"))

    def until_the_second(self, pages):
        if "2-photo" in pages[0].path:
            raise KeyboardInterrupt
        return decide(self, pages)

    monkeypatch.setattr(FormReader, "decide", until_the_second)
    run(*command, *FORM)
    monkeypatch.setattr(FormReader, "decide", decide)
    assert "another template" in run(*command, "--form", "other.yaml", "--resume").stderr
    assert "after 1 finished" in run(*command, *FORM, "--resume").stderr
    assert not list(Path().glob("*.resume"))
    time.sleep(0.02)  # a file's times move in steps
    shutil.copy("other.yaml", "form.yaml")
    assert "form.yaml has changed" in run(*command, *FORM, "--resume").stderr
    assert ",X," in Path("out.csv").read_text()


def test_inspect_draws_the_page_upright(run):
    done = run("inspect", "digits", *FORM, "--image", "pages/3-sideways.jpg", "-o", "p.png")
    assert "courier" in done.stdout
    assert Image.open("p.png").height > Image.open("p.png").width / 2  # the page, and its copy


def test_options_of_single_fields_are_refused(run):
    done = run("recognize", "pages", *FORM, "--length", 3)
    assert done.exit_code == 2 and "'length' does not go with a form" in done.stderr
