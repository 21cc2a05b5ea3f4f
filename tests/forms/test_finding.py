"""Finding and naming the fields of a blank form."""

import cv2
import numpy as np
import pytest

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.finding.first_template import first_template, named
from ocrpipe.forms.finding.found import FoundField, around
from ocrpipe.forms.finding.naming import with_names
from ocrpipe.forms.finding.page import find_fields
from ocrpipe.forms.finding.phrases import Phrase
from ocrpipe.forms.registration.geometry import Box, Sheet
from tests.engines import real_engine
from tests.io.test_pdf import DRAWN, written
from tests.pdfs import pdf_of, pdf_with_fields
from tools.drawn_forms import Paper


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


def sheet():
    return Paper(0, 1240, 1754)


def test_pale_combs_are_found_also_with_gaps_between_their_cells():
    paper = sheet().box([100, 300, 300, 30], 10, tone=222)
    for at in range(6):
        paper.box([100 + 42 * at, 400, 30, 34], tone=222)
    assert [each.keys for each in find_fields(paper.grey)] == [{"cells": 10}, {"cells": 6}]


def test_square_cells_under_headings_are_a_table_and_those_beside_labels_are_boxes():
    paper = sheet().rules(range(100, 401, 50), range(300, 551, 50))
    paper.rules((600, 800, 860), range(300, 451, 50))
    for at in range(6):
        paper.print("Day" if at == 0 else f"T{at}", 108 + 50 * at, 332)
    for at in range(4):
        paper.print(str(at + 1), 115, 382 + 50 * at)
    for at in range(3):
        paper.print(f"Question {at}", 610, 332 + 50 * at)
    found = sorted(find_fields(paper.grey))
    assert [each.keys for each in found] == [{"table": {"rows": 4, "columns": 5}}, {}, {}, {}]
    assert found[0].box == pytest.approx((149, 349, 253, 203), abs=3)
    assert found[1].box == pytest.approx((799, 299, 63, 53), abs=3)


def test_columns_without_row_rules_have_a_row_for_each_label():
    paper = sheet().rules((100, 300, 420, 540), (300, 900))
    for at in range(7):
        paper.print(f"Month {at}", 110, 350 + 80 * at, 0.8)
    assert [each.keys for each in find_fields(paper.grey)] == [{"table": {"rows": 7, "columns": 2}}]


@pytest.mark.parametrize("step", [5, 12])
def test_a_dotted_line_is_a_field_and_the_feet_of_letters_are_none(step):
    paper = sheet().print("Place and date", 100, 400, 0.7).print("ILLIMITABLE ZEAL", 100, 600, 0.7)
    for x in range(300, 700, step):
        paper.ring(x, 400, 1, width=-1)
    [line] = find_fields(paper.grey)
    assert (line.box.left, line.box.width) == pytest.approx((298, 400), abs=8)


def test_a_line_with_room_above_it_holds_large_writing(samples):
    blank = cv2.imread(str(samples / "forms/blank.png"), cv2.IMREAD_GRAYSCALE)
    [postcode] = [each.box for each in find_fields(blank) if each.box.width > 300]
    assert 318 < postcode.top < 335  # under its label, and above the samples' tallest digit


def test_bubbles_on_a_small_card_get_the_letters_that_are_printed_in_them(tmp_path):
    card = Paper(0, 420, 520)
    card.grey[:] = 255
    for row, column in np.ndindex(6, 4):
        card.ring(140 + 60 * column, 90 + 60 * row, 18, width=2)
        card.print("1234"[column], 134 + 60 * column, 96 + 60 * row, 0.6)
        card.print(f"{row + 1}.", 50, 98 + 60 * row, 0.8)
    found = first_template([str(card.save(tmp_path / "card.png"))], str(tmp_path / "form.yaml"))
    assert [(name, e["options"]) for name, e in found["fields"].items()] == [("q1..q6", "1234")]


