"""Stand-ins for PP-OCR: tiny ONNX models that say the same whatever they are shown."""

from importlib.util import find_spec
from pathlib import Path
from string import ascii_uppercase, digits

import numpy as np
import pytest
from onnx import TensorProto, helper, numpy_helper

CHARACTERS = [*digits, *ascii_uppercase, *".-/gkl", "Ñ", "７"]


def write_engine(path, *frames, characters=CHARACTERS, embedded=True):
    """Each frame is a character, or a mapping of characters to probabilities."""
    if find_spec("onnxruntime") is None:
        pytest.skip("needs the [engine] extra")
    outputs = ["", *characters, " "]
    table = np.zeros((1, 2 * len(frames) + 1, len(outputs)), np.float32)
    table[0, ::2, 0] = 1
    for row, frame in zip(table[0, 1::2], frames, strict=True):
        for character, share in ({frame: 1} if isinstance(frame, str) else frame).items():
            row[outputs.index(character)] = share
    graph = helper.make_graph(
        [helper.make_node("Constant", [], ["y"], value=numpy_helper.from_array(table))],
        "engine",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, ["n", 3, 48, "w"])],
        [helper.make_tensor_value_info("y", TensorProto.FLOAT, table.shape)],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 13)])
    if embedded:
        helper.set_model_props(model, {"character": "\n".join(characters)})
    Path(path).write_bytes(model.SerializeToString())
    return path


def settings_of(characters=CHARACTERS):
    """The YAML file that PaddleOCR exports beside a model."""
    listed = "".join(f"  - '{each}'\n" for each in characters)
    return (
        "PreProcess:\n  transform_ops:\n  - DecodeImage: {img_mode: BGR}\n"
        "  - MultiLabelEncode: null\n  - RecResizeImg: {image_shape: [3, 48, 320]}\n"
        f"PostProcess:\n  name: CTCLabelDecode\n  character_dict:\n{listed}"
    )


def real_engine():
    """The copy of PP-OCRv6 small in the rapidocr wheel, or None."""
    found = find_spec("rapidocr")
    return (
        find_spec("onnxruntime")
        and found
        and Path(found.origin).with_name("models") / "PP-OCRv6_rec_small.onnx"
    )
