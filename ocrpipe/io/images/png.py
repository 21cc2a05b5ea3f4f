"""A short way through plain, small PNG files, which is what most character crops are.

A general decoder spends longer on setting itself up than on such a file, and libpng prints its
complaints to standard error. Whatever is unusual or damaged is declined here and left to Pillow.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.extending import register_jitable

from ocrpipe.io.images import native
from ocrpipe.runtime.arrays import Bytes, Ints, Picture
from ocrpipe.runtime.kernels import kernel

_START = np.frombuffer(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", np.uint8)
_CHANNELS = np.array([1, 0, 3, 0, 2, 0, 4])  # by colour type
_IDAT, _IEND = int.from_bytes(b"IDAT"), int.from_bytes(b"IEND")
_CHANGE_THE_PICTURE = tuple(map(int.from_bytes, (b"tRNS", b"eXIf", b"acTL")))
_MAX_SAMPLES = 1 << 20


def decode_plain_pngs(content: Bytes, places: Ints) -> Iterator[Picture | None]:
    """The samples of each 8-bit PNG, alpha included, and None for any other file.

    `places` holds each file's start and length in `content`.
    """
    while len(places):
        samples, shapes = np.empty(_MAX_SAMPLES, np.uint8), np.zeros((len(places), 3), np.int64)
        done = _decode(native.UNCOMPRESS, native.CRC32, content, places, samples, shapes)
        start, places = 0, places[done:]
        for height, width, channels in shapes[:done].tolist():
            shape = (height, width) if channels == 1 else (height, width, channels)
            yield np.ndarray(shape, np.uint8, samples, start) if channels else None
            start += height * width * channels


@kernel
def _decode(
    uncompress: Any, crc32: Any, content: Bytes, places: Ints, samples: Bytes, shapes: Ints
) -> int:
    """Decode files until `samples` is full, and count them."""
    packed, rows = np.empty(native.HEAD, np.uint8), np.empty(2 * _MAX_SAMPLES, np.uint8)
    room, written = np.empty(1, np.uintp), 0
    for index in range(len(places)):
        file = content[places[index, 0] : places[index, 0] + max(places[index, 1], 0)]
        height, width, channels = _header(crc32, file)
        size = height * width * channels
        if size == 0:
            continue
        if written + size > len(samples):
            return index
        length, room[0] = _image_data(file, packed), size + height
        failed = uncompress(rows.ctypes.data, room.ctypes.data, packed.ctypes.data, length)
        picture = samples[written : written + size].reshape(height, width * channels)
        if not failed and room[0] == size + height and _unfilter(rows, channels, picture):
            shapes[index, 0], shapes[index, 1], shapes[index, 2] = height, width, channels
            written += size
    return len(places)


@register_jitable  # as a kernel, it would be compiled again for each constant `at`
def _number(file: Bytes, at: int) -> int:
    value = 0
    for offset in range(4):
        value = 256 * value + np.int64(file[at + offset]).item()
    return value


@kernel
def _header(crc32: Any, file: Bytes) -> tuple[int, int, int]:
    """The height, width and channels; zeros unless the file starts as a plain, small PNG."""
    if len(file) < 33 or file[24] != 8 or file[25] > 6 or file[26] or file[27] or file[28]:
        return 0, 0, 0
    for at in range(len(_START)):
        if file[at] != _START[at]:
            return 0, 0, 0
    width, height, channels = _number(file, 16), _number(file, 20), _CHANNELS[file[25]]
    small = max(width, height) <= _MAX_SAMPLES and width * height * channels <= _MAX_SAMPLES
    intact = crc32(0, file[12:].ctypes.data, 17) == _number(file, 29)
    return (height, width, channels) if small and intact else (0, 0, 0)


@kernel
def _image_data(file: Bytes, packed: Bytes) -> int:
    """Join the IDAT chunks and count their bytes; 0 if another chunk has a say in the picture."""
    at, written = 33, 0
    while at + 8 <= len(file):
        length, kind = _number(file, at), _number(file, at + 4)
        if kind == _IEND:
            return written
        if kind in _CHANGE_THE_PICTURE or at + 8 + length > len(file):
            break
        if kind == _IDAT:
            for offset in range(length):
                packed[written + offset] = file[at + 8 + offset]
            written += length
        at += length + 12
    return 0


@kernel
def _unfilter(rows: Bytes, channels: int, samples: Picture) -> bool:
    """Add back each row's prediction (PNG specification, section 9); False on an unknown one."""
    height, length = samples.shape
    for y in range(height):
        start = y * (length + 1) + 1
        method = rows[start - 1]
        if method > 4:
            return False
        for x in range(length):
            left = np.int32(samples[y, x - channels] if x >= channels else 0)
            above = np.int32(samples[y - 1, x] if y else 0)
            if method == 4:
                corner = np.int32(samples[y - 1, x - channels] if y and x >= channels else 0)
                to_left, to_above = abs(above - corner), abs(left - corner)
                to_corner = abs(left + above - 2 * corner)
                other = above if to_above <= to_corner else corner
                prediction = left if to_left <= min(to_above, to_corner) else other
            elif method == 3:
                prediction = (left + above) >> 1
            else:
                prediction = left * (method == 1) + above * (method == 2)
            samples[y, x] = (rows[start + x] + prediction) & 255
    return True
