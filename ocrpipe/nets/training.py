"""Training a network, from random weights or from those of a trained one.

Every hidden layer trains under batch normalization, which is multiplied into its weights at the
end. So a network is saved without it, and it is put back for tuning.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.nets import layers
from ocrpipe.nets.descent import AdamW
from ocrpipe.nets.network import Layer, Network
from ocrpipe.nets.rounded import run_rounded
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Floats
from ocrpipe.runtime.parallel import thread_map

_MOMENT_MEMORY = 0.97
_LEAST_GAIN = 0.01  # only a positive gain can be folded past pooling


class Minibatch(NamedTuple):
    """`loss` takes the network's output for `maps`, and gives the mean loss's gradient by it."""

    maps: Floats
    loss: Callable[[Floats], Floats]
    extras: Floats | None = None


@dataclass(frozen=True)
class Schedule:
    """The optimizer's peak `rate` and `decay`; the first `frozen` layers stay as they are."""

    steps: int
    rate: float
    decay: float = 0.05
    frozen: int = 0
    description: str = "Training the network"
    optimizer: type[AdamW] = AdamW


Update = Sequence[Callable[[], Minibatch]]
"""One update: what makes each of its batches. They are made and run side by side."""


def train(
    network: Network, updates: Iterable[Update], schedule: Schedule, sample: Floats | None = None
) -> Network:
    """With a `sample` of inputs, training starts from what `network` computes for such inputs."""
    trainer = Trainer(network, schedule, sample)
    with progress.task(schedule.description, schedule.steps) as advance:
        for update in islice(updates, schedule.steps):
            trainer.step(update)
            advance(1)
    return trainer.network()


class Trainer:
    """A training in progress, after `done` updates."""

    def __init__(self, start: Network, schedule: Schedule, sample: Floats | None = None) -> None:
        self._start, self._frozen, self.done = start, schedule.frozen, 0
        trained = Network(start.plan[self._frozen :], start.blocks[self._frozen :])
        self._parameters = unfolded(trained, None if sample is None else self._past_frozen(sample))
        self._optimizer = schedule.optimizer(
            self._parameters, schedule.rate, schedule.decay, schedule.steps
        )
        self._running: list[Floats] = []

    def step(self, update: Update, fix_moments: bool = False) -> None:
        """Descend along the mean gradient of the update's batches.

        With `fix_moments`, layers are normalized by their running moments, as in recognition.
        """
        of_batch = partial(self._gradients, self._running if fix_moments else None)
        found = thread_map(of_batch, update) if len(update) > 1 else [of_batch(*update)]
        averaged, moments = (_averaged(lists) for lists in zip(*found, strict=True))
        self._optimizer.step(averaged)
        for gain in self._parameters[1:-2:3]:
            np.maximum(gain, _LEAST_GAIN, out=gain)
        keep = np.float32(min(_MOMENT_MEMORY, self.done / (self.done + 4)))
        pairs = zip(self._running or moments, moments, strict=True)
        self._running, self.done = (
            [keep * old + (1 - keep) * new for old, new in pairs],
            self.done + 1,
        )

    def network(self) -> Network:
        """The network as it is now."""
        trained = _folded(self._parameters, self._running)
        return Network(self._start.plan, [*self._start.blocks[: self._frozen], *trained])

    def _past_frozen(self, maps: Floats) -> Floats:
        return run_rounded(self._start, maps, self._frozen) if self._frozen else maps

    def _gradients(
        self, fixed: list[Floats] | None, make: Callable[[], Minibatch]
    ) -> tuple[list[Floats], list[Floats]]:
        batch, plan = make(), self._start.plan[self._frozen :]
        batch = batch._replace(maps=self._past_frozen(batch.maps))
        return gradients(plan, self._parameters, batch, fixed=fixed)


def unfolded(network: Network, sample: Floats | None = None) -> list[Floats]:
    """Weights, gain and shift for each hidden layer, then the last layer's weights and biases."""
    parameters = []
    for layer, block in zip(network.plan[:-1], network.blocks, strict=False):
        weights, gain, shift = block[:-1].copy(), np.ones_like(block[-1]), block[-1].copy()
        if sample is not None:
            sums = layers.convolve(layer.gather(sample, None), weights, layer.window)
            sums = layers.activate(sums, layer.pool, block[-1], -np.inf)
            gain, shift = sums.std(axis=(0, 1, 2)) + _LEAST_GAIN, sums.mean(axis=(0, 1, 2))
            sample = np.maximum(sums, 0)
            # Their length is now free; at 1, a learning rate means what it does from scratch.
            weights /= np.linalg.norm(weights, axis=0) + np.float32(1e-12)
        parameters += [weights, gain, shift]
    return [*parameters, network.blocks[-1][:-1].copy(), network.blocks[-1][-1].copy()]


def gradients(
    plan: Sequence[Layer],
    parameters: list[Floats],
    batch: Minibatch,
    rough: bool = True,
    fixed: list[Floats] | None = None,
) -> tuple[list[Floats], list[Floats]]:
    """The loss's gradient by each parameter, and each hidden layer's mean and deviation.

    Those are the batch's own, unless they are `fixed`.
    """
    values, tape, moments = batch.maps, [], []
    for number, layer in enumerate(plan):
        before, inputs = values.shape, layer.gather(values, batch.extras)
        standard = layers.convolve(inputs, parameters[3 * number], layer.window, rough)
        unpooled = standard.shape
        winners: Any = None
        if layer.pool != (1, 1):
            standard, winners = layers.pool(standard, layer.pool)
        if number < len(plan) - 1:
            gain, shift = parameters[3 * number + 1 :][:2]
            given = None if fixed is None else fixed[number].copy()
            values, found = layers.normalize(standard, gain, shift, given)
            moments.append(found)
        tape.append((before, inputs, unpooled, winners, standard))

    deltas = batch.loss(standard + parameters[-1]).reshape(standard.shape)
    by_parameters = [deltas.sum(axis=(0, 1, 2))]
    for number, (before, inputs, unpooled, winners, standard) in reversed(list(enumerate(tape))):
        layer = plan[number]
        if number < len(plan) - 1:
            gain, shift = parameters[3 * number + 1 :][:2]
            by_parameters[:0] = layers.normalize_back(
                deltas, standard, gain, shift, moments[number][1], fixed is not None
            )
        if winners is not None:
            deltas = layers.pool_back(deltas, winners, layer.pool, unpooled)
        by_parameters.insert(0, layers.weight_gradient(inputs, deltas, layer.window, rough))
        if number:
            deltas = layers.convolve_back(deltas, parameters[3 * number], layer.window, rough)
            deltas = layer.scatter(deltas, before)
    return by_parameters, moments


def _averaged(lists: Sequence[list[Floats]]) -> list[Floats]:
    for first, *others in zip(*lists, strict=True) if len(lists) > 1 else ():
        for other in others:
            first += other
        first /= len(lists)
    return lists[0]


def _folded(parameters: list[Floats], moments: list[Floats]) -> list[Floats]:
    blocks = []
    for number, (mean, deviation) in enumerate(moments):
        weights, gain, shift = parameters[3 * number : 3 * number + 3]
        factor = gain / deviation
        blocks.append(np.vstack([weights * factor, shift - mean * factor]))
    return [*blocks, np.vstack(parameters[-2:])]
