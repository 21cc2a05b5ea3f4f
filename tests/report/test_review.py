import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import ocrpipe
from ocrpipe.io.datasets import load_dataset
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.report.review import ReviewPage
from ocrpipe.rows import Answer, Character, Guess, Row
from ocrpipe.tasks.levels import level_for

MARKUP = "<img src=x onerror=alert(1)><!--<script>"


def rejected(path, label="1", **more):
    return Row.of_image(path, None, Answer(label, 0.5, "ambiguous" if label else "blank", **more))


def accepted(path):
    return Row.of_image(path, None, Answer("7", 0.99))


@pytest.fixture
def review(tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    monkeypatch.setattr(ocrpipe.Recognizer, "name", "</script>")

    def show(rows, fields=False):
        model = ocrpipe.load()
        options = RecognitionOptions(field=fields)
        page = ReviewPage("review.html", level_for(options).reader(model, None))
        for path in {row.path for row in rows}:
            Image.fromarray(np.eye(8, dtype=bool)).save(path, "PNG")
        for row in rows:
            page.add(row)
        page.write()
        tab.goto((tmp_path / "review.html").as_uri())
        return tab

    return show


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def exported(page):
    with page.expect_download() as download:
        press(page, "Control+s")
    download.value.save_as("downloads/review.csv")
    with open(
        "downloads/review.csv", encoding="utf-8", errors="surrogateescape", newline=""
    ) as file:
        return list(csv.DictReader(file))


def test_from_the_keyboard_through_a_reload_to_a_training_set(review, tmp_path, monkeypatch):
    names = ["=a, b.png", "c\udcff.png", "d.png", "e.png", "f.png"]
    others = [accepted("g.png"), Row.unreadable("h.png", None, "empty file")]
    page = review([rejected("blank.png", ""), *map(rejected, names), *others])
    press(page, "Enter", "=", "Enter", "Delete")
    page.reload()
    assert page.inner_text("#count") == "3 of 6 reviewed"
    page.keyboard.insert_text("ب")
    press(page, "Enter")
    assert [(row["label"], row["review"]) for row in exported(page)] == [
        ("", ""),
        ("1", "confirmed"),
        ("'=", "corrected"),
        ("", "not-a-character"),
        ("ب", "corrected"),
        ("1", ""),
        ("7", ""),
        ("", ""),
    ]
    monkeypatch.chdir(tmp_path.parent)
    dataset = load_dataset(tmp_path / "downloads/review.csv")
    assert dataset.labels == ["1", "=", "ب"]
    assert [Path(image).name for image in dataset.images] == [names[0], names[1], names[3]]
    assert dataset.left_out == []


def test_undo_runners_up_and_held_keys(review):
    page = review([rejected("a.png", alternatives=(Guess("7", 0.4),)), rejected("b.png")])
    press(page, "Delete", "Control+z")
    assert (page.inner_text("#name"), page.inner_text("#count")) == ("a.png", "0 of 2 reviewed")
    for _ in range(3):
        page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    press(page, "ArrowUp")
    page.click("#others button")
    assert [(row["label"], row["review"]) for row in exported(page)] == [
        ("7", "corrected"),
        ("1", ""),
    ]


def test_a_field_is_edited_in_place(review):
    page = review([rejected("a.png", "0117", characters=(Character("0", 1, (0, 0, 1, 1)),))], True)
    press(page, "ArrowLeft", "ArrowRight", "Delete", "0", "Enter")
    assert [(row["label"], row["guess"]) for row in exported(page)] == [("0017", "0117")]
    assert page.is_visible("#done")


def test_names_and_labels_stay_text(review):
    page = review([rejected(MARKUP, "</script>" + MARKUP)])
    assert page.inner_text("#name") == MARKUP
    assert page.input_value("#answer") == page.text_content(".tile") == "</script>" + MARKUP
    assert page.locator("img").evaluate_all("all => all.map(img => img.naturalWidth)") == [8, 8]


def test_another_run_in_the_same_file_does_not_inherit_decisions(review):
    press(review([rejected("a.png")]), "Enter")
    assert review([rejected("b.png")]).inner_text("#count") == "0 of 1 reviewed"


def test_the_same_images_keep_their_decisions_when_only_a_confidence_changes(review):
    press(review([rejected("a.png")]), "Enter")
    again = Row.of_image("a.png", None, Answer("1", 0.6, "ambiguous"))
    assert review([again]).inner_text("#count") == "1 of 1 reviewed"


def test_five_thousand_rejects_keep_the_document_small(review):
    page = review([rejected("a.png")] * 5000)
    press(page, "PageDown", "Enter")
    assert page.inner_text("#range") == "61 to 120 of 5,000"
    assert page.locator("img").count() == 61
    assert [i for i, row in enumerate(exported(page)) if row["review"]] == [60]


def test_with_nothing_rejected_it_still_exports(review):
    page = review([accepted("a.png")])
    with page.expect_download() as download:
        page.click("#export")
    assert "a.png,7,0.990000,accepted" in Path(download.value.path()).read_text()
