"""From a model file of any format to a checked `Model`."""

import os
from typing import Any

import numpy as np

from ocrpipe.errors import ModelError
from ocrpipe.io.text import cause_of
from ocrpipe.labels.alphabet import ABSENT_LABELS
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.pipeline.branch import probe
from ocrpipe.pipeline.container import FORMAT_VERSION, unpack
from ocrpipe.pipeline.engine_fit import EngineFit
from ocrpipe.pipeline.form_fit import FormFit
from ocrpipe.pipeline.model import MigratedChecksum, Model
from ocrpipe.pipeline.nodes import from_data
from ocrpipe.pipeline.novelty import NoveltyDetector
from ocrpipe.pipeline.provenance import Provenance
from ocrpipe.pipeline.shipped import model_path
from ocrpipe.pipeline.spec import Pipeline, build_pipeline
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.ink_confidence import InkConfidence
from ocrpipe.reject.routes import Routes
from ocrpipe.step import State, checked_array, part_state, require


def load_model(source: str | os.PathLike) -> Model:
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
            if metadata["format"] == FORMAT_VERSION:
                return _assemble(metadata, arrays)
            from ocrpipe.pipeline import migration

            model = _assemble(*migration.migrated(metadata, arrays))
            return migration.with_earlier_checksum(model, arrays)
    except (ValueError, LookupError, TypeError, AttributeError, SyntaxError, MemoryError) as error:
        # Its checksum is right, so it needs a step that is not installed, or was made by hand.
        raise ModelError(f"{source}: this model cannot be used: {error}") from None


def _assemble(metadata: dict[str, Any], arrays: State) -> Model:
    labels = tuple(metadata["labels"])
    distinct = all(isinstance(label, str) for label in labels) and len(set(labels)) == len(labels)
    require(distinct and len(labels) > 1, "its labels are not two or more distinct texts")
    pipeline = _fitted_pipeline(metadata["pipeline"], labels, arrays)

    def part(name: str) -> State:
        return part_state(name, arrays)

    parts: dict[str, Any] = dict.fromkeys(["novelty_detector", "ink_confidence", "routes"])
    if not pipeline.starts_with_picture:
        parts["novelty_detector"] = NoveltyDetector.from_state(part("novelty"), len(labels))
        parts["ink_confidence"] = InkConfidence.from_state(part("ink_confidence"))
    if pipeline.picture_branch:
        parts["routes"] = Routes.from_state(part("routes"))
    if part("lines"):
        parts["lines"] = LabelledNetwork.from_state(part("lines"))
    if conditions := metadata.get("field_calibration"):
        parts["field_calibration"] = Calibration.from_state(part("field_calibration"), conditions)
    if about := metadata.get("engine_fit"):
        parts["engine_fit"] = EngineFit.from_export(about, part("engine_fit"))
    if checksums := metadata.get("migrated_checksum"):
        parts["migrated_checksum"] = MigratedChecksum(**checksums)
    forms = (
        FormFit.from_export(about, part(f"forms.{number}"))
        for number, about in enumerate(metadata["forms"])
    )
    image_checksums = checked_array(arrays, "image_checksums", "uint32[images]", {})
    model = Model(
        labels=labels,
        pipeline=pipeline,
        calibration=Calibration.from_state(part("calibration"), metadata["calibration"]),
        forms=tuple(forms),
        provenance=Provenance.from_written(metadata["info"], image_checksums),
        **parts,
    )
    _try_out(model)
    return model


def _fitted_pipeline(written: dict[str, Any], labels: tuple[str, ...], arrays: State) -> Pipeline:
    pipeline = build_pipeline(from_data(written, "its pipeline"), "model")
    pipeline.ink.import_state(part_state("ink", arrays))
    branches = (pipeline.branch, arrays), (pipeline.second_way, part_state("second_way", arrays))
    for branch, state in branches:
        if branch is not None:
            reads_pictures = branch is pipeline.picture_branch
            branch.bind_labels((*labels, *ABSENT_LABELS) if reads_pictures else labels)
            branch.import_state(state)
    return pipeline


def _try_out(model: Model) -> None:
    """One image through the first branch shows whether its steps fit together."""
    logits, vectors = model.pipeline.branch.classify(probe())
    require(np.isfinite(logits).all(), "its scores are not numbers")
    if model.novelty_detector:
        distances = model.novelty_detector.distances(vectors, logits.argmax(axis=1))
        require(not np.isnan(distances).any(), "its scores are not numbers")
