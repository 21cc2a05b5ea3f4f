"""The forward and backward passes of a convolutional layer, on (n, rows, columns, channels).

`deltas` are the gradient of the loss by a layer's output, as in back propagation.
"""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from ocrpipe.nets.product import (
    MULTIPLIES_INTEGERS,
    MULTIPLIES_PAIRS,
    gathered_product,
    paired,
    quantized,
)
from ocrpipe.runtime.arrays import Bytes, Floats, Ints
from ocrpipe.runtime.kernels import kernel, larger

Pair: TypeAlias = tuple[int, int]

_EPSILON = 1e-5


def padded(X: Floats, window: Pair) -> Floats:
    """`X` with the zeros around it that an odd `window` reaches."""
    down, across = window[0] // 2, window[1] // 2
    if not down and not across:
        return np.ascontiguousarray(X, np.float32)
    count, rows, columns, channels = X.shape
    out = np.empty((count, rows + 2 * down, columns + 2 * across, channels), np.float32)
    out[:, :down] = out[:, down + rows :] = out[:, :, :across] = out[:, :, across + columns :] = 0
    out[:, down : down + rows, across : across + columns] = X
    return out


def convolve(X: Floats, weights: Floats, window: Pair, rough: bool = False) -> Floats:
    """Apply (window's rows x columns x channels, masks) weights to the `padded` input.

    With `rough`, the factors may be rounded to 16 bits: enough for training, and faster.
    """
    shape = len(X), X.shape[1] - window[0] + 1, X.shape[2] - window[1] + 1, weights.shape[1]
    if window[0] * window[1] * X.shape[3] != len(weights):
        raise ValueError(f"a layer that takes {len(weights)} values was given maps of {X.shape}")
    left, right, unit = _factors(X, 3, weights, rough)
    return gathered_product(left, *window_offsets(left.shape, window), right, unit).reshape(shape)


def weight_gradient(X: Floats, deltas: Floats, window: Pair, rough: bool = False) -> Floats:
    """The gradient by `convolve`'s weights, given its input and the gradient by its output."""
    left, right, unit = _factors(X, 0, deltas, rough)
    corners, taps = window_offsets(left.shape, window)
    return gathered_product(left, taps, corners, right.reshape(len(corners), -1), unit)


def convolve_back(deltas: Floats, weights: Floats, window: Pair, rough: bool = False) -> Floats:
    """The gradient by the input, which is a convolution with the masks turned round."""
    places, masks = window[0] * window[1], weights.shape[1]
    turned = weights.reshape(places, -1, masks)[::-1].transpose(0, 2, 1).reshape(places * masks, -1)
    return convolve(padded(deltas, window), turned, window, rough)


def _factors(X: Floats, axis: int, right: Floats, rough: bool) -> tuple[Any, Any, float]:
    """The product sums along `axis` of `X` and the first of `right`, so those are paired."""
    if rough and X.shape[axis] % 2 == 0 and X.shape[3] > 1:
        if MULTIPLIES_PAIRS:
            return paired(X, axis), paired(right, 0), 1.0
        if MULTIPLIES_INTEGERS:
            (first, one), (second, other) = quantized(X, axis), quantized(right, 0)
            return first, second, one * other
    return X, right, 1.0


