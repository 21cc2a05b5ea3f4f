import cv2
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.characters.branches import Predictor, predictions_of
from ocrpipe.cli.app import app
from ocrpipe.errors import OcrpipeError, PipelineError
from ocrpipe.labels.alphabet import Absence
from ocrpipe.pipeline.spec import load_pipeline
from tests.drawing import empty_cell, photographed, typed

BRIEF = {"classifier.network.epochs": 4, "calibration.samples": 1}


@pytest.fixture(scope="module")
def digits():
    return ocrpipe.load("digits")


@pytest.fixture(scope="module")
def photos(digit_sets):
    rng = np.random.default_rng(0)
    return [
        ocrpipe.Dataset([photographed(image, rng) for image in part.images], part.labels)
        for part in digit_sets
    ]


def circled(text):
    picture = cv2.resize(typed(text, margin=22), (70, 70))
    return cv2.circle(picture, (35, 35), 31, 0, 2, cv2.LINE_AA)


def dotted(rows):
    picture = np.full((70, 58), 255, np.uint8)
    for y, x in np.argwhere([[cell == "#" for cell in row] for row in rows.split()]):
        cv2.circle(picture, (13 + 8 * int(x), 11 + 8 * int(y)), 3, 0, -1)
    return picture


def segments(*strokes):
    picture = np.full((80, 44), 150, np.uint8)
    for left, top, right, bottom in strokes:
        cv2.rectangle(picture, (left, top), (right, bottom), 95, -1)
    return cv2.GaussianBlur(picture, (0, 0), 1)


def flagged_one():
    picture = np.full((99, 99), 255, np.uint8)
    return cv2.polylines(picture, [np.array([(18, 72), (62, 30), (72, 78)])], False, 60, 3)


@pytest.mark.parametrize(
    ("picture", "label"),
    [
        (photographed(typed("3"), np.random.default_rng(0)), "3"),
        (photographed(typed("6"), np.random.default_rng(0), (60, 60, 60), blur=2.3), "6"),
        (circled("3"), "3"),
        (dotted("...#. ..##. .#.#. #..#. ##### ...#. ...#."), "4"),
        (segments((8, 10, 12, 36), (14, 38, 30, 42), (32, 10, 36, 36), (32, 44, 36, 70)), "4"),
        (flagged_one(), "1"),
    ],
    ids=["red", "blurred", "circled", "dot matrix", "display", "flagged"],
)
def test_the_built_in_model_reads_what_ink_cannot(digits, picture, label):
    assert digits.recognize(picture)[0].label == label


def test_an_empty_cell_is_blank(digits, model):
    cells = [empty_cell(np.random.default_rng(seed)) for seed in range(20)]
    assert {result.reason for result in digits.recognize(cells)} == {"blank"}
    assert {result.status for result in model.recognize(cells)} == {"rejected"}


def test_the_edge_of_a_shadow_is_no_stroke(digits, model):
    y, x = np.mgrid[-1:1:80j, -1:1:80j]
    edges = [np.tanh(25 * (x * np.cos(turn) + y * np.sin(turn))) for turn in np.arange(0, 6, 0.3)]
    grain = np.random.default_rng(0).normal(0, 3, x.shape)
    papers = [(160 + 55 * edge + grain).astype(np.uint8) for edge in edges]
    assert {result.reason for result in digits.recognize(papers)} == {"blank"}
    reasons = [result.reason for result in model.recognize(papers)]  # its network is not tuned
    assert all(reasons) and reasons.count("blank") >= 16


def test_an_untuned_network_never_calls_plain_ink_blank(model, digit_sets):
    planes = model.pipeline.ink.transform(digit_sets[1].images[:5])
    sure_of_paper = np.zeros((5, len(model.labels) + len(Absence)), np.float32)
    sure_of_paper[:, len(model.labels) + Absence.BLANK] = 30
    predictions = predictions_of(Predictor(model).predict_planes(planes), 1.0, sure_of_paper)
    for plain in (True, False):
        seen = model.routes.weigh(model.routes.plain, predictions, plain=plain)
        assert (seen.is_blank() != plain).all()


def test_clean_images_go_by_ink_and_photographs_by_picture(digits, digit_sets, photos):
    clean, pictures = list(digit_sets[1].images), photos[1].images
    seen = Predictor(digits).predict(
        [image for pair in zip(clean, pictures, strict=True) for image in pair]
    )
    assert seen.by_ink[::2].all() and seen.by_picture[::2].mean() < 0.15
    assert seen.by_picture[1::2].all() and seen.by_ink[1::2].mean() < 0.3
    alone = Predictor(digits).predict(pictures).probabilities
    np.testing.assert_allclose(seen.probabilities[1::2], alone, atol=1e-4)


