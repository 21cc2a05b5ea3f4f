"""What feeders and pens do to a page, and the ink that belongs to no answer."""

import cv2
import numpy as np
import pytest

from ocrpipe.forms.ink import HEIGHT
from ocrpipe.forms.marks.network import in_one_hand
from ocrpipe.forms.registration.confirming import confirmed_by, is_stretched_unevenly
from ocrpipe.forms.registration.geometry import Bend, Box, Sheet, Warp
from ocrpipe.forms.strokes import CellStencil
from ocrpipe.forms.unexplained.harm import Measure
from tests.forms.test_writing import typed_in
from tools.drawn_forms import Paper

MARKED = "ABDCADBBCADC"
QUESTIONS = {"q1..q12": {"box": [400, 260, 160, 432], "options": "ABCD", "rows": 12}}
NUMBER = {"number": {"box": [100, 160, 200, 50], "cells": 4}}
TRUTH = {"number": "4027"} | {f"q{row}": each for row, each in enumerate(MARKED, 1)}


@pytest.fixture
def blank():
    paper = Paper(height=860).box(NUMBER["number"]["box"], 4)
    for row in range(12):
        paper.print(f"{row + 1}. Question", 250, 284 + 36 * row)
        for column in range(4):
            paper.ring(420 + 40 * column, 278 + 36 * row, 11)
    return paper


@pytest.fixture
def page(blank):
    paper = typed_in(blank.copy(), TRUTH["number"], NUMBER["number"]["box"], 4)
    for row, option in enumerate(MARKED):
        paper.ring(420 + 40 * "ABCD".index(option), 278 + 36 * row, 11, width=-1)
    return paper


@pytest.fixture
def read(reader_for, answers, blank):
    reader = reader_for(blank, NUMBER | QUESTIONS)
    return lambda picture: answers(reader, picture)


def accepted(found):
    return {name: label for name, label in found.items() if not label.startswith("(")}


@pytest.mark.parametrize(("start", "more", "turns"), [(220, 36, 0), (400, -36, 0), (380, 20, 1)])
def test_a_slip_of_a_whole_row_is_followed(read, page, start, more, turns):
    parts = np.split(page.grey, [start, start + 110])
    parts[1] = cv2.resize(parts[1], (700, 110 + more), interpolation=cv2.INTER_AREA)
    found = accepted(read(np.ascontiguousarray(np.rot90(np.vstack(parts), turns))))
    assert found.items() <= TRUTH.items() and len(found) >= 12


@pytest.mark.parametrize("shade", [0, 0.55])
def test_a_streak_from_edge_to_edge_is_no_mark_and_no_digit(read, page, shade):
    for columns in (np.s_[:, 458:462], np.s_[:, 108:110]):
        page.grey[columns] = page.grey[columns] * shade
    found = accepted(read(page))
    assert found.items() <= TRUTH.items() and len(found) >= 12


def test_a_line_down_a_part_of_the_page_is_not_accepted_as_marks(read, blank):
    found = accepted(read(blank.copy().stroke((460, 230), (461, 560), width=3)))
    assert set(found.values()) == {""} and "number" in found


def test_a_cross_over_several_rows_is_not_accepted_as_ones(reader_for, answers):
    boxes = {f"row{at}": [200, 200 + 45 * at, 90, 45] for at in range(5)}
    blank = Paper().box([200, 200, 90, 225], 2, 5, tone=150)
    page = typed_in(blank.copy(), "60", boxes["row0"], 2).cross([204, 249, 82, 172], width=2)
    reader = reader_for(blank, {name: {"box": box, "cells": 2} for name, box in boxes.items()})
    found = accepted(answers(reader, page))
    assert found.pop("row0") == "60" and not any(found.values())
    assert reader.cutter.cut(page.grey).unexplained


def test_boxes_that_all_have_the_same_small_stroke_are_marked(reader_for, answers):
    blank = Paper()
    page, middles = blank.copy(), [(130 + 60 * c, 230 + 45 * r) for c in range(6) for r in range(3)]
    for x, y in middles:
        for each in (blank, page):
            each.box([x - 13, y - 13, 26, 26])
        page.stroke((x + 1, y - 6), (x - 1, y + 6), width=2)
    entry = {"box": [100, 207, 360, 135], "options": "123", "columns": 6, "several": True}
    [row] = reader_for(blank, {"a1..a6": entry}).read([page.grey])
    assert {each.label for each in row.answers.values()} == {"1|2|3"}


def test_letters_that_one_line_joins_all_stay_in_their_cells(reader_for):
    box = [60, 200, 560, 50]
    blank = Paper().box(box, 14, tone=170)
    page = typed_in(blank.copy(), "4627534627", [60, 200, 400, 50], 10)
    page.stroke((100, 236), (340, 236), tone=190)
    piece = reader_for(blank, {"n": {"box": box, "cells": 14}}).cutter.cut(page.grey).pieces["n"]
    assert [each is not None for each in piece.slots] == [True] * 10 + [False] * 4


