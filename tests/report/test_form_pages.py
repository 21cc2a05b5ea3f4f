"""The editor and the review of forms, in a browser."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ocrpipe.cli.app import app
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.template.file import load_template
from ocrpipe.forms.truth import load_truth
from ocrpipe.report.review import ReviewPage
from ocrpipe.rows import Row

MARKUP = "=<img src=x onerror=alert(1)></script>"


@pytest.fixture(autouse=True)
def in_the_sample_folder(tmp_path, monkeypatch, samples):
    shutil.copytree(samples / "forms", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def saved(tab, path):
    with tab.expect_download() as download:
        tab.keyboard.press("Control+s")
    download.value.save_as(path)
    return path


def edit(tab, source):
    CliRunner().invoke(app, ["template", source, "-o", "editor.html"], catch_exceptions=False)
    tab.goto(Path("editor.html").absolute().as_uri())


def drag(tab, start, end):
    sheet = tab.locator("#sheet").bounding_box()
    for (x, y), act in ((start, tab.mouse.down), (end, tab.mouse.up)):
        zoom = sheet["width"] / 800
        tab.mouse.move(sheet["x"] + x * zoom, sheet["y"] + y * zoom, steps=2)
        act()


def test_a_template_is_drawn_changed_and_saved(tab):
    edit(tab, "blank.png")
    drag(tab, (284, 261), (60, 205))
    tab.keyboard.type(MARKUP)
    tab.select_option("[name=kind]", "cells")
    tab.fill("[name=cells]", "4")
    assert tab.locator(".wall").count() == 3
    drag(tab, (400, 300), (600, 400))
    tab.keyboard.type("q1..q3")
    tab.keyboard.press("Control+s")
    assert "options" in tab.inner_text("#problems") and "Not saved" in tab.inner_text("#state")
    tab.type("[name=options]", "yes, no")
    assert tab.locator(".mark").count() == 6
    drag(tab, (500, 320), (520, 350))
    drag(tab, (620, 430), (640, 450))
    for key in ("ArrowLeft", "Control+d", "Delete", "Control+z"):
        tab.keyboard.press(key)
    tab.reload()

    cells, marks, copy = load_template(saved(tab, "new.yaml")).regions
    assert (cells.names, cells.slots) == ((MARKUP,), 4)
    assert cells.box == pytest.approx((60, 205, 224, 56), abs=1)
    assert marks.box == pytest.approx((419, 330, 220, 120), abs=1)
    assert (marks.options, marks.grid, copy.names) == (("yes", "no"), (2, 3), ("q4", "q5", "q6"))


def test_a_reopened_template_is_saved_as_it_was(tab):
    with open("form.yaml", "a", encoding="utf-8") as file:
        file.write("  'no': {box: [1.5, 2, 90, 30], pattern: '\\d+''?', values: ['1,5', 007]}\n")
        file.write("  größe: {box: [1, 2, 30, 90], options: 012, several: yes}\n")
    edit(tab, "form.yaml")
    before, after = load_template("form.yaml"), load_template(saved(tab, "again.yaml"))
    assert after.name == before.name
    for old, new in zip(before.regions, after.regions, strict=True):
        assert vars(new) | {"where": ""} == vars(old) | {"where": ""}


def test_the_review_settles_fields_and_exports_a_table_to_train_on(tab, cutter, form_reader):
    *regions, news = cutter.template.regions
    template = replace(cutter.template, regions=(*regions, replace(news, names=(MARKUP,))))
    reader = FormReader(Cutter(template), form_reader.model)
    page = ReviewPage("review.html", reader)
    for name in ("4-two-marks", "5-cut-off"):
        [result] = reader.read([f"pages/{name}.jpg"])
        doubted = {"q2", MARKUP} & set(result.check)
        for field in set(result.check) - doubted:
            result.answers[field].reason = ""
        page.add(result)
    page.add(Row.unreadable("torn.pdf", None, "damaged"))
    page.write()
    tab.goto(Path("review.html").absolute().as_uri())
    assert (tab.inner_text("#field-name"), tab.input_value("#answer")) == ("q2", "B|D")
    assert "torn.pdf: damaged" in tab.inner_text("#unread")
    assert not tab.is_visible("#page")
    tab.keyboard.press("F2")
    assert tab.evaluate("document.getElementById('page').decode().then(() => true)")
    assert tab.is_visible("#page")
    tab.keyboard.type("D\n")
    assert tab.inner_text("#field-name") == MARKUP
    tab.reload()

    Path("downloads").mkdir()
    export = saved(tab, "downloads/review.csv")
    first, second, _ = csv.DictReader(Path(export).read_text("utf-8").splitlines())
    assert [first[key] for key in ("status", "check", "q2", "reviewed")] == [
        "accepted",
        "",
        "D",
        "q2",
    ]
    assert (second["status"], second["check"]) == ("rejected", f"'{MARKUP}")
    settled, unsettled = load_truth(template, export).labels
    assert settled["q2"] == "D" and MARKUP in settled
    assert MARKUP not in unsettled
