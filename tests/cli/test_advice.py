"""A forgotten option, or the wrong file, is named."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import ocrpipe
from tests.drawing import typed


@pytest.fixture
def fields(digits):
    texts = ["204 81", "7365", "1.90", "5512"]
    for number, text in enumerate(texts):
        Image.fromarray(typed(text)).save(f"{number}.png")
    Path("f.csv").write_text(
        "path,label\n" + "".join(f"{n}.png,{t}\n" for n, t in enumerate(texts))
    )
    return "f.csv"


@pytest.mark.slow
def test_strings_need_field(run, fields, quick_pipeline):
    assert "add --field" in run("evaluate", fields).stdout
    assert "add --field" in run("calibrate", fields, "-o", "m.ocrp").stderr
    assert "with --field" in run("train", fields, "-p", quick_pipeline, "-o", "m.ocrp").stderr


def test_spaces_are_no_mistake_and_punctuation_is_a_named_one(fields):
    found = ocrpipe.evaluate("digits", fields, field=True)
    assert [mistake.label for mistake in found.mistakes] == ["1.90"]
    assert "punctuation alone" in found.notes[0] and " " not in found.unknown_labels


def test_a_pattern_that_lacks_the_punctuation(run, fields):
    assert "points and dashes too" in run("recognize", "2.png", "--pattern", r"\d+").stderr


def test_pages_need_form(run, digits, samples):
    pages, form = samples / "forms/pages", samples / "forms/form.yaml"
    assert "with --form" in run("recognize", pages).stderr
    assert f"--form {form}" in run("recognize", digits, form).stderr
    assert "--form" not in run("recognize", digits).stderr
    Path("t.csv").write_text("path,page,status,reason,check,q1\na.png,,accepted,,,A\n")
    assert "with --form" in run("train", "t.csv", "-o", "m.ocrp").stderr


def test_a_page_is_no_table_and_no_template(run, digits):
    Path("p.html").write_text("<!doctype html>")
    assert "CSV that it exports" in run("train", "p.html", "-o", "m.ocrp").stderr
    assert "YAML that it saves" in run("recognize", digits, "--form", "p.html").stderr


def test_a_model_without_its_suffix(run, digits):
    Path("mine.ocrp").touch()
    assert "Did you mean 'mine.ocrp'?" in run("recognize", digits, "-m", "mine").stderr


def test_training_images_are_known_again(run, digits, quick_model, samples, model, digit_sets):
    assert "trained on" in run("calibrate", digits, "-m", quick_model, "-o", "m.ocrp").stderr
    assert "trained on" in run("evaluate", digits, "-m", "m.ocrp").stdout
    assert "trained on" not in run("evaluate", samples / "train", "-m", quick_model).stdout
    assert ocrpipe.evaluate(model, digit_sets[0].take(np.arange(0, 300, 30))).notes
    assert not ocrpipe.evaluate(model, digit_sets[1]).notes


EXPORT = "path,label,confidence,status,review,working_folder\ndigits/3/1.png,3,0.9,accepted,,\n"


def test_an_empty_review_beside_other_data_is_only_noted(run, digits, quick_pipeline):
    Path("r.csv").write_text(EXPORT)
    done = run("train", "r.csv", digits, "-p", quick_pipeline, "-o", "m.ocrp")
    assert done.exit_code == 0 and "nobody has confirmed" in done.stderr


def test_results_do_not_destroy_a_review(run, digits):
    Path("r.csv").write_text(EXPORT)
    for _ in range(2):
        run("recognize", digits / "3", "-o", "r.csv")
    assert [path.read_text() for path in Path().glob("r-*")] == [EXPORT]


def test_a_grid_of_marks_the_wrong_way_round(run, digits, samples):
    page = samples / "forms/blank.png"
    box = "{box: [60, 275, 224, 300], options: '0123456789', %s: 4}"
    for way, warned in (("rows", True), ("columns", False)):
        Path("f.yaml").write_text(f"page: {page}\nfields:\n  n: {box % way}\n")
        assert ("'columns' for 'rows'" in run("inspect", "--form", "f.yaml").stderr) == warned


def test_calibrating_leaves_out_copies_of_training_images(run, digits, quick_model):
    new = shutil.copytree(Path(__file__).parents[2] / "sample_images/train", "new")
    for number in (1, 2):
        shutil.copy(digits / f"3/{number}.png", f"new/3/copy-{number}.png")
    said = run("calibrate", new, "-m", quick_model, "-o", "m.ocrp").stderr
    assert "Left out 2 images that the model trained on: new/3/copy-1.png, new/3/copy-2.png" in said
    assert "on 300 images" in said
