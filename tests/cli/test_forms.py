import csv
import json
import shutil
from pathlib import Path

import pytest
from openpyxl import load_workbook
from PIL import Image

import ocrpipe
from ocrpipe.forms import cutting

FORM = "--form", "form.yaml"


@pytest.fixture(autouse=True)
def in_the_sample_folder(tmp_path, monkeypatch, samples, cutter):
    shutil.copytree(samples / "forms", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cutting, "Cutter", lambda _: cutter)  # it takes a second to make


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


def test_a_cluster_gives_the_same_rows(run, cutter, monkeypatch):
    monkeypatch.setattr(cutting, "Cutter", type(cutter))  # pickle looks the class up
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
    assert (
        "q1" in run("recognize", "pages/1-scan.jpg", *FORM, "-m", "m.ocrp").stdout.splitlines()[1]
    )


def test_inspect_draws_the_page_upright(run):
    done = run("inspect", "digits", *FORM, "--image", "pages/3-sideways.jpg", "-o", "p.png")
    assert "courier" in done.stdout
    assert Image.open("p.png").height > Image.open("p.png").width


def test_options_of_single_fields_are_refused(run):
    done = run("recognize", "pages", *FORM, "--length", 3)
    assert done.exit_code == 2 and "'length' does not go with a form" in done.stderr
