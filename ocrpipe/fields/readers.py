"""The reader of fields that suits a model."""

from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.reader import FieldReader
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import Reading
from ocrpipe.reject.rules import Rule


def field_reader(model: Model, rule: Rule | None, reading: Reading) -> FieldReader:
    """Each kind is imported only when it is needed."""
    if reading.subset is not None:
        raise OcrpipeError("a subset is for single characters; for fields, name the allowed labels")
    if model.lines is not None:
        from ocrpipe.fields.line_reader import LineReader

        return LineReader(model, rule, reading)
    from ocrpipe.fields.cutting.reader import CuttingReader

    return CuttingReader(model, rule, reading)
