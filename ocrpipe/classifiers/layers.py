"""The forward and backward passes of a convolutional layer, on (n, rows, columns, channels)."""

import numpy as np
from numpy.typing import NDArray

from ocrpipe.arrays import Floats
from ocrpipe.kernels import kernel

_EPSILON = 1e-5


def convolve(X: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Apply (9 * channels, masks) 3 x 3 masks, or dense weights to vectors; also give the rows."""
    if X.ndim == 2:
        return X @ weights, X
    count, rows, columns, channels = X.shape
    padded = np.zeros((count, rows + 2, columns + 2, channels), np.float32)
    padded[:, 1:-1, 1:-1] = X
    patches = np.empty((count * rows * columns, 9 * channels), np.float32)
    _patches(padded.reshape(count, rows + 2, -1), channels, patches)
    return (patches @ weights).reshape(count, rows, columns, -1), patches


def convolve_back(slopes: Floats, weights: Floats) -> Floats:
    """The gradient by the input, which is a convolution with the masks turned round."""
    if slopes.ndim == 2:
        return slopes @ weights.T
    masks = weights.shape[1]
    turned = weights.reshape(9, -1, masks)[::-1].transpose(0, 2, 1).reshape(9 * masks, -1)
    return convolve(slopes, turned)[0]


def pool(X: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """The maximum of each 2 x 2 block, and which of the four it was."""
    count, rows, columns, channels = X.shape
    out = np.empty((count, rows // 2, columns // 2, channels), np.float32)
    winners = np.empty(out.shape, np.uint8)
    _pool(X, out, winners)
    return out, winners


def pool_back(slopes: Floats, winners: NDArray[np.uint8], side: int) -> Floats:
    out = np.zeros((len(slopes), side, side, slopes.shape[3]), np.float32)
    _unpool(slopes, winners, out)
    return out


def normalize(X: Floats, gain: Floats, shift: Floats) -> tuple[Floats, Floats]:
    """Batch normalization, rectified, and the moments used. `X` is standardized in place."""
    out, moments = np.empty_like(X), np.zeros((2, len(gain)), np.float32)
    _normalize(X.reshape(-1, len(gain)), gain, shift, out.reshape(-1, len(gain)), moments)
    return out, moments


def normalize_back(
    slopes: Floats, standard: Floats, gain: Floats, shift: Floats, deviation: Floats
) -> Floats:
    """Turn `slopes` into the gradient by the input, and give those by `gain` and `shift`."""
    sums, width = np.zeros((2, len(gain)), np.float32), len(gain)
    _normalize_back(
        slopes.reshape(-1, width), standard.reshape(-1, width), gain, shift, deviation, sums
    )
    return sums


@kernel
def _patches(padded: Floats, channels: int, out: Floats) -> None:
    run, columns = 3 * channels, padded.shape[2] // channels - 2
    patch = 0
    for index in range(len(padded)):
        for y in range(padded.shape[1] - 2):
            for x in range(columns):
                for down in range(3):
                    for at in range(run):
                        value = padded[index, y + down, np.uint64(x * channels + at)]
                        out[patch, np.uint64(down * run + at)] = value
                patch += 1


@kernel
def _pool(X: Floats, out: Floats, winners: NDArray[np.uint8]) -> None:
    for index in range(len(out)):
        for y in range(out.shape[1]):
            for x in range(out.shape[2]):
                for at in range(out.shape[3]):
                    a, b = X[index, 2 * y, 2 * x, at], X[index, 2 * y, 2 * x + 1, at]
                    c, d = X[index, 2 * y + 1, 2 * x, at], X[index, 2 * y + 1, 2 * x + 1, at]
                    upper, lower = max(a, b), max(c, d)
                    out[index, y, x, at] = max(upper, lower)
                    winners[index, y, x, at] = (d > c) + 2 if lower > upper else (b > a) + 0


@kernel
def _unpool(slopes: Floats, winners: NDArray[np.uint8], out: Floats) -> None:
    for index in range(len(slopes)):
        for y in range(2 * slopes.shape[1]):
            for x in range(2 * slopes.shape[2]):
                corner, row, column = np.uint8(2 * (y % 2) + x % 2), y // 2, x // 2
                for at in range(slopes.shape[3]):
                    won = np.float32(winners[index, row, column, at] == corner)
                    out[index, y, x, at] = won * slopes[index, row, column, at]


@kernel
def _normalize(X: Floats, gain: Floats, shift: Floats, out: Floats, moments: Floats) -> None:
    count, width = X.shape
    mean, deviation, inverse = moments[0], moments[1], np.empty(width, np.float32)
    for row in range(count):
        for at in range(width):
            mean[at] += X[row, at]
            deviation[at] += X[row, at] * X[row, at]
    for at in range(width):
        mean[at] /= count
        deviation[at] = np.sqrt(max(deviation[at] / count - mean[at] ** 2, 0.0) + _EPSILON)
        inverse[at] = 1 / deviation[at]
    for row in range(count):
        for at in range(width):
            standard = (X[row, at] - mean[at]) * inverse[at]
            X[row, at] = standard
            out[row, at] = max(standard * gain[at] + shift[at], np.float32(0))


@kernel
def _normalize_back(
    slopes: Floats, standard: Floats, gain: Floats, shift: Floats, deviation: Floats, sums: Floats
) -> None:
    count, width = slopes.shape
    by_gain, by_shift, share = sums[0], sums[1], np.float32(1 / count)
    for row in range(count):
        for at in range(width):
            slope = slopes[row, at] * np.float32(standard[row, at] * gain[at] + shift[at] > 0)
            slopes[row, at] = slope
            by_gain[at] += slope * standard[row, at]
            by_shift[at] += slope
    for row in range(count):
        for at in range(width):
            common = share * (by_shift[at] + standard[row, at] * by_gain[at])
            slopes[row, at] = (slopes[row, at] - common) * gain[at] / deviation[at]
