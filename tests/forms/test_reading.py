from dataclasses import replace

import cv2
import numpy as np
import pytest

import ocrpipe
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.marks.grid import find_marks
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.registration.geometry import Box, Sheet, project
from ocrpipe.forms.registration.page import Registration
from tools.sample_form import filled, photographed

VALUES = {"member": "2047", "bubbles": "2047", "packets": "012", "postcode": "30512"}
VALUES |= {"delivery": "pickup", "q1": "A", "q2": "", "q3": "E", "news": "yes"}
BLUE = (30, 50, 140)


@pytest.fixture
def fill(cutter):
    return lambda **values: filled(cutter.template, VALUES | values, np.random.default_rng(1))


def read(reader, picture):
    return reader.read([picture])[0]


def labels(result):
    return {name: each.label for name, each in result.answers.items()}


def reasons(result):
    return {name: result.answers[name].reason for name in result.check}


@pytest.mark.parametrize(
    ("angle", "scale", "tilt"), [(180, 0.6, 0), (37, 1.3, 3e-4), (-95, 1, -2e-4)]
)
def test_a_page_is_placed_to_the_pixel_at_any_turn(cutter, fill, angle, scale, tilt):
    side = round(1500 * scale)
    turn = np.vstack([cv2.getRotationMatrix2D((0, 0), angle, scale), (0, 0, 1)])
    turn[:2, 2] = side / 2
    moved = (
        turn
        @ np.array([[1, 0, 0], [0, 1, 0], [tilt, 0, 1]])
        @ [[1, 0, -400], [0, 1, -500], [0, 0, 1]]
    )
    pieces = cutter.cut(
        cv2.warpPerspective(fill(), moved, (side, side), borderValue=(90,) * 3)
    ).pieces
    for name, region in cutter.template.region_of.items():
        expected = project(moved, region.box_of(name).corners - 0.5) + 0.5
        assert np.abs(pieces[name].corners - expected).max() < 1.5 * scale, name


def test_a_folded_photo_in_shadow_is_read(form_reader, fill):
    result = read(form_reader, photographed(fill(), np.random.default_rng(2)))
    assert labels(result) == VALUES


def test_the_blank_form_is_empty_and_lacks_what_is_required(form_reader):
    result = read(
        form_reader,
        photographed(np.dstack([form_reader.template.pages[0]] * 3), np.random.default_rng(3)),
    )
    assert set(labels(result).values()) == {""}
    assert reasons(result) == {"member": "blank"}


def test_what_is_out_of_view_or_covered_is_not_guessed(form_reader, fill):
    page = fill()[:775]
    page[315:390, 390:560] = 45
    result = read(form_reader, page)
    assert reasons(result) == dict.fromkeys(["postcode", "q3", "news"], "unplaced")
    assert (result.reason, result.answers["q3"].label, result.answers["q3"].box) == (
        "unplaced",
        "",
        None,
    )
    assert result.answers["q1"].box == pytest.approx((480, 690, 250, 44), abs=1)


def test_other_pages_are_unfamiliar(form_reader, fill):
    page = fill()
    sibling = np.vstack([page[:160], page[160:, ::-1]])  # with the same heading
    for other in (
        cv2.resize(sibling, (400, 500), interpolation=cv2.INTER_AREA),
        np.full((40, 30), 200, np.uint8),
        np.zeros((1, 1), np.uint8),
    ):
        result = read(form_reader, other)
        assert (result.status, result.reason) == ("rejected", "unfamiliar")
        assert set(labels(result).values()) == {""}


def test_a_repeated_block_is_placed_only_with_something_that_tells_which(cutter):
    block = cutter.template.pages[0][160:600]
    blank = np.vstack([cutter.template.pages[0][:160], block, block, block])
    registration = Registration(Sheet(blank))
    assert registration.find(Sheet(blank[620:1020])).fits_twice
    warp = registration.find(Sheet(blank[40:1000])).warp
    assert warp(np.array([[400.0, 700]]))[0] == pytest.approx([400, 660], abs=1)


def test_doubtful_marks_go_to_review(form_reader, fill):
    page = fill(q1="A|C", q3="", bubbles="2041", postcode="30642")
    page[746:766, 595:615] = np.minimum(page[746:766, 595:615], 200)  # q2: rubbed out
    cv2.circle(page, (505, 800), 11, BLUE, -1)  # q3: filled, then struck out
    for lean in (-17, 17):
        cv2.line(page, (505 - lean, 783), (505 + lean, 817), BLUE, 2, cv2.LINE_AA)
    result = read(form_reader, page)
    assert reasons(result) == {
        **dict.fromkeys(["member", "bubbles"], "disagreement"),
        **{"q1": "several", "q2": "ambiguous", "q3": "ambiguous"},
    }
    assert (labels(result)["q1"], labels(result)["bubbles"]) == ("A|C", "2041")


def test_crossed_cells_and_a_silent_witness(form_reader, fill):
    result = read(form_reader, fill(member="", packets="x 7"))
    assert (labels(result)["member"], labels(result)["packets"]) == ("2047", "007")
    assert "member" not in result.check


def test_the_template_may_be_a_filled_page(cutter, fill):
    first = fill(news="")
    reader = FormReader(Cutter(replace(cutter.template, pages=(first,))), ocrpipe.load())
    other = {"member": "", "bubbles": "5047", "packets": "", "postcode": "", "q1": ""}
    assert labels(read(reader, first)) == VALUES | {"news": ""}
    assert labels(read(reader, fill(**other))) == VALUES | other | {"member": "5047"}


def test_print_inside_a_box_is_not_read(cutter, fill):
    def with_hint(page):
        return cv2.putText(page.copy(), "e.g. 12345", (610, 368), 0, 0.6, (60,) * 3, 1, cv2.LINE_AA)

    template = replace(cutter.template, pages=(with_hint(cutter.template.pages[0]),))
    cutout = Cutter(template).cut(
        photographed(with_hint(fill(postcode="")), np.random.default_rng(4))
    )
    assert cutout.pieces["postcode"].slots == [None]


def test_marks_are_found_in_a_box_that_was_drawn_too_tight(cutter):
    centres, sizes, *_ = find_marks(Sheet(cutter.template.pages[0]), Box(492, 699, 226, 114), 5, 3)
    assert centres[[0, -1], [0, -1]] == pytest.approx(np.array([[505, 712], [705, 800]]), abs=1)
    assert sizes[0, 0] == pytest.approx([23, 23], abs=2)