def test_a_comb_has_the_cells_of_its_parent_and_what_is_not_printed_is_no_field(tmp_path):
    widget = "<< /Type /Annot /Subtype /Widget /P 3 0 R /Rect [72 %d 216 %d] %s >>"
    (tmp_path / "blank.pdf").write_bytes(
        pdf_of(
            "<< /Type /Catalog /Pages 2 0 R /AcroForm << /Fields [4 0 R 6 0 R 7 0 R] >> >>",
            "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
            "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 400 400] /Annots [5 0 R 6 0 R 7 0 R] >>",
            "<< /FT /Tx /T (id) /Ff 16777216 /MaxLen 6 /Kids [5 0 R] >>",
            widget % (300, 324, "/F 4 /Parent 4 0 R"),
            widget % (200, 224, "/F 32 /FT /Tx /T (unseen)"),
            widget % (100, 124, "/F 4 /FT /Tx /Ff 1 /T (caption) /V (Name)"),
        )
    )
    fields = first_template([str(tmp_path / "blank.pdf")], str(tmp_path / "form.yaml"))["fields"]
    assert {name: each["cells"] for name, each in fields.items()} == {"id": 6}


def test_a_blank_of_a_few_pixels_is_refused(tmp_path):
    cv2.imwrite(str(tmp_path / "thin.png"), np.full((3, 20000), 255, np.uint8))
    with pytest.raises(OcrpipeError, match=r"thin\.png: with 20000 x 3 pixels, it is too small"):
        first_template([str(tmp_path / "thin.png")], str(tmp_path / "form.yaml"))


def test_fields_and_options_are_named_after_the_print_beside_them():
    def phrase(text, left, top):
        return Phrase(Box(left, top, 9 * len(text), 14), text)

    def choice(top, *lefts):
        places = {str(left): Box(left, top, 20, 20) for left in lefts}
        return FoundField(around(list(places.values())), {}, places)

    fields = [FoundField(Box(left, 100, 60, 30), {"cells": 2}) for left in (260, 340)]
    fields += [choice(200, 200, 320), choice(300, 260, 380), choice(400, 200, 260, 320)]
    phrases = [
        phrase("1. Date of birth (DD MM):", 20, 108),
        *(phrase("Sex", 20, 203), phrase("Female", 226, 203), phrase("Male", 346, 203)),
        *(phrase("Smoker?", 20, 303), phrase("yes", 226, 303), phrase("no", 355, 303)),
        *(phrase("Mood", 20, 403), phrase("bad", 165, 403), phrase("good", 348, 403)),
    ]
    entries = named([with_names(fields, phrases, Sheet(sheet().grey))])
    assert {name: list(each.get("options", ())) for name, each in entries.items()} == {
        "date_of_birth": [],
        "date_of_birth_1": [],
        "sex": ["Female", "Male"],
        "smoker": ["yes", "no"],
        "mood": ["200", "260", "320"],  # the ends of a scale are not its options
    }


def test_a_pdfs_own_text_names_what_is_drawn_on_it(tmp_path):
    content = "BT /F 11 Tf 50 700 Td (Post code:) Tj ET "
    content += " ".join(f"{120 + 18 * at} 694 18 20 re S" for at in range(5))
    font = "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>"
    path = written(
        tmp_path / "blank.pdf", DRAWN.replace("144 72", "595 842").format(font), content=content
    )
    fields = first_template([str(path)], str(tmp_path / "form.yaml"))["fields"]
    assert {name: each["cells"] for name, each in fields.items()} == {"post_code": 5}


@pytest.mark.slow
@pytest.mark.skipif(not real_engine(), reason="needs the copy of PP-OCR in rapidocr")
def test_an_engine_reads_the_names(samples, tmp_path):
    blank, path = str(samples / "forms/blank.png"), str(tmp_path / "form.yaml")
    fields = first_template([blank], path, str(real_engine()))["fields"]
    assert {"member_number", "packets", "postcode"} < set(fields)
    assert fields["delivery"]["options"] == ["by post", "I will pick it up", "by courier"]
