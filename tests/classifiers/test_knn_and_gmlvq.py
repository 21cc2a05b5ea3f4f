import numpy as np
import pytest
from scipy.special import expit
from sklearn.datasets import make_blobs
from sklearn.neighbors import KNeighborsClassifier

from ocrpipe.classifiers import GLVQ, GMLVQ, KNN
from ocrpipe.classifiers.codebook import Codebook
from ocrpipe.classifiers.gmlvq import gradients
from tests.nets.reference import assert_gradients


@pytest.mark.parametrize("k", [1, 4, 15])
def test_knn_answers_as_scikit_learn_does(k):
    X, y = make_blobs(600, n_features=5, centers=6, cluster_std=6, random_state=0)
    theirs = KNeighborsClassifier(k, weights="distance").fit(X[:300], y[:300]).predict(X[300:])
    assert (theirs != y[300:]).sum() > 30
    np.testing.assert_array_equal(KNN(k).fit(X[:300], y[:300]).predict(X[300:]), theirs)


def test_gmlvqs_gradients_are_those_of_its_cost():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 4)), rng.integers(3, size=30)
    vectors, classes, omega = rng.normal(size=(6, 4)), np.arange(6) % 3, rng.normal(size=(4, 4))

    def cost(parameters):
        vectors, omega = parameters
        total = 0
        for x, label in zip(X, y, strict=True):
            distances = np.array([(x - w) @ omega.T @ omega @ (x - w) for w in vectors])
            d1, d2 = distances[classes == label].min(), distances[classes != label].min()
            total += expit(3 * (d1 - d2) / (d1 + d2))
        return total / len(X)

    assert_gradients(cost, [vectors, omega], gradients(X, y, Codebook(vectors, classes), omega, 3))


def test_gmlvq_learns_to_pass_over_loud_features_that_say_nothing():
    """Two quiet features give the class, and ten loud ones are noise."""
    rng = np.random.default_rng(0)
    y = rng.integers(4, size=3000)
    X = rng.normal(size=(3000, 12)) * 3
    X[:, :2] = np.column_stack([y % 2, y // 2]) + rng.normal(size=(3000, 2)) * 0.1
    settings = {"prototypes_per_class": 3, "random_state": 0}
    fitted = GMLVQ(metric_rate=0.02, **settings).fit(X[:2000], y[:2000])
    relevance = np.diag(fitted.omega_.T @ fitted.omega_)
    assert relevance.sum() == pytest.approx(1) and relevance[:2].sum() > 0.9
    plain = GLVQ(**settings).fit(X[:2000], y[:2000])
    assert fitted.score(X[2000:], y[2000:]) > max(0.99, plain.score(X[2000:], y[2000:]))
