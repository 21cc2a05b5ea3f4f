"""Muon (Jordan and others, 2024), which needs fewer samples than Adam to pretrain a network."""

from collections.abc import Sequence

import numpy as np

from ocrpipe.nets.descent import AdamW
from ocrpipe.runtime.arrays import Floats
from ocrpipe.runtime.parallel import thread_map

_MOMENTUM = 0.9
_NEWTON_SCHULZ, _ITERATIONS = (3.4445, -4.775, 2.0315), 5
_LIKE_ADAM = 0.2  # the root mean square of Adam's usual update, so that one rate serves both


class Muon(AdamW):
    """Steps along the orthogonalized momentum. The first and last layer, and vectors, use Adam."""

    def step(self, gradients: Sequence[Floats]) -> None:
        self._waiting: list[tuple[int, Floats, float]] = []
        super().step(gradients)
        thread_map(lambda each: self._descend(*each), self._waiting[::-1])

    def _update(self, number: int, gradient: Floats, rate: float) -> None:
        if gradient.ndim > 1 and 0 < number < len(self._parameters) - 2:
            self._waiting.append((number, gradient, rate))
        else:
            super()._update(number, gradient, rate)

    def _descend(self, number: int, gradient: Floats, rate: float) -> None:
        weights, momentum = (
            self._parameters[number],
            self._moments[number][0].reshape(gradient.shape),
        )
        momentum *= _MOMENTUM
        momentum += gradient
        direction = orthogonalized(gradient + _MOMENTUM * momentum)
        weights *= 1 - rate * self._decay
        weights -= rate * _LIKE_ADAM * max(weights.shape) ** 0.5 * direction


def orthogonalized(matrix: Floats) -> Floats:
    """The tall `matrix` with its singular values near 1.

    The iteration runs on the small Gram matrix, so the tall one is multiplied only twice.
    """
    tall = matrix / np.float32(np.linalg.norm(matrix) + 1e-20)
    gram = tall.T @ tall
    identity = factor = np.eye(len(gram), dtype=np.float32)
    a, b, c = _NEWTON_SCHULZ
    for _ in range(_ITERATIONS):
        polynomial = a * identity + b * gram + c * gram @ gram
        factor, gram = factor @ polynomial, polynomial @ gram @ polynomial
    return tall @ factor
