"""A pipeline among scikit-learn's tools, and data that are held in memory."""

import pickle

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_predict

import ocrpipe
from ocrpipe.io.datasets import load_dataset

MEANS = {
    "normalize": ["ink", "moments"],
    "features": ["gradient", {"pca": {"components": 20}}],
    "classifier": "nearest_mean",
}


@pytest.fixture(scope="module")
def data(digit_sets):
    # 10 sorts before 2 as text, and after it as a number.
    return digit_sets[1].images, np.array(digit_sets[1].labels, int) + 2


@pytest.fixture(scope="module")
def fitted(data):
    return ocrpipe.PipelineClassifier(MEANS).fit(*data)


@pytest.mark.slow
def test_a_grid_search_finds_the_better_setting(data):
    grid = {"pipeline": [MEANS], "pipeline__features__pca__components": [1, 20]}
    search = GridSearchCV(ocrpipe.PipelineClassifier(), grid, cv=2).fit(*data)
    assert search.best_estimator_.overrides == {"features.pca.components": 20}
    assert search.best_score_ > 0.8 > 0.5 > search.cv_results_["mean_test_score"][0]
    assert MEANS["features"][1] == {"pca": {"components": 20}}


def test_paths_get_probabilities_from_cross_val_predict(samples):
    files, estimator = load_dataset(samples / "test"), ocrpipe.PipelineClassifier(MEANS)
    assert is_classifier(estimator)
    found = cross_val_predict(estimator, files.images, files.labels, cv=2, method="predict_proba")
    np.testing.assert_allclose(found.sum(axis=1), 1)
    assert (found.argmax(axis=1).astype(str) == files.labels).mean() > 0.8


def test_every_form_of_the_images_gives_the_same_answers(fitted, data, samples):
    images, y = data
    expected, paths = fitted.predict(images), load_dataset(samples / "test").images
    assert expected.dtype == y.dtype and (expected == y).mean() > 0.9
    forms = [
        images / 255,
        images.astype(np.float32).reshape(100, -1),
        images[..., None],
        list(map(Image.fromarray, images)),
        np.array(paths),
        pd.DataFrame({"path": paths}),
        pd.Series(paths, index=np.arange(100)[::-1]),
    ]
    for X in forms:
        assert fitted.predict(X).tolist() == expected.tolist()
    assert pickle.loads(pickle.dumps(fitted)).predict(images).tolist() == expected.tolist()


def test_a_blank_has_no_favourite(fitted):
    np.testing.assert_allclose(fitted.predict_proba(np.zeros((1, 28, 28))), 0.1)


def test_what_cannot_be_classified_is_an_error(fitted, data):
    with pytest.raises(NotFittedError):
        clone(fitted).predict(data[0])
    with pytest.raises(ocrpipe.OcrpipeError, match=r"missing\.png: no such file"):
        fitted.predict([data[0][0], "missing.png"])
    with pytest.raises(ocrpipe.OcrpipeError, match="reshape them"):
        fitted.predict(np.zeros((3, 50)))


def test_train_and_evaluate_take_a_pair(data, tmp_path):
    images, y = data
    with pytest.warns(ocrpipe.OcrpipeWarning, match=r"images\[0\]: no label"):
        model = ocrpipe.train((images, [np.nan, *y[1:]]), MEANS | {"name": "mine"})
    model.save(tmp_path / "m.ocrp")
    assert model.name == "mine" and set(model.labels) == set(y.astype(str))
    assert ocrpipe.evaluate(tmp_path / "m.ocrp", (list(images), y)).accuracy > 0.9
    assert ocrpipe.evaluate(model, ocrpipe.Dataset(images, y)).accuracy > 0.9


def test_mistakes_in_a_pair_or_a_dict_are_explained(data):
    with pytest.raises(ocrpipe.OcrpipeError, match="100 images but 99 labels"):
        ocrpipe.train((data[0], data[1][1:]))
    with pytest.raises(ocrpipe.OcrpipeError, match=r"as \(images, labels\)"):
        ocrpipe.train(data[0])
    with pytest.raises(ocrpipe.OcrpipeError, match="the pipeline: unknown step 'glvk'"):
        ocrpipe.train(data, MEANS | {"classifier": "glvk"})
