"""`ocrpipe template -o FORM.yaml` and `ocrpipe blank`."""

import cv2
import numpy as np
import pytest

from ocrpipe.forms.blank_making import make_blank
from ocrpipe.forms.finding.first_template import first_template
from ocrpipe.forms.finding.page import find_fields
from tests.pdfs import pdf_with_fields
from tools.drawn_forms import Paper
from tools.sample_form import photographed


def test_every_kind_of_box_is_found_and_no_letter():
    paper = Paper(0, 1240, 1754).print("Good Doors 800 Pools", 100, 170, 1.2)
    paper.box([100, 220, 360, 36], 12).box([600, 220, 60, 36], 2).box([100, 300, 400, 44])
    paper.box([100, 380, 900, 200]).stroke((100, 680), (500, 680))
    paper.rules((100, 300, 420, 540), range(720, 921, 40)).print("Item", 110, 748).print(
        "Price", 310, 748
    ).print("Count", 430, 748)
    for x, y in np.ndindex(5, 6):
        paper.ring(120 + 40 * x, 1000 + 40 * y, 11)
    for left in (600, 720, 900):
        paper.box([left, 1300, 24, 24]).print("Other", left + 34, 1319)
    found = find_fields(paper.grey)
    assert [each.keys for each in found] == [
        {"cells": 12},
        {"cells": 2},
        {},
        {"kind": "person"},
        {},
        {"table": {"rows": 4, "columns": 3}},
        {"options": "ABCDE", "rows": 6},
        {"several": True},
    ]
    assert found[0].box == pytest.approx((99, 219, 363, 39), abs=2)  # around its lines
    assert found[5].box == pytest.approx((99, 759, 443, 163), abs=3)
    assert [round(box.centre[0]) for box in found[-1].places.values()] == pytest.approx(
        [612, 732, 912], abs=2
    )


def test_a_pdfs_own_fields_give_names_and_places(tmp_path):
    (tmp_path / "blank.pdf").write_bytes(pdf_with_fields())
    fields = first_template([str(tmp_path / "blank.pdf")], str(tmp_path / "form.yaml"))["fields"]
    assert list(fields) == ["post_code", "status_1", "signed"]
    assert fields["post_code"] == {"box": pytest.approx([200, 200, 400, 100], abs=1), "cells": 5}
    assert (list(fields["status_1"]["options"]), fields["signed"]["kind"]) == (
        ["single", "married"],
        "presence",
    )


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
    pages = [
        filled(text, at % 4) for at, text in enumerate(["10472", "38516", "7 290", "6493", "  135"])
    ]
    made = make_blank([pages[0], *(photographed(np.dstack([each] * 3), rng) for each in pages[1:])])
    empty = filled("", None)
    assert (made.pages, made.warnings) == (5, [])
    assert made.picture[cv2.erode(empty, np.ones((5, 5))) == 255].min() > 170
    assert np.mean(made.picture[empty < 60] < 150) > 0.9


def test_too_few_or_too_alike_pages_are_said_to_be(filled):
    page, other = filled("10472", 1), Paper(7).grey
    assert "too alike" in make_blank([page] * 3).warnings[0]
    left_out, few = make_blank([page, other]).warnings
    assert "does not fit" in left_out and "too few" in few


def test_a_photographed_sheet_is_flattened_unless_its_frame_is_kept(filled):
    turn = cv2.getRotationMatrix2D((350, 400), 6, 1) + np.array([[0, 0, 150], [0, 0, 100]])
    photo = cv2.warpAffine(filled("", None), turn, (1000, 1000), borderValue=(70,))
    assert make_blank([photo]).picture.shape == pytest.approx((800, 700), rel=0.03)
    assert make_blank([photo], keep_frame=True).picture.shape == (1000, 1000)
