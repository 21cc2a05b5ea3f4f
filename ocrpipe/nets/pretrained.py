"""Networks that read pictures, with the labels of their outputs: shipped, or kept in a model."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from ocrpipe.errors import ModelError
from ocrpipe.nets.network import Gathering, Layer, Network
from ocrpipe.nets.rounded import run_rounded
from ocrpipe.runtime.arrays import Floats

FOLDER = Path(__file__).with_name("weights")
HEIGHT = 32
"""Of the pictures that these networks take."""

_PARTS = ("layers", "weights", "labels")
_GATHERINGS = get_args(Gathering)
_SPREAD = 6  # brings a view's values, which lie around a half, to a deviation near 1


@dataclass(frozen=True, eq=False)
class LabelledNetwork:
    """The network's first outputs stand for `labels`; what follows is its user's business."""

    network: Network
    labels: Sequence[str]

    def run(self, views: Floats, stop: int | None = None) -> Floats:
        """The output of the layers up to `stop`, for (n, rows, columns) views from 0 to 1."""
        return run_rounded(self.network, as_input(views), stop)

    def rounded(self) -> Self:
        """With the weights that saving leaves, so that a model reads the same before and after."""
        return self.from_state(self.export_state())

    def export_state(self) -> dict[str, NDArray[Any]]:
        """The layers, float16 weights and labels, as arrays for a file."""
        plan = [
            (at.inputs, at.outputs, *at.window, *at.pool, _GATHERINGS.index(at.gathers))
            for at in self.network.plan
        ]
        return {
            "layers": np.array(plan, np.int64),
            "weights": self.network.flat().clip(-6e4, 6e4).astype(np.float16),
            "labels": np.frombuffer(json.dumps(list(self.labels)).encode(), np.uint8),
        }

    @classmethod
    def from_state(cls, state: dict[str, NDArray[Any]]) -> Self:
        """Whether the layers fit each other shows when they first run."""
        if missing := set(_PARTS) - set(state):
            raise ModelError(f"the network's '{min(missing)}' is missing")
        if [state[name].dtype for name in _PARTS] != [np.int64, np.float16, np.uint8]:
            raise ModelError("its network's arrays are of the wrong types")
        plan = [
            Layer(inputs, outputs, (tall, wide), (down, across), _GATHERINGS[gathers])
            for inputs, outputs, tall, wide, down, across, gathers in state["layers"].tolist()
        ]
        labels = json.loads(state["labels"].tobytes())
        if not (
            all(map(_is_sound, plan))
            and len(plan) > 1
            and all(isinstance(label, str) for label in labels)
            and len(labels) <= plan[-1].outputs
            and np.isfinite(state["weights"]).all()
        ):
            raise ModelError("its network is not one that ocrpipe makes")
        return cls(Network.from_flat(plan, state["weights"]), tuple(labels))

    def save(self, path: Path) -> None:
        """Write the network as a safetensors file."""
        path.write_bytes(safetensors.numpy.save(self.export_state()))


@cache
def shipped(name: Literal["characters", "lines"]) -> LabelledNetwork:
    """A network that was pretrained on drawn scenes; `tools/pretrain.py` makes them."""
    return LabelledNetwork.from_state(safetensors.numpy.load_file(FOLDER / f"{name}.safetensors"))


def as_input(views: Floats) -> Floats:
    """(n, rows, columns) views from 0 to 1, as the maps that the first layer takes."""
    return ((views - np.float32(0.5)) * np.float32(_SPREAD))[..., None]


def _is_sound(layer: Layer) -> bool:
    odd = all(side > 0 and side % 2 for side in layer.window)
    flat = layer.gathers == "nothing" or layer.window[0] == 1
    return odd and flat and set(layer.pool) <= {1, 2} and min(layer.inputs, layer.outputs) > 0
