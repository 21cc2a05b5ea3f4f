"""Running a network with its factors rounded to bfloat16, as they were in training.

Where the processor multiplies such numbers, that is twice as fast. Any other multiplies the same
rounded numbers as float32, so that all machines give nearly the same sums.
"""

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ocrpipe.nets import layers
from ocrpipe.nets.layers import Pair
from ocrpipe.nets.network import Layer, Network, in_slices
from ocrpipe.nets.product import HALF_STEP, MULTIPLIES_PAIRS, UPPER_HALF, as_right, product_of
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel, larger

# Beside the networks and not in them: they travel to other processors.
_weights: WeakKeyDictionary[Network, list[NDArray[Any]]] = WeakKeyDictionary()


def run_rounded(network: Network, maps: Floats, stop: int | None = None) -> Floats:
    """Like `Network.run`, for a network that takes no extras."""
    plan = network.plan[:stop]
    if (weights := _weights.get(network)) is None:
        weights = _weights[network] = [
            as_right(rounded(block[:-1]), number > 0 and _pairs(network.plan[number - 1].outputs))
            for number, block in enumerate(network.blocks)
        ]

    def run(chosen: slice) -> Floats:
        values = layers.padded(maps[chosen], plan[0].window)
        for number, layer in enumerate(plan):
            rows, terms, shape = layer_offsets(values.shape, layer, len(weights[number]))
            sums = product_of(values, rows, terms, weights[number])[: math.prod(shape)]
            sums, biases = sums.reshape(*shape, -1), network.blocks[number][-1]
            if number + 1 < len(plan):
                values = _passed_on(sums, layer.pool, biases, plan[number + 1].window)
        floor = 0 if len(plan) < len(network.plan) else -np.inf
        return layers.activate(sums, layer.pool, biases, floor)

    return in_slices(run, maps)


def _pairs(channels: int) -> bool:
    return MULTIPLIES_PAIRS and channels % 2 == 0


def rounded(array: Floats) -> Floats:
    """Rounded to bfloat16, and still float32."""
    bits = np.ascontiguousarray(array, np.float32).view(np.uint32)
    return ((bits + HALF_STEP) & UPPER_HALF).view(np.float32)


def layer_offsets(
    shape: tuple[int, ...], layer: Layer, terms: int
) -> tuple[Ints, Ints, tuple[int, ...]]:
    """`window_offsets` and the output's shape. A layer gathers by a wider window, with no copy."""
    count, rows, columns, _ = shape
    tall = layer.window[0] if layer.gathers == "nothing" else rows
    wide = columns if layer.gathers == "all" else layer.window[1]
    corners, taps = layers.window_offsets(shape, (tall, wide), layer.gathers == "rows")
    if len(taps) != terms:
        raise ValueError(f"a layer of {layer.fan_in} inputs was given {shape}")
    return corners, taps, (count, rows - tall + 1, columns - wide + 1)


def _passed_on(sums: Floats, pool: Pair, biases: Floats, window: Pair) -> NDArray[Any]:
    """Pooled, rectified, rounded and padded for the next layer's `window`, in one pass."""
    down, across, pairs = window[0] // 2, window[1] // 2, _pairs(len(biases))
    rows, columns = sums.shape[1] // pool[0] + 2 * down, sums.shape[2] // pool[1] + 2 * across
    out = np.zeros((len(sums), rows, columns, len(biases)), np.uint16 if pairs else np.uint32)
    _pass_on(sums, *pool, biases, down, across, out)
    return out.view(np.uint32 if pairs else np.float32)


@kernel
def _pass_on(
    sums: Floats, tall: int, wide: int, biases: Floats, down: int, across: int, out: NDArray[Any]
) -> None:
    shift = np.uint32(32 - 8 * out.itemsize)
    for index in range(len(out)):
        for y in range(out.shape[1] - 2 * down):
            upper, lower = sums[index, tall * y], sums[index, tall * y + tall - 1]
            row = out[index, y + down, across:]
            for x in range(out.shape[2] - 2 * across):
                left, right = np.uint64(wide * x), np.uint64(wide * x + wide - 1)
                for at in range(out.shape[3]):
                    above = larger(upper[left, at], upper[right, at])
                    below = larger(lower[left, at], lower[right, at])
                    value = np.float32(larger(larger(above, below) + biases[at], np.float32(0)))
                    row[x, at] = (
                        np.uint32((value.view(np.uint32) + HALF_STEP) & UPPER_HALF) >> shift
                    )
