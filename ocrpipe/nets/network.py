"""A stack of convolutional layers with its weights, ready to run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ocrpipe.errors import ModelError
from ocrpipe.nets import layers
from ocrpipe.nets.layers import Pair
from ocrpipe.runtime.arrays import Floats

Gathering = Literal["nothing", "rows", "all"]

_PIXELS_AT_ONCE = 8192  # so that the first layer's output stays in the cache


class Layer(NamedTuple):
    """A convolution, then pooling, then a rectifier unless the layer is the last.

    `inputs` counts channels. A layer that gathers "rows" sees each column of the maps as one
    vector, and one that gathers "all" sees all the maps as one, followed by the `extras`.
    """

    inputs: int
    outputs: int
    window: Pair = (3, 3)
    pool: Pair = (1, 1)
    gathers: Gathering = "nothing"

    @property
    def fan_in(self) -> int:
        """The number of values that each output is computed from."""
        return self.inputs * math.prod(self.window)

    @property
    def size(self) -> int:
        """The number of weights and biases."""
        return (self.fan_in + 1) * self.outputs

    def gather(self, maps: Floats, extras: Floats | None) -> Floats:
        """The previous layer's output, in the form that `layers.convolve` takes."""
        if self.gathers == "rows":
            maps = maps.transpose(0, 2, 1, 3).reshape(len(maps), 1, maps.shape[2], -1)
        elif self.gathers == "all":
            flat = maps.reshape(len(maps), math.prod(maps.shape[1:]))
            maps = (flat if extras is None else np.hstack([flat, extras]))[:, None, None]
        return layers.padded(maps, self.window)

    def scatter(self, deltas: Floats, shape: tuple[int, ...]) -> Floats:
        """The inverse of `gather`, for gradients."""
        count, rows, columns, channels = shape
        if self.gathers == "rows":
            deltas = deltas.reshape(count, columns, rows, channels).transpose(0, 2, 1, 3)
        elif self.gathers == "all":
            deltas = deltas[..., : rows * columns * channels]
        return np.ascontiguousarray(deltas).reshape(shape)


def dense(inputs: int, outputs: int, gathers: Gathering = "nothing") -> Layer:
    """A fully connected layer, which is a convolution with a 1 x 1 window."""
    return Layer(inputs, outputs, (1, 1), gathers=gathers)


@dataclass(frozen=True, eq=False)
class Network:
    """Each of `blocks` is a layer's weights, with its biases as one more row.

    Examples
    --------
    >>> plan = [Layer(1, 4, pool=(2, 2)), dense(4 * 3 * 3, 2, "all")]
    >>> Network.random(plan, np.random.default_rng(0)).run(np.ones((5, 6, 6, 1), "f")).shape
    (5, 1, 1, 2)
    """

    plan: Sequence[Layer]
    blocks: Sequence[Floats]

    @classmethod
    def random(cls, plan: Sequence[Layer], rng: np.random.Generator) -> Self:
        """An untrained network, with LeCun's normal initialization and zero biases."""
        blocks = [np.zeros((layer.fan_in + 1, layer.outputs), np.float32) for layer in plan]
        for layer, block in zip(plan, blocks, strict=True):
            block[:-1] = rng.standard_normal(block[:-1].shape, np.float32) * layer.fan_in**-0.5
        return cls(plan, blocks)

    @classmethod
    def from_flat(cls, plan: Sequence[Layer], weights: NDArray[Any]) -> Self:
        """The inverse of `flat`. The blocks are views of `weights`, if those are float32."""
        bounds = [0, *accumulate(layer.size for layer in plan)]
        if len(weights) != bounds[-1]:
            raise ModelError("its weights do not fit its layers")
        weights, spans = np.asarray(weights, np.float32), zip(plan, pairwise(bounds), strict=True)
        return cls(plan, [weights[a:b].reshape(-1, layer.outputs) for layer, (a, b) in spans])

    def flat(self) -> Floats:
        """A copy of all weights as one vector, block after block."""
        weights: Floats = np.concatenate(self.blocks, axis=None)
        return weights

    def with_last(self, block: Floats) -> Self:
        """The same network under another last layer."""
        last = self.plan[-1]._replace(outputs=block.shape[1])
        return type(self)([*self.plan[:-1], last], [*self.blocks[:-1], block.astype(np.float32)])

    def run(
        self, maps: Floats, extras: Floats | None = None, start: int = 0, stop: int | None = None
    ) -> Floats:
        """The output of the layers `start` to `stop`, for (n, rows, columns, channels) maps."""

        def run(chosen: slice) -> Floats:
            values, beside = maps[chosen], None if extras is None else extras[chosen]
            for number in range(len(self.plan))[start:stop]:
                layer, block = self.plan[number], self.blocks[number]
                sums = layers.convolve(layer.gather(values, beside), block[:-1], layer.window)
                floor = 0 if number < len(self.plan) - 1 else -np.inf
                values = layers.activate(sums, layer.pool, block[-1], floor)
            return values

        return in_slices(run, maps)


def in_slices(run: Callable[[slice], Floats], maps: Floats) -> Floats:
    """Call `run` on slices of `maps` that fit the processor's cache, and join the results."""
    size = max(_PIXELS_AT_ONCE // max(math.prod(maps.shape[1:3]), 1), 1)
    parts = [run(slice(start, start + size)) for start in range(0, len(maps), size)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
