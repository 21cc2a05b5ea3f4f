"""The local server, and the review of a job on it."""

import csv
import http.client
import io
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.cli.app import app
from ocrpipe.editor.page import Editor, editor_routes
from ocrpipe.editor.trial import TrialPages
from ocrpipe.jobs.reviewing import review_routes
from ocrpipe.labels.rules import FieldRules
from ocrpipe.report.job_review import review_html
from ocrpipe.report.review import for_the_page

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@pytest.fixture(autouse=True)
def in_the_sample_folder(tmp_path, monkeypatch, samples):
    monkeypatch.chdir(shutil.copytree(samples / "forms", tmp_path / "forms"))


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def editor(path):
    return editor_routes(Editor(path, None, TrialPages([], ocrpipe.load())))


def test_the_server_answers_only_its_own_page(serve):
    shutil.copy("blank.png", "one.png")
    run("recognize", "one.png", "--into", "job.db")
    address = urlsplit(serve(review_routes("job.db", review_html)))

    def status(path, body=None, **headers):
        connection = http.client.HTTPConnection(address.netloc)
        connection.request(
            "POST" if body else "GET", path, body, {"Content-Type": "application/json"} | headers
        )
        with connection.getresponse() as response:
            return response.status

    own = address.path
    decision = '{"id": 1, "label": "7", "seen": 0, "insists": false, "client": "a", "since": 0}'
    assert (status(own), status(f"{own}picture/1"), address.hostname) == (200, 200, "127.0.0.1")
    assert {
        status("/"),
        status("/picture/1"),
        status(own[:-2] + "/"),
        status(own, Host="elsewhere.example"),
    } == {403}
    assert status(f"{own}decide", decision, Origin="http://elsewhere.example") == 403
    assert {
        status(own + path)
        for path in ("job.db", "../blank.png", "static/x", "picture/2", "picture/1?box=x")
    } == {404}
    huge = decision.replace('"id": 1', f'"id": {10**30}')
    assert status(f"{own}decide", huge) == status(f"{own}items", f'{{"ids": [{10**30}]}}') == 400
    assert (status(f"{own}decide", "[]"), ",7," in run("export", "job.db").stdout) == (400, False)
    assert (status(f"{own}decide", decision), ",7," in run("export", "job.db").stdout) == (
        200,
        True,
    )


TYPED = [
    "",
    "67",
    " 0 67",
    "2o11",
    "1234",
    "b",
    "d|B",
    "x",
    "-1,5",
    "1,300",
    "+.50",
    "-5½",
    "12 3/4",
    "123/4",
    "-0",
    "2.456",
    "1.",
    "2.11.98",
    "2111998",
    "30/02/2024",
    "2024-02-29",
    "ab 12",
    "AB12",
    "٣",
]
RULES = [
    FieldRules(alphabet="0123456789", spaces=False, most=3, pads=True, required=True),
    FieldRules(alphabet="0123456789", spaces=False, length=4),
    FieldRules(choices=tuple("ABCD")),
    FieldRules(choices=tuple("ABCD"), several=True),
    FieldRules(alphabet="AB12", spaces=False, values=("AB 12", "B")),
    FieldRules(alphabet="AB0123456789", spaces=False, pattern=r"^(?P<x>[AB]{2})?\d+\Z"),
    FieldRules(type="date", order="DMY"),
    FieldRules(pattern="[^]]+"),
    *(FieldRules(type="number", decimals=decimals) for decimals in (None, 0, 2, 3)),
    replace(FieldRules(type="number"), values=("067", "1300")),
]


def test_a_page_without_a_server_checks_typing_as_the_job_does(tab):
    def ours(rules, text):
        try:
            return rules.label_for(text)
        except ValueError as error:
            return f"no: {error}"

    tab.add_script_tag(
        path=Path(ocrpipe.__file__).with_name("report") / "templates/review_rules.js"
    )
    script = (
        "([rules, texts]) => texts.map((text) => { try { return labelFor(rules, text); } catch"
        " (error) { return `no: ${error.message}`; } })"
    )
    for rules in RULES:
        assert tab.evaluate(script, [for_the_page(rules), TYPED]) == [
            ours(rules, text) for text in TYPED
        ], rules
    assert [ours(RULES[0], text) for text in ("67", "2o1")] == [
        "067",
        "no: 'o' is not among its characters",
    ]


