import pickle

import numpy as np
import pytest
from sklearn.datasets import load_digits

from ocrpipe.classifiers import Autoassociative
from ocrpipe.classifiers.autoencoder import (
    AutoencoderJob,
    learn_mirror_images,
    plan_of,
    reconstruction,
    squared_errors,
    train,
)
from ocrpipe.nets.network import Network


def one_step(widths, network, pattern, rate):
    job = AutoencoderJob(widths, network.flat(), pattern, np.array([0]), np.array([rate]))
    return train(pickle.loads(pickle.dumps(job)))


@pytest.mark.parametrize("widths", [np.array([4, 2, 4]), np.array([4, 5, 2, 5, 4])])
def test_back_propagation_follows_the_gradient(widths):
    rng = np.random.default_rng(0)
    network, pattern = Network.random(plan_of(widths), rng), rng.random((1, 4), np.float32)
    weights, ends = network.flat(), np.cumsum([block.size for block in network.blocks])

    def loss(weights):
        parts = zip(np.split(weights, ends[:-1]), network.blocks, strict=True)
        in_doubles = Network(network.plan, [part.reshape(block.shape) for part, block in parts])
        return squared_errors(in_doubles, pattern)[0] / 2

    gradient = [(loss(weights + h) - loss(weights - h)) / 2e-5 for h in 1e-5 * np.eye(len(weights))]
    step = weights - one_step(widths, network, pattern, 1.0)
    np.testing.assert_allclose(step, gradient, atol=1e-5)


def test_the_rival_learns_the_mirror_image_of_a_pattern_within_the_margin():
    rng, widths = np.random.default_rng(0), np.array([4, 2, 4])
    X = rng.random((1, 4), np.float32) / 2
    networks = (Network.random(plan_of(widths), rng) for _ in range(2))
    own, rival = sorted(networks, key=lambda each: squared_errors(each, X))
    d1, d2 = squared_errors(own, X)[0], squared_errors(rival, X)[0]
    before = np.stack([own.flat(), rival.flat()])

    def fitted_on(margin):
        weights = before.copy()
        learn_mirror_images(widths, weights, np.stack([X, X], 1), np.array([[0, 1]]), margin, 0.1)
        return weights

    mu, mirrored = float((d1 - d2) / (d1 + d2)), 2 * reconstruction(rival, X) - X
    expected = [one_step(widths, own, X, 0.1), one_step(widths, rival, mirrored, 0.1)]
    np.testing.assert_allclose(fitted_on(mu - 0.01), expected, atol=1e-6)
    np.testing.assert_array_equal(fitted_on(mu + 0.01), before)


def error_on_digits(**settings):
    X, y = load_digits(return_X_y=True)
    fitted_on = np.arange(len(y)) % 3 > 0
    model = Autoassociative(hidden=1, random_state=0, **settings).fit(X[fitted_on], y[fitted_on])
    return 1 - model.score(X[~fitted_on], y[~fitted_on])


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
