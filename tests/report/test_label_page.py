"""The pages of one guess in a real browser, by keyboard and by mouse."""

from pathlib import Path

import pytest

import ocrpipe
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers
from ocrpipe.labelling.review_pages import ReviewPages
from ocrpipe.labelling.serving import job_routes
from ocrpipe.labelling.session import Session
from ocrpipe.report.job_review import labelling_html, pages_html, review_html
from tests.cli.office import SUM, column, decide, open_count, read_csv, write_form
from tests.labelling.person import copy_pile, truth_of, wrong_in
from tests.report.test_job_review import run

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def label(serve, visit):
    sessions = []

    def open_tab(max_error):
        sessions.append(Session("job.db", max_error, in_background=True))
        return ready(visit(serve(job_routes(sessions[-1], review_html, *[labelling_html] * 2))))

    yield open_tab
    for session in sessions:
        session.close()


@pytest.fixture
def threes(serve, visit):
    """The review's page of ten threes."""
    run(
        "recognize",
        copy_pile("test", "3"),
        "--into",
        "job.db",
        "--min-confidence",
        1,
        "--allow",
        "3,4",
    )
    tab = visit(serve(job_routes(ReviewPages("job.db"), review_html, pages_html, review_html)))
    tab.click("text=Pages of one guess")
    expect(tab.locator(".tile")).to_have_count(10)
    return ready(tab)


def ready(tab):
    tab.wait_for_function("() => !busy && performance.now() - shownAt > QUICKEST_LOOK")
    return tab


def press(tab, *keys):
    for key in keys:
        tab.keyboard.press(key)
    ready(tab)


def decided():
    with open_job("job.db") as job:
        return [each.decided for each in answers.decided(job)]


def test_a_whole_pile_by_mouse_once_its_labels_are_known(label):
    ocrpipe.Job("job.db").add(copy_pile(classes="0146"))
    tab = label(0.2)
    while tab.locator("main").is_visible():
        truths = [truth_of(each.get_attribute("title")) for each in tab.locator(".tile").all()]

        def give(truth):
            if (button := tab.locator("#palette button", has_text=truth)).count():
                button.click()
            else:
                tab.keyboard.type(truth)

        if (guess := tab.evaluate("page.label")) is None:
            give(guess := truths[0])
        for at in (at for at, truth in enumerate(truths) if truth != guess):
            tab.locator(".tile").nth(at).click()
            give(truths[at])
        tab.click("#confirm")
        ready(tab)
    expect(tab.locator("#statement")).to_contain_text("at most 20%")
    tab.click("text=Save as CSV")
    expect(tab.locator("#saved")).to_contain_text("job.csv")
    rows = read_csv("job.csv")
    assert len(decided()) < len(rows) == 120 and len(wrong_in(rows)) <= 0.2 * (120 - len(decided()))


def test_a_group_is_named_without_its_strays_and_can_be_renamed(label):
    ocrpipe.Job("job.db").add(copy_pile(classes="01"))
    tab = label(0.2)
    count = tab.locator(".tile").count()
    press(tab, "Enter")
    expect(tab.locator("#hint")).to_contain_text("Type their label")
    tab.locator(".tile").first.click()
    tab.keyboard.type(name := "<b>ก x")
    press(tab, "Enter")
    assert decided() == []
    press(tab, "Enter")
    assert decided() == [name] * (count - 1)
    expect(tab.locator("#palette button")).to_have_text([name])
    tab.click("summary")
    tab.fill("[name=new]", "zero")
    press(tab, "Enter")
    assert decided() == ["zero"] * (count - 1)
    tab.click("#undo")
    ready(tab)
    assert decided() == [name] * (count - 1)


def test_odd_ones_by_keyboard_and_undo(threes):
    press(threes, "ArrowRight", "8", "Enter")  # at the cursor; it does not confirm the page
    assert decided() == []
    press(threes, "ArrowRight", "Space", "ArrowRight", "Space", "5", "Enter")
    press(threes, "ArrowRight", "Delete", "ArrowRight", "Space", "Enter")
    assert decided() == ["8", "5", "5", "", *"33333"]
    expect(threes.locator("#question")).to_have_text("What is this?")
    press(threes, "Control+z")
    assert decided() == [] and threes.locator(".tile.odd").count() == 5
    press(threes, "Escape", "Enter")
    assert decided() == ["3"] * 10
    expect(threes.locator("#end-title")).to_have_text("The table is finished.")


def test_nothing_is_confirmed_by_a_held_key_or_out_of_view(threes):
    threes.set_viewport_size({"width": 780, "height": 260})
    threes.reload()
    ready(threes).keyboard.down("Enter")
    expect(threes.locator("#hint")).to_have_text("There are more down here.")
    for _ in range(4):
        ready(threes).keyboard.down("Enter")
    assert decided() == []


def test_another_answer_given_meanwhile_is_a_conflict_and_not_lost(threes):
    decide(0, "9")
    press(threes, "Enter")
    expect(threes.locator("#questions")).to_contain_text("1 about")
    assert column(run)[0] == "9" and open_count() == 1


def test_a_list_of_readings_is_held_to_the_fields_rules(label):
    form = write_form(SUM, {"a": "12", "b": "30", "total": "42"})
    ocrpipe.Job("job.db").add(Path("pages"), form=form)
    tab = label(0.01)
    tab.get_by_label("a", exact=True).click()
    tab.keyboard.type("1x")
    press(tab, "Enter")
    assert decided() == []
    press(tab, "Control+Enter")
    expect(tab.locator("#hint")).to_contain_text("Not saved: expected")
    tab.keyboard.type("13")
    press(tab, "Control+Enter")
    assert decided() == ["13", "30", "42"]
    tab.click("#questions a")
    expect(tab.locator("#sum")).to_contain_text("The terms add up to 43.")
