"""Forms of several pages, from the command line."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.cli.office import without_keys
from tools.drawn_forms import Paper, write_template

pytestmark = pytest.mark.slow

OPTIONS = "ABCDEFG"


def side(number, person=None):
    paper = Paper(number)
    for at in range(len(OPTIONS)):
        paper.ring(100 + 50 * at, 250 + 200 * number, 12, width=-1 if at == person else 1)
    return paper


@pytest.fixture
def scans(tmp_path, monkeypatch):
    """Each person marks the same option on both sides.

    One sheet is upside down, and one back first.
    """
    monkeypatch.chdir(tmp_path)
    fields = {
        name: {"page": n + 1, "box": [75, 230 + 200 * n, 350, 40], "options": OPTIONS}
        for n, name in enumerate(["front", "back"])
    }
    write_template(Path(), [side(0), side(1)], fields)
    separator = Paper()
    separator.grey[:] = 235
    pages = [
        side(n, person).grey
        for person, order in enumerate([(0, 1), (0, 1), (1, 0), (0, 1)])
        for n in order
    ]
    pages[2:4] = [np.rot90(each, 2) for each in pages[2:4]]
    pages[2:2] = [
        np.full((800, 700), 250, np.uint8),
        separator.print("SEPARATOR", 200, 400, 1.5).grey,
    ]

    def save(without=None, name="scans.tif"):
        first, *rest = (Image.fromarray(each) for at, each in enumerate(pages) if at != without)
        first.save(name, save_all=True, append_images=rest)
        return ["recognize", name, "--form", "form.yaml"]

    return save


def rows(result):
    return [
        (row["page"], row["reason"], row["front"], row["back"])
        for row in csv.DictReader(io.StringIO(result.stdout))
    ]


def test_a_row_is_a_document_also_when_resumed_in_a_job_and_evaluated(scans, run):
    command = scans()
    result = run(*command, "-j", 2)
    assert rows(result) == [(page, "", x, x) for page, x in zip("1579", OPTIONS, strict=False)]
    assert "4 documents" in result.stderr and "Skipped 2 empty or separator pages" in result.stderr
    third = json.loads(run(*command, "--format", "json").stdout)[2]
    assert [(each["number"], each["page"]) for each in third["pages"]] == [(1, 8), (2, 7)]

    for kept in (2, 4):
        Path("out.csv").write_text("".join(result.stdout.splitlines(keepends=True)[:kept]))
        run(*command, "-o", "out.csv", "--resume", "-j", 1)
        assert Path("out.csv").read_text() == result.stdout
    run(*command, "--into", "job.db")
    assert without_keys(run("export", "job.db").stdout) == result.stdout

    Path("truth.csv").write_text("path,page,front,back\nscans.tif,7,C,C\nscans.tif,1,A,B\n")
    figures = json.loads(
        run("evaluate", "truth.csv", "--form", "form.yaml", "--json", "--report", "r.html").stdout
    )
    assert (figures["samples"], figures["correct"]) == (4, 3)
    assert run("calibrate", "truth.csv", "--form", "form.yaml", "-o", "m.ocrp").exit_code == 0


def test_a_missing_page_is_said_and_a_rescan_mends_the_job(scans, run):
    result = run(*scans(without=4), "--review", "review.html")
    assert [row[2:] for row in rows(result) if not row[1]] == [("A", "A"), ("C", "C"), ("D", "D")]
    assert "incomplete" in result.stderr
    assert all("" in (front, back) for _, reason, front, back in rows(result) if reason)
    run(*scans(without=4), "--into", "job.db")
    run(*scans(), "--into", "job.db")
    assert [row[1:] for row in rows(run("export", "job.db"))] == [("", x, x) for x in "ABCD"]


def test_inspect_shows_every_page_of_a_document(scans, run):
    scans()
    for image, label in (([], ""), (["--image", "scans.tif"], "A")):
        done = run("inspect", "--form", "form.yaml", *image, "-o", "p.png")
        assert "incomplete" not in done.stdout and done.stdout.count(f" {label} ") >= 2
        assert Image.open("p.png").height > Image.open("p.png").width
