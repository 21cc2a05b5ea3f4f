"""C library functions for kernels, so that a batch of files is read without the GIL.

Python gives up the GIL at each call of `os.read` or `zlib`. On tiny files, threads then spend
longer passing it around than working.
"""

import ctypes
import os
import zlib
from collections.abc import Sequence
from ctypes import c_int, c_long, c_size_t, c_ssize_t, c_uint, c_ulong, c_void_p
from typing import Any, BinaryIO

import numpy as np

from ocrpipe.runtime.arrays import Bytes, Ints
from ocrpipe.runtime.kernels import kernel

HEAD = 1 << 16


def _function(name: str, result: Any, *arguments: Any) -> Any:
    """From Python's own zlib module, or the libraries that it links to; None if it is not there."""
    if os.name != "posix":
        return None
    try:
        return ctypes.CFUNCTYPE(result, *arguments)(
            (name, ctypes.CDLL(getattr(zlib, "__file__", None)))
        )
    except (OSError, AttributeError):
        return None


_OPEN = _function("open", c_int, c_void_p, c_int)
_READ = _function("pread", c_ssize_t, c_int, c_void_p, c_size_t, c_long)
_CLOSE = _function("close", c_int, c_int)
UNCOMPRESS = _function("uncompress", c_int, c_void_p, c_void_p, c_void_p, c_ulong)
CRC32 = _function("crc32", c_ulong, c_ulong, c_void_p, c_uint)
AVAILABLE = None not in (_OPEN, _READ, _CLOSE, UNCOMPRESS, CRC32)


def read_heads(paths: Sequence[str]) -> tuple[Bytes, Ints, dict[int, BinaryIO]]:
    """Up to `HEAD` bytes of each file, end to end, and each one's start and length (-1: failed).

    A pipe can be opened only once, so it is handed on unread, under its place in `paths`.
    """
    names = np.frombuffer(b"\0".join(map(_encoded, paths)) + b"\0", np.uint8).copy()
    content, places = np.empty(len(paths) * HEAD, np.uint8), np.empty((len(paths), 2), np.int64)
    unread = np.full(len(paths), -1)
    _read(_OPEN, _READ, _CLOSE, os.O_RDONLY | os.O_CLOEXEC, names, content, places, unread)
    pipes: dict[int, BinaryIO] = {}
    for index in np.flatnonzero(unread >= 0).tolist():
        try:
            pipes[index] = os.fdopen(int(unread[index]), "rb")
        except OSError:  # a folder
            os.close(unread[index])
    return content, places, pipes


def _encoded(path: str) -> bytes:
    """A name that no file can have becomes the empty one, which fails to open."""
    try:
        return b"" if "\0" in path else os.fsencode(path)
    except UnicodeError:
        return b""


@kernel
def _read(
    opener: Any,
    reader: Any,
    closer: Any,
    flags: int,
    names: Bytes,
    content: Bytes,
    places: Ints,
    unread: Ints,
) -> None:
    name = start = 0
    for index in range(len(places)):
        descriptor, length = opener(names[name:].ctypes.data, flags), -1
        if descriptor >= 0:
            length = reader(descriptor, content[start:].ctypes.data, HEAD, 0)
            if length >= 0:
                closer(descriptor)
            else:
                unread[index] = descriptor
        places[index, 0], places[index, 1] = start, length
        start += max(length, 0)
        while names[name]:
            name += 1
        name += 1
