"""All that training leaves behind."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.pipeline.container import write_model
from ocrpipe.pipeline.engine_fit import EngineFit
from ocrpipe.pipeline.form_fit import FormFit
from ocrpipe.pipeline.novelty import NoveltyDetector
from ocrpipe.pipeline.provenance import Provenance
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.ink_confidence import InkConfidence
from ocrpipe.reject.routes import Routes
from ocrpipe.step import State, nest_state


class MigratedChecksum(NamedTuple):
    """The checksums of the same weights `before` and `after` a change of the file's format."""

    before: str
    after: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """A trained pipeline, with all that it has learned about characters, fields and forms.

    Attributes
    ----------
    labels : the classes' texts, in the order of the scores.
    pipeline : the fitted steps of its one or two branches, and its rejection rule.
    novelty_detector, ink_confidence : for the ink branch, if it has one.
    routes : for the picture branch, if it has one.
    calibration : that of single characters.
    lines : the network for fields. Without one, a field is cut into characters.
    field_calibration : that of fields, as its own reader reads them.
    engine_fit : that of fields, as it reads them together with an engine.
    forms : what it has learned about each form.
    provenance : what it was trained on.
    migrated_checksum : of a model from a file of an earlier format; see `weights_checksum`.
    """

    labels: tuple[str, ...]
    pipeline: Pipeline
    novelty_detector: NoveltyDetector | None
    ink_confidence: InkConfidence | None
    routes: Routes | None
    calibration: Calibration
    lines: LabelledNetwork | None = None
    field_calibration: Calibration | None = None
    engine_fit: EngineFit | None = None
    forms: tuple[FormFit, ...] = ()
    provenance: Provenance
    migrated_checksum: MigratedChecksum | None = None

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
        return checksum_of(arrays, json.dumps(metadata, sort_keys=True))

    def weights_checksum(self) -> str:
        """Of its `weights`. A form's calibration records it, to notice when they have changed.

        A migration changes no answer, so weights keep the checksum that they had before it.
        """
        checksum, migrated = checksum_of(self.weights()), self.migrated_checksum
        return migrated.before if migrated and checksum == migrated.after else checksum

    def weights(self) -> State:
        """The arrays of what it has learned about characters and fields."""
        parts: dict[str, Any] = {
            "ink": self.pipeline.ink,
            "second_way": self.pipeline.second_way,
            "novelty": self.novelty_detector,
            "ink_confidence": self.ink_confidence,
            "routes": self.routes,
            "calibration": self.calibration,
            "lines": self.lines,
            "field_calibration": self.field_calibration,
        }
        arrays = self.pipeline.branch.export_state()
        for name, part in parts.items():
            if part is not None:
                arrays |= nest_state(name, part.export_state())
        return arrays

    def save(self, path: str | os.PathLike) -> None:
        """Write the model file; a file already there is replaced only by a whole new one."""
        write_model(path, *self.export())

    def export(self) -> tuple[dict[str, Any], State]:
        """The metadata and the arrays of its file. `model_file.load_model` is the inverse."""
        arrays = self.weights() | {"image_checksums": self.provenance.image_checksums}
        metadata: dict[str, Any] = {
            "labels": self.labels,
            "pipeline": self.pipeline.written(),
            "info": self.provenance.written(),
            "calibration": asdict(self.calibration.conditions),
            "forms": [],
        }
        if self.field_calibration:
            metadata["field_calibration"] = asdict(self.field_calibration.conditions)
        if self.engine_fit:
            metadata["engine_fit"], state = self.engine_fit.export()
            arrays |= nest_state("engine_fit", state)
        for number, form in enumerate(self.forms):
            about, state = form.export()
            metadata["forms"].append(about)
            arrays |= nest_state(f"forms.{number}", state)
        if self.migrated_checksum:
            metadata["migrated_checksum"] = self.migrated_checksum._asdict()
        return metadata, arrays


def checksum_of(arrays: State, text: str = "") -> str:
    """The SHA-256 of `text`, and of the arrays with their names."""
    content = hashlib.sha256(text.encode())
    for name in sorted(arrays):
        content.update(name.encode() + np.asarray(arrays[name]).tobytes())
    return content.hexdigest()
