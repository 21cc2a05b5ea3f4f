"""Barcodes, signatures, comments and tables."""

import cv2
import numpy as np
import pytest
import zxingcpp
from PIL import Image

from ocrpipe.forms.barcodes import decoded
from ocrpipe.forms.registration.geometry import Box, Sheet
from ocrpipe.forms.ruling import find_ruling
from ocrpipe.io.spreadsheets.csv_text import csv_line
from tests.forms.test_writing import typed_in
from tools.drawn_forms import Paper, curved

CODE, ROOM = [80, 180, 460, 130], [80, 400, 500, 150]


def with_code(paper, text, kind):
    bars = np.array(zxingcpp.create_barcode(text, kind).to_image(scale=3))[:120, :450]
    paper.grey[185:, 85:][: len(bars), : bars.shape[1]] = bars
    return paper


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("Code128", "A-0042"),
        ("Code39", "X17"),
        ("ITF", "00421700000006"),
        ("QRCode", "=1+1 <b>é"),
        ("DataMatrix", '7,"8'),
    ],
)
def test_a_barcode_is_read_and_stays_text(reader_for, kind, text):
    # The blank has another code, as a printed original would.
    blank = with_code(Paper(), "999999", zxingcpp.BarcodeFormat.Code128)
    reader = reader_for(blank, {"serial": {"box": CODE, "kind": "barcode"}})
    page = with_code(Paper(), text, getattr(zxingcpp.BarcodeFormat, kind))
    [result] = reader.read([np.rot90(page.grey, 2)])
    assert (result.answers["serial"].label, result.status) == (text, "accepted")
    assert not csv_line(reader.table().cells(result)[-1:]).lstrip('"').startswith("=")


@pytest.mark.parametrize(
    ("kind", "text", "rules", "expected"),
    [
        ("Code39", "100001", {}, "100001"),
        ("Code39", "2024/A17", {}, "2024/A17"),
        ("Code39", "+A+B", {}, "(ambiguous)"),
        ("Code39", "+A+B", {"pattern": "[a-z]+"}, "ab"),
        ("UPCA", "036000291452", {}, "036000291452"),
        ("UPCA", "036000291452", {"length": 13}, "0036000291452"),
        ("UPCE", "01234565", {}, "01234565"),
        ("ITF", "64672451", {}, "(unfamiliar)"),
        ("ITF", "64672451", {"pattern": r"\d+"}, "(unfamiliar)"),
        ("ITF", "64672451", {"pattern": r"6\d{7}"}, "64672451"),
        ("ITF", "12345678901231", {}, "12345678901231"),
    ],
)
def test_a_barcode_reads_as_it_is_printed(reader_for, answers, kind, text, rules, expected):
    reader = reader_for(Paper(), {"serial": {"box": CODE, "kind": "barcode", **rules}})
    page = with_code(Paper(), text, getattr(zxingcpp.BarcodeFormat, kind))
    assert answers(reader, page) == {"serial": expected}


@pytest.mark.parametrize("angle", [-20, 9, 14])
def test_a_tilted_code_is_read_whole(angle):
    bars = np.array(zxingcpp.create_barcode("287888356391", zxingcpp.ITF).to_image(scale=3))[:60]
    picture = Image.fromarray(np.pad(bars, 90, constant_values=255))
    tilted = np.array(picture.rotate(angle, Image.Resampling.BILINEAR, fillcolor=255))
    [code] = decoded(tilted, np.s_[0 : len(tilted), 0 : tilted.shape[1]])
    assert code.texts == ("287888356391",) and code.is_sure


def test_a_barcode_that_is_torn_or_breaks_its_pattern_is_rejected(reader_for, answers):
    reader = reader_for(Paper(), {"serial": {"box": CODE, "kind": "barcode", "pattern": r"\d+"}})
    page = with_code(Paper(), "A42", zxingcpp.BarcodeFormat.Code128)
    assert answers(reader, page) == {"serial": "(unfamiliar)"}
    page.grey[180:310, 150:200] = 255
    assert answers(reader, page) == {"serial": "(unfamiliar)"}
    assert answers(reader, Paper()) == {"serial": ""}


