import itertools

import numpy as np
import pytest
from scipy.signal import correlate

from ocrpipe.nets import layers, losses
from ocrpipe.nets.descent import AdamW
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.training import Minibatch, Schedule, gradients, train, unfolded
from ocrpipe.runtime.parallel import using_cores
from tests.nets.reference import SMOOTHING, assert_gradients, cross_entropy


def convolved(x, weights, window=(3, 3)):
    masks = weights.T.reshape(-1, 1, *window, x.shape[3])
    padded = np.pad(x, [(0, 0), *((side // 2,) * 2 for side in window), (0, 0)])
    return np.concatenate([correlate(padded, mask, "valid", "direct") for mask in masks], axis=3)


def rectified(x, gain, shift):
    flat = x.reshape(-1, len(gain))
    return np.maximum((x - flat.mean(0)) / np.sqrt(flat.var(0) + 1e-5) * gain + shift, 0)


@pytest.mark.parametrize(("channels", "masks"), [(1, 32), (6, 5), (40, 97)])
@pytest.mark.parametrize(("rough", "tolerance"), [(False, 1e-5), (True, 1e-2)])
def test_convolution_and_its_weight_gradient(channels, masks, rough, tolerance):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((4, 7, 9, channels), np.float32)
    weights = rng.standard_normal((9 * channels, masks), np.float32)
    expected, inputs = convolved(x, weights), layers.padded(x, (3, 3))
    found = layers.convolve(inputs, weights, (3, 3), rough)
    assert np.abs(found - expected).max() < tolerance * np.abs(expected).max()
    # The output is linear in the weights, so <output, s> = <weights, gradient>.
    by_weights = layers.weight_gradient(inputs, expected, (3, 3), rough)
    assert (by_weights * weights).sum() == pytest.approx((expected**2).sum(), rel=10 * tolerance)


def test_gradients_of_a_network_for_characters():
    rng = np.random.default_rng(0)
    plan = [Layer(2, 3), Layer(3, 4, pool=(2, 2)), dense(17, 6, "all"), dense(6, 3)]
    parameters = unfolded(Network.random(plan, rng))
    maps, extras = rng.random((6, 5, 5, 2), np.float32), rng.random((6, 1), np.float32)
    y = np.arange(6) % 3

    def loss(p):
        x = convolved(rectified(convolved(maps.astype(float), p[0]), *p[1:3]), p[3])
        x = rectified(x[:, :4, :4].reshape(6, 2, 2, 2, 2, 4).max(axis=(2, 4)), *p[4:6])
        x = rectified(np.hstack([x.reshape(6, -1), extras]) @ p[6], *p[7:9])
        return cross_entropy(x @ p[9] + p[10], y)

    batch = Minibatch(maps, losses.cross_entropy(y, SMOOTHING), extras)
    assert_gradients(loss, parameters, gradients(plan, parameters, batch, rough=False)[0])


def test_gradients_with_fixed_moments():
    rng = np.random.default_rng(0)
    plan = [Layer(1, 3), dense(48, 3, "all")]
    parameters = unfolded(Network.random(plan, rng))
    maps, y = rng.random((5, 4, 4, 1), np.float32), np.arange(5) % 3
    mean, deviation = moments = rng.uniform(0.2, 0.6, (2, 3)).astype(np.float32)

    def loss(p):
        x = (convolved(maps.astype(float), p[0]) - mean) / deviation * p[1] + p[2]
        return cross_entropy(np.maximum(x, 0).reshape(5, -1) @ p[3] + p[4], y)

    batch = Minibatch(maps, losses.cross_entropy(y, SMOOTHING))
    assert_gradients(loss, parameters, gradients(plan, parameters, batch, False, [moments])[0])


def test_gradients_of_a_network_for_lines():
    rng = np.random.default_rng(0)
    plan = [Layer(1, 3, pool=(2, 1)), Layer(6, 4, (1, 5), gathers="rows"), dense(4, 3)]
    parameters = unfolded(Network.random(plan, rng))
    maps, y = rng.random((2, 4, 7, 1), np.float32), np.arange(14) % 3

    def loss(p):
        x = convolved(maps.astype(float), p[0]).reshape(2, 2, 2, 7, 3).max(axis=2)
        x = rectified(x, *p[1:3])
        x = rectified(convolved(np.concatenate([x[:, :1], x[:, 1:]], 3), p[3], (1, 5)), *p[4:6])
        return cross_entropy((x @ p[6] + p[7]).reshape(14, 3), y)

    batch = Minibatch(maps, losses.cross_entropy(y, SMOOTHING))
    assert_gradients(loss, parameters, gradients(plan, parameters, batch, rough=False)[0])


def small_task():
    rng = np.random.default_rng(0)
    plan = [Layer(1, 4, pool=(2, 2)), Layer(4, 4), dense(36, 8, "all"), dense(8, 2)]
    maps, y = rng.random((64, 6, 6, 1), np.float32), np.arange(64) % 2
    maps[y == 0, 2] += 1
    halves = [
        lambda at=at: Minibatch(maps[at], losses.cross_entropy(y[at], 0))
        for at in (slice(32), slice(32, 64))
    ]
    return Network.random(plan, rng), maps, y, itertools.repeat(halves)


def test_training_learns_the_same_on_any_number_of_cores():
    found = []
    for jobs in (1, 2):
        network, maps, y, steps = small_task()
        with using_cores(jobs):
            found.append(train(network, steps, Schedule(60, 0.01)))
    assert (found[0].run(maps)[:, 0, 0].argmax(axis=1) == y).all()
    np.testing.assert_array_equal(found[0].flat(), found[1].flat())


@pytest.mark.parametrize("frozen", [0, 1])
def test_tuning_starts_from_what_the_network_computes(frozen):
    network, maps, y, steps = small_task()
    network = train(network, steps, Schedule(30, 0.01))
    whole = itertools.repeat([lambda: Minibatch(maps, losses.cross_entropy(y, 0))])
    tuned = train(network, whole, Schedule(2, 1e-9, frozen=frozen), sample=maps)
    np.testing.assert_allclose(tuned.run(maps), network.run(maps), atol=0.08)


def test_adams_first_step_is_the_rate_against_the_gradient():
    weights = np.ones((1, 2), np.float32)
    AdamW([weights], rate=0.01, decay=0.5, steps=9).step([np.array([[3, -0.2]], np.float32)])
    np.testing.assert_allclose(weights, [[0.995 - 0.01, 0.995 + 0.01]], rtol=1e-5)
