"""Minibatch gradient descent, as the networks here are trained."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numba.extending import register_jitable

from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel, smaller

_WARM_UP = 0.1
_BETA1, _BETA2 = 0.9, 0.99


class AdamW:
    """Adam with decoupled weight decay (Loshchilov and Hutter), on a rate that rises, then falls.

    Only matrices decay; biases and scales do not.
    """

    def __init__(self, parameters: Sequence[Floats], rate: float, decay: float, steps: int) -> None:
        self._parameters = parameters
        self._moments = [np.zeros((2, parameter.size), np.float32) for parameter in parameters]
        self._rate, self._decay, self._steps = rate, decay, steps
        self._done = 0

    def step(self, gradients: Sequence[Floats]) -> None:
        """Update the parameters in place, given one gradient for each."""
        self._done += 1
        for number, gradient in enumerate(gradients):
            self._update(number, gradient, rate_at(self._done, self._steps, self._rate))

    def _update(self, number: int, gradient: Floats, rate: float) -> None:
        parameter, decay = self._parameters[number], self._decay
        flat = parameter.reshape(-1), gradient.reshape(-1)
        adam(
            *flat,
            self._moments[number],
            self._done,
            float(rate),
            float(decay * (parameter.ndim > 1)),
        )


@register_jitable
def rate_at(step: int, steps: int, peak: float) -> float:
    """The learning rate of a step, which is counted from 1."""
    time = step / (steps + 1)
    return peak * smaller(time / _WARM_UP, (1 - time) / (1 - _WARM_UP))


def minibatches(count: int, size: int, steps: int, rng: np.random.Generator) -> Iterator[Ints]:
    """`steps` batches of `size` row numbers, from one shuffled pass after another."""
    waiting = np.empty(0, np.int64)
    for _ in range(steps):
        while len(waiting) < size:
            waiting = np.concatenate([waiting, rng.permutation(count)])
        yield waiting[:size]
        waiting = waiting[size:]


@kernel
def adam(
    parameter: Floats, gradient: Floats, moments: Floats, count: int, rate: float, decay: float
) -> None:
    """The `count`-th update of a flat `parameter`, whose two `moments` are kept up to date."""
    unbiased = rate * math.sqrt(1 - _BETA2 ** float(count)) / (1 - _BETA1 ** float(count))
    step, shrink, tiny = np.float32(unbiased), np.float32(1 - rate * decay), np.float32(1e-16)
    mean, square = moments[0], moments[1]
    for at in range(len(parameter)):
        slope = gradient[at] + tiny  # keeps the moments of idle weights from going denormal
        mean[at] += np.float32(1 - _BETA1) * (slope - mean[at])
        square[at] += np.float32(1 - _BETA2) * (slope * slope - square[at])
        parameter[at] = shrink * parameter[at] - step * mean[at] / np.sqrt(square[at] + tiny)
