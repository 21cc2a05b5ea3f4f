import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from ocrpipe.classifiers import perceptron
from ocrpipe.classifiers.convnet import ConvNet
from ocrpipe.classifiers.perceptron import Perceptron
from tests.nets.reference import SMOOTHING, assert_gradients, cross_entropy


@pytest.mark.parametrize("estimator", [Perceptron(hidden=16), ConvNet(hidden=16, epochs=30)])
@pytest.mark.slow
def test_estimator_checks(estimator):
    check_estimator(estimator, on_skip=None)


def test_perceptron_gradients():
    rng = np.random.default_rng(0)
    weights = [rng.standard_normal(shape, np.float32) for shape in [(4, 6), 6, (6, 3), 3]]
    X, y = rng.standard_normal((9, 4), np.float32), np.arange(9) % 3

    def loss(w):
        return cross_entropy(np.maximum(X @ w[0] + w[1], 0) @ w[2] + w[3], y)

    assert_gradients(loss, weights, perceptron.gradients(weights, X, y, SMOOTHING, rough=False))


def test_convnet_uses_both_the_maps_and_what_follows_them():
    rng = np.random.default_rng(0)
    y = np.arange(400) % 4
    maps = rng.random((400, 6, 6)) * 0.3
    maps[y % 2 == 0, 2, :] = maps[y % 2 == 1, :, 2] = 1
    X = np.hstack([maps.reshape(400, -1), 50 + 0.01 * (y[:, None] // 2)])
    network = ConvNet(channels=1, masks=(4, "pool"), hidden=16, epochs=40, random_state=0)
    assert network.fit(X[:300], y[:300]).score(X[300:], y[300:]) > 0.95
