import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from ocrpipe.classifiers import perceptron
from ocrpipe.classifiers.convnet import ConvNet
from ocrpipe.classifiers.perceptron import Perceptron
from ocrpipe.nets.dense import product, rough_product, whole_tiles
from tests.nets.reference import SMOOTHING, assert_gradients, cross_entropy


@pytest.mark.parametrize("estimator", [Perceptron(hidden=16), ConvNet(hidden=16, epochs=30)])
@pytest.mark.slow
def test_estimator_checks(estimator):
    check_estimator(estimator, on_skip=None)


def test_perceptron_gradients(monkeypatch):
    monkeypatch.setattr(
        perceptron, "rough_product", lambda a, b, turned: (a.T if turned else a) @ b
    )
    rng = np.random.default_rng(0)
    weights = [rng.standard_normal(shape, np.float32) for shape in [(4, 6), 6, (6, 3), 3]]
    X, y = rng.standard_normal((9, 4), np.float32), np.arange(9) % 3

    def loss(w):
        return cross_entropy(np.maximum(X @ w[0] + w[1], 0) @ w[2] + w[3], y)

    flat = perceptron.gradients.py_func(weights, X, y, 3, SMOOTHING)
    assert_gradients(
        loss, weights, [a.reshape(b.shape) for a, b in zip(flat, weights, strict=True)]
    )


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("count", "depth", "width"), [(1, 2, 1), (13, 590, 70), (200, 32, 128)])
def test_the_perceptron_s_product_is_right_to_16_bits(count, depth, width, transposed):
    rng = np.random.default_rng(0)
    left = rng.standard_normal((count, depth), np.float32) * 1e-3
    right = rng.standard_normal((depth, whole_tiles(width)), np.float32)
    found = rough_product(left.T.copy() if transposed else left, right, transposed)
    assert (np.abs(found - left @ right) <= np.abs(left) @ np.abs(right) / 120 + 1e-5).all()


@pytest.mark.parametrize("count", [1, 64, 203])
def test_the_exact_product_takes_any_layout(count):
    rng = np.random.default_rng(0)
    left, right = (rng.standard_normal((151, n), np.float32) for n in (count, 45))
    right.flags.writeable = False
    expected = left.T.astype(float) @ right
    np.testing.assert_allclose(product(left.T, right), expected, atol=1e-4)


def test_a_perceptron_of_any_size_keeps_none_of_its_spare_units():
    rng = np.random.default_rng(0)
    y = np.arange(300) % 3
    X = np.eye(3, 5)[y] + rng.normal(0, 0.1, (300, 5))
    fitted = Perceptron(hidden=7, random_state=0).fit(X, y)
    assert fitted.hidden_weights_.shape == (5, 7)
    assert fitted.output_weights_.shape == (7, 3)
    assert fitted.score(X, y) == 1


def test_convnet_uses_both_the_maps_and_what_follows_them():
    rng = np.random.default_rng(0)
    y = np.arange(400) % 4
    maps = rng.random((400, 6, 6)) * 0.3
    maps[y % 2 == 0, 2, :] = maps[y % 2 == 1, :, 2] = 1
    X = np.hstack([maps.reshape(400, -1), 50 + 0.01 * (y[:, None] // 2)])
    network = ConvNet(channels=1, masks=(4, "pool"), hidden=16, epochs=40, random_state=0)
    assert network.fit(X[:300], y[:300]).score(X[300:], y[300:]) > 0.95
