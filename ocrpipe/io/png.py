"""A short way through plain, small PNG files, which is what most character crops are.

A general decoder spends longer on setting itself up than on such a file, and libpng prints its
complaints to standard error. Whatever is unusual or damaged is declined here and left to Pillow.
"""

import struct
import zlib

import numpy as np

from ocrpipe.arrays import Picture
from ocrpipe.kernels import kernel

_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
_HEADER = struct.Struct(">IIBB3sI")
_CHUNK = struct.Struct(">I4s")
_CHANNELS = {0: 1, 4: 2, 2: 3, 6: 4}
_CHANGE_THE_PICTURE = (b"tRNS", b"eXIf", b"acTL")
_MAX_PIXELS = 1 << 20


def decode_plain_png(content: bytes) -> Picture | None:
    """The samples of an 8-bit PNG, alpha included; None for any other content."""
    if not content.startswith(_START):
        return None
    try:
        width, height, depth, colour, methods, checksum = _HEADER.unpack_from(content, 16)
        if depth != 8 or methods != b"\0\0\0" or not 0 < width * height <= _MAX_PIXELS:
            return None
        channels = _CHANNELS[colour]
        size = height * (1 + width * channels)
        inflater = zlib.decompressobj()
        rows = inflater.decompress(_image_data(content), size + 1)
    except (struct.error, zlib.error, KeyError):
        return None
    if len(rows) != size or not inflater.eof or checksum != zlib.crc32(content[12:29]):
        return None
    samples = np.empty((height, width * channels), np.uint8)
    if not _unfilter(rows, channels, samples):
        return None
    return samples if channels == 1 else samples.reshape(height, width, channels)


def _image_data(content: bytes) -> bytes:
    """The IDAT chunks joined; nothing if another chunk has a say in how the picture looks."""
    data, offset = b"", 33
    while True:
        length, kind = _CHUNK.unpack_from(content, offset)
        if kind == b"IDAT":
            data += content[offset + 8 : offset + 8 + length]
        elif kind == b"IEND":
            return data
        elif kind in _CHANGE_THE_PICTURE:
            return b""
        offset += length + 12


@kernel
def _unfilter(rows: bytes, channels: int, samples: Picture) -> bool:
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
