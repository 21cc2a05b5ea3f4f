"""Running a network in 16-bit integers, where the processor multiplies those the fastest.

Each output of a layer has its own unit for its weights, and each image its own unit for its maps,
so an image is read alike in any batch. The weights are those of `run_rounded`.
"""

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ocrpipe.nets import layers
from ocrpipe.nets.network import Network, in_slices
from ocrpipe.nets.product import (
    LARGEST_INTEGER,
    MULTIPLIES_INTEGERS,
    as_right,
    product_of,
    quantized,
)
from ocrpipe.nets.rounded import layer_offsets, rounded, run_rounded
from ocrpipe.runtime.arrays import Floats
from ocrpipe.runtime.kernels import kernel, larger

_TINY = np.float32(1e-20)


class _Weights(NamedTuple):
    factor: NDArray[Any]
    units: Floats


_weights: WeakKeyDictionary[Network, list[_Weights]] = WeakKeyDictionary()


def run_quantized(network: Network, maps: Floats) -> Floats:
    """`run_rounded`, or nearly the same in less time if the processor has AVX2 and no more."""
    plan = network.plan
    if not MULTIPLIES_INTEGERS or any(layer.outputs % 2 for layer in plan[:-1]):
        return run_rounded(network, maps)
    if (weights := _weights.get(network)) is None:
        first, *others = (rounded(block[:-1]) for block in network.blocks)
        weights = _weights[network] = [
            _Weights(as_right(first, False), np.ones(first.shape[1], np.float32)),  # has no pairs
            *map(_as_integers, others),
        ]

    def run(chosen: slice) -> Floats:
        values: NDArray[Any] = layers.padded(maps[chosen], plan[0].window)
        units = np.ones(len(values), np.float32)
        for number, (layer, own) in enumerate(zip(plan, weights, strict=True)):
            rows, terms, shape = layer_offsets(values.shape, layer, len(own.factor))
            sums = product_of(values, rows, terms, own.factor)[: math.prod(shape)]
            sums, biases = sums.reshape(*shape, -1), network.blocks[number][-1]
            if number + 1 < len(plan):
                tall, wide = plan[number + 1].window
                values = _passed_on(
                    sums, *layer.pool, own.units, biases, tall // 2, wide // 2, units
                ).view(np.int32)
        scaled = sums[..., : layer.outputs] * (units[:, None] * own.units)[:, None, None]
        return layers.activate(scaled, layer.pool, biases, -np.inf)

    return in_slices(run, maps)


def _as_integers(weights: Floats) -> _Weights:
    largest = np.maximum(np.abs(weights).max(axis=0), _TINY)
    factor, unit = quantized(as_right(weights / largest, False), 0)
    return _Weights(factor, (largest * unit).astype(np.float32))


@kernel
def _passed_on(
    sums: Floats,
    tall: int,
    wide: int,
    weight_units: Floats,
    biases: Floats,
    down: int,
    across: int,
    units: Floats,
) -> NDArray[np.int16]:
    """Pooled, rectified and padded. Each image's entry in `units` becomes that of its result."""
    rows, columns, channels = sums.shape[1] // tall, sums.shape[2] // wide, len(biases)
    out = np.zeros((len(sums), rows + 2 * down, columns + 2 * across, channels), np.int16)
    values = np.empty((rows, columns, channels), np.float32)
    for index in range(len(sums)):
        scales, highest = weight_units * units[index], np.full(channels, _TINY)
        for y in range(rows):
            upper, lower, row = sums[index, tall * y], sums[index, tall * y + tall - 1], values[y]
            for x in range(columns):
                left, right = np.uint64(wide * x), np.uint64(wide * x + wide - 1)
                for at in range(channels):
                    above = larger(upper[left, at], upper[right, at])
                    below = larger(lower[left, at], lower[right, at])
                    value = np.float32(larger(above, below) * scales[at] + biases[at])
                    row[x, at] = larger(value, np.float32(0))
                    highest[at] = larger(highest[at], value)
        units[index] = highest.max() / LARGEST_INTEGER
        factor = np.float32(1 / units[index])
        for y in range(rows):
            source = values[y].reshape(-1)
            target = out[index, y + down].reshape(-1)[across * channels :]
            for at in range(len(source)):
                target[at] = np.int32(np.float32(source[at] * factor) + np.float32(0.5))
    return out
