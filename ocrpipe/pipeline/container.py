"""The model file: one safetensors file, with JSON metadata that describes its arrays."""

import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from ocrpipe.errors import ModelError
from ocrpipe.io.atomic import atomic_write
from ocrpipe.io.limits import size_in_words
from ocrpipe.step import State, require

FORMAT_VERSION = 3
MAX_FILE_BYTES = 1 << 30
_MAX_HEADER_BYTES = 16 << 20
_KEY = "ocrpipe"


def write_model(path: str | os.PathLike, metadata: dict[str, Any], arrays: State) -> None:
    """Write a model file of the current format, in one step."""
    content = pack({"format": FORMAT_VERSION} | metadata, arrays)
    if len(content) > MAX_FILE_BYTES:
        raise ModelError(f"cannot write {path}: {_too_large()}")
    with atomic_write(path) as file:
        file.write(content)


def pack(metadata: dict[str, Any], arrays: State) -> bytes:
    """The bytes of a model file, with its checksum."""
    sealed = json.dumps(metadata | {"checksum": _checksum(metadata, arrays)})
    # safetensors writes an array's memory as it lies, whatever its strides.
    contiguous = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    return safetensors.numpy.save(contiguous, {_KEY: sealed})


def unpack(path: Path) -> tuple[dict[str, Any], State]:
    """A model file's metadata and arrays, after checking its size, format and checksum."""
    with path.open("rb") as file:
        head, size = file.read(9), os.fstat(file.fileno()).st_size
        require(size <= MAX_FILE_BYTES, _too_large())
        header_size = int.from_bytes(head[:8], "little")
        require(head[8:] == b"{" and header_size <= _MAX_HEADER_BYTES, "not an ocrpipe model file")
        content = head + file.read()
    try:
        text = json.loads(content[8 : 8 + header_size]).get("__metadata__", {}).get(_KEY)
        require(text, "a safetensors file, but not an ocrpipe model")
        metadata = json.loads(text)
        require(
            metadata["format"] <= FORMAT_VERSION,
            f"it has model format {metadata['format']}, and this ocrpipe reads up to "
            f"{FORMAT_VERSION}: upgrade ocrpipe",
        )
        arrays = safetensors.numpy.load(content)
        intact = metadata.pop("checksum") == _checksum(metadata, arrays)
    except ModelError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        safetensors.SafetensorError,
    ):
        intact = False
    require(intact, "the model file is damaged or cut off; copy or train it again")
    return metadata, arrays


def _checksum(metadata: dict[str, Any], arrays: State) -> int:
    checksum = zlib.crc32(json.dumps(metadata).encode())
    for name in sorted(arrays):
        form = f"{name} {arrays[name].dtype.name} {arrays[name].shape}"
        checksum = zlib.crc32(arrays[name].tobytes(), zlib.crc32(form.encode(), checksum))
    return checksum


def _too_large() -> str:
    return f"too large: the limit for a model is {size_in_words(MAX_FILE_BYTES)}"
