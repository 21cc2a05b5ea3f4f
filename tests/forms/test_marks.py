import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from ocrpipe.forms.marks.grid import find_marks, find_option
from ocrpipe.forms.outlines import find_broken_outlines
from ocrpipe.forms.registration.geometry import Box, Sheet, project
from tools.drawn_forms import Paper

LEFTS, LABELS = (80, 170, 370), ("No", "Good books", "Do not know")
CHOICE = {"box": [60, 192, 420, 40], "options": ["no", "good", "unsure"], "rows": 1}


@pytest.fixture
def blank():
    paper = Paper()
    for left, label in zip(LEFTS, LABELS, strict=True):
        paper.box([left, 200, 24, 24]).print(label, left + 34, 219, 0.65)
    return paper


def black_and_white(paper):
    return np.where(cv2.GaussianBlur(paper.grey, (0, 0), 0.5) < 190, 0, 255).astype(np.uint8)


@pytest.mark.parametrize(
    "mark",
    [
        lambda paper: black_and_white(paper.cross([173, 203, 18, 18])),
        lambda paper: paper.stroke((173, 222), (192, 202)),
        lambda paper: paper.stroke((172, 208), (180, 222), (225, 165), width=2),
        lambda paper: paper.cross([172, 202, 20, 20], tone=185),
        lambda paper: paper.ring(182, 212, 23, 20),
    ],
    ids=["thin cross", "one stroke", "overshooting tick", "faint pen", "ring"],
)
def test_every_way_of_marking_is_a_mark(reader_for, answers, blank, mark):
    assert answers(reader_for(blank, {"q": CHOICE}), mark(blank.copy())) == {"q": "good"}


def test_ink_beside_the_boxes_is_a_doubt_and_dust_is_none(reader_for, answers, blank, rng):
    reader, dusty = reader_for(blank, {"q": CHOICE}), blank.copy()
    dusty.grey[rng.integers(190, 240, 25), rng.integers(60, 480, 25)] = 0
    assert answers(reader, dusty) == {"q": ""}
    for marked in (blank.copy().ring(255, 212, 62, 19), blank.copy().cross([335, 202, 18, 18])):
        assert answers(reader, marked) == {"q": "(ambiguous)"}


def test_a_blacked_out_box_takes_a_mark_back_only_where_the_form_says_so(
    reader_for, answers, blank
):
    page = blank.copy().cross([372, 202, 20, 20]).cross([76, 196, 32, 32])
    page.grey[201:224, 81:104] = 25
    assert answers(reader_for(blank, {"q": CHOICE}, cancel="filled"), page) == {"q": "unsure"}
    assert answers(reader_for(blank, {"q": CHOICE}), page)["q"] in ("(several)", "(ambiguous)")


def test_options_lie_anywhere_and_may_be_words_to_circle(reader_for, answers, blank):
    blank.ring(500, 500, 11).print("maybe", 100, 420, 0.7)
    places = {"box": [76, 196, 32, 32], "bubble": [484, 484, 32, 32], "word": [95, 400, 85, 30]}
    reader = reader_for(blank, {"q": {"options": places, "several": True}})
    assert answers(reader, blank.copy().ring(500, 500, 9, width=-1)) == {"q": "bubble"}
    assert answers(reader, blank.copy().cross([82, 202, 20, 20]).ring(136, 415, 55, 22, 2)) == {
        "q": "box|word"
    }


def test_uneven_outlines_are_found_on_a_leaning_page():
    paper, xs, ys = Paper(), (100, 150, 290), (200, 240, 280, 360)
    centres = np.stack(np.meshgrid(xs, ys), axis=-1) + 0.5
    for x, y in centres.reshape(-1, 2):
        paper.ring(x, y, 11, width=-1 if (x, y) == (150.5, 240.5) else 1)
    lean = np.array([[1, 0.06, 0], [-0.04, 1, 10], [0, 0, 1]])
    page = cv2.warpPerspective(paper.grey, lean, (700, 800), borderValue=(255,))
    found = find_marks(Sheet(page), Box(85, 175, 260, 215), 3, 4)
    assert found.centres == pytest.approx(project(lean, centres), abs=1.5)


def test_letters_are_no_outlines_and_that_is_said(reader_for):
    blank = Paper().print("Good Do Doors Pool", 80, 220, 1.1)
    reader = reader_for(blank, {"q": {"box": [75, 190, 330, 40], "options": "ABC", "rows": 1}})
    assert ["no 3 by 1 outlines were found for q" in each for each in reader.warnings] == [True]


def test_only_a_grid_that_is_turned_is_called_so(reader_for):
    blank = Paper()
    for x, y in np.ndindex(4, 2):
        blank.ring(100 + 40 * x, 200 + 40 * y, 11)
    entry = {"box": [80, 180, 160, 80], "options": "ABCD"}
    assert reader_for(blank, {"q": entry | {"rows": 2}}).warnings == []
    assert "the other way round" in reader_for(blank, {"q": entry | {"columns": 2}}).warnings[0]


def test_boxes_that_are_all_ticked_on_a_filled_template_are_still_read(reader_for, answers, blank):
    filled = blank.copy()
    for left in LEFTS:
        filled.cross([left + 3, 203, 18, 18], width=2)
    reader = reader_for(filled, {"q": CHOICE | {"several": True}}, filled=True)
    assert answers(reader, filled) == {"q": "no|good|unsure"}
    assert answers(reader, blank) == {"q": ""}


@pytest.mark.parametrize("size", [20, 28])
@pytest.mark.parametrize("word", ["yes", "no", "maybe", "Good", "Poor", "Dog"])
def test_no_letter_of_a_word_to_be_circled_is_its_outline(word, size):
    page = Image.new("L", (400, 200), 255)
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(size)
    draw.text((100, 80), word, 0, font)
    left, top, right, bottom = draw.textbbox((100, 80), word, font)
    box = Box(left, top, right - left, bottom - top).grown(6)
    assert find_option(Sheet(np.array(page)), box).sizes[0, 0, 0] > 0.7 * box.width


@pytest.mark.parametrize(("darkness", "found"), [(0.003, 0), (0.1, 1)])
def test_a_ring_that_is_only_rounding_on_bare_paper_is_no_outline(darkness, found):
    dark = cv2.circle(np.zeros((100, 100), np.float32), (50, 50), 14, darkness, 2)
    assert len(find_broken_outlines(dark, [30], 1)) == found
