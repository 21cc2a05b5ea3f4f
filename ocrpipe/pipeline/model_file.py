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
from ocrpipe.io.text import cause_of
from ocrpipe.pipeline.branch import probe
from ocrpipe.pipeline.nodes import from_data
from ocrpipe.pipeline.novelty import Novelty
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.shipped import model_path
from ocrpipe.pipeline.spec import build_pipeline
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.step import State, nest_state, part_state, require

FORMAT_VERSION = 1
MAX_FILE_BYTES = 1 << 30
_MAX_HEADER_BYTES = 16 << 20
_KEY = "ocrpipe"


def save_model(model: Recognizer, path: str | os.PathLike) -> None:
    arrays = {
        **nest_state("ink", model.pipeline.ink.export_state()),
        **model.pipeline.branch.export_state(),
        **nest_state("novelty", model.novelty.export_state()),
        **nest_state("calibration", model.calibration.export_state()),
    }
    if model.field_calibration is not None:
        arrays |= nest_state("field_calibration", model.field_calibration.export_state())
    metadata = {
        "format": FORMAT_VERSION,
        "labels": model.labels,
        "pipeline": model.pipeline.written(),
        "info": model.info,
    }
    content = pack(metadata, arrays)
    if len(content) > MAX_FILE_BYTES:
        raise ModelError(f"cannot write {path}: {_too_large()}")
    with atomic_write(path) as file:
        file.write(content)


def load_model(source: str | os.PathLike) -> Recognizer:
    """The model in a file, or the built-in one of that name."""
    path = model_path(source)
    try:
        metadata, arrays = unpack(path)
    except OSError as error:
        raise ModelError(f"{source}: {cause_of(error)}") from None
    except ModelError as error:
        raise ModelError(f"{source}: {error}") from None
    try:
        with np.errstate(all="ignore"):
            return _assemble(metadata, arrays)
    except (ValueError, LookupError, TypeError, AttributeError, MemoryError) as error:
        # Its checksum is right, so it needs a step that is not installed, or was made by hand.
        raise ModelError(f"{source}: this model cannot be used: {error}") from None


def pack(metadata: dict[str, Any], arrays: State) -> bytes:
    sealed = json.dumps(metadata | {"checksum": _checksum(metadata, arrays)})
    # safetensors writes an array's memory as it lies, whatever its strides.
    contiguous = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    return safetensors.numpy.save(contiguous, {_KEY: sealed})


def unpack(path: Path) -> tuple[dict[str, Any], State]:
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


def _assemble(metadata: dict[str, Any], arrays: State) -> Recognizer:
    labels = tuple(metadata["labels"])
    distinct = all(isinstance(label, str) for label in labels) and len(set(labels)) == len(labels)
    require(distinct and len(labels) > 1, "its labels are not two or more distinct texts")
    pipeline = build_pipeline(from_data(metadata["pipeline"], "its pipeline"), "model")
    pipeline.ink.import_state(part_state("ink", arrays))
    pipeline.branch.bind_labels(labels)
    pipeline.branch.import_state(arrays)
    fields = part_state("field_calibration", arrays)
    model = Recognizer(
        labels,
        pipeline,
        Novelty.from_state(part_state("novelty", arrays), len(labels)),
        Calibration.from_state(part_state("calibration", arrays)),
        dict(metadata["info"]),
        HeldOut.from_state(fields) if fields else None,
    )
    require(np.isfinite(model.weigh(probe()).probabilities).all(), "its scores are not numbers")
    return model


def _checksum(metadata: dict[str, Any], arrays: State) -> int:
    checksum = zlib.crc32(json.dumps(metadata).encode())
    for name in sorted(arrays):
        form = f"{name} {arrays[name].dtype.name} {arrays[name].shape}"
        checksum = zlib.crc32(arrays[name].tobytes(), zlib.crc32(form.encode(), checksum))
    return checksum


def _too_large() -> str:
    return f"too large: the limit for a model is {size_in_words(MAX_FILE_BYTES)}"
