"""The matrix product behind a convolution, reading its windows where they lie.

BLAS would need every window copied out first, which costs as much as multiplying it. The innermost
tile is written in LLVM's portable vectors, since Numba's loops do not keep sums in registers.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from llvmlite.binding import llvm_version_info
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic
from numpy.typing import NDArray

from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel

_CHOSEN = getattr(config, "CPU_FEATURES", None)  # set where code is compiled for other machines
_FEATURES = get_host_cpu_features() if _CHOSEN is None else _CHOSEN
HAS_WIDE_VECTORS = "+avx512f" in _FEATURES

MULTIPLIES_PAIRS = "+avx512bf16" in _FEATURES
"""The processor multiplies `paired` numbers, twice as many in the same time."""

MULTIPLIES_INTEGERS = "+avx2" in _FEATURES and not HAS_WIDE_VECTORS
"""The processor multiplies `quantized` numbers, up to twice as many in the same time."""

HALF_STEP, UPPER_HALF = np.uint32(0x8000), np.uint32(0xFFFF0000)
"""Adding the one to a float32's bits and keeping the other rounds it to bfloat16."""

# A tile of sums must fit the registers: 24 of AVX-512's 32, or 12 of AVX2's 16.
_LANES, _VECTORS = (16, 4) if HAS_WIDE_VECTORS else (8, 2)
TILE_ROWS, _WIDE, NARROW_TILE = 6, _VECTORS * _LANES, _VECTORS * _LANES // 2
_DEPTH = 144  # terms at a time, so that their part of the right factor stays in the first cache
_BAND = 32 * TILE_ROWS  # rows at a time, for the second cache
LARGEST_INTEGER = math.isqrt(2**31 // (2 * _DEPTH)) - 1  # so that a tile's sums fit 32 bits


def gathered_product(
    left: NDArray[Any], rows: Ints, terms: Ints, right: NDArray[Any], unit: float = 1.0
) -> Floats:
    """`out[i] = sum(left.flat[rows[i] + terms[k]] * right[k] for k)`; offsets are not checked.

    Both factors are float32, or `paired`, or `quantized`; then `unit` is their units' product.
    """
    out = product_of(left, rows, terms, _widened(right), unit)
    return np.ascontiguousarray(out[: len(rows), : right.shape[1]])


def product_of(
    left: NDArray[Any], rows: Ints, terms: Ints, right: NDArray[Any], unit: float = 1.0
) -> Floats:
    """`gathered_product` with a factor from `as_right`. The result has spare rows and columns."""
    if len(rows) % TILE_ROWS:
        rows = np.concatenate([rows, np.zeros(-len(rows) % TILE_ROWS, np.int64)])
    out = _aligned((len(rows), right.shape[1]), np.float32)
    right = np.require(right, left.dtype, ["C", "W"])
    multiply_into(left.reshape(-1), rows, terms, right, out, np.float32(unit))
    return out


def as_right(weights: Floats, in_pairs: bool) -> NDArray[Any]:
    """`weights` made ready once, for many products."""
    return paired(_widened(weights), 0) if in_pairs else _widened(weights)


def _widened(right: NDArray[Any]) -> NDArray[Any]:
    spare = -right.shape[1] % NARROW_TILE
    return np.pad(right, ((0, 0), (0, spare))) if spare else right


def paired(array: Floats, axis: int) -> NDArray[np.uint32]:
    """Neighbours along an `axis` of even length, rounded to bfloat16 and packed two to a word."""
    shape = list(array.shape)
    shape[axis] //= 2
    out, bits = _aligned(shape, np.uint32), np.ascontiguousarray(array).view(np.uint32)
    pair_into(bits.reshape(-1), math.prod(shape[axis + 1 :]), out.reshape(-1))
    return out


def quantized(array: Floats, axis: int) -> tuple[NDArray[np.int32], float]:
    """Like `paired`, as 16-bit multiples of a unit, which is given too."""
    shape = list(array.shape)
    shape[axis] //= 2
    out, values = _aligned(shape, np.int32), np.ascontiguousarray(array).reshape(-1)
    unit = max(float(values.max(initial=0)), -float(values.min(initial=0)), 1e-30) / LARGEST_INTEGER
    quantize_into(values, np.float32(1 / unit), math.prod(shape[axis + 1 :]), out.reshape(-1))
    return out, unit


def _aligned(shape: Sequence[int], dtype: type) -> NDArray[Any]:
    """An empty array of words that starts a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    room: NDArray[Any] = np.empty(size + 16, dtype)
    return room[-room.ctypes.data % 64 // 4 :][:size].reshape(shape)


@kernel
def pair_into(bits: NDArray[np.uint32], apart: int, out: NDArray[np.uint32]) -> None:
    """`paired`, for a flat array whose neighbours lie `apart`."""
    half, upper = HALF_STEP, UPPER_HALF
    if apart == 1:
        for at in range(len(out)):
            out[at] = (np.uint32(bits[2 * at] + half) >> 16) | ((bits[2 * at + 1] + half) & upper)
        return
    for start in range(0, len(out), apart):
        first, second, target = bits[2 * start :], bits[2 * start + apart :], out[start:]
        for at in range(apart):
            target[at] = (np.uint32(first[at] + half) >> 16) | ((second[at] + half) & upper)


@kernel
def quantize_into(values: Floats, scale: Any, apart: int, out: NDArray[np.int32]) -> None:
    """`quantized`, for a flat array whose neighbours lie `apart`."""
    if apart == 1:
        halves = out.view(np.int16)
        for at in range(len(values)):
            halves[at] = np.int32(np.rint(values[at] * scale))
        return
    for start in range(0, len(out), apart):
        first, second, target = values[2 * start :], values[2 * start + apart :], out[start:]
        for at in range(apart):
            low, high = np.int32(np.rint(first[at] * scale)), np.int32(np.rint(second[at] * scale))
            target[at] = np.int32(low & 0xFFFF) | np.int32(high << 16)


@kernel
def multiply_into(
    left: NDArray[Any], rows: Ints, terms: Ints, right: NDArray[Any], out: Floats, unit: Any
) -> None:
    """`product_of`, where `rows` and the columns of `right` fill whole tiles."""
    width = right.shape[1]
    for band in range(0, len(rows), _BAND):
        for first in range(0, len(terms), _DEPTH):
            end = min(first + _DEPTH, len(terms))
            for column in range(0, width, _WIDE):
                for row in range(band, min(band + _BAND, len(rows)), TILE_ROWS):
                    if column + _WIDE <= width:
                        _wide_tile(
                            left, rows, terms, right, out, unit, width, row, column, first, end
                        )
                    else:
                        _narrow_tile(
                            left, rows, terms, right, out, unit, width, row, column, first, end
                        )


def _tile(vectors: int) -> Any:
    """Adds the terms `first` to `end` to one tile of `out`, which the term 0 starts afresh."""

    def typed(_context, left, rows, terms, right, out, unit, width, row, column, first, end):  # type: ignore[no-untyped-def]
        signature = types.void(left, rows, terms, right, out, types.float32, *[types.int64] * 5)
        return signature, lambda *arguments: _emit_tile(vectors, *arguments)

    return intrinsic(typed)


_wide_tile, _narrow_tile = _tile(_VECTORS), _tile(_VECTORS // 2)


def _emit_tile(vectors: int, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    left, rows, terms, right, out = (
        context.make_array(kind)(context, builder, array).data
        for kind, array in zip(signature.args[:5], arguments, strict=False)
    )
    unit, width, row, column, first, end = arguments[5:]
    is_integer = signature.args[0].dtype == types.int32
    element = context.get_value_type(signature.args[0].dtype)
    floats, factors = ir.VectorType(ir.FloatType(), _LANES), ir.VectorType(element, _LANES)
    lane_zero = ir.VectorType(ir.IntType(32), _LANES)(None)

    def broadcast(value: Any) -> Any:
        one = builder.insert_element(
            ir.VectorType(value.type, _LANES)(None), value, ir.IntType(32)(0)
        )
        return builder.shuffle_vector(one, one, lane_zero)

    def vectors_of(matrix: Any, at: Any, kind: Any) -> list[Any]:
        start = builder.gep(matrix, [builder.add(builder.mul(at, width), column)])
        starts = (builder.gep(start, [at.type(number * _LANES)]) for number in range(vectors))
        return [builder.bitcast(each, kind.as_pointer()) for each in starts]

    numbers = [builder.add(row, row.type(offset)) for offset in range(TILE_ROWS)]
    sources = [builder.gep(left, [builder.load(builder.gep(rows, [at]))]) for at in numbers]
    targets = [target for at in numbers for target in vectors_of(out, at, floats)]
    zero = factors(None) if is_integer else floats(None)
    sums = [cgutils.alloca_once_value(builder, zero) for _ in targets]
    continues = builder.icmp_signed(">", first, first.type(0))
    if not is_integer:
        with builder.if_then(continues):
            for total, target in zip(sums, targets, strict=True):
                builder.store(builder.load(target, align=4), total)
    with cgutils.for_range(builder, end, start=first) as loop:
        offset = builder.load(builder.gep(terms, [loop.index]))
        weights = [builder.load(at, align=4) for at in vectors_of(right, loop.index, factors)]
        for number, source in enumerate(sources):
            spread = broadcast(builder.load(builder.gep(source, [offset])))
            for total, weight in zip(sums[number * vectors :], weights, strict=False):
                builder.store(_multiply_add(builder, spread, weight, builder.load(total)), total)
    for total, target in zip(sums, targets, strict=True):
        result = builder.load(total)
        if is_integer:
            result = builder.fmul(builder.sitofp(result, floats), broadcast(unit))
            before = builder.select(continues, builder.load(target, align=4), floats(None))
            result = builder.fadd(before, result)
        builder.store(result, target, align=4)
    return context.get_dummy_value()


class _BFloat(ir.Type):
    """LLVM has this type, and llvmlite has no name for it."""

    def _to_string(self) -> str:
        return "bfloat"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _BFloat)

    def __hash__(self) -> int:
        return hash(_BFloat)


def _multiply_add(builder: Any, a: Any, b: Any, total: Any) -> Any:
    if isinstance(total.type.element, ir.IntType):
        halves = ir.VectorType(ir.IntType(16), 2 * _LANES)
        form = ir.FunctionType(total.type, [halves, halves])
        multiply = cgutils.get_or_insert_function(builder.module, form, "llvm.x86.avx2.pmadd.wd")
        return builder.add(
            total, builder.call(multiply, [builder.bitcast(x, halves) for x in (a, b)])
        )
    name, operands = f"llvm.fmuladd.v{_LANES}f32", [a, b, total]
    if a.type != total.type:
        # The instruction took plain words up to LLVM 15.
        kind = ir.VectorType(_BFloat(), 2 * _LANES) if llvm_version_info[0] > 15 else a.type
        name = "llvm.x86.avx512bf16.dpbf16ps.512"
        operands = [total, builder.bitcast(a, kind), builder.bitcast(b, kind)]
    form = ir.FunctionType(total.type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, form, name), operands)
