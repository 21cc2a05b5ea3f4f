import json
from functools import partial

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import ocrpipe
from benchmarks import field_forms as forms
from benchmarks.fields import boxed, celled, heavy_form, slanted_amount
from ocrpipe.cli.app import app

apart = partial(boxed, 0)


@pytest.mark.parametrize(
    ("layout", "length", "least"),
    [
        (apart, None, 0.9),
        (partial(boxed, 0.3), 5, 0.75),
        (heavy_form, None, 0.85),
        (celled, None, 0.85),
        (slanted_amount, None, 0.75),
    ],
    ids=["boxed", "touching", "heavy form", "cells", "slanted with punctuation"],
)
def test_fields_are_read_whole(reader, make_fields, layout, length, least):
    found = ocrpipe.evaluate(reader, make_fields(layout), field=True, length=length)
    assert found.accuracy >= least


def test_characters_come_with_their_boxes(reader, digit_sets):
    picture = np.full((60, 200), 255, np.uint8)
    for left, row in zip((20, 60, 100), (0, 1, 70), strict=True):
        picture[16:44, left : left + 28] = digit_sets[1].images[row]
    for image in (picture, 255 - picture):
        [result] = ocrpipe.recognize_fields(reader, image, top=2)
        assert (result.label, result.status) == ("007", "accepted")
        assert result.alternatives[0].confidence <= 1 - result.confidence + 1e-6
        for left, character in zip((20, 60, 100), result.characters, strict=True):
            x, y, width, height = character.box
            assert left <= x < x + width <= left + 28
            assert 16 <= y < y + 12 < y + height <= 44


def test_an_empty_box_is_blank(reader):
    rng = np.random.default_rng(0)
    sheets = [forms.in_box(np.zeros((40, 180), np.float32), rng, width) for width in (1, 2, 6)]
    pictures = [
        scan(s, rng) for s in sheets for scan in (forms.grey_scan, forms.black_and_white_scan)
    ]
    results = ocrpipe.recognize_fields(reader, pictures, length=5)
    assert results.pop(1).status == "rejected"  # the threshold has broken this box into crumbs
    assert [(r.label, r.reason) for r in results] == [("", "blank")] * 5


def test_constraints_that_do_not_fit_are_not_made_to(reader, make_fields):
    fields = make_fields(apart, count=10)
    for constraint in ({"length": 3}, {"pattern": r"\d{7}"}, {"values": ["1", "99999999"]}):
        results = ocrpipe.recognize_fields(reader, fields.images, **constraint)
        assert {result.status for result in results} == {"rejected"}
    for result, label in zip(
        ocrpipe.recognize_fields(reader, fields.images, allow="0-7"), fields.labels, strict=True
    ):
        assert set(result.label) <= set("01234567")
        assert result.status == "rejected" or result.label == label


def test_a_list_of_values_settles_the_answer(reader, make_fields):
    fields = make_fields(partial(boxed, 0.3), count=12)
    spaced = [f"{label[:2]} {label[2:]}" for label in fields.labels]
    results = ocrpipe.recognize_fields(reader, fields.images, values=spaced)
    assert np.mean([r.label == value for r, value in zip(results, spaced, strict=True)]) > 0.9


def test_several_characters_are_not_read_as_one(built_in, make_fields):
    results = built_in.recognize(make_fields(apart, length=3).images)
    assert {result.status for result in results} == {"rejected"}
    assert np.mean([result.several for result in results]) >= 0.9


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (7, 9), (60, 240), (500, 500)])
def test_noise_of_any_size_is_rejected(reader, shape):
    noise = np.random.default_rng(0).integers(0, 2, shape, np.uint8) * 255
    assert ocrpipe.recognize_fields(reader, noise)[0].status == "rejected"


def test_a_field_calibration_is_saved_and_leaves_characters_alone(
    built_in, cutting, make_fields, digit_sets, tmp_path
):
    fields = make_fields(apart, count=60, length=2)
    with pytest.warns(ocrpipe.OcrpipeWarning, match="not calibrated on fields"):
        ocrpipe.evaluate(cutting, fields.take(range(2)), field=True, max_error="15%")
    with pytest.warns(ocrpipe.OcrpipeWarning, match="calibrated on drawn lines"):
        ocrpipe.evaluate(built_in, fields, field=True, max_error="15%")
    ocrpipe.calibrate(built_in, fields, field=True).save(tmp_path / "m.ocrp")
    calibrated = ocrpipe.load(tmp_path / "m.ocrp")
    found = ocrpipe.evaluate(calibrated, fields, field=True, max_error="15%")
    assert "exact 95% bound from 60" in found.rule
    assert found.rejection_rate < 0.3
    other = ocrpipe.evaluate(calibrated, fields, length=2, max_error="15%").rule
    assert "approximate" in other and "calibrated without constraints" in other
    assert calibrated.recognize(digit_sets[1].images) == built_in.recognize(digit_sets[1].images)


def test_the_commands_take_fields(make_fields, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fields = make_fields(apart, count=4)
    for number, picture in enumerate(fields.images):
        Image.fromarray(picture).save(f"{number}.png")
    (tmp_path / "f.csv").write_text(
        "".join(f"{n}.png,{text}\n" for n, text in enumerate(fields.labels))
    )

    def run(command):
        done = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        return done

    assert "try --field" in run("recognize 0.png").stderr
    [first] = json.loads(run("recognize 0.png --length 5 --format json --review r.html").stdout)
    assert (
        [c["label"] for c in first["characters"]] == list(first["label"]) == list(fields.labels[0])
    )
    figures = json.loads(run("evaluate f.csv --field --json --report e.html").stdout)
    assert figures["samples"] == 4
    assert figures["character_error_rate"] <= 0.1
    assert "-m m.ocrp --field" in run("calibrate f.csv --field -o m.ocrp").stderr
    assert "what the network saw" in run("inspect m.ocrp --image 0.png --field -o cuts.png").stdout
    assert Image.open("cuts.png").width > 200
