"""A multilayer perceptron with one hidden layer."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np
from annotated_types import Interval

from ocrpipe.classifiers.base import Classifier
from ocrpipe.nets.dense import product, rough_product, whole_tiles
from ocrpipe.nets.descent import adam, minibatches, rate_at
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel, larger
from ocrpipe.step import Count, NonNegative, Positive, Seed, Share

Weights: TypeAlias = tuple[Floats, ...]

_NOISE_STARTS = 1 << 17
_STEPS_AT_ONCE = 64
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
        # The products want whole tiles. The spare units start at zero, and learn nothing.
        inputs, hidden, outputs = width + width % 2, whole_tiles(self.hidden), whole_tiles(classes)
        shapes = (inputs, hidden), (hidden,), (hidden, outputs), (outputs,)
        weights = tuple(np.zeros(shape, np.float32) for shape in shapes)
        first, first_biases = weights[0][:width, : self.hidden], weights[1][: self.hidden]
        first[:] = rng.standard_normal(first.shape, np.float32) * np.float32(0.5 / width**0.5)
        self._descend(weights, _Inputs(np.ascontiguousarray(X), mean, scale), y, rng)

        self.hidden_weights_ = first * scale
        self.hidden_biases_ = first_biases - mean @ self.hidden_weights_
        self.output_weights_ = weights[2][: self.hidden, :classes].copy()
        self.output_biases_ = weights[3][:classes].copy()

    def _descend(
        self, weights: Weights, inputs: "_Inputs", y: Ints, rng: np.random.Generator
    ) -> None:
        size = int(np.clip(len(y) // 200, 16, 128)) * 2
        steps, y = self._steps(len(y), size), np.array(y, np.int64)
        # Slices of one table of noise serve as well as fresh numbers, which would double the time.
        noise = rng.standard_normal(_NOISE_STARTS + size * len(inputs.mean), np.float32)
        noise *= self.noise
        moments = tuple(np.zeros((2, each.size), np.float32) for each in weights)
        rates = map(float, (self.learning_rate, self.weight_decay, self.smoothing))
        settings = _Settings(len(self.classes_), steps, *rates)
        batches = minibatches(len(y), size, steps, rng)
        with progress.task("Training the perceptron", steps) as advance:
            for done in range(0, steps, _STEPS_AT_ONCE):
                rows = np.array(list(islice(batches, _STEPS_AT_ONCE)))
                starts = rng.integers(_NOISE_STARTS, size=len(rows))
                _take_steps(weights, moments, inputs, y, rows, noise, starts, done, settings)
                advance(len(rows))

    def _steps(self, samples: int, size: int) -> int:
        if self.epochs != "auto":
            return max(self.epochs * samples // size, 1)
        return max(int(np.clip(_ENOUGH_SAMPLES, 2 * samples, 5 * samples)) // size, _FEWEST_STEPS)

    def _scores(self, X: Floats) -> Floats:
        hidden = _rectified(X, self.hidden_weights_, self.hidden_biases_)
        return hidden @ self.output_weights_ + self.output_biases_


class _Inputs(NamedTuple):
    vectors: Floats
    mean: Floats
    scale: Any


class _Settings(NamedTuple):
    classes: int
    steps: int
    rate: float
    decay: float
    smoothing: float


@kernel
def _take_steps(
    weights: Weights,
    moments: Weights,
    inputs: _Inputs,
    y: Ints,
    batches: Ints,
    noise: Floats,
    starts: Ints,
    done: int,
    settings: _Settings,
) -> None:
    """Many steps in one call, since with a call for each, threads mostly wait for the GIL."""
    size, (vectors, mean, scale) = batches.shape[1], inputs
    X, labels = np.zeros((size, len(weights[0])), np.float32), np.empty(size, np.int64)
    for batch in range(len(batches)):
        for index in range(size):
            row, added = batches[batch, index], noise[starts[batch] + index * len(mean) :]
            labels[index] = y[row]
            for at in range(len(mean)):
                X[index, at] = (vectors[row, at] - mean[at]) * scale + added[at]
        slopes = gradients(weights, X, labels, settings.classes, settings.smoothing)
        step = done + batch + 1
        rate = rate_at(step, settings.steps, settings.rate)
        first, second = weights[0].reshape(weights[0].size), weights[2].reshape(weights[2].size)
        flat = first, weights[1], second, weights[3]
        for number in range(4):
            decay = 0.0 if number % 2 else settings.decay
            adam(flat[number], slopes[number], moments[number], step, rate, decay)


@kernel
def gradients(weights: Weights, X: Floats, y: Ints, classes: int, smoothing: float) -> Weights:
    """The mean cross-entropy's gradient by each of `weights`, flat."""
    # Python's own True and False would each have the product compiled for them.
    first, first_biases, second, second_biases = weights
    hidden = rough_product(X, first, np.False_)
    _add_biases(hidden, first_biases, np.float32(0))
    by_logits = rough_product(hidden, second, np.False_)
    _add_biases(by_logits, second_biases, np.float32(-np.inf))
    by_second_biases = np.zeros(len(second_biases), np.float32)
    _to_deltas(by_logits, y, classes, smoothing, by_second_biases)

    turned = np.zeros((len(second_biases), len(second)), np.float32)
    for label in range(classes):
        for unit in range(len(second)):
            turned[label, unit] = second[unit, label]
    by_hidden = rough_product(by_logits, turned, np.False_)
    by_first_biases = np.zeros(len(first_biases), np.float32)
    _rectify_back(by_hidden, hidden, by_first_biases)
    by_first = rough_product(X, by_hidden, np.True_).reshape(first.size)
    by_second = rough_product(hidden, by_logits, np.True_).reshape(second.size)
    return by_first, by_first_biases, by_second, by_second_biases


@kernel
def _add_biases(sums: Floats, biases: Floats, floor: Any) -> None:
    for index in range(len(sums)):
        for at in range(len(biases)):
            sums[index, at] = larger(sums[index, at] + biases[at], floor)


@kernel
def _to_deltas(logits: Floats, y: Ints, classes: int, smoothing: float, sums: Floats) -> None:
    """`cross_entropy_gradient` of the first `classes` columns, which is also added to `sums`."""
    share = np.float32(1 / len(y))
    spread, own = np.float32(smoothing / classes), np.float32(1 - smoothing)
    for index in range(len(y)):
        row, top, total = logits[index], logits[index, 0], np.float32(0)
        for at in range(classes):
            top = larger(top, row[at])
        for at in range(classes):
            row[at] = np.exp(larger(row[at] - top, np.float32(-40)))  # below lie slow denormals
            total += row[at]
        row[y[index]] -= own * total
        for at in range(len(row)):
            row[at] = share * (row[at] / total - spread) if at < classes else np.float32(0)
            sums[at] += row[at]


@kernel
def _rectify_back(deltas: Floats, hidden: Floats, sums: Floats) -> None:
    """Clear the `deltas` of the units that were off, and add the others to `sums`."""
    for index in range(len(deltas)):
        for at in range(len(sums)):
            delta = deltas[index, at] if hidden[index, at] > 0 else np.float32(0)
            deltas[index, at] = delta
            sums[at] += delta


def _rectified(X: Floats, weights: Floats, biases: Floats) -> Floats:
    hidden = product(X, weights)
    hidden += biases
    return np.maximum(hidden, 0, out=hidden)
