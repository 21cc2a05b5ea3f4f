"""`ocrpipe blank`, and `ocrpipe template` on a folder of filled pages."""

from pathlib import Path

import cv2
import numpy as np
import pytest
import zxingcpp
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.cli.app import app
from ocrpipe.forms.blank_making.making import make_blanks
from ocrpipe.forms.template.file import load_template
from tests.forms.test_writing import typed_in
from tools.drawn_forms import Paper, curved
from tools.sample_form import photographed

NUMBERS = ["10472", "38516", "75290", "64938", "92135", "27654"]
NAMES = ["BERTHA", "KAREN", "MARK", "FRANK", "HENRY", "PETRA"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def filled(rng):
    def fill(text, option):
        paper = Paper().box([100, 200, 300, 60], 5)
        for at in range(4):
            paper.ring(120 + 50 * at, 400, 12, width=-1 if at == option else 1)
        return paper.write(text, [100, 200, 300, 60], rng, 5).grey

    return fill


@pytest.mark.slow
def test_a_blank_keeps_the_print_and_loses_the_writing(filled, rng):
    pages = [filled(text, at % 4) for at, text in enumerate(NUMBERS[:5])]
    photos = (photographed(np.dstack([each] * 3), rng) for each in pages[1:])
    [made], warnings = make_blanks([pages[0], *photos], keep_frame=True)
    empty = filled("", None)
    assert (len(made.pages), warnings) == (5, [])
    assert made.picture[cv2.erode(empty, np.ones((5, 5))) == 255].min() > 170
    assert np.mean(made.picture[empty < 60] < 150) > 0.9


@pytest.mark.slow
def test_too_few_or_too_alike_pages_are_said_to_be(filled):
    page, other = filled("10472", 1), Paper(7).grey
    assert "too alike" in make_blanks([page] * 3).warnings[0]
    left_out, few = make_blanks([page, other]).warnings
    assert "does not fit" in left_out and "too few" in few


@pytest.mark.slow
def test_a_photographed_sheet_is_flattened_unless_its_frame_is_kept(filled):
    turn = cv2.getRotationMatrix2D((350, 400), 6, 1) + np.array([[0, 0, 150], [0, 0, 100]])
    photo = cv2.warpAffine(filled("", None), turn, (1000, 1000), borderValue=(70,))
    assert make_blanks([photo]).pages[0].picture.shape == pytest.approx((800, 700), rel=0.03)
    assert make_blanks([photo], keep_frame=True).pages[0].picture.shape == (1000, 1000)


@pytest.mark.slow
def test_sheets_that_curl_and_lean_give_straight_rules_the_right_way_up():
    page = (
        Paper().box([60, 200, 580, 400], 4, 5).print("Please write in block capitals", 60, 170, 1)
    )
    bends = [(9, 0.04), (-6, 0.02), (2, 0.05), (-5, 0.03)]
    pile = [np.rot90(curved(page.grey, *each), 2).copy() for each in bends]
    [made], _ = make_blanks(pile)
    rules = np.flatnonzero((made.picture < 128).mean(axis=1) > 0.5)
    assert np.count_nonzero(np.diff(rules) > 10) == 5
    assert (made.picture[: rules[0] - 5] < 128).sum() > 1.5 * (
        made.picture[rules[-1] + 5 :] < 128
    ).sum()


def front(at, rng):
    paper = Paper(1, 900, 1100).box([100, 200, 250, 44], 5).box([450, 200, 352, 44], 8)
    paper.write(NUMBERS[at], [100, 200, 250, 44], rng, 5)
    typed_in(paper, NAMES[at], [450, 200, 44 * len(NAMES[at]), 44], len(NAMES[at]))
    paper.print("Amount", 100, 340).write(
        f"{NUMBERS[at][:2]}.{NUMBERS[at][3:]}", [220 + 7 * at, 300, 200, 50], rng
    )
    for row, column in np.ndindex(3, 4):  # everybody gives the first question the same answer
        is_meant = column == (1 if row == 0 else (at + row) % 4)
        paper.ring(140 + 40 * column, 450 + 40 * row, 11, width=-1 if is_meant else 1)
    return paper


def back(at):
    paper = Paper(2, 900, 1100).rules([100, 300, 350, 400, 450], range(200, 441, 40))
    for column, heading in enumerate(["Dish", "good", "fair", "poor"]):
        paper.print(heading, (110, 304, 354, 404)[column], 228)
    for row in range(5):
        paper.print(f"Dish number {row}", 110, 268 + 40 * row)
        paper.cross([312 + 50 * ((at + row) % 3), 250 + 40 * row, 24, 22], width=2)
    code = zxingcpp.create_barcode(f"sheet {at}", zxingcpp.BarcodeFormat.QRCode).to_image(scale=4)
    paper.grey[800 : 800 + code.shape[0], 600 : 600 + code.shape[1]] = np.asarray(code)
    return paper


@pytest.mark.slow
def test_a_pile_gives_a_template_that_reads_it(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    Path("pile").mkdir()
    for at in range(6):
        front(at, rng).save(Path(f"pile/{at}-a.png"))
        back(at).save(Path(f"pile/{at}-b.png"))
    assert (
        "form-blank.png and form-blank-2.png from 12 pages"
        in run("template", "pile", "-o", "form.yaml").stderr
    )
    template = load_template("form.yaml")
    assert template.filled and [(e.page, e.kind, e.model) for e in template.regions] == [
        (0, "cells", None),
        (0, "cells", "upper"),
        (0, "line", None),
        (0, "marks", None),
        (1, "marks", None),
        (1, "barcode", None),
    ]
    row = ocrpipe.recognize_forms("digits", "pile", "form.yaml")[1]
    labels = [each.label for each in row.fields.values()]
    assert labels == ["38516", "KAREN", "38.16", *"BCD", *"BCABC", "sheet 1"]

    # In two steps, the answer that stayed is noticed too.
    run("blank", "pile", "-o", "made.tif")
    run("template", "made.tif", "made-2.tif", "-o", "other.yaml")
    assert load_template("other.yaml").filled


@pytest.mark.slow
def test_labelled_bubbles_are_kept_and_one_that_everybody_filled_is_read(
    tmp_path, monkeypatch, rng
):
    monkeypatch.chdir(tmp_path)
    Path("pile").mkdir()
    for at in range(5):
        paper = Paper(1, 1240, 1754).print("Sex", 60, 306).print("Media", 60, 506)
        for column, name in enumerate(["Female", "Male"]):
            paper.print(name, 200 + 160 * column, 306)
            paper.ring(290 + 160 * column, 300, 10, width=-1 if at % 2 == column else 2)
        for column, name in enumerate(["Papers", "TV", "Radio"]):
            paper.print(name, 200 + 220 * column, 506)
            paper.ring(290 + 220 * column, 500, 10, width=-1 if column in (1, at % 3) else 2)
        paper.write(NUMBERS[at], [200, 800, 250, 44], rng).save(Path(f"pile/{at}.png"))
    run("template", "pile", "-o", "form.yaml")
    row = ocrpipe.recognize_forms("digits", "pile/0.png", "form.yaml")[0]
    assert [each.label for each in row.fields.values()][:2] == ["A", "A|B"]
