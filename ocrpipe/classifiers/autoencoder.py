"""One autoassociative network: sigmoid hidden layers, a linear output, and back propagation.

The sigmoid is tanh: the paper's logistic function, shifted and scaled, which the weights absorb.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ocrpipe.arrays import Doubles, Floats, Ints
from ocrpipe.kernels import kernel


class Network(NamedTuple):
    """`weights` holds layer after layer: an (inputs, outputs) matrix, then the biases."""

    widths: Ints
    weights: Floats

    @classmethod
    def random(cls, widths: Ints, rng: np.random.Generator) -> "Network":
        network = cls(widths, np.zeros(weight_count(widths), np.float32))
        for matrix, _ in network.layers():
            matrix[:] = rng.standard_normal(matrix.shape) / np.sqrt(len(matrix))
        return network

    def layers(self) -> list[tuple[Floats, Floats]]:
        """Views of each layer's matrix and biases."""
        layers, start = [], 0
        for inputs, outputs in pairwise(self.widths):
            block = self.weights[start : start + (inputs + 1) * outputs].reshape(-1, outputs)
            layers.append((block[:-1], block[-1]))
            start += block.size
        return layers

    def output(self, X: Floats) -> Floats:
        for depth, (matrix, biases) in enumerate(self.layers()):
            X = (np.tanh(X) if depth else X) @ matrix
            X += biases
        return X

    def squared_errors(self, X: Floats) -> Floats:
        errors = self.output(X)
        errors -= X
        return np.einsum("ij,ij->i", errors, errors)


class Course(NamedTuple):
    """What one network is to learn; it holds all that a worker elsewhere needs."""

    network: Network
    patterns: Floats
    order: Ints
    rates: Doubles


def weight_count(widths: Ints) -> int:
    return int(((widths[:-1] + 1) * widths[1:]).sum())


def train(course: Course) -> Floats:
    """The network's weights after the course."""
    widths, weights = course.network.widths, course.network.weights.copy()
    _learn(widths, weights, course.patterns, course.order, course.rates)
    return weights


@kernel
def _learn(widths: Ints, weights: Floats, patterns: Floats, order: Ints, rates: Doubles) -> None:
    activity = np.zeros((len(widths), widths.max()), np.float32)
    blame = np.zeros_like(activity)
    for step, pattern in enumerate(order):
        for at in range(widths[0]):
            activity[0, at] = patterns[pattern, at]
        _forward(widths, weights, activity, blame)
        _backward(widths, weights, activity, blame, rates[step])


@kernel
def learn_mirror_images(
    widths: Ints, weights: Floats, patterns: Floats, pairs: Ints, margin: float, rate: float
) -> None:
    """Correct all networks' `weights` in place, with one doubtful pattern after another.

    Each row of `pairs` is a pattern's class and its rival, and `patterns[row]` is that pattern as
    each of the two networks sees it.
    """
    own = np.zeros((len(widths), widths.max()), np.float32)
    rival, own_blame, rival_blame = np.zeros_like(own), np.zeros_like(own), np.zeros_like(own)
    for row in range(len(pairs)):
        own_weights, rival_weights = weights[pairs[row, 0]], weights[pairs[row, 1]]
        for at in range(widths[0]):
            own[0, at], rival[0, at] = patterns[row, 0, at], patterns[row, 1, at]
        d1 = _forward(widths, own_weights, own, own_blame)
        d2 = _forward(widths, rival_weights, rival, rival_blame)
        if d1 - d2 < margin * (d1 + d2):  # equation 3: the patterns before it have settled this one
            continue
        _backward(widths, own_weights, own, own_blame, rate)
        for at in range(widths[0]):
            rival[0, at] = 2 * rival[len(widths) - 1, at] - rival[0, at]  # equation 1: X' = 2Y - X
        _forward(widths, rival_weights, rival, rival_blame)
        _backward(widths, rival_weights, rival, rival_blame, rate)


@kernel
def _forward(widths: Ints, weights: Floats, activity: Floats, blame: Floats) -> float:
    """The squared error for the input in `activity[0]`; `blame`'s last row gets the error."""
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
        blame[last, unit] = activity[last, unit] - activity[0, unit]
        error += blame[last, unit] * blame[last, unit]
    return float(error)


@kernel
def _backward(widths: Ints, weights: Floats, activity: Floats, blame: Floats, rate: float) -> None:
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
                share += weights[np.uint64(row + unit)] * blame[layer, unit]
                weights[np.uint64(row + unit)] -= step * value * blame[layer, unit]
            blame[layer - 1, source] = share * (np.float32(1) - value * value)
        for unit in range(outputs):
            weights[np.uint64(start + inputs * outputs + unit)] -= step * blame[layer, unit]
