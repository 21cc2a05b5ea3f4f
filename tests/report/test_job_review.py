"""The review of a job in a real browser, at the speed of a person who keys."""

import shutil
import time
from pathlib import Path

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from ocrpipe.cli.app import app
from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.reviewing import review_routes
from ocrpipe.report.job_review import review_html
from tests.cli.office import SUM, column, edit, open_count, read_csv, table, write_form
from tools.drawn_forms import Paper, write_template

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=20_000)
pytestmark = pytest.mark.slow


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def review(serve, visit):
    address = serve(review_routes("job.db", review_html))

    def open_tab():
        tab = visit(address)
        tab.set_viewport_size({"width": 1366, "height": 650})
        expect(tab.locator("#count")).not_to_be_empty()
        tab.wait_for_function("() => !busy")
        return tab

    return open_tab


@pytest.fixture
def threes(samples):
    shutil.copytree(samples / "test/3", "pile")
    Path("pile/torn.png").write_text("no image")
    run("recognize", "pile", "--into", "job.db", "--min-confidence", 1)


def key_in(tab, keys, delay=50):
    tab.keyboard.type(keys, delay=delay)
    tab.wait_for_function("() => !busy && !typedAhead.length")


def press(tab, key):
    tab.keyboard.press(key)
    tab.wait_for_function("() => !busy")


def is_in_view(tab, selector):
    box = tab.locator(selector).bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= 650 and box["x"] + box["width"] <= 1366


def test_a_conflict_stops_the_keys_and_decided_answers_are_skipped(threes, review):
    first, second = review(), review()
    key_in(first, "a\nb\nc\nd\ne\nf\n")
    key_in(second, "u\nv\nw\nx\n", delay=250)
    expect(second.locator("#conflict")).to_be_visible()
    press(second, "Control+z")
    assert column(run)[:8] == [*"abcdef", "3", "3"] and is_in_view(second, "#conflict")
    press(second, "Escape")
    key_in(second, "g\n")
    assert column(run)[:8] == [*"abcdefg", "3"]
    expect(second.locator("#count")).to_have_text(f"{10 - open_count()} of 10 reviewed")
    expect(second.locator("#unread")).to_contain_text("pile/torn.png")


def test_undo_takes_back_only_one_s_own(threes, review):
    first, second = review(), review()
    key_in(first, "a\n")
    key_in(second, "b\n")
    press(second, "Control+Enter")
    press(first, "Control+z")
    expect(first.locator("#unsaved")).to_contain_text("Somebody else")
    assert column(run)[0] == "b"
    press(second, "Control+z")
    assert column(run)[0] == "a"


def test_keys_that_outrun_a_slow_server_reach_their_own_images(threes, review, monkeypatch):
    save = DecisionLog.save
    monkeypatch.setattr(DecisionLog, "save", lambda *given: time.sleep(0.2) or save(*given))
    key_in(tab := review(), "a\nbx", delay=5)
    tab.keyboard.press("Backspace")
    key_in(tab, "\nب\n\nd\n", delay=5)
    assert column(run)[:6] == ["a", "b", "ب", "3", "d", "3"] and open_count() == 5


def test_a_search_finds_labels_in_any_case_and_undo_shows_what_is_stored(threes, review):
    key_in(tab := review(), "MÜLLER\n7\n")
    for text, name in (("müller", "pile/1.png"), ("7", "pile/2.png"), ("9.png", "pile/9.png")):
        tab.fill("[name=text]", text)
        expect(tab.locator("#name")).to_have_text(name)
        expect(tab.locator("#range")).to_have_text("1 to 1 of 1")
    tab.click("#answer")
    press(tab, "Control+z")
    expect(tab.locator("#name")).to_have_text("pile/2.png")
    expect(tab.locator("#answer")).to_have_value("3")
    key_in(tab, "8\n")
    assert column(run)[:2] == ["MÜLLER", "8"]


def test_an_imported_conflict_shows_both_answers(threes, review):
    run("export", "job.db", "-o", "out.csv")
    key_in(review(), "a\n")
    edit("out.csv", 0, label="b")
    run("review", "job.db", "--import", "out.csv")
    tab = review()
    expect(tab.locator("#others")).to_have_text("ain the jobbimported")
    tab.click("#others >> text=imported")
    tab.wait_for_function("() => !busy")
    assert (table(run)[0]["label"], table(run)[0]["status"]) == ("b", "accepted")


