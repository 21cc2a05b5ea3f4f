"""Labelled data held in arrays: NumPy's .npz, and IDX as MNIST comes."""

import gzip
import math
import os
import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ocrpipe.errors import DataError, ImageError
from ocrpipe.io.datasets.dataset import Dataset, without_unlabelled
from ocrpipe.io.images.samples import as_pictures
from ocrpipe.io.limits import MAX_ARRAY_BYTES, MAX_IMAGES, MAX_LABEL_LENGTH, size_in_words
from ocrpipe.labels.spelling import normal_label

_GZIP = b"\x1f\x8b"
_IDX_TYPES = {8: "u1", 9: "i1", 11: ">i2", 12: ">i4", 13: ">f4", 14: ">f8"}
_IDX_NAME = re.compile(r"(.*)(?:images|labels)(?:([-._])idx[13])?(.*?)(?:\.gz)?")


def load_npz(path: str) -> Dataset:
    """The data set in the arrays `images`, `labels` and, if it is there, `writers`."""
    with _damage_explained(path, ".npz"), zipfile.ZipFile(path) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        if not {"images", "labels"} <= members.keys():
            raise DataError(
                f"{path}: needs arrays named 'images' and 'labels', but has"
                f" {', '.join(list(members)[:10]) or 'none'}"
            )
        arrays = {}
        for name in ("images", "labels", "writers"):
            if name in members:
                with archive.open(members[name]) as file:
                    size = archive.getinfo(members[name]).file_size
                    arrays[name] = _read_npy(file, size, f"{path}: '{name}'")
    return _dataset(path, **arrays)


def is_idx(head: bytes) -> bool:
    """Whether a file that starts with `head` may be IDX data, plain or gzipped."""
    return head.startswith(_GZIP) or (
        len(head) > 3 and head[:2] == b"\0\0" and head[2] in _IDX_TYPES
    )


def load_idx(path: str) -> Dataset:
    """Either file of a pair; the other is found by its name."""
    images, labels = paired_idx(path, "images"), paired_idx(path, "labels")
    if images is None or labels is None:
        raise DataError(
            f"{path}: IDX data is a pair of files in one folder, named like"
            " train-images-idx3-ubyte and train-labels-idx1-ubyte, but one of them is missing"
        )
    return _dataset(path, _read_idx(images), _read_idx(labels))


def paired_idx(path: str, role: str) -> str | None:
    """The existing file that holds the "images" or the "labels" of the pair `path` belongs to."""
    folder, name = os.path.split(path)
    match = _IDX_NAME.fullmatch(name)
    if match is None or not re.search("idx|ubyte", name):
        return None
    before, separator, after = match.groups()
    rank = f"{separator}idx{3 if role == 'images' else 1}" if separator else ""
    partner = os.path.join(folder, before + role + rank + after)
    options = [partner, partner + ".gz"]
    return path if path in options else next(filter(os.path.isfile, options), None)


@contextmanager
def _damage_explained(path: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (DataError, MemoryError, PermissionError):
        raise
    except Exception as error:  # Zip, zlib and NumPy's header parser each have their own errors.
        raise DataError(f"{path}: damaged or cut-off {kind} file") from error


def _read_npy(file: IO[bytes], stated_size: int, where: str) -> NDArray:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = npy.read_array_header_1_0(file) if old else npy.read_array_header_2_0(file)
    if dtype.hasobject:
        raise DataError(
            f"{where} holds Python objects, which are unsafe to load; save labels with"
            " np.array(labels, dtype=str), and images of unequal size as files"
        )
    if _checked_size(shape, dtype, where) > stated_size:
        raise EOFError
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _read_idx(path: str) -> NDArray:
    with _damage_explained(path, "IDX"), open(path, "rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(_GZIP) else raw
        zeros, code, rank = struct.unpack(">HBB", file.read(4))
        if zeros or code not in _IDX_TYPES:
            raise DataError(f"{path}: not an IDX file")
        shape, dtype = struct.unpack(f">{rank}I", file.read(4 * rank)), np.dtype(_IDX_TYPES[code])
        size = _checked_size(shape, dtype, path)
        content = bytearray()
        while len(content) <= size and (block := file.read(1 << 22)):
            content += block
        return np.frombuffer(content, dtype).reshape(shape)


def _checked_size(shape: tuple[int, ...], dtype: np.dtype, where: str) -> int:
    size = math.prod(shape) * dtype.itemsize
    if size > MAX_ARRAY_BYTES:
        raise DataError(
            f"{where} is too large: {size_in_words(size)}, where the limit is"
            f" {size_in_words(MAX_ARRAY_BYTES)} an array"
        )
    if shape and shape[0] > MAX_IMAGES:
        raise DataError(f"{where} is too large: the limit is {MAX_IMAGES:,} images")
    return size


def _dataset(
    path: str, images: NDArray, labels: NDArray, writers: NDArray | None = None
) -> Dataset:
    if images.ndim < 3:
        raise DataError(
            f"{path}: the images have shape {images.shape}; reshape them to N x height x width"
        )
    try:
        pictures = as_pictures(images)
    except ImageError as error:
        raise DataError(f"{path}: {error}") from None
    names = None if writers is None else texts_of(writers, f"{path}: the writers")
    dataset = Dataset(pictures, texts_of(labels, f"{path}: the labels"), names, name=path)
    return without_unlabelled(dataset)


def texts_of(values: NDArray, what: str) -> list[str]:
    """Labels or writers as text, whether they are given as text or as numbers."""
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1 or values.dtype.kind not in "USbiuf":
        raise DataError(
            f"{what} must be one text or number for each image, not {values.dtype} of shape"
            f" {values.shape}"
        )
    distinct, positions = np.unique(values, return_inverse=True)
    try:
        texts = [_text(value) for value in distinct.tolist()]
    except (UnicodeError, SystemError):
        raise DataError(f"{what} are not Unicode text") from None
    if any(len(text) > MAX_LABEL_LENGTH for text in texts):
        raise DataError(f"{what} are too long: the limit is {MAX_LABEL_LENGTH} characters")
    return [texts[position] for position in positions.tolist()]


def _text(value: bytes | str | float) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    return normal_label(value.decode() if isinstance(value, bytes) else str(value))
