"""One autoassociative network: sigmoid hidden layers, a linear output, and back propagation."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ocrpipe.arrays import Bools, Doubles, Floats, Ints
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
    mirrored: Bools
    """The patterns of other classes: the network learns their mirror images."""
    order: Ints
    rates: Doubles


def weight_count(widths: Ints) -> int:
    return int(((widths[:-1] + 1) * widths[1:]).sum())


def train(course: Course) -> Floats:
    """The network's weights after the course."""
    widths, weights = course.network.widths, course.network.weights.copy()
    _learn(widths, weights, course.patterns, course.mirrored, course.order, course.rates)
    return weights


@kernel
def _learn(
    widths: Ints, weights: Floats, patterns: Floats, mirrored: Bools, order: Ints, rates: Doubles
) -> None:
    features, last = widths[0], len(widths) - 1
    activity = np.zeros((len(widths), widths.max()), np.float32)
    blame = np.zeros_like(activity)
    for step, pattern in enumerate(order):
        for at in range(features):
            activity[0, at] = patterns[pattern, at]
        _forward(widths, weights, activity)
        if mirrored[pattern]:
            for at in range(features):
                activity[0, at] = 2 * activity[last, at] - activity[0, at]  # X' = 2Y - X
            _forward(widths, weights, activity)
        length = np.float32(0)
        for at in range(features):
            blame[last, at] = activity[last, at] - activity[0, at]
            length += activity[0, at] * activity[0, at]
        # Typical patterns have length 1; a far outlier at the full rate would wreck the weights.
        _backward(widths, weights, activity, blame, np.float32(rates[step] / max(length / 4, 1)))


@kernel
def _forward(widths: Ints, weights: Floats, activity: Floats) -> None:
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


@kernel
def _backward(
    widths: Ints, weights: Floats, activity: Floats, blame: Floats, rate: np.float32
) -> None:
    """One step down half the squared error, whose gradient by the output is `blame`'s last row."""
    start = len(weights)
    for layer in range(len(widths) - 1, 0, -1):
        inputs, outputs = widths[layer - 1], widths[layer]
        start -= (inputs + 1) * outputs
        for source in range(inputs):
            value, row, share = activity[layer - 1, source], start + source * outputs, np.float32(0)
            for unit in range(outputs):
                share += weights[np.uint64(row + unit)] * blame[layer, unit]
                weights[np.uint64(row + unit)] -= rate * value * blame[layer, unit]
            blame[layer - 1, source] = share * (np.float32(1) - value * value)
        for unit in range(outputs):
            weights[np.uint64(start + inputs * outputs + unit)] -= rate * blame[layer, unit]
