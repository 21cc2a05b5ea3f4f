"""What holds for every paper classifier that takes vectors."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.utils.estimator_checks import check_estimator

from ocrpipe import classifiers as c
from ocrpipe.errors import ModelError
from ocrpipe.runtime.parallel import using_cores

CLASSIFIERS = [
    c.NearestMean(),
    c.KNN(),
    c.GLVQ(),
    c.GMLVQ(),
    c.LVQ1(),
    c.OLVQ1(balance=1),
    c.LVQ2(),
    c.LVQ21(start="proportional"),
    c.LVQ3(),
    c.Cascade(),
    c.DLVQ3(rounds=2),
    c.Subsets({"low": ["0", "1"], "high": ["2", "3"]}),
    c.MQDF(),
    c.SVM(),
    c.Autoassociative(mirror_rounds=2),
]


@pytest.fixture(params=CLASSIFIERS, ids=lambda each: type(each).__name__)
def classifier(request):
    made = clone(request.param)
    return made.set_params(random_state=3) if "random_state" in made.get_params() else made


@pytest.fixture(scope="module")
def blobs():
    X, y = make_blobs(240, n_features=21, centers=4, cluster_std=5, random_state=0)
    return X.astype(np.float32), y


def test_estimator_checks(classifier):
    check_estimator(classifier, on_skip=None)


def test_a_seed_gives_one_model_on_any_number_of_cores(classifier, blobs):
    with using_cores(1):
        first = clone(classifier).fit(*blobs).class_scores(blobs[0])
    with using_cores(3):
        np.testing.assert_array_equal(classifier.fit(*blobs).class_scores(blobs[0]), first)


@pytest.mark.parametrize(("scale", "offset"), [(1e-4, 0), (1e4, 0), (1, 1e4)])
def test_defaults_suit_features_of_any_scale(classifier, blobs, scale, offset):
    X, y = blobs[0] * scale + offset, blobs[1]
    assert classifier.fit(X[:160], y[:160]).score(X[160:], y[160:]) > 0.9


@pytest.mark.parametrize("sizes", [(1, 1, 1), (1, 2, 30)])
def test_tiny_classes_are_learned(classifier, sizes):
    y = np.repeat(np.arange(3), sizes)
    X = 10 * np.eye(3, 5)[y] + np.random.default_rng(0).normal(0, 0.1, (len(y), 5))
    assert classifier.fit(X, y).score(X, y) == 1


@pytest.mark.parametrize("kind", [c.GLVQ, c.OLVQ1, c.DLVQ3, c.Subsets, c.MQDF, c.Autoassociative])
def test_what_was_adapted_is_said(kind):
    assert kind().fit(np.eye(4), [0, 0, 1, 1]).adaptations()


def test_identical_samples_give_finite_scores(classifier):
    X = np.ones((12, 4))
    assert np.isfinite(classifier.fit(X, np.arange(12) % 3).class_scores(X)).all()


def test_saved_state_gives_the_same_scores_and_is_checked(classifier, blobs):
    state, copy = classifier.fit(*blobs).export_state(), clone(classifier)
    copy.import_state(state)
    np.testing.assert_array_equal(copy.class_scores(blobs[0]), classifier.class_scores(blobs[0]))
    for name, array in state.items():
        if array.ndim:
            with pytest.raises(ModelError):
                clone(classifier).import_state(state | {name: array[:-1]})
