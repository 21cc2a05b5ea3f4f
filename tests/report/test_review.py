import csv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from ocrpipe.io.datasets import load_dataset
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.report.image_review import ImageReview
from ocrpipe.results import Character, Guess, Result

MARKUP = "<img src=x onerror=alert(1)><!--<script>"


def rejected(path, label="1", **more):
    return Result(path, label, 0.5, "rejected", "ambiguous" if label else "blank", **more)


@pytest.fixture
def review(tab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def show(results, fields=False):
        reader = SimpleNamespace(
            name="</script>",
            model=SimpleNamespace(labels=["0", "1", "7"]),
            reads_strings=fields,
            options=RecognitionOptions(),
        )
        page = ImageReview("review.html", reader)
        for path in {result.path for result in results}:
            Image.fromarray(np.eye(8, dtype=bool)).save(path, "PNG")
        for result in results:
            page.add(result)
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
    others = [Result("g.png", "7", 0.99, "accepted"), Result("h.png", "", 0, "error", "empty file")]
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


def test_five_thousand_rejects_keep_the_document_small(review):
    page = review([rejected("a.png")] * 5000)
    press(page, "PageDown", "Enter")
    assert page.inner_text("#range") == "61 to 120 of 5,000"
    assert page.locator("img").count() == 61
    assert [i for i, row in enumerate(exported(page)) if row["review"]] == [60]


def test_with_nothing_rejected_it_still_exports(review):
    page = review([Result("a.png", "7", 0.99, "accepted")])
    with page.expect_download() as download:
        page.click("#export")
    assert "a.png,7,0.990000,accepted" in Path(download.value.path()).read_text()
