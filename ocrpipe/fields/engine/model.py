"""A PP-OCR recognition model: its file, its characters, and running it on a picture."""

import hashlib
import os
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import yaml

from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.engine import hub
from ocrpipe.io.text import read_bytes, read_text
from ocrpipe.nets.losses import softmax
from ocrpipe.runtime.arrays import Floats, Picture

_MOST_BYTES, _MOST_YAML_BYTES = 1 << 30, 4 << 20
_USUAL_HEIGHT, _WIDEST, _PADDING, _WIDTH_STEP = 48, 4096, 16, 8  # pixels
_NARROWEST = 64


@dataclass(frozen=True, eq=False)
class Engine:
    """`characters` are the texts of its outputs, from the CTC blank on.

    It holds its file's `content`, so that it can be sent to a cluster's workers.
    """

    name: str
    content: bytes
    checksum: str
    characters: tuple[str, ...] = ()
    height: int = _USUAL_HEIGHT
    is_rgb: bool = False

    def run(self, picture: Picture, stretch: float = 1.0) -> tuple[Floats, float]:
        """Its (frames, characters) probabilities, and how many of the frames show the picture."""
        given = self.session.get_inputs()[0]
        fixed = given.shape[3] if isinstance(given.shape[3], int) else 0
        wide = round(stretch * self.height * picture.shape[1] / len(picture))
        wide = int(np.clip(wide, _WIDTH_STEP, fixed or _WIDEST))
        # Its makers pad every line to 320 pixels, which takes longer and reads no better.
        width = fixed or max(-(-(wide + _PADDING) // _WIDTH_STEP) * _WIDTH_STEP, _NARROWEST)
        method = cv2.INTER_AREA if len(picture) > 2 * self.height else cv2.INTER_LINEAR
        small = np.atleast_3d(cv2.resize(picture, (wide, self.height), interpolation=method))
        batch = np.zeros((1, 3, self.height, width), np.float32)
        batch[0, :, :, :wide] = small.transpose(2, 0, 1)[:: 1 if self.is_rgb else -1] / 127.5 - 1
        frames = self.session.run(None, {given.name: batch})[0][0]
        is_normalized = frames.min() >= 0 and abs(frames[0].sum() - 1) < 0.01
        return frames if is_normalized else softmax(frames), len(frames) * wide / width

    @cached_property
    def session(self) -> Any:
        """It runs on the thread that calls it, so that --jobs holds."""
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # it is on by default, and is read at the import
        import onnxruntime

        onnxruntime.disable_telemetry_events()  # in case the program had imported it already
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4  # what goes wrong is raised
        return onnxruntime.InferenceSession(self.content, options, ["CPUExecutionProvider"])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "session"}


def load_engine(source: str | os.PathLike) -> Engine:
    """The makers' model for "pp-ocr", or the one in an ONNX file."""
    name = os.fsdecode(source)
    for module in ("onnxruntime", *["huggingface_hub"] * (name == hub.NAME)):
        if find_spec(module) is None:
            raise OcrpipeError(
                f"--engine needs {module}; add it with: pip install 'ocrpipe[engine]'"
            )
    if name != hub.NAME and not os.path.isfile(name):
        raise OcrpipeError(f"{name}: no such file. --engine takes '{hub.NAME}' or an .onnx file")
    return _loaded(
        name, None if name == hub.NAME else (os.path.abspath(name), os.stat(name)[6:9:2])
    )


@lru_cache(maxsize=2)  # each field of a form asks for it
def _loaded(name: str, _version: object) -> Engine:
    path = hub.download() if name == hub.NAME else Path(name)
    content = read_bytes(path, _MOST_BYTES)
    engine = Engine(os.path.basename(name), content, hashlib.sha256(content).hexdigest())
    try:
        [given], [output, *_] = engine.session.get_inputs(), engine.session.get_outputs()
    except Exception:  # onnxruntime's errors share no base class
        raise _not_an_engine(path, "it is no ONNX model with one input") from None
    if len(given.shape) != 4 or given.shape[1] != 3 or len(output.shape) != 3:
        raise _not_an_engine(path, "it does not turn a picture into a sequence of characters")

    session = engine.session
    embedded = session.get_modelmeta().custom_metadata_map.get("character")
    settings = _settings_beside(path, is_needed=not embedded)
    if embedded:
        settings["characters"] = tuple(embedded.removesuffix("\n").split("\n"))
    if "characters" not in settings:
        raise _not_an_engine(path, "no inference.yml beside it lists its characters, nor does it")
    if isinstance(given.shape[2], int):
        settings["height"] = given.shape[2]
    engine = replace(engine, **settings)
    vars(engine)["session"] = session
    try:
        outputs = engine.run(np.full((32, 64), 255, np.uint8))[0].shape[1]
    except Exception:
        raise _not_an_engine(path, "it cannot be run on a line of text") from None
    if outputs - len(engine.characters) not in (1, 2):
        raise _not_an_engine(
            path, f"it has {outputs:,} outputs for {len(engine.characters):,} characters"
        )
    vars(engine)["characters"] = ("", *engine.characters, " ")[:outputs]
    return engine


def _settings_beside(model: Path, is_needed: bool) -> dict[str, Any]:
    """What the YAML file that PaddleOCR exports with a model says. Others may lie there too."""
    names = model.with_suffix(".yml"), model.with_suffix(".yaml"), model.with_name("inference.yml")
    errors = []
    for path in filter(Path.is_file, names):
        try:
            return _settings_in(path)
        except OcrpipeError as error:
            errors.append(error)
    if errors and is_needed:
        raise errors[-1]
    return {}


def _settings_in(path: Path) -> dict[str, Any]:
    try:
        # The base loader keeps 1 and y as text.
        tree = yaml.load(
            read_text(path, _MOST_YAML_BYTES), getattr(yaml, "CBaseLoader", yaml.BaseLoader)
        )
        characters = tuple(tree["PostProcess"]["character_dict"])
        steps = tree.get("PreProcess", {}).get("transform_ops", [])
        steps = {name: step or {} for each in steps for name, step in each.items()}
        height = int(steps.get("RecResizeImg", {}).get("image_shape", [3, _USUAL_HEIGHT])[1])
        is_rgb = steps.get("DecodeImage", {}).get("img_mode") == "RGB"
        if not (all(isinstance(each, str) for each in characters) and 8 <= height <= 512):
            raise ValueError
    except OcrpipeError:
        raise
    except (yaml.YAMLError, LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise OcrpipeError(
            f"{path}: not the YAML file of a PP-OCR recognition model, which lists its characters "
            "under PostProcess and character_dict"
        ) from None
    return {"characters": characters, "height": height, "is_rgb": is_rgb}


def _not_an_engine(path: Path, why: str) -> OcrpipeError:
    return OcrpipeError(f"{path}: not a PP-OCR recognition model: {why}")
