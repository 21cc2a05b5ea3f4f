"""A multilayer perceptron with one hidden layer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Interval

from ocrpipe.classifiers.base import Classifier
from ocrpipe.nets import layers
from ocrpipe.nets.descent import AdamW, minibatches
from ocrpipe.nets.losses import cross_entropy_gradient
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel
from ocrpipe.step import Count, NonNegative, Positive, Seed, Share

_ONE = (1, 1)
_NOISE_ROWS = 4096
_ENOUGH_SAMPLES = 750_000
_FEWEST_STEPS = 200


@dataclass(repr=False, eq=False)
class Perceptron(Classifier):
    """One hidden layer of rectified units, trained on the cross-entropy with noisy inputs.

    Parameters
    ----------
    hidden : units in the hidden layer.
    epochs : passes over the training vectors, distorted copies included; `auto` goes by their
        number.
    learning_rate : AdamW's peak rate.
    weight_decay : AdamW's decay.
    noise : deviation of the Gaussian noise on each input, relative to the inputs' own.
    smoothing : share of each target that is spread over all classes.
    random_state : seed.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `hidden_weights_` is (features, hidden), and `output_weights_` (hidden, classes).

    Examples
    --------
    >>> X, y = np.array([[0, 0], [1, 1], [0, 1], [1, 0]]), ["even", "even", "odd", "odd"]
    >>> Perceptron(random_state=0).fit(X, y).predict([[0.9, 0.1]]).item()
    'odd'
    """

    hidden: Annotated[int, Interval(ge=1, le=16384)] = 512
    epochs: Count | Literal["auto"] = "auto"
    learning_rate: Positive = 0.006
    weight_decay: NonNegative = 0.05
    noise: NonNegative = 0.25
    smoothing: Share = 0.05
    random_state: Seed = None

    learned: ClassVar[Mapping[str, str]] = {
        "hidden_weights_": "float32[features, hidden]",
        "hidden_biases_": "float32[hidden]",
        "output_weights_": "float32[hidden, classes]",
        "output_biases_": "float32[classes]",
    }

    def _fit(self, X: Floats, y: Ints) -> None:
        rng = np.random.default_rng(self.random_state)
        width, classes = X.shape[1], len(self.classes_)
        mean = X.mean(axis=0, dtype=np.float64).astype(np.float32)
        scale = np.float32(1 / (float((X[:: len(X) // 5000 + 1] - mean).std()) or 1.0))
        weights = [
            rng.standard_normal((width, self.hidden), np.float32) * np.float32(0.5 / width**0.5),
            np.zeros(self.hidden, np.float32),
            np.zeros((self.hidden, classes), np.float32),
            np.zeros(classes, np.float32),
        ]
        size = int(np.clip(len(X) // 100, 32, 256))
        steps = self._steps(len(X), size)
        # Slices of one table of noise serve as well as fresh numbers, which would double the time.
        noise = rng.standard_normal((_NOISE_ROWS + size, width), np.float32) * self.noise
        noise -= mean * scale
        X, inputs = np.ascontiguousarray(X), np.empty((size, width), np.float32)
        optimizer = AdamW(weights, self.learning_rate, self.weight_decay, steps)
        with progress.task("Training the perceptron", steps) as advance:
            for rows in minibatches(len(X), size, steps, rng):
                _noisy(X, rows, scale, noise[rng.integers(_NOISE_ROWS) :], inputs)
                optimizer.step(gradients(weights, inputs, y[rows], self.smoothing))
                advance(1)

        self.hidden_weights_ = weights[0] * scale
        self.hidden_biases_ = weights[1] - mean @ self.hidden_weights_
        self.output_weights_, self.output_biases_ = weights[2:]

    def _steps(self, samples: int, size: int) -> int:
        if self.epochs != "auto":
            return max(self.epochs * samples // size, 1)
        return max(int(np.clip(_ENOUGH_SAMPLES, 2 * samples, 5 * samples)) // size, _FEWEST_STEPS)

    def _scores(self, X: Floats) -> Floats:
        hidden = _rectified(X, self.hidden_weights_, self.hidden_biases_)
        return hidden @ self.output_weights_ + self.output_biases_


def gradients(
    weights: list[Floats], X: Floats, y: Ints, smoothing: float, rough: bool = True
) -> list[Floats]:
    """The mean cross-entropy's gradient by each of `weights`; `rough` is that of `convolve`."""
    inputs = X[:, None, None]
    sums = layers.convolve(inputs, weights[0], _ONE, rough)
    hidden = layers.activate(sums, _ONE, weights[1], 0)[:, 0, 0]
    by_logits = cross_entropy_gradient(hidden @ weights[2] + weights[3], y, smoothing)
    by_hidden, by_biases = by_logits @ weights[2].T, np.zeros_like(weights[1])
    _rectify_back(by_hidden, hidden, by_biases)
    by_weights = layers.weight_gradient(inputs, by_hidden, _ONE, rough)
    return [by_weights, by_biases, hidden.T @ by_logits, by_logits.sum(axis=0)]


@kernel
def _noisy(X: Floats, rows: Ints, scale: Any, noise: Floats, out: Floats) -> None:
    for index in range(len(rows)):
        source = X[rows[index]]
        for at in range(len(source)):
            out[index, at] = source[at] * scale + noise[index, at]


@kernel
def _rectify_back(deltas: Floats, hidden: Floats, sums: Floats) -> None:
    """Clear the `deltas` of the units that were off, and add the others to `sums`."""
    for index in range(len(deltas)):
        for at in range(len(sums)):
            delta = deltas[index, at] if hidden[index, at] > 0 else np.float32(0)
            deltas[index, at] = delta
            sums[at] += delta


def _rectified(X: Floats, weights: Floats, biases: Floats) -> Floats:
    hidden = X @ weights
    hidden += biases
    return np.maximum(hidden, 0, out=hidden)
