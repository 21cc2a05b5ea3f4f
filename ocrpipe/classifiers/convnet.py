"""Several learned masks per region, in several layers: the filter mask paper's next step."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from annotated_types import Interval, Len

from ocrpipe import progress
from ocrpipe.arrays import Floats, Ints
from ocrpipe.classifiers import layers
from ocrpipe.classifiers.base import Classifier
from ocrpipe.classifiers.descent import AdamW, cross_entropy_gradient, minibatches
from ocrpipe.step import Count, NonNegative, Positive, Seed, Share, require

Width = Annotated[int, Interval(ge=1, le=4096)]
Draw = Callable[[Ints, int | None], Floats]
"""Gives the vectors of some training samples, distorted by a seed or, for None, as they are."""

_BATCH = 64
_FEWEST_STEPS = 400
_MOMENT_MEMORY = 0.97


class Layer(NamedTuple):
    """`side` is that of the input maps, and 0 for a dense layer."""

    side: int
    inputs: int
    outputs: int
    pooled: bool = False


class ConvNet(Classifier):
    """Layers of learned 3 x 3 masks over feature maps, such as `gradient`'s direction planes.

    The input vector is read as a square grid with `channels` values in each cell. What is left
    over at its end, such as `proportions`, joins the dense layer. With `augment`, every update sees
    newly distorted images, and `copies` does not apply.

    Parameters
    ----------
    channels : values in each cell: `gradient`'s directions, or 1 for `pixels`.
    masks : the number of masks in each layer, with `pool` after those whose maps are halved.
    hidden : units in the dense layer.
    epochs : passes over the training set.
    max_samples : training ends after this many samples, however large the set.
    learning_rate : AdamW's peak rate.
    weight_decay : AdamW's decay.
    smoothing : share of each target that is spread over all classes.
    random_state : seed.
    """

    learned: ClassVar[Mapping[str, str]] = {"weights_": "float32[weights]"}

    def __init__(
        self,
        channels: Width = 8,
        masks: Annotated[tuple[Width | Literal["pool"], ...], Len(0, 32)] = (
            32,
            "pool",
            64,
            64,
            "pool",
        ),
        hidden: Width = 256,
        epochs: Count = 100,
        max_samples: Count = 500_000,
        learning_rate: Positive = 0.004,
        weight_decay: NonNegative = 0.1,
        smoothing: Share = 0.05,
        random_state: Seed = None,
    ) -> None:
        self.channels = channels
        self.masks = masks
        self.hidden = hidden
        self.epochs = epochs
        self.max_samples = max_samples
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.smoothing = smoothing
        self.random_state = random_state

    def fit_stream(self, draw: Draw, y: Ints, effort: float = 1.0) -> Self:
        """Like `fit`, for samples that are made on demand; `effort` shortens a long training."""
        self._start_fit(draw(np.arange(2), None), np.arange(2))
        self.classes_, codes = np.unique(y, return_inverse=True)
        self._descend(draw, codes, effort)
        return self

    def _fit(self, X: Floats, y: Ints) -> None:
        self._descend(lambda rows, _seed: X[rows], y, 1.0)

    def _descend(self, draw: Draw, y: Ints, effort: float) -> None:
        rng, plan = np.random.default_rng(self.random_state), self._plan()
        parameters = starting_parameters(plan, rng)
        extras = _split(draw(rng.permutation(len(y))[:1000], None), plan)[1]
        centre, spread = extras.mean(axis=0), extras.std(axis=0)
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)

        steps = math.ceil(min(self.epochs * max(len(y), _BATCH), self.max_samples) / _BATCH)
        steps = max(round(effort * steps), min(steps, _FEWEST_STEPS))
        optimizer = AdamW(parameters, self.learning_rate, self.weight_decay, steps)
        usual: list[Floats] = []
        with progress.task("Training the masks", steps) as advance:
            for step, rows in enumerate(minibatches(len(y), _BATCH, steps, rng)):
                maps, extras = _split(draw(rows, int(rng.integers(2**63))), plan)
                slopes, moments = gradients(
                    plan, parameters, maps, (extras - centre) * scale, y[rows], self.smoothing
                )
                optimizer.step(slopes)
                for gain in parameters[1:-2:3]:  # only a positive one can be folded past pooling
                    np.maximum(gain, 0.01, out=gain)
                keep = np.float32(min(_MOMENT_MEMORY, step / (step + 4)))
                usual = [
                    keep * old + (1 - keep) * new
                    for old, new in zip(usual or moments, moments, strict=True)
                ]
                advance(1)
        self.weights_ = _folded(parameters, usual, centre, scale)

    def _scores(self, X: Floats) -> Floats:
        plan = self._plan()
        sizes = np.cumsum([(layer.inputs + 1) * layer.outputs for layer in plan])
        blocks = np.split(self.weights_, sizes[:-1])
        scores = []
        for start in range(0, len(X), _BATCH):
            values, extras = _split(X[start : start + _BATCH], plan)
            for layer, block in zip(plan, blocks, strict=True):
                weights = block.reshape(-1, layer.outputs)
                values = layers.convolve(_entering(layer, values, extras), weights[:-1])[0]
                values = (layers.pool(values)[0] if layer.pooled else values) + weights[-1]
                if layer is not plan[-1]:
                    np.maximum(values, 0, out=values)
            scores.append(values)
        return np.concatenate(scores)

    def _plan(self) -> list[Layer]:
        side, channels = math.isqrt(self.n_features_in_ // self.channels), self.channels
        extras, plan = self.n_features_in_ - side**2 * channels, []
        for masks, following in zip(self.masks, [*self.masks[1:], None], strict=False):
            if masks != "pool" and side > 1:
                plan.append(Layer(side, 9 * channels, masks, following == "pool"))
                side, channels = side // 2 if following == "pool" else side, masks
        dense = Layer(0, side**2 * channels + extras, self.hidden)
        return [*plan, dense, Layer(0, self.hidden, len(self.classes_))]

    def _check_state(self) -> None:
        expected = sum((layer.inputs + 1) * layer.outputs for layer in self._plan())
        require(len(self.weights_) == expected, "its weights do not fit its layers")


def starting_parameters(plan: Sequence[Layer], rng: np.random.Generator) -> list[Floats]:
    """Weights, gain and shift for each hidden layer, then the last layer's weights and biases."""
    parameters = []
    for layer in plan:
        weights = rng.standard_normal((layer.inputs, layer.outputs), np.float32)
        parameters.append(weights * np.float32(layer.inputs**-0.5))
        if layer is not plan[-1]:
            parameters.append(np.ones(layer.outputs, np.float32))
        parameters.append(np.zeros(layer.outputs, np.float32))
    return parameters


