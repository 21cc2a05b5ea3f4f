"""A `Network` of dense layers as an autoencoder, trained pattern by pattern as in the paper.

Its sigmoid is tanh: the paper's logistic function, shifted and scaled, which the weights absorb.
The kernels take the layers' `widths` and the network's `flat` weights.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel


class AutoencoderJob(NamedTuple):
    """What one network is to learn; it holds all that a worker elsewhere needs."""

    widths: Ints
    weights: Floats
    patterns: Floats
    order: Ints
    rates: Doubles


def plan_of(widths: Ints) -> list[Layer]:
    """The dense layers between units of these widths."""
    return [dense(*pair) for pair in pairwise(widths.tolist())]


def first_weights(widths: Ints, rng: np.random.Generator) -> Floats:
    """Like `Network.random`, but drawn in double precision, which a seed's results rest on."""
    blocks = [
        np.vstack([rng.standard_normal(shape) / np.sqrt(shape[0]), np.zeros(shape[1])])
        for shape in pairwise(widths)
    ]
    return Network(plan_of(widths), blocks).flat().astype(np.float32)


def reconstruction(network: Network, X: Floats) -> Floats:
    """The network's output for (n, features) patterns."""
    for depth, block in enumerate(network.blocks):
        X = (np.tanh(X) if depth else X) @ block[:-1]
        X += block[-1]
    return X


def squared_errors(network: Network, X: Floats) -> Floats:
    """The squared distance from each pattern to its reconstruction."""
    errors = reconstruction(network, X)
    errors -= X
    return np.einsum("ij,ij->i", errors, errors)


def train(job: AutoencoderJob) -> Floats:
    """The network's weights after the job."""
    job = job._replace(weights=job.weights.copy())
    _learn(*job)
    return job.weights


@kernel
def _learn(widths: Ints, weights: Floats, patterns: Floats, order: Ints, rates: Doubles) -> None:
    activity = np.zeros((len(widths), widths.max()), np.float32)
    deltas = np.zeros_like(activity)
    for step, pattern in enumerate(order):
        for at in range(widths[0]):
            activity[0, at] = patterns[pattern, at]
        _forward(widths, weights, activity, deltas)
        _backward(widths, weights, activity, deltas, rates[step])


@kernel
def learn_mirror_images(
    widths: Ints, weights: Floats, patterns: Floats, pairs: Ints, margin: float, rate: float
) -> None:
    """Correct all networks' `weights` in place, with one doubtful pattern after another.

    Each row of `pairs` is a pattern's class and its rival, and `patterns[row]` is that pattern as
    each of the two networks sees it.
    """
    own = np.zeros((len(widths), widths.max()), np.float32)
    rival, own_deltas, rival_deltas = np.zeros_like(own), np.zeros_like(own), np.zeros_like(own)
    for row in range(len(pairs)):
        own_weights, rival_weights = weights[pairs[row, 0]], weights[pairs[row, 1]]
        for at in range(widths[0]):
            own[0, at], rival[0, at] = patterns[row, 0, at], patterns[row, 1, at]
        d1 = _forward(widths, own_weights, own, own_deltas)
        d2 = _forward(widths, rival_weights, rival, rival_deltas)
        if d1 - d2 < margin * (d1 + d2):  # equation 3: the patterns before it have settled this one
            continue
        _backward(widths, own_weights, own, own_deltas, rate)
        for at in range(widths[0]):
            rival[0, at] = 2 * rival[len(widths) - 1, at] - rival[0, at]  # equation 1: X' = 2Y - X
        _forward(widths, rival_weights, rival, rival_deltas)
        _backward(widths, rival_weights, rival, rival_deltas, rate)


@kernel
def _forward(widths: Ints, weights: Floats, activity: Floats, deltas: Floats) -> float:
    """The squared error for the input in `activity[0]`; `deltas`'s last row gets the error."""
    start = 0
    for layer in range(1, len(widths)):
        inputs, outputs = widths[layer - 1], widths[layer]
        for unit in range(outputs):
            activity[layer, unit] = weights[np.uint64(start + inputs * outputs + unit)]
        for source in range(inputs):
            value, row = activity[layer - 1, source], start + source * outputs
            for unit in range(outputs):
                activity[layer, unit] += value * weights[np.uint64(row + unit)]
        if layer < len(widths) - 1:
            for unit in range(outputs):
                activity[layer, unit] = np.tanh(activity[layer, unit])
        start += (inputs + 1) * outputs
    last, error = len(widths) - 1, np.float32(0)
    for unit in range(widths[0]):
        deltas[last, unit] = activity[last, unit] - activity[0, unit]
        error += deltas[last, unit] * deltas[last, unit]
    return float(error)


@kernel
def _backward(widths: Ints, weights: Floats, activity: Floats, deltas: Floats, rate: float) -> None:
    """After `_forward`, one step down the gradient of half the squared error."""
    length = np.float32(0)
    for unit in range(widths[0]):
        length += activity[0, unit] * activity[0, unit]
    # Typical patterns have length 1; a far outlier at the full rate would wreck the weights.
    step = np.float32(rate / max(float(length) / 4, 1.0))
    start = len(weights)
    for layer in range(len(widths) - 1, 0, -1):
        inputs, outputs = widths[layer - 1], widths[layer]
        start -= (inputs + 1) * outputs
        for source in range(inputs):
            value, row, share = activity[layer - 1, source], start + source * outputs, np.float32(0)
            for unit in range(outputs):
                share += weights[np.uint64(row + unit)] * deltas[layer, unit]
                weights[np.uint64(row + unit)] -= step * value * deltas[layer, unit]
            deltas[layer - 1, source] = share * (np.float32(1) - value * value)
        for unit in range(outputs):
            weights[np.uint64(start + inputs * outputs + unit)] -= step * deltas[layer, unit]
