"""From a model file of any format to a checked `Model`."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ocrpipe.errors import ModelError
from ocrpipe.io.text import cause_of
from ocrpipe.labels.alphabet import ABSENT_LABELS
from ocrpipe.nets.pretrained import LabelledNetwork
from ocrpipe.pipeline.branch import probe
from ocrpipe.pipeline.container import unpack
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.nodes import from_data
from ocrpipe.pipeline.novelty import NoveltyDetector
from ocrpipe.pipeline.shipped import model_path
from ocrpipe.pipeline.spec import build_pipeline
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.routes import Routes
from ocrpipe.step import State, part_state, require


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
            return _assemble(metadata, arrays)
    except (ValueError, LookupError, TypeError, AttributeError, MemoryError) as error:
        # Its checksum is right, so it needs a step that is not installed, or was made by hand.
        raise ModelError(f"{source}: this model cannot be used: {error}") from None


def _assemble(metadata: dict[str, Any], arrays: State) -> Model:
    labels = tuple(metadata["labels"])
    distinct = all(isinstance(label, str) for label in labels) and len(set(labels)) == len(labels)
    require(distinct and len(labels) > 1, "its labels are not two or more distinct texts")
    pipeline = build_pipeline(from_data(metadata["pipeline"], "its pipeline"), "model")
    pipeline.ink.import_state(part_state("ink", arrays))
    for branch, state in (
        (pipeline.branch, arrays),
        (pipeline.second_way, part_state("second_way", arrays)),
    ):
        if branch is not None:
            branch.bind_labels(labels + ABSENT_LABELS * (branch is pipeline.picture_branch))
            branch.import_state(state)
    fields, lines = part_state("field_calibration", arrays), part_state("lines", arrays)
    model = Model(
        labels,
        pipeline,
        None
        if pipeline.starts_with_picture
        else NoveltyDetector.from_state(part_state("novelty", arrays), len(labels)),
        Calibration.from_state(part_state("calibration", arrays)),
        dict(metadata["info"]),
        HeldOut.from_state(fields) if fields else None,
        Routes.from_state(part_state("routes", arrays)) if pipeline.picture_branch else None,
        LabelledNetwork.from_state(lines) if lines else None,
        part_state("extras", arrays),
    )
    held_out = model.calibration.held_out
    if metadata["format"] == 1 and held_out.exact and "calibrated_on" not in model.info:
        # Trained with refit=false, whose bound that release wrongly called exact.
        calibration = replace(model.calibration, held_out=replace(held_out, exact=False))
        model = replace(model, calibration=calibration)
    logits, vectors = pipeline.branch.classify(probe())
    distances = (
        model.novelty_detector.distances(vectors, logits.argmax(axis=1))
        if model.novelty_detector
        else 0
    )
    require(np.isfinite(logits).all() and not np.isnan(distances), "its scores are not numbers")
    return model
