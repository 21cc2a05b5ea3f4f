import pickle

import numpy as np
import pytest
from sklearn.datasets import load_digits

from ocrpipe.classifiers import Autoassociative
from ocrpipe.classifiers.autoencoder import Course, Network, learn_mirror_images, train


def one_step(network, pattern, rate):
    course = Course(network, pattern, np.array([0]), np.array([rate]))
    return train(pickle.loads(pickle.dumps(course)))


@pytest.mark.parametrize("widths", [[4, 2, 4], [4, 5, 2, 5, 4]])
def test_back_propagation_follows_the_gradient(widths):
    rng = np.random.default_rng(0)
    network, pattern = Network.random(np.array(widths), rng), rng.random((1, 4), np.float32)

    def loss(weights):
        return Network(network.widths, weights).squared_errors(pattern)[0] / 2

    nudges = 1e-5 * np.eye(len(network.weights))
    slopes = [(loss(network.weights + h) - loss(network.weights - h)) / 2e-5 for h in nudges]
    np.testing.assert_allclose(network.weights - one_step(network, pattern, 1.0), slopes, atol=1e-5)


def test_the_rival_learns_the_mirror_image_of_a_pattern_within_the_margin():
    rng, widths = np.random.default_rng(0), np.array([4, 2, 4])
    X = rng.random((1, 4), np.float32) / 2
    own, rival = sorted(
        (Network.random(widths, rng) for _ in range(2)), key=lambda each: each.squared_errors(X)
    )
    d1, d2 = own.squared_errors(X)[0], rival.squared_errors(X)[0]
    before = np.stack([own.weights, rival.weights])

    def taught(margin):
        weights = before.copy()
        learn_mirror_images(widths, weights, np.stack([X, X], 1), np.array([[0, 1]]), margin, 0.1)
        return weights

    mu = float((d1 - d2) / (d1 + d2))
    expected = [one_step(own, X, 0.1), one_step(rival, 2 * rival.output(X) - X, 0.1)]
    np.testing.assert_allclose(taught(mu - 0.01), expected, atol=1e-6)
    np.testing.assert_array_equal(taught(mu + 0.01), before)


def error_on_digits(**settings):
    X, y = load_digits(return_X_y=True)
    taught = np.arange(len(y)) % 3 > 0
    model = Autoassociative(hidden=1, random_state=0, **settings).fit(X[taught], y[taught])
    return 1 - model.score(X[~taught], y[~taught])


def test_mirror_images_mend_errors():
    assert error_on_digits(mirror_rounds=10) < 0.75 * error_on_digits()


def test_harmful_mirror_rounds_are_undone():
    harmful = {"mirror_rounds": 2, "mirror_rate": 0.5, "margin": -0.9, "alternate": 0}
    assert error_on_digits(held_out=0.2, **harmful) < 0.1 < error_on_digits(held_out=0, **harmful)


def test_five_layers_follow_a_curve_that_three_cannot():
    along = np.random.default_rng(0).uniform(-1, 1, 400)
    y = np.arange(400) % 2
    X = np.column_stack([along, along**2 + 0.3 * y])
    settings = {"hidden": 1, "outer_hidden": 8, "steps": 30_000, "random_state": 0}
    assert Autoassociative(layers=3, **settings).fit(X, y).score(X, y) < 0.8
    assert Autoassociative(layers=5, **settings).fit(X, y).score(X, y) > 0.95