@pytest.mark.parametrize(("first", "pitch", "slant"), [(240, 43, 0), (215, 48, 9), (225, 50, 0)])
def test_rows_without_rules_follow_the_writing(reader_for, rng, first, pitch, slant):
    blank = Paper().rules([150, 270, 390, 510], [200, 600])
    page, truth = blank.copy(), {}
    for row in range(8):
        for column in range(3):
            text = "" if (row, column) == (3, 1) else "".join(rng.choice(list("234567"), 3))
            top = first + pitch * row + slant * (column - 1) - 20
            typed_in(page, text, [175 + 120 * column, top, 66, 44], 3)
            truth[f"t_{row + 1}_{column + 1}"] = text
    entry = {"box": [150, 200, 360, 400], "table": {"rows": 8, "columns": 3}}
    reader = reader_for(blank, {"t": entry})
    [row] = reader.read([page.grey])
    assert {name: each.label for name, each in row.answers.items()} == truth
    assert len(row.check) <= 2
    # A person is shown the row that was read, and not an eighth of the table.
    _, top, _, height = reader.read_pages([page.grey])[0].reading.moved["t_8_2"].box
    assert (top + height / 2) * len(page.grey) == pytest.approx(first + 7 * pitch, abs=12)


def test_a_digit_beyond_the_last_cell_is_not_dropped(read, page):
    assert "number" in accepted(read(page))
    assert "number" not in accepted(read(typed_in(page, "5", [304, 160, 44, 50], 1)))


def test_a_pale_guide_or_a_piece_of_a_wall_is_no_digit(reader_for, blank):
    reader, box = reader_for(blank, NUMBER), NUMBER["number"]["box"]
    guided = typed_in(blank.copy(), "8", [100, 160, 50, 50], 1)
    guided.grey[163:208, 103:148] = 255 - (255 - guided.grey[163:208, 103:148]) // 3
    walled = blank.copy().stroke((146, 170), (146, 200), width=2)
    for page in (guided, walled):
        [row] = reader.read([typed_in(page, " 427", box, 4).grey])
        assert row.answers["number"].label == "427"


def test_a_crease_through_an_empty_box_is_no_signature(reader_for, answers):
    blank = Paper().box([100, 300, 500, 120])
    reader = reader_for(blank, {"signed": {"box": [100, 300, 500, 120], "kind": "presence"}})
    broken = blank.copy().stroke((0, 340), (300, 347), width=2, tone=150)
    broken.stroke((320, 348), (700, 358), width=2, tone=150)
    assert answers(reader, broken) == {"signed": "(ambiguous)"}
    page = blank.copy().stroke((0, 340), (700, 358), width=2, tone=150)
    assert answers(reader, page) == {"signed": "(ambiguous)"}
    assert (
        answers(reader, page.stroke((200, 400), (240, 370), (260, 405), width=2))["signed"] == "yes"
    )


def test_clear_ticks_vouch_for_a_doubtful_one_and_empty_places_do_not_deny_it():
    doubtful, ticked, empty = [0.2, 0.8, 0, 0, 0, 0], np.eye(6)[1], np.eye(6)[0]
    # Three other ticks: the odds of 4 grow by (3 / 0.06 + 12) / 12.
    assert in_one_hand(np.array([doubtful, *[ticked] * 3]))[0, 1] == pytest.approx(62 / 65)
    assert in_one_hand(np.array([doubtful, *[empty] * 90]))[0, 1] == pytest.approx(2 / 3)


def test_a_black_and_white_scan_that_lost_much_print_is_not_trusted(reader_for, blank, page):
    reader = reader_for(blank, NUMBER)
    cutout = reader.cutter.cut(page.grey)
    whole = reader.read_cutouts([cutout]).answers["number"]
    page.grey[300:590] = 255
    cutout = reader.cutter.cut(np.where(page.grey > 200, 255, 0).astype(np.uint8))
    washed = reader.read_cutouts([cutout]).answers["number"]
    assert (whole.status, washed.label, washed.status) == ("accepted", "4027", "rejected")


def test_cells_whose_writing_a_slanted_line_joins_are_not_accepted_as_empty(reader_for, answers):
    blank = Paper().box([150, 200, 240, 300], 2, 5)
    page = blank.copy()
    for row, text in enumerate(["2", "4567", "7", "3", "5"]):
        typed_in(page, text, [200 - 12 * len(text), 205 + 60 * row, 24 * len(text), 50], len(text))
    page.stroke((196, 100), (203, 650), width=4).stroke((20, 292), (680, 286), width=4)
    entry = {"box": [150, 200, 240, 300], "table": {"rows": 5, "columns": 2}}
    found = answers(reader_for(blank, {"t": entry}), page)
    assert all(found[f"t_{row}_1"] for row in range(1, 6))