def gradients(
    plan: Sequence[Layer],
    parameters: list[Floats],
    maps: Floats,
    extras: Floats,
    y: Ints,
    smoothing: float,
) -> tuple[list[Floats], list[Floats]]:
    """The mean cross-entropy's gradient by each parameter, and each hidden layer's moments."""
    values, tape = maps, []
    for number, layer in enumerate(plan[:-1]):
        weights, gain, shift = parameters[3 * number : 3 * number + 3]
        shape = values.shape
        standard, rows = layers.convolve(_entering(layer, values, extras), weights)
        winners: Any = None
        if layer.pooled:
            standard, winners = layers.pool(standard)
        values, moments = layers.normalize(standard, gain, shift)
        tape.append((shape, rows, winners, standard, moments))

    by_logits = cross_entropy_gradient(values @ parameters[-2] + parameters[-1], y, smoothing)
    found = [values.T @ by_logits, by_logits.sum(axis=0)]
    slopes = by_logits @ parameters[-2].T
    for number, (shape, rows, winners, standard, moments) in reversed(list(enumerate(tape))):
        layer, (weights, gain, shift) = plan[number], parameters[3 * number : 3 * number + 3]
        by_gain, by_shift = layers.normalize_back(slopes, standard, gain, shift, moments[1])
        if layer.pooled:
            slopes = layers.pool_back(slopes, winners, layer.side)
        found[:0] = [rows.T @ slopes.reshape(len(rows), -1), by_gain, by_shift]
        if number:
            used = weights if layer.side else weights[: math.prod(shape[1:])]
            slopes = layers.convolve_back(slopes, used).reshape(shape)
    return found, [entry[-1] for entry in tape]


def _split(X: Floats, plan: Sequence[Layer]) -> tuple[Floats, Floats]:
    """The maps at the head of each vector, and the values that follow them."""
    side, channels = plan[0].side, plan[0].inputs // 9
    cut = side**2 * channels
    return X[:, :cut].reshape(len(X), side, side, channels), X[:, cut:]


def _entering(layer: Layer, values: Floats, extras: Floats) -> Floats:
    if layer.side or values.ndim == 2:
        return values
    return np.concatenate([values.reshape(len(values), -1), extras], axis=1)


def _folded(
    parameters: list[Floats], moments: list[Floats], centre: Floats, scale: Floats
) -> Floats:
    """Each layer's weights and then its biases, with all normalization multiplied in."""
    blocks = []
    for number, (mean, deviation) in enumerate(moments):
        weights, gain, shift = parameters[3 * number : 3 * number + 3]
        if number == len(moments) - 1:
            of_extras = weights[len(weights) - len(scale) :]
            of_extras *= scale[:, None]
            mean = mean + centre @ of_extras
        factor = gain / deviation
        blocks += [weights * factor, shift - mean * factor]
    return np.concatenate([*blocks, *parameters[-2:]], axis=None)