def pool(X: Floats, block: Pair) -> tuple[Floats, Bytes]:
    """The maximum of each block of one or two rows and columns, and its place there."""
    count, rows, columns, channels = X.shape
    out = np.empty((count, rows // block[0], columns // block[1], channels), np.float32)
    winners = np.empty(out.shape, np.uint8)
    _pool(X, *block, out, winners)
    return out, winners


def pool_back(deltas: Floats, winners: Bytes, block: Pair, shape: tuple[int, ...]) -> Floats:
    """The gradient by `pool`'s input of this `shape`: each value goes to its block's winner."""
    whole = not (shape[1] % block[0] or shape[2] % block[1])
    out = np.empty(shape, np.float32) if whole else np.zeros(shape, np.float32)
    _unpool(deltas, winners, *block, out)
    return out


def activate(X: Floats, block: Pair, biases: Floats, floor: float) -> Floats:
    """`pool`, add the biases and rectify at `floor` in one pass: all that recognition needs."""
    count, rows, columns, channels = *X.shape[:3], min(X.shape[3], len(biases))
    out = np.empty((count, rows // block[0], columns // block[1], channels), np.float32)
    _activate(X, *block, biases, np.float32(floor), out)
    return out


def normalize(
    X: Floats, gain: Floats, shift: Floats, fixed: Floats | None = None
) -> tuple[Floats, Floats]:
    """Batch normalization, rectified, and the moments used: the batch's own, or `fixed` ones.

    `X` is standardized in place.
    """
    out, rows = np.empty_like(X), X.reshape(-1, len(gain))
    moments = _moments(rows) if fixed is None else fixed
    _normalize(rows, gain, shift, out.reshape(rows.shape), moments)
    return out, moments


def normalize_back(
    deltas: Floats,
    standard: Floats,
    gain: Floats,
    shift: Floats,
    deviation: Floats,
    is_fixed: bool = False,
) -> Floats:
    """Turn `deltas` into the gradient by the input, and give those by `gain` and `shift`."""
    sums, rows = np.zeros((2, len(gain)), np.float32), deltas.reshape(-1, len(gain))
    share = np.float32(0 if is_fixed else 1 / len(rows))  # of each value in the moments
    _normalize_back(rows, standard.reshape(rows.shape), gain, shift, deviation, share, sums)
    return sums


@lru_cache(maxsize=768)
def window_offsets(
    shape: tuple[int, ...], window: Pair, by_columns: bool = False
) -> tuple[Ints, Ints]:
    """Where each window starts in the flat input, and where its values lie from there."""
    count, rows, columns, channels = shape
    starts = np.arange(count * rows * columns, dtype=np.int64).reshape(shape[:3]) * channels
    corners = starts[:, : rows - window[0] + 1, : columns - window[1] + 1]
    taps = starts[0, : window[0], : window[1]]
    taps = (taps.T if by_columns else taps)[..., None] + np.arange(channels)
    return corners.flatten(), taps.flatten()


@kernel
def _activate(X: Floats, tall: int, wide: int, biases: Floats, floor: Any, out: Floats) -> None:
    for index in range(len(out)):
        for y in range(out.shape[1]):
            upper, lower = X[index, tall * y], X[index, tall * y + tall - 1]
            for x in range(out.shape[2]):
                left, right = np.uint64(wide * x), np.uint64(wide * x + wide - 1)
                for at in range(out.shape[3]):
                    above = larger(upper[left, at], upper[right, at])
                    below = larger(lower[left, at], lower[right, at])
                    out[index, y, x, at] = larger(larger(above, below) + biases[at], floor)


@kernel
def _pool(X: Floats, tall: int, wide: int, out: Floats, winners: Bytes) -> None:
    for index in range(len(out)):
        for y in range(out.shape[1]):
            upper, lower = X[index, tall * y], X[index, tall * y + tall - 1]
            for x in range(out.shape[2]):
                left, right = np.uint64(wide * x), np.uint64(wide * x + wide - 1)
                for at in range(out.shape[3]):
                    a, b = upper[left, at], upper[right, at]
                    c, d = lower[left, at], lower[right, at]
                    above, below = larger(a, b), larger(c, d)
                    out[index, y, x, at] = larger(above, below)
                    winners[index, y, x, at] = (d > c) + 2 if below > above else (b > a) + 0


@kernel
def _unpool(deltas: Floats, winners: Bytes, tall: int, wide: int, out: Floats) -> None:
    for index in range(len(deltas)):
        for y in range(tall * deltas.shape[1]):
            for x in range(wide * deltas.shape[2]):
                row, column = np.uint64(y >> (tall - 1)), np.uint64(x >> (wide - 1))
                corner = np.uint8(2 * (y & (tall - 1)) + (x & (wide - 1)))
                for at in range(deltas.shape[3]):
                    won = np.float32(winners[index, row, column, at] == corner)
                    out[index, y, x, at] = won * deltas[index, row, column, at]


@kernel
def _moments(X: Floats) -> Floats:
    count, width = X.shape
    moments = np.zeros((2, width), np.float32)
    mean, deviation = moments[0], moments[1]
    for row in range(count):
        for at in range(width):
            mean[at] += X[row, at]
            deviation[at] += X[row, at] * X[row, at]
    for at in range(width):
        mean[at] /= count
        deviation[at] = np.sqrt(max(deviation[at] / count - mean[at] ** 2, 0.0) + _EPSILON)
    return moments


@kernel
def _normalize(X: Floats, gain: Floats, shift: Floats, out: Floats, moments: Floats) -> None:
    count, width = X.shape
    mean, deviation, inverse = moments[0], moments[1], np.empty(width, np.float32)
    for at in range(width):
        inverse[at] = 1 / deviation[at]
    for row in range(count):
        for at in range(width):
            standard = (X[row, at] - mean[at]) * inverse[at]
            X[row, at] = standard
            out[row, at] = max(standard * gain[at] + shift[at], np.float32(0))


@kernel
def _normalize_back(
    deltas: Floats,
    standard: Floats,
    gain: Floats,
    shift: Floats,
    deviation: Floats,
    share: Any,
    sums: Floats,
) -> None:
    count, width = deltas.shape
    by_gain, by_shift = sums[0], sums[1]
    for row in range(count):
        for at in range(width):
            slope = deltas[row, at] * np.float32(standard[row, at] * gain[at] + shift[at] > 0)
            deltas[row, at] = slope
            by_gain[at] += slope * standard[row, at]
            by_shift[at] += slope
    for row in range(count):
        for at in range(width):
            common = share * (by_shift[at] + standard[row, at] * by_gain[at])
            deltas[row, at] = (deltas[row, at] - common) * gain[at] / deviation[at]
