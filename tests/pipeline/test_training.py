from dataclasses import replace

import numpy as np
import pytest

import ocrpipe
from ocrpipe.pipeline.shipped import shipped_pipelines
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.reject.folds import NEVER, assign_folds

QUICK = {"augment.distort.copies": 3}
SIMPLE = {"normalize": ["moments"], "features": ["gradient"], "classifier": "nearest_mean"}
COARSE = {
    "normalize": [{"linear": {"size": 4}}],
    "features": ["pixels"],
    "classifier": "nearest_mean",
}


def combined(data, classifier):
    overrides = {"normalize": ["ink"], "features": [], "classifier": classifier}
    return ocrpipe.train(data, "glvq", overrides=overrides | {"calibration.samples": 1})


def assert_reloads(model, images, folder):
    model.save(folder / "m.ocrp")
    assert ocrpipe.load(folder / "m.ocrp").recognize(images) == model.recognize(images)


@pytest.mark.slow
def test_the_same_seed_gives_the_same_file_on_any_number_of_cores(digit_sets, tmp_path):
    def trained(seed, jobs):
        ocrpipe.train(digit_sets[0], overrides=QUICK, seed=seed, jobs=jobs).save(
            tmp_path / "m.ocrp"
        )
        return (tmp_path / "m.ocrp").read_bytes()

    assert trained(1, jobs=1) == trained(1, jobs=3) != trained(2, jobs=3)


@pytest.mark.parametrize("name", shipped_pipelines())
@pytest.mark.slow
def test_shipped_pipelines_train_on_little_and_reload(name, digit_sets, tmp_path):
    train, test = digit_sets
    pair = train.take([*range(12), *range(30, 42)])
    if "arabic" in name:
        pair = replace(pair, labels=["ه"] * 12 + ["ا"] * 12)
    model = ocrpipe.train(pair, name, overrides={"calibration.refit": False})
    assert model.name == name
    assert load_pipeline(name).description
    labels = [result.label for result in model.recognize(test.images[:20])]
    assert np.mean(np.array(labels) == np.repeat([pair.labels[0], pair.labels[-1]], 10)) >= 0.85
    assert_reloads(model, test.images, tmp_path)


def test_writers_stay_together():
    y, writers = np.arange(200) % 4, [str(n // 10) for n in range(200)]
    fold = assign_folds(y, writers, 5, 0)
    assert (fold.reshape(20, 10) == fold[::10, None]).all()
    assert np.bincount(fold).tolist() == [40] * 5


def test_a_class_is_never_wholly_held_out():
    y = np.array([0] * 10 + [1, 2, 2])
    fold = assign_folds(y, [str(label) for label in y], 5, 0)
    assert fold[10] == NEVER
    assert fold[11] != fold[12]


@pytest.mark.slow
def test_held_out_accuracy_is_not_training_accuracy(digit_sets):
    labels = np.random.default_rng(0).permutation(digit_sets[0].labels).tolist()
    model = ocrpipe.train(replace(digit_sets[0], labels=labels), overrides=QUICK)
    assert model.calibration.held_out.accuracy < 0.2
    assert np.mean([result.confidence for result in model.recognize(digit_sets[1].images)]) < 0.25


@pytest.mark.parametrize("pipeline", ["default", "glvq"])
def test_one_image_a_class(digit_sets, pipeline):
    model = ocrpipe.train(digit_sets[0].take(range(0, 300, 30)), pipeline)
    assert any("nothing can be held out" in note for note in model.info["adaptations"])
    assert ocrpipe.evaluate(model, digit_sets[1]).accuracy > 0.4


@pytest.mark.slow
def test_uneven_classes_are_noted(digit_sets):
    model = ocrpipe.train(digit_sets[0].take([*range(60), 60, 90, 91]), overrides=QUICK)
    notes = " ".join(model.info["adaptations"])
    assert model.labels == ("0", "1", "2", "3")
    assert "one or two images of '2', '3'" in notes
    assert "uneven" in notes


def test_one_class_is_refused(digit_sets):
    with pytest.raises(ocrpipe.OcrpipeError, match="at least two classes"):
        ocrpipe.train(digit_sets[0].take(range(30)))


def test_bad_images_are_left_out_with_a_warning(digit_sets, tmp_path):
    images = [*digit_sets[0].images[:60], tmp_path / "gone.png", np.full((9, 9), 255, np.uint8)]
    data = ocrpipe.Dataset(images, [*digit_sets[0].labels[:60], "0", "007"])
    with pytest.warns(ocrpipe.OcrpipeWarning, match=r"2 left out: .*gone.png.*blank"):
        model = ocrpipe.train(data, overrides=QUICK)
    assert (model.labels, model.info["samples"]) == (("0", "1"), 60)


def test_calibrating_is_exact_and_keeps_the_answers(model, digit_sets):
    calibrated = ocrpipe.calibrate(model, digit_sets[1], max_error="15%")
    held_out = calibrated.calibration.held_out
    assert "exact" in held_out.threshold(calibrated.pipeline.rule).description
    before, after = (m.recognize(digit_sets[1].images) for m in (model, calibrated))
    assert [r.label for r in before] == [r.label for r in after]
    assert [r.confidence for r in after] == pytest.approx(held_out.confidence, abs=1e-5)


def test_calibrating_on_harder_data_lowers_the_confidence(model, digit_sets):
    labels = [label if n % 2 else "unknown" for n, label in enumerate(digit_sets[1].labels)]
    calibrated = ocrpipe.calibrate(model, replace(digit_sets[1], labels=labels))
    assert calibrated.calibration.held_out.confidence.mean() == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("doubt", [None, 0.8])
def test_an_ensemble_lifts_its_weak_first_member(digit_sets, tmp_path, doubt):
    alone = combined(digit_sets[0], {"ensemble": {"members": [COARSE]}})
    both = combined(digit_sets[0], {"ensemble": {"members": [COARSE, SIMPLE], "doubt": doubt}})
    gain = (
        ocrpipe.evaluate(both, digit_sets[1]).accuracy
        - ocrpipe.evaluate(alone, digit_sets[1]).accuracy
    )
    assert gain > 0.02
    assert_reloads(both, digit_sets[1].images, tmp_path)


def test_specialists_mend_confused_pairs(digit_sets, tmp_path):
    data = digit_sets[0].take([*range(90, 180), *range(270, 300)])
    data = data.take(np.tile(np.arange(len(data)), 3))
    alone = combined(data, {"ensemble": {"members": [COARSE]}})
    helped = combined(data, {"specialists": {"base": COARSE, "specialist": SIMPLE}})
    assert "4/9" in " ".join(helped.info["adaptations"])
    test = digit_sets[1].take([*range(30, 60), *range(90, 100)])
    assert ocrpipe.evaluate(helped, test).accuracy > ocrpipe.evaluate(alone, test).accuracy
    assert_reloads(helped, test.images, tmp_path)
