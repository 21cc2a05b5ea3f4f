"""Single characters or fields, as a run's options say."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from ocrpipe.errors import OcrpipeError
from ocrpipe.pipeline.reader import CharacterReader, Reader
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.reject.rules import Rule

if TYPE_CHECKING:
    from ocrpipe.io.datasets import Dataset
    from ocrpipe.pipeline.training import Outcome


def reader_for(
    model: Recognizer,
    rule: Rule | None,
    *,
    field: bool,
    length: int | None,
    top: int = 1,
    allow: str | Iterable[str] | None = None,
    subset: str | None = None,
    ink: Literal["dark", "light"] | None = None,
) -> Reader:
    """A `length` implies `field`."""
    if not field and length is None:
        return CharacterReader(model, rule, top=top, allow=allow, subset=subset, ink=ink)
    if subset is not None:
        raise OcrpipeError("a subset is for single characters; for fields, name the allowed labels")
    from ocrpipe.fields.reader import FieldReader  # OpenCV loads only when it is needed

    return FieldReader(model, rule, top=top, length=length, allow=allow, ink=ink)


def calibrate_as(
    model: Recognizer,
    dataset: "Dataset",
    rule: Rule | None,
    *,
    field: bool,
    length: int | None,
    allow: str | Iterable[str] | None,
    ink: Literal["dark", "light"] | None,
) -> "Outcome":
    if field or length is not None:
        from ocrpipe.fields.calibration import calibrate_fields

        return calibrate_fields(model, dataset, rule, length=length, allow=allow, ink=ink)
    if allow is not None:
        raise OcrpipeError("allowed labels apply only when calibrating on fields")
    from ocrpipe.pipeline.training import calibrate

    return calibrate(model, dataset, rule, ink)
