"""Products of plain matrices, by the kernel that convolutions use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocrpipe.nets.product import (
    HAS_WIDE_VECTORS,
    LARGEST_INTEGER,
    MULTIPLIES_INTEGERS,
    MULTIPLIES_PAIRS,
    NARROW_TILE,
    TILE_ROWS,
    gathered_product,
    multiply_into,
    pair_into,
    quantize_into,
)
from ocrpipe.runtime.arrays import Floats
from ocrpipe.runtime.kernels import kernel, larger

_FEWEST_ROWS = 64  # below this, laying out the right factor takes longer than it saves
_TERMS_A_WORD = 2 if MULTIPLIES_PAIRS or MULTIPLIES_INTEGERS else 1


def product(left: Floats, right: Floats) -> Floats:
    """`left @ right`; twice as fast on processors whose AVX-512 NumPy's BLAS leaves unused."""
    if len(left) < _FEWEST_ROWS or not HAS_WIDE_VECTORS or left.dtype != right.dtype:
        return left @ right
    left, terms = np.require(left, requirements=["C", "W"]), np.arange(left.shape[1])
    return gathered_product(left, np.arange(len(left)) * len(terms), terms, right)


def whole_tiles(columns: int) -> int:
    """The least number of columns, from `columns` on, that a right factor may have."""
    return columns + -columns % NARROW_TILE


@kernel
def rough_product(left: Floats, right: Floats, transposed: bool | np.bool_) -> Floats:
    """`left @ right` or `left.T @ right`, for a training loop that is one kernel.

    `right` has `whole_tiles` and an even height. The factors are rounded to 16 bits where the
    processor is faster with those, as in `layers`.
    """
    length, width = left.shape[1], right.shape[1]
    count, depth = length if transposed else len(left), len(right) // _TERMS_A_WORD
    first, one = _packed(left.reshape(left.size), length if transposed else 1)
    second, other = _packed(right.reshape(right.size), width)
    rows, terms = np.empty(count + -count % TILE_ROWS, np.int64), np.empty(depth, np.int64)
    for row in range(len(rows)):
        rows[row] = row * (1 if transposed else depth) if row < count else 0
    for term in range(depth):
        terms[term] = term * length if transposed else term
    out = _aligned(len(rows) * width).reshape(len(rows), width)
    multiply_into(first, rows, terms, second.reshape(depth, width), out, np.float32(one * other))
    return out[:count]


@kernel
def _aligned(size: int) -> Floats:
    room = np.empty(size + 16, np.float32)
    start = -np.int64(room.ctypes.data) % 64 // 4
    return room[start : start + size]


@kernel
def _as_pairs(values: Floats, apart: int) -> tuple[NDArray[Any], float]:
    words = _aligned(len(values) // 2).view(np.uint32)
    pair_into(values.view(np.uint32), apart, words)
    return words, 1.0


@kernel
def _as_integers(values: Floats, apart: int) -> tuple[NDArray[Any], float]:
    # Without their signs, floats are in the order of their bits, and that maximum vectorizes.
    bits, words = values.view(np.int32), _aligned(len(values) // 2).view(np.int32)
    largest = np.int32(0)
    for at in range(len(bits)):
        largest = larger(largest, np.int32(bits[at] & 0x7FFFFFFF))
    unit = larger(float(np.int32(largest).view(np.float32)), 1e-30) / LARGEST_INTEGER
    quantize_into(values, np.float32(1 / unit), apart, words)
    return words, unit


@kernel
def _as_floats(values: Floats, _apart: int) -> tuple[NDArray[Any], float]:
    return values, 1.0


_packed = _as_pairs if MULTIPLIES_PAIRS else _as_integers if MULTIPLIES_INTEGERS else _as_floats
