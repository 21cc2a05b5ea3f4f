"""Combs and lines: how they are placed and cleaned, and what their rules mean."""

import cv2
import numpy as np
import pytest

from ocrpipe.forms.blank import Blank, Eraser
from ocrpipe.forms.erasing import erase_writing
from ocrpipe.forms.registration.geometry import Box
from tools.drawn_forms import Paper, curved
from tools.sample_form import photographed

COMB, LONG = [100, 200, 200, 50], [40, 300, 620, 34]


def typed_in(paper, text, box, cells):
    """In a plain face, so that the test is about the cells and not about a hand."""
    left, top, width, height = box
    for at, character in enumerate(text):
        middle = left + (at + 0.5) * width / cells
        if character in ".-":
            paper.write(character, [middle - height / 2, top, height, height], None)
        else:
            cv2.putText(
                paper.grey,
                character,
                (int(middle - 0.2 * height), int(top + 0.72 * height)),
                0,
                height / 52,
                (40,),
                2,
                cv2.LINE_AA,
            )
    return paper


@pytest.fixture
def blank():
    return Paper().box(COMB, 4).print("Amount", 100, 190)


@pytest.mark.parametrize(
    ("rules", "written", "expected"),
    [
        ({"pattern": r"^-?\d+(\.\d)?$"}, "-472", "-472"),
        ({"pattern": r"-?\d+(\.\d)?"}, "42.5", "42.5"),
        ({"pattern": r"\d+"}, "42 5", "(ambiguous)"),
        ({"pattern": r"\d{3}"}, "42 5", "425"),
        ({"pattern": r"\d\d \d\d"}, "4253", "42 53"),
        ({"values": ["42 53", "7"]}, "4253", "42 53"),
        ({"spaces": True}, "4  5", "4 5"),
        ({"type": "number"}, "-042", "-42"),
        ({"type": "number", "decimals": 1}, " 425", "42.5"),
    ],
)
def test_what_a_combs_rules_mean(reader_for, answers, blank, rules, written, expected):
    reader = reader_for(blank, {"a": {"box": COMB, "cells": 4} | rules})
    assert answers(reader, typed_in(blank.copy(), written, COMB, 4)) == {"a": expected}


def test_only_real_dates_are_read(reader_for, answers):
    box = [100, 200, 400, 50]
    blank = Paper().box(box, 8)
    reader = reader_for(blank, {"on": {"box": box, "cells": 8, "type": "date", "order": "DMY"}})
    assert answers(reader, typed_in(blank.copy(), "29022024", box, 8)) == {"on": "2024-02-29"}
    assert answers(reader, typed_in(blank.copy(), "29022023", box, 8))["on"].startswith("(")


@pytest.mark.parametrize("tone", [205, 255], ids=["pale", "dropped out"])
def test_long_combs_keep_their_cells_however_they_are_printed(reader_for, tone):
    def form(tone):
        paper = Paper()
        for row in range(6):
            paper.box(np.add(LONG, (0, 60 * row, 0, 0)), 24, tone=tone).print(
                f"Line {row} of the address", 40, 294 + 60 * row, 0.45
            )
        return paper

    text, page = "253704962580347926584027", form(tone)
    fields = {
        f"a{row}": {"box": np.add(LONG, (0, 60 * row, 0, 0)).tolist(), "cells": 24}
        for row in range(6)
    }
    for name in ("a0", "a1", "a2", "a4"):
        typed_in(page, text, fields[name]["box"], 24)
    [result] = reader_for(form(0), fields).read([curved(page.grey, 4)])
    assert [each.label for each in result.answers.values()] == [text, text, text, "", text, ""]
    assert result.answers["a5"].status == "accepted"


def test_paper_grain_is_no_writing_and_a_faint_pen_is(reader_for, answers, blank, rng):
    reader = reader_for(blank, {"a": {"box": COMB, "cells": 4}})
    grain = cv2.GaussianBlur(rng.normal(0, 14, blank.grey.shape), (0, 0), 0.8)
    assert answers(reader, (0.85 * blank.grey + grain).clip(0, 255).astype(np.uint8)) == {"a": ""}
    faint = blank.copy().stroke((125, 210), (124, 240), width=2, tone=240)
    assert answers(reader, faint) != {"a": ""}


def test_a_filled_photo_serves_as_the_template(reader_for, answers, rng):
    line = [100, 300, 300, 70]
    blank = Paper().box(line)
    first, second = (
        typed_in(blank.copy(), text, [110, 320, 120, 28], 6) for text in ("012345", "412753")
    )
    table = Paper()
    table.grey = np.pad(first.grey, 150, constant_values=70)
    table.grey[:140] = rng.integers(0, 120, (14, 1000)).repeat(10, axis=0)
    fields = {"a": {"box": np.add(line, (150, 150, 0, 0)).tolist()}}
    [warning] = reader_for(table, fields).warnings
    assert "looks filled in, at a" in warning
    assert reader_for(table, fields, filled=False).warnings == []
    reader = reader_for(table, fields, filled=True)
    pages = first.grey, photographed(np.dstack([second.grey] * 3), rng), blank.grey
    assert [reader.read([page])[0].answers["a"].label for page in pages] == ["012345", "412753", ""]


def test_a_stem_beside_a_pale_wall_of_a_filled_template_is_erased():
    page = np.full((1200, 1200), 255, np.uint8)
    page[200:241, 100:261:40] = page[[200, 240], 100:261] = 190
    page[210:230, 142:144] = 40
    eraser = Eraser(Blank(page), is_filled=True)
    erase_writing(eraser, Box(100, 200, 160, 40).split(4))
    assert eraser.grey[210:230, 142:144].min() >= 185
    assert eraser.grey[210:230, 180].max() <= 195