def test_a_crop_shows_the_ink_that_belongs_to_no_answer(review):
    form = write_form(SUM, {"a": "23", "b": "45", "total": "68"})
    page = cv2.line(cv2.imread("pages/0.png"), (108, 165), (30, 60), (0, 0, 0), 3)
    cv2.imwrite("pages/0.png", page)
    run("recognize", "pages", "--form", form, "--into", "job.db", "--min-confidence", 1)
    tab = review()
    expect(tab.locator("#verdict")).to_contain_text("pink ink")
    _, green, red = cv2.split(
        cv2.imdecode(np.frombuffer(tab.locator("#image").screenshot(), "u1"), 1)
    )
    assert 0.005 < (red > 1.5 * green + 20).mean() < 0.3


def test_a_failing_sum_is_asked_about_in_view(review):
    form = write_form(SUM, {"a": "23", "b": "45", "total": "68"})
    run("recognize", "pages", "--form", form, "--into", "job.db", "--min-confidence", 0.5)
    tab = review()
    tab.fill("[name=text]", "23")
    expect(tab.locator("#field-name")).to_have_text("a")
    tab.press("[name=text]", "Enter")
    key_in(tab, "24\n")
    expect(tab.locator("#field-name")).to_have_text("total")
    key_in(tab, "\n\n\n")
    expect(tab.locator("#hint")).to_contain_text("The terms add up to 69")
    assert all(is_in_view(tab, each) for each in ("#hint", "#sum", "#insist")) and open_count() == 1
    press(tab, "Shift+Enter")
    expect(tab.locator("#done")).to_be_visible()
    assert column(run, "status") == ["accepted"]


def test_the_one_file_page_checks_its_sums_again(tab):
    from ocrpipe.forms.cutting import Cutter
    from ocrpipe.forms.reader import FormReader
    from ocrpipe.forms.template.file import load_template
    from ocrpipe.pipeline.model_file import load_model
    from ocrpipe.report.review import ReviewPage

    form = write_form(SUM, {"a": "23", "b": "45", "total": "68"})
    reader = FormReader(Cutter(load_template(form)), load_model("digits"))
    [row], page = reader.read(["pages/0.png"]), ReviewPage("review.html", reader)
    row.reason = row.answers["a"].reason = "ambiguous"
    page.add(row)
    page.write()
    tab.goto(Path("review.html").absolute().as_uri())

    def check():
        with tab.expect_download() as download:
            tab.keyboard.press("Control+s")
        return read_csv(download.value.path())[0]["check"]

    key_in(tab, "24\n")
    expect(tab.locator("#sum")).to_contain_text("The terms add up to 69")
    assert check() == "total"
    key_in(tab, "69\n")
    assert check() == "" and tab.is_visible("#done")


def test_a_comment_is_neither_wiped_nor_passed_over_and_long_text_is_in_view(review):
    blank = Paper().box(room := [100, 300, 500, 90])
    form = write_template(Path(), [blank], {"remark": {"box": room, "kind": "person"}})
    page = blank.copy().print("Hello there", 150, 350, 1).save(Path("a.png"))
    run("recognize", page, "--form", form, "--into", "job.db")
    key_in(tab := review(), "\n\n")
    expect(tab.locator("#hint")).to_contain_text("Is it really empty?")
    assert open_count() == 1

    key_in(tab, "Hello there")
    press(tab, "Control+z")
    press(tab, "Control+Shift+z")
    expect(tab.locator("#answer")).to_have_value("Hello there")
    key_in(tab, "W" * 49, delay=0)
    assert tab.evaluate("() => answer.scrollWidth <= answer.clientWidth") and is_in_view(
        tab, "#confirm"
    )


def test_the_server_alone_judges_a_pattern(review, samples):
    shutil.copy(samples / "test/3/1.png", ".")
    run("recognize", "1.png", "--into", "job.db", "--pattern", "[^]9]+", "--min-confidence", 1)
    key_in(tab := review(), "19\n")
    expect(tab.locator("#hint")).to_contain_text("Not saved: it does not match")
    press(tab, "Backspace")
    key_in(tab, "2\n")
    assert column(run) == ["12"]