def test_a_model_of_clean_images_is_not_confidently_wrong_on_photographs(model, photos):
    found = ocrpipe.evaluate(model, photos[1])
    assert found.accuracy > 0.8 and found.error_rate <= 0.03


@pytest.mark.parametrize(
    ("pipeline", "overrides"),
    [
        ("default", {"second_way.classifier.network.epochs": 4, "augment.distort.copies": 2}),
        ("photos", BRIEF),
        ("photos-glvq", {"augment.jitter.copies": 2}),
    ],
)
@pytest.mark.slow
def test_training_on_photographs(pipeline, overrides, photos, tmp_path, monkeypatch):
    model = ocrpipe.train(photos[0], pipeline, overrides=overrides)
    model.save(tmp_path / "m.ocrp")
    before = model.recognize(photos[1].images)
    # A saved model holds all its weights.
    for module in ("classifiers", "features"):
        monkeypatch.setattr(f"ocrpipe.{module}.network.shipped", None)
    loaded = ocrpipe.load(tmp_path / "m.ocrp")
    assert loaded.recognize(photos[1].images) == before
    assert ocrpipe.evaluate(loaded, photos[1]).accuracy > 0.88
    assert loaded.recognize(empty_cell(np.random.default_rng(1)))[0].reason == "blank"


def test_labels_that_only_look_like_digits_are_learned_anew(photos):
    train, test = (
        ocrpipe.Dataset(part.images, [str((int(label) + 3) % 10) for label in part.labels])
        for part in photos
    )
    model = ocrpipe.train(train, "photos", overrides=BRIEF | {"classifier.network.epochs": 0})
    assert ocrpipe.evaluate(model, test).accuracy > 0.85


def test_training_from_a_model_starts_with_its_networks(digits, photos):
    frozen = BRIEF | {"classifier.network.epochs": 0}
    model = ocrpipe.train(photos[1], "photos", overrides=frozen, start=digits)
    np.testing.assert_array_equal(model.network.network.blocks[3], digits.network.network.blocks[3])
    assert model.lines is digits.lines
    with pytest.raises(OcrpipeError, match="'glvq' has no network"):
        ocrpipe.train(photos[1], "glvq", start=digits)


@pytest.mark.parametrize("pipeline", [None, "glvq"])
def test_an_unfamiliar_image_is_not_called_certain(pipeline, digits, digit_sets):
    model = ocrpipe.train(digit_sets[0], pipeline) if pipeline else digits
    results = model.recognize([typed(letter) for letter in "KMNWX&@#"])
    unfamiliar = [result.confidence for result in results if result.reason == "unfamiliar"]
    assert len(unfamiliar) >= 4 and max(unfamiliar) < 0.9


def test_the_summary_says_when_images_are_unlike_the_models(tmp_path, samples):
    for number, letter in enumerate("KMNWXHRFEkmw"):
        Image.fromarray(typed(letter)).save(tmp_path / f"{number}.png")
    unlike, usual = (
        CliRunner().invoke(app, ["recognize", str(folder)]).stderr
        for folder in (tmp_path, samples / "test")
    )
    assert "unlike the model's" in unlike and "ocrpipe calibrate" in unlike
    assert "unlike" not in usual


def test_inspect_shows_the_way_that_an_image_went(tmp_path, photos, samples):
    Image.fromarray(photos[1].images[0]).save(tmp_path / "photo.png")
    photo, clean = (
        CliRunner().invoke(app, ["inspect", "digits", "--image", str(path)]).stdout
        for path in (tmp_path / "photo.png", samples / "test/3/1.png")
    )
    assert "Read by picture" in photo and "what the network saw" in photo
    assert "Read by ink" in clean and "what the network saw" not in clean


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("normalize: [moments]\nclassifier: network", "line 2: 'network' works on pictures"),
        ("normalize: [picture]\naugment: [distort]\nclassifier: network", "use 'jitter'"),
        ("normalize: [ink, picture]\nclassifier: network", "'picture' comes once"),
        (
            "normalize: [picture]\nclassifier: network\nsecond_way: {classifier: network}",
            "takes no 'second_way'",
        ),
    ],
)
def test_steps_in_the_wrong_way_are_named(text, message, tmp_path):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(PipelineError, match=message):
        load_pipeline(tmp_path / "p.yaml")


def test_a_small_character_in_a_huge_noisy_frame(digits):
    frame = np.tile(np.random.default_rng(0).integers(215, 224, (300, 400), np.uint8), (10, 10))
    glyph = cv2.dilate(typed("6", 60, 0), np.ones((2, 2)))
    place = frame[200:, 3500:][: len(glyph), : glyph.shape[1]]
    place[:] = place * (0.3 + 0.7 * glyph / 255)
    assert digits.recognize(frame)[0].label == "6"
