"""Kinds of writing that the built-in models once read wrongly, and were sure of."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import ocrpipe
from tests.drawing import typed


def printed(text):
    """In a font with accents and signs, which Pillow's own lacks."""
    picture = Image.new("L", (24 + 30 * len(text), 72), 255)
    ImageDraw.Draw(picture).text((14, 14), text, 0, ImageFont.truetype("DejaVuSans.ttf", 40))
    return np.array(picture)


def displayed(text):
    """Seven segments on grey, where the unlit ones show faintly. A space is an unlit place."""
    lit = {"5": "afgcd", "4": "fgbc", "2": "abged", "9": "abcdfg", "-": "g", " ": ""}
    bars = {"a": (5, 0, 21, 3), "g": (5, 23, 21, 26), "d": (5, 46, 21, 49)}
    bars |= {"f": (0, 4, 3, 22), "b": (23, 4, 26, 22), "e": (0, 27, 3, 45), "c": (23, 27, 26, 45)}
    picture, left = Image.new("L", (38 * len(text.replace(".", "")) + 12, 66), 175), 10
    draw = ImageDraw.Draw(picture)
    for symbol in text:
        if symbol == ".":
            draw.rectangle((left - 8, 54, left - 4, 58), 40)
            continue
        for name, box in bars.items():
            corners = np.add(box, (left, 8) * 2).tolist()
            draw.rectangle(corners, 40 if name in lit[symbol] else 160)
        left += 38
    return cv2.GaussianBlur(np.array(picture), (0, 0), 0.8)


@pytest.mark.parametrize(
    ("written", "label"), [("804 g", "804"), ("<9.03", "903"), ("¥250", "250"), ("37°", "37")]
)
def test_a_unit_or_a_sign_is_in_the_text_and_never_a_digit(built_in, written, label):
    [result] = ocrpipe.recognize_fields(built_in, printed(written), spaces=True)
    assert (result.label, result.text) == (label, written)


@pytest.mark.parametrize("written", ["10³", "7264¹", "12±3", "6¼"])
def test_what_changes_the_value_is_in_the_text_and_rejects_the_digits(built_in, written):
    [result] = ocrpipe.recognize_fields(built_in, printed(written))
    assert (result.text, result.status) == (written, "rejected")


@pytest.mark.parametrize(
    ("written", "label"), [("27¾", "27¾"), ("½", "½"), ("+4.5", "+4.5"), ("36m²", "36")]
)
def test_punctuation_keeps_fractions_and_signs(built_in, written, label):
    [result] = ocrpipe.recognize_fields(built_in, printed(written), punctuation=True)
    assert (result.label, result.status) == (label, "accepted")


def test_a_number_that_is_struck_out_or_partly_covered_is_rejected(built_in):
    plain = printed("46205")
    struck = cv2.line(plain.copy(), (10, 39), (146, 37), 0, 2)
    covered = cv2.rectangle(plain.copy(), (65, 0), (91, 72), 70, -1)
    results = ocrpipe.recognize_fields(built_in, [plain, struck, covered])
    assert [each.status for each in results] == ["accepted", "rejected", "rejected"]


def test_a_stamp_and_a_dotted_line_are_no_part_of_the_number(built_in):
    stamp = cv2.circle(np.full_like(printed("46205"), 255), (150, 30), 50, 150, 3)
    stamped, dotted = np.minimum(printed("46205"), stamp), printed("46205")
    dotted[52:54, ::6] = dotted[52:54, 1::6] = 0
    results = ocrpipe.recognize_fields(built_in, [stamped, dotted], punctuation=True)
    assert [each.label for each in results] == ["46205"] * 2 and results[0].status == "accepted"


def test_a_lone_dash_is_not_blank(built_in):
    assert ocrpipe.recognize_fields(built_in, printed("–"), punctuation=True)[0].label == "-"


def test_a_letter_that_looks_like_a_digit_rejects_the_field(built_in):
    [result] = ocrpipe.recognize_fields(built_in, typed("58B90"))
    assert (result.status, result.text) == ("rejected", "58B90")


@pytest.mark.parametrize("stretch", [0.6, 1, 1.8])
@pytest.mark.parametrize("text", ["17/24", "1.3", "01/01/2010"])
def test_slashes_and_points_survive_any_width(built_in, text, stretch):
    picture = cv2.resize(typed(text), None, fx=stretch, fy=1, interpolation=cv2.INTER_AREA)
    assert ocrpipe.recognize_fields(built_in, picture, punctuation=True)[0].label == text


@pytest.mark.parametrize("text", ["  542", " -2.9", "95.42"])
def test_a_display_keeps_its_sign_and_point_and_gains_no_eights(built_in, text):
    [result] = ocrpipe.recognize_fields(built_in, displayed(text), punctuation=True)
    assert result.label == text.strip()


def test_writing_is_never_blank(built_in):
    cell, small = np.full((260, 150), 255, np.uint8), typed("37", size=18, margin=0)
    cell[200:, 90:][: small.shape[0], : small.shape[1]] = small
    cell[:, :9] = 0  # a scan's edge
    found, on_its_side = ocrpipe.recognize_fields(built_in, [cell, np.rot90(typed("Total 2451"))])
    assert found.label == "37"
    assert (on_its_side.status, on_its_side.reason) == ("rejected", "unfamiliar")


def test_spaces_are_kept_when_asked_for():
    picture = typed("JEAN PAUL")
    labels = [ocrpipe.recognize_fields("upper", picture, spaces=s)[0].label for s in (True, False)]
    assert labels == ["JEAN PAUL", "JEANPAUL"]


def test_an_accented_letter_is_guessed_plain_and_rejected():
    results = ocrpipe.load("upper").recognize(list(map(printed, "NÑÉÜ")))
    results += ocrpipe.recognize_fields("upper", list(map(printed, ["PENA", "PEÑA"])))
    assert [result.label for result in results] == ["N", "N", "E", "U", "PENA", "PENA"]
    assert [at for at, result in enumerate(results) if result.status == "accepted"] == [0, 4]


def test_digits_that_fill_their_frame(built_in, digit_sets):
    def filling(image):
        ink = image if np.median(image) < 128 else 255 - image
        left, top, width, height = cv2.boundingRect(ink)
        crop = ink[top : top + height, left : left + width]
        return cv2.resize(crop, (16, 16), interpolation=cv2.INTER_AREA)

    test = digit_sets[1]
    images = [*map(filling, test.images), *(255 - filling(image) for image in test.images)]
    found = ocrpipe.evaluate(built_in, ocrpipe.Dataset(images, [*test.labels] * 2))
    assert found.accuracy >= 0.99 and found.rejection_rate <= 0.04
    assert not found.rejected_as.get("blank") and not found.accepted_errors


def test_a_plain_ring_or_stroke_is_never_blank():
    pictures = [np.full((96, 96), 255, np.uint8) for _ in range(8)]
    for at, picture in enumerate(pictures[:6]):
        cv2.ellipse(picture, (48, 48), (24 + 3 * at, 38), 0, 0, 360, 0, 1 + at % 3, cv2.LINE_AA)
    for width, picture in enumerate(pictures[6:], 1):
        cv2.line(picture, (48, 10), (49, 86), 0, width, cv2.LINE_AA)
    model = ocrpipe.load("alphanumeric")
    assert "blank" not in {result.reason for result in model.recognize(pictures)}
    # A model of an earlier release gives the answers that it gave.
    earlier = replace(model, routes=replace(model.routes, ink_is_writing=False))
    assert "blank" in {result.reason for result in earlier.recognize(pictures)}
