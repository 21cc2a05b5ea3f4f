import numpy as np
import pytest
from scipy.signal import correlate
from scipy.special import log_softmax
from sklearn.utils.estimator_checks import check_estimator

from ocrpipe.classifiers import convnet, perceptron
from ocrpipe.classifiers.convnet import ConvNet, Layer
from ocrpipe.classifiers.descent import AdamW
from ocrpipe.classifiers.perceptron import Perceptron

SMOOTHING = 0.1


def cross_entropy(logits, y):
    targets = (1 - SMOOTHING) * np.eye(logits.shape[1])[y] + SMOOTHING / logits.shape[1]
    return -(targets * log_softmax(logits, axis=1)).sum(axis=1).mean()


def assert_gradients(loss, parameters, found):
    rng = np.random.default_rng(1)
    for position, gradient in enumerate(found):
        nudge = rng.standard_normal(gradient.shape) * 1e-6
        up, down = ([p.astype(float) for p in parameters] for _ in range(2))
        up[position] += nudge
        down[position] -= nudge
        assert (gradient * nudge).sum() == pytest.approx((loss(up) - loss(down)) / 2, rel=5e-3)


@pytest.mark.parametrize("estimator", [Perceptron(hidden=16), ConvNet(hidden=16, epochs=30)])
def test_estimator_checks(estimator):
    check_estimator(estimator, on_skip=None)


def test_perceptron_gradients():
    rng = np.random.default_rng(0)
    weights = [rng.standard_normal(shape, np.float32) for shape in [(4, 6), 6, (6, 3), 3]]
    X, y = rng.standard_normal((9, 4), np.float32), np.arange(9) % 3

    def loss(w):
        return cross_entropy(np.maximum(X @ w[0] + w[1], 0) @ w[2] + w[3], y)

    assert_gradients(loss, weights, perceptron.gradients(weights, X, y, SMOOTHING))


def test_convnet_gradients():
    rng = np.random.default_rng(0)
    plan = [Layer(5, 18, 3), Layer(5, 27, 4, pooled=True), Layer(0, 17, 6), Layer(0, 6, 3)]
    parameters = convnet.starting_parameters(plan, rng)
    maps, extras = rng.random((6, 5, 5, 2), np.float32), rng.random((6, 1), np.float32)
    y = np.arange(6) % 3

    def convolved(x, weights):
        masks = weights.T.reshape(-1, 1, 3, 3, x.shape[3])
        padded = np.pad(x, [(0, 0), (1, 1), (1, 1), (0, 0)])
        return np.concatenate([correlate(padded, mask, "valid") for mask in masks], axis=3)

    def rectified(x, gain, shift):
        flat = x.reshape(-1, len(gain))
        return np.maximum((x - flat.mean(0)) / np.sqrt(flat.var(0) + 1e-5) * gain + shift, 0)

    def loss(p):
        x = convolved(rectified(convolved(maps.astype(float), p[0]), *p[1:3]), p[3])
        x = rectified(x[:, :4, :4].reshape(6, 2, 2, 2, 2, 4).max(axis=(2, 4)), *p[4:6])
        x = rectified(np.hstack([x.reshape(6, -1), extras]) @ p[6], *p[7:9])
        return cross_entropy(x @ p[9] + p[10], y)

    found, _ = convnet.gradients(plan, parameters, maps, extras, y, SMOOTHING)
    assert_gradients(loss, parameters, found)


def test_convnet_uses_both_the_maps_and_what_follows_them():
    rng = np.random.default_rng(0)
    y = np.arange(400) % 4
    maps = rng.random((400, 6, 6)) * 0.3
    maps[y % 2 == 0, 2, :] = maps[y % 2 == 1, :, 2] = 1
    X = np.hstack([maps.reshape(400, -1), 50 + 0.01 * (y[:, None] // 2)])
    network = ConvNet(channels=1, masks=(4, "pool"), hidden=16, epochs=40, random_state=0)
    assert network.fit(X[:300], y[:300]).score(X[300:], y[300:]) > 0.95


def test_adams_first_step_is_the_rate_against_the_gradient():
    weights = np.ones((1, 2), np.float32)
    AdamW([weights], rate=0.01, decay=0.5, steps=9).step([np.array([[3, -0.2]], np.float32)])
    np.testing.assert_allclose(weights, [[0.995 - 0.01, 0.995 + 0.01]], rtol=1e-5)
