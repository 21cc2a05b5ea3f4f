"""Training that starts from a model is measured against it."""

import numpy as np
import pytest

import ocrpipe
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.tasks import learn
from ocrpipe.tasks.levels import level_for
from tests.drawing import typed

RUINOUS = {"fields.learning_rate": 1.0, "fields.max_samples": 1, "calibration.refit": False}


def numbers(count):
    texts = [str(each) for each in np.random.default_rng(0).integers(100, 10_000, count)]
    return ocrpipe.Dataset(list(map(typed, texts)), texts)


def test_a_start_that_reads_better_is_kept_and_calibrated():
    with pytest.warns(ocrpipe.OcrpipeWarning) as heard:
        model = ocrpipe.train(numbers(20), field=True, overrides=RUINOUS)
    assert str(heard[0].message).startswith(
        "Of 4 held-out images, 'digits' reads 100.0% right, and the model that was trained from it"
        " 0.0%. So 'digits' is kept"
    )
    assert ocrpipe.recognize_fields(model, typed("7205"))[0].label == "7205"
    assert len(model.field_calibration.held_out) == 20


@pytest.mark.slow
def test_a_better_start_that_lacks_a_label_gives_a_warning():
    data = numbers(20)
    data.labels[0] = "α" + data.labels[0][1:]
    with pytest.warns(ocrpipe.OcrpipeWarning, match="kept all the same.* cannot read 'α'"):
        model = ocrpipe.train(data, field=True, overrides=RUINOUS, start="digits")
    assert "α" in model.labels


@pytest.mark.slow
def test_a_start_is_measured_only_on_images_that_it_did_not_train_on(digit_sets):
    level, (new, old) = level_for(RecognitionOptions()), digit_sets
    pipeline = load_pipeline("photos", {"classifier.network.epochs": 0})
    start = learn.train(level, old, pipeline).model
    again = learn.train(level, old, pipeline, start=start)
    assert again.notes[-1] == "'photos' trained on these images, so it cannot be measured on them."
    further = learn.train(level, new, pipeline, start=start)
    assert "Of 300 held-out images, 'photos' reads 9" in " ".join(further.notes + further.warnings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ocrpipe.OcrpipeWarning")
@pytest.mark.parametrize(
    ("shown", "labels"), [(["31", "47"], "1347"), (["A", "X"], ("31", "47"))], ids=["same", "names"]
)
def test_narrow_images_with_few_labels_are_fields_if_they_show_those(shown, labels):
    cells = [
        np.pad(typed(text, 40 + n), ((6, 6), (0, 0)), "edge") for n in range(8) for text in shown
    ]
    assert max(each.shape[1] / len(each) for each in cells) < 1.35
    brief = {"fields.max_samples": 1, "calibration.refit": False}
    model = ocrpipe.train(ocrpipe.Dataset(cells, ["31", "47"] * 8), field=True, overrides=brief)
    assert set(labels) <= set(model.labels)


def test_classes_that_the_new_data_lack_are_named(digit_sets):
    two = digit_sets[1].take(np.flatnonzero(np.isin(digit_sets[1].labels, ["0", "1"])))
    letters = ocrpipe.Dataset(two.images, ["O" if each == "0" else "I" for each in two.labels])
    with pytest.warns(ocrpipe.OcrpipeWarning, match="cannot read '0', '1', .* To keep those"):
        ocrpipe.train(letters, "photos", overrides={"classifier.network.epochs": 0}, start="digits")


@pytest.mark.slow
def test_capitals_start_from_the_built_in_model_of_capitals():
    texts = ["".join(each) for each in np.random.default_rng(0).choice(list("AEKMRT"), (20, 4))]
    with pytest.warns(ocrpipe.OcrpipeWarning, match="So 'upper' is kept"):
        ocrpipe.train((list(map(typed, texts)), texts), field=True, overrides=RUINOUS)


@pytest.mark.slow
def test_the_start_is_not_marked_down_for_the_points_in_the_labels():
    texts = [f"{n / 100:.2f}" for n in np.random.default_rng(0).integers(100, 9999, 30)]
    with pytest.warns(ocrpipe.OcrpipeWarning, match="reads 100.0% .* is kept .* --punctuation"):
        model = ocrpipe.train((list(map(typed, texts)), texts), field=True, overrides=RUINOUS)
    [result] = ocrpipe.recognize_fields(model, typed("72.05"), punctuation=True)
    assert (result.label, result.status) == ("72.05", "accepted")


@pytest.mark.slow
def test_a_line_network_that_drawn_lines_made_worse_is_kept_as_it_was(digit_sets):
    with pytest.warns(ocrpipe.OcrpipeWarning, match="the line network is kept as it was"):
        model = ocrpipe.train(digit_sets[1], "glvq", field=True, overrides=RUINOUS)
    assert ocrpipe.recognize_fields(model, typed("7205"))[0].label == "7205"