def key_in(tab, field, text):
    expect(tab.locator("#field-name")).to_have_text(field)
    tab.keyboard.type(text + "\n")


def is_saved(tab):
    # Keys that were typed ahead have not begun to be saved yet.
    tab.wait_for_function("() => !busy && !typedAhead.length")
    expect(tab.locator("#saved")).to_contain_text("saved at once")


@pytest.mark.slow
def test_two_days_from_a_pile_of_paper_to_a_checked_workbook(serve, visit, tmp_path):
    truths = {
        row.pop("path"): row for row in csv.DictReader(io.StringIO(Path("truth.csv").read_text()))
    }
    truths["pages/4-two-marks.jpg"]["q2"] = "D"
    shutil.move("pages/5-cut-off.jpg", "later.jpg")
    run("recognize", "pages", "--form", "form.yaml", "--into", "job.db")

    def check_all(tab):
        while not tab.is_visible("#done"):
            name, field = tab.inner_text("#name"), tab.inner_text("#field-name")
            count = tab.inner_text("#count")
            tab.keyboard.press("Backspace")
            key_in(tab, field, truths[name][field])
            expect(tab.locator("#count")).not_to_have_text(count)

    # The first day, with the command itself.
    command = [sys.executable, "-m", "ocrpipe", "review", "job.db", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            tab = visit(address := process.stdout.readline().strip())
            tab.select_option("[name=view]", "all")
            tab.select_option("[name=field]", label="packets")
            expect(tab.locator("#range")).to_have_text("1 to 4 of 4")
            other = visit(address)
            other.fill("[name=text]", "012")
            expect(other.locator("#range")).to_have_text("1 to 1 of 1")
            key_in(tab, "packets", "2o1")
            expect(tab.locator("#hint")).to_contain_text("'o' is not among its characters")
            is_saved(tab)
            tab.fill("#answer", "67")
            tab.keyboard.press("Enter")
            is_saved(tab)
            assert ",067," in run("export", "job.db").stdout
            other.fill("#answer", "13")
            other.press("#answer", "Enter")
            expect(other.locator("#theirs")).to_have_text("“067”")
            tab.keyboard.press("Control+z")
            is_saved(tab)
            tab.goto(address)
            expect(tab.locator("#field-name")).not_to_be_empty()
            check_all(tab)
        finally:
            process.kill()

    # The second day: the job has moved, a page is added while the review is open, and then an
    # audit.
    os.chdir(shutil.move(os.getcwd(), tmp_path / "moved"))
    shutil.rmtree("pages")
    tab = visit(serve(review_routes("job.db", review_html)))
    expect(tab.locator("#done")).to_be_visible()
    os.renames("later.jpg", "pages/5-cut-off.jpg")
    assert "1 new" in run("recognize", "pages", "--into", "job.db").stderr
    Path("none.csv").write_text("path,q1\n")
    run("review", "job.db", "--audit", 12, "--import", "none.csv")
    tab.click("#fresh")
    tab.select_option("[name=order]", "field")
    expect(tab.locator("#audit")).to_contain_text("The audit has 12")
    tab.wait_for_function("() => listed.length > 12 && shown && document.activeElement === answer")
    assert (
        tab.locator(".tile img").first.evaluate("img => img.decode().then(() => img.naturalWidth)")
        > 50
    )
    check_all(tab)
    expect(tab.locator("#audit")).to_contain_text(
        "0.00% (0 of 12 drawn at random and checked; 95% interval 0.00% to "
    )
    rows = {row["path"]: row for row in csv.DictReader(io.StringIO(run("export", "job.db").stdout))}
    assert {
        path: {name: rows[path][name] for name in truth} for path, truth in truths.items()
    } == truths
    assert {row["status"] for row in rows.values()} == {"accepted"}
    assert "nothing left to check" in run("export", "job.db", "-o", "results.xlsx").stderr
