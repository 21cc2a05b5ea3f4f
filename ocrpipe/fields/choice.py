"""Single characters or fields, as a run's options say."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.confidence import BASIS
from ocrpipe.fields.readers import field_reader
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.reader import CharacterReader, Reader
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.reject.rules import Rule

if TYPE_CHECKING:
    from ocrpipe.io.datasets import Dataset
    from ocrpipe.pipeline.outcome import Outcome
    from ocrpipe.pipeline.spec import Pipeline


def reader_for(model: Model, rule: Rule | None, reading: Reading) -> Reader:
    return (field_reader if reading.is_field else CharacterReader)(model, rule, reading)


def calibrate_as(
    model: Recognizer, dataset: "Dataset", rule: Rule | None, reading: Reading
) -> "Outcome":
    from ocrpipe.fields.calibration import calibrate_fields
    from ocrpipe.pipeline.recalibration import calibrate
    from ocrpipe.pipeline.seen import about_overlap

    if reading.is_field:
        outcome = calibrate_fields(model, dataset, rule, reading)
    elif reading.allow is None:
        outcome = calibrate(model, dataset, rule, reading.ink)
    else:
        raise OcrpipeError("allowed labels apply only when calibrating on fields")
    return replace(outcome, notes=[*outcome.notes, *about_overlap(model, dataset)])


def train_as(
    dataset: "Dataset", pipeline: "Pipeline", reading: Reading, start: Recognizer | None
) -> "Outcome":
    """`start` is the model whose network training begins from."""
    from ocrpipe.pipeline.seen import remembering

    outcome = _trained(dataset, pipeline, reading, start)
    return replace(outcome, model=remembering(outcome.model, dataset))


def _trained(
    dataset: "Dataset", pipeline: "Pipeline", reading: Reading, start: Recognizer | None
) -> "Outcome":
    if start is not None and not (start.network or (reading.is_field and start.lines)):
        raise OcrpipeError(
            f"cannot train from '{start.name}': it holds no network. The built-in models do, and "
            "those trained with the pipeline 'default' or 'photos' by this release"
        )
    if reading.is_field:
        from ocrpipe.fields.training import train_fields

        return train_fields(dataset, pipeline, reading, start)
    from ocrpipe.pipeline.training import train

    if start is None:
        return train(dataset, pipeline, reading.ink)
    if not (pipeline.picture_branch and pipeline.picture_branch.networks()):
        raise OcrpipeError(
            f"cannot train from '{start.name}': the pipeline '{pipeline.name}' has no network"
        )
    outcome = train(dataset, pipeline, reading.ink, start=start.network)
    if start.lines is None or not set(outcome.model.labels) <= set(start.lines.labels):
        return outcome
    basis = {BASIS: start.info[BASIS]} if BASIS in start.info else {}
    kept = replace(
        outcome.model,
        lines=start.lines,
        field_calibration=start.field_calibration,
        info=outcome.model.info | basis,
    )
    return replace(outcome, model=kept)