@pytest.mark.parametrize(("kind", "expected"), [("presence", "yes"), ("person", "(person)")])
def test_writing_is_told_from_dust(reader_for, answers, rng, kind, expected):
    blank = Paper().box(ROOM).print("Sign here", 90, 420)
    reader, dusty = reader_for(blank, {"a": {"box": ROOM, "kind": kind}}), blank.copy()
    dusty.grey[rng.integers(400, 550, 60), rng.integers(80, 580, 60)] = 0
    dusty.grey[:, 333] = 120  # a hair on the scanner's glass
    assert answers(reader, dusty) == {"a": ""}
    wave = [(200 + 3 * at, 480 + 18 * np.sin(at * 0.9)) for at in range(25)]
    assert answers(reader, blank.copy().stroke(*wave, tone=110)) == {"a": expected}
    blank.grey[430:530, 200:400] = 40
    assert answers(reader, blank)["a"] != ""


XS, YS = (80, 180, 330, 420), tuple(range(200, 441, 48))
TABLE = {"box": [84, 196, 340, 240], "table": {"rows": 5, "columns": ["a", "b", "c"]}}


def test_rules_are_followed_and_missing_ones_are_even():
    ruled = find_ruling(Sheet(curved(Paper().rules(XS, YS).grey)), Box(*TABLE["box"]), 3, 5)
    assert np.diff(ruled.xs) == pytest.approx(np.diff(XS), abs=2)
    crossings = ruled.warp(np.stack(np.meshgrid(ruled.xs[1:-1], ruled.ys[1:-1]), axis=-1))
    dots = Paper()
    for x, y in np.ndindex(2, 4):
        dots.ring(XS[x + 1], YS[y + 1], 3, width=-1)
    assert curved(dots.grey)[*crossings.astype(int).T[::-1]].max() < 100

    unruled = find_ruling(Sheet(Paper().rules(XS, YS[::5]).grey), Box(*TABLE["box"]), 3, 5)
    assert np.diff(unruled.ys) == pytest.approx([48] * 5, abs=1)


def test_a_table_is_read_over_its_rules_and_a_dash_is_nothing(reader_for):
    blank = Paper().rules(XS, YS)
    page = typed_in(blank.copy(), "25", [100, 200, 50, 48], 2)
    typed_in(page, "407", [200, 264, 75, 48], 3)  # it hangs over the rule below it
    page.stroke((350, 335), (400, 305), width=2).stroke((110, 370), (150, 370), width=2)
    [result] = reader_for(blank, {"t": TABLE | {"type": "number"}}).read([curved(page.grey)])
    assert len(result.answers) == 15
    assert {name: each.label for name, each in result.answers.items() if each.label} == {
        "t_1_a": "25",
        "t_2_b": "407",
    }
    assert not {"t_3_c", "t_4_a", "t_3_b"} & set(result.check)


@pytest.mark.parametrize(("total", "check"), [("72", []), ("82", ["all"])])
def test_a_writers_mistake_in_adding_is_shown_and_never_mended(reader_for, total, check):
    blank = Paper().rules(XS[:2], YS[:3]).box([80, 340, 100, 48])
    page = blank.copy()
    for text, top in (("25", 200), ("47", 248), (total, 340)):
        typed_in(page, text, [105, top, 50, 48], 2)
    fields = {
        "t": {"box": [80, 200, 100, 96], "table": {"rows": 2, "columns": 1}, "type": "number"},
        "all": {"box": [80, 340, 100, 48], "type": "number", "sum_of": "t"},
    }
    [result] = reader_for(blank, fields).read([cv2.GaussianBlur(page.grey, (0, 0), 0.6)])
    assert [each.label for each in result.answers.values()] == ["25", "47", total]
    assert [name for name in result.check if name == "all"] == check
    assert {result.answers[name].reason for name in result.check} <= {"disagreement"}
