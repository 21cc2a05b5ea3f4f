"""All that training leaves behind."""

import hashlib
import json
import os
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.pipeline.container import write_model
from ocrpipe.pipeline.novelty import NoveltyDetector
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.routes import Routes
from ocrpipe.step import State, nest_state

FIELD_BASIS = "field_calibration"
"""The key in a model's `info` that says what its fields were calibrated on, and how."""

OF_FIELDS = "trained_on_fields"
"""The key in a model's `info` that says that its data were strings."""


UNFAIR = "calibration_is_unfair"
"""The key in `info` that says that its calibration data were no random sample."""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model has an ink branch if it has `novelty`, and a picture branch if `routes`.

    `lines` is its network for fields, if it has one. `extras` are arrays that are saved with it on
    behalf of the packages above this one.
    """

    labels: tuple[str, ...]
    pipeline: Pipeline
    novelty_detector: NoveltyDetector | None
    calibration: Calibration
    info: dict[str, Any] = field(default_factory=dict)
    field_calibration: HeldOut | None = None
    routes: Routes | None = None
    lines: LabelledNetwork | None = None
    extras: State = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name of its pipeline."""
        return self.pipeline.name

    @property
    def network(self) -> LabelledNetwork | None:
        """Its network for single characters, if it has one."""
        branch = self.pipeline.picture_branch
        return next((step.reader for step in branch.networks()), None) if branch else None

    def checksum(self) -> str:
        """Of all that its file would hold."""
        metadata, arrays = self.export()
        return _checksum(arrays, json.dumps(metadata, sort_keys=True))

    def weights_checksum(self) -> str:
        """Of what it has learned about characters and fields."""
        return _checksum(replace(self, extras={}).export()[1])

    def save(self, path: str | os.PathLike) -> None:
        """Write the model file; a file already there is replaced only by a whole new one."""
        write_model(path, *self.export())

    def export(self) -> tuple[dict[str, Any], State]:
        """The metadata and the arrays of its file."""
        parts: dict[str, Any] = {
            "ink": self.pipeline.ink,
            "second_way": self.pipeline.second_way,
            "novelty": self.novelty_detector,
            "calibration": self.calibration,
            "field_calibration": self.field_calibration,
            "routes": self.routes,
            "lines": self.lines,
        }
        arrays = self.pipeline.branch.export_state()
        for name, part in parts.items():
            arrays |= {} if part is None else nest_state(name, part.export_state())
        arrays |= nest_state("extras", {k: np.asarray(v) for k, v in self.extras.items()})
        metadata = {"labels": self.labels, "pipeline": self.pipeline.written(), "info": self.info}
        return metadata, arrays


def _checksum(arrays: State, text: str = "") -> str:
    content = hashlib.sha256(text.encode())
    for name in sorted(arrays):
        content.update(name.encode() + np.asarray(arrays[name]).tobytes())
    return content.hexdigest()
