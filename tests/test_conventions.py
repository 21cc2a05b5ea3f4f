"""What scikit-learn's users expect of any estimator."""

from importlib import import_module

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from ocrpipe.classifiers import FilterMasks, Perceptron
from ocrpipe.features import PCA, LearnedMasks, Pixels
from ocrpipe.normalize import Distort, Ink, Moments

PLANES = np.random.default_rng(0).random((6, 8, 8), np.float32)


def test_features_have_names_in_a_pipeline():
    pictures = [np.pad(np.eye(9 + n, dtype=np.uint8) * 255, 4) for n in range(4)]
    steps = make_pipeline(Ink(), Moments(size=8), Pixels(), PCA(2)).set_output(transform="default")
    assert steps.fit_transform(pictures).shape == (4, 2)
    assert steps.get_feature_names_out().tolist() == ["pca0", "pca1"]
    assert steps[:-1].get_feature_names_out().tolist() == [f"pixels{n}" for n in range(64)]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_vectors_come_as_frames_when_asked_for(library):
    frames = import_module(library)
    steps = make_pipeline(Moments(size=8), Pixels(), PCA(2))
    frame = clone(clone(steps).set_output(transform=library)).fit_transform(PLANES)
    assert (type(frame), list(frame.columns)) == (frames.DataFrame, ["pca0", "pca1"])
    np.testing.assert_allclose(frame.to_numpy(), steps.fit_transform(PLANES), atol=1e-5)


def test_a_global_choice_of_frames_does_not_reach_into_models():
    with config_context(transform_output="pandas"):
        assert type(make_pipeline(Pixels(), PCA(2)).fit_transform(PLANES)) is np.ndarray


def test_a_random_state_is_a_seed_that_moves_on():
    X, y = PLANES.reshape(6, -1), [0, 1] * 3
    source = np.random.RandomState(1)
    step = Perceptron(random_state=source)
    twin = clone(step).fit(X, y).class_scores(X)
    np.testing.assert_array_equal(step.fit(X, y).class_scores(X), twin)
    assert not np.array_equal(step.fit(X, y).class_scores(X), twin)
    assert step.random_state is source

    first, second = (Distort(random_state=np.random.RandomState(1)) for _ in range(2))
    np.testing.assert_array_equal(*(each.fit_transform(PLANES).pixels for each in (first, second)))


@pytest.mark.parametrize(
    "use",
    [
        FilterMasks().predict,
        LearnedMasks().transform,
        Pixels().get_feature_names_out,
        PCA().get_feature_names_out,
    ],
)
def test_an_unfitted_step_says_so(use):
    with pytest.raises(NotFittedError):
        use(PLANES)