def test_once_a_row_is_misplaced_only_those_joined_to_an_edge_are_confirmed():
    leads = np.array([0.3, 0.04, 0.04, 0.01, 0.04, 0.04, -0.01, 0.02])
    assert confirmed_by(leads, may_tie=True).all()
    assert confirmed_by(leads, may_tie=False).tolist() == [1, 1, 1, 0, 0, 0, 0, 0]
    leads[-1] = -0.05
    assert confirmed_by(leads, may_tie=True).tolist() == [1, 1, 1, 1, 1, 1, 0, 0]
    leads[-1] = -0.15
    assert confirmed_by(leads, may_tie=True).tolist() == [1, 1, 1, 0, 0, 0, 0, 0]


def test_a_thin_letter_is_not_lost_to_the_shade_around_its_neighbour():
    cells = Box(0, 0, 3 * HEIGHT, HEIGHT).split(3)
    stencil = CellStencil(Sheet(np.full((HEIGHT, 3 * HEIGHT), 255, np.uint8)), cells, margin=0)
    ink = np.zeros((HEIGHT, 3 * HEIGHT), np.float32)
    ink[12:-12, HEIGHT // 2 : 2 * HEIGHT] = 0.04
    ink[12:-12, HEIGHT // 2 : HEIGHT // 2 + 3] = 0.8
    ink[12:-12, HEIGHT + 12 : 2 * HEIGHT - 12] = 0.8
    crops = stencil.crops(ink, (ink > 0).view(np.uint8))
    assert [each is not None for each in crops] == [True, True, False]


def test_a_fill_between_two_bubbles_puts_both_rows_in_doubt(reader_for, answers):
    blank = Paper()
    for place in Box(400, 260, 160, 144).split(4, 4):
        blank.ring(*place.centre, 12)
    reader = reader_for(
        blank, {"q1..q4": {"box": [400, 260, 160, 144], "options": "ABCD", "rows": 4}}
    )
    cutout = reader.cutter.cut(blank.copy().ring(420, 292, 12, width=-1).grey)
    offsets = {
        name: each.unexplained is not None and each.unexplained[Measure.OFF_CENTRE] > 0
        for name, each in cutout.pieces.items()
    }
    assert offsets == {"q1": True, "q2": True, "q3": False, "q4": False}
    found = answers(reader, blank.copy().ring(420, 292, 12, width=-1).ring(460, 388, 12, width=-1))
    assert found == {"q1": "(ambiguous)", "q2": "(ambiguous)", "q3": "", "q4": "B"}


def test_a_slanting_crease_is_followed_through_dense_print(reader_for):
    blank = Paper()
    for place in Box(300, 260, 160, 200).split(8, 10):
        blank.ring(*place.centre, 7)
    entry = {"box": [300, 260, 160, 200], "options": "ABCDEFGH", "rows": 10}
    page = blank.copy().stroke((100, 300), (650, 410), width=2, tone=150)
    pieces = reader_for(blank, {"q1..q10": entry}).cutter.cut(page.grey).pieces
    assert pieces["q5"].unexplained[Measure.OUTSIDE] > 0.5


def test_a_grid_in_which_a_slip_begins_is_stretched_unevenly():
    shifts = np.zeros((3, 1, 2), np.float32)
    shifts[2, 0, 1] = 150
    warp = Warp(np.eye(3), (Bend(shifts, np.zeros(2), 100.0),))
    assert is_stretched_unevenly(warp, Box(0, 60, 40, 80), 20, axis=1)
    assert not is_stretched_unevenly(warp, Box(0, 60, 40, 80), 20, axis=0)
    assert not is_stretched_unevenly(warp, Box(0, 230, 40, 80), 20, axis=1)


def test_a_crease_in_short_pieces_is_no_signature(reader_for, answers):
    blank = Paper().box([100, 300, 500, 120])
    reader = reader_for(blank, {"signed": {"box": [100, 300, 500, 120], "kind": "presence"}})
    page = blank.copy()
    for left in range(0, 700, 34):
        page.stroke((left, 340 + left / 50), (left + 16, 340.3 + left / 50), width=2, tone=90)
    assert answers(reader, page) == {"signed": "(ambiguous)"}


def test_a_tick_between_two_bubbles_is_not_taken_for_no_answer(reader_for, answers):
    blank = Paper()
    for place in Box(400, 260, 200, 36).split(4):
        blank.ring(*place.centre, 16, 11)
    reader = reader_for(blank, {"q": {"box": [400, 260, 200, 36], "options": "ABCD", "rows": 1}})
    page = blank.copy().stroke((489, 277), (497, 289), (512, 262), width=3)
    assert answers(reader, page) == {"q": "(ambiguous)"}


def test_a_number_just_under_its_box_is_not_taken_for_no_answer(reader_for, answers):
    blank = Paper().box([100, 300, 300, 50])
    reader = reader_for(blank, {"paid": {"box": [100, 300, 300, 50]}})
    assert answers(reader, blank) == {"paid": ""}
    page = typed_in(blank.copy(), "250", [150, 358, 90, 40], 3)
    assert answers(reader, page) == {"paid": "(ambiguous)"}
