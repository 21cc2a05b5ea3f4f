"""Single characters or fields, as a run's options say."""

from typing import TYPE_CHECKING

from ocrpipe.errors import OcrpipeError
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.reader import CharacterReader, Reader
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.reject.rules import Rule

if TYPE_CHECKING:
    from ocrpipe.io.datasets import Dataset
    from ocrpipe.pipeline.spec import Pipeline
    from ocrpipe.pipeline.training import Outcome


def reader_for(model: Recognizer, rule: Rule | None, reading: Reading) -> Reader:
    if not reading.is_field:
        return CharacterReader(model, rule, reading)
    if reading.subset is not None:
        raise OcrpipeError("a subset is for single characters; for fields, name the allowed labels")
    from ocrpipe.fields.reader import FieldReader  # OpenCV loads only when it is needed

    return FieldReader(model, rule, reading)


def calibrate_as(
    model: Recognizer, dataset: "Dataset", rule: Rule | None, reading: Reading
) -> "Outcome":
    if reading.is_field:
        from ocrpipe.fields.calibration import calibrate_fields

        return calibrate_fields(model, dataset, rule, reading)
    if reading.allow is not None:
        raise OcrpipeError("allowed labels apply only when calibrating on fields")
    from ocrpipe.pipeline.training import calibrate

    return calibrate(model, dataset, rule, reading.ink)


def train_as(
    dataset: "Dataset", pipeline: "Pipeline", reading: Reading, start: Recognizer | None
) -> "Outcome":
    """`start` is the model whose network training begins from."""
    if reading.is_field or start is not None:
        raise OcrpipeError("training on fields, or from another model, needs a pretrained network")
    from ocrpipe.pipeline.training import train

    return train(dataset, pipeline, reading.ink)
