"""The reader of fields that suits a model."""

from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.reader import FieldReader
from ocrpipe.labels.alphabet import SPACE
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.rules import Rule


def field_reader(model: Model, rule: Rule | None, options: RecognitionOptions) -> FieldReader:
    """Our own reader, together with an engine if the options name one that is of use."""
    if options.engine is None:
        reader = own_reader(model, rule, options)
        if (fit := model.engine_fit) and fit.weights.engine:
            reader.notes.append(
                f"The model was calibrated with an engine ({fit.title}). Without --engine, "
                "its calibration for its own reader is used, and fewer fields are accepted."
            )
        return reader
    from ocrpipe.fields.engine.reader import EngineReader
    from ocrpipe.fields.engine.source import CANDIDATES, EngineSource

    source = EngineSource(model, options)
    if source.weights.engine:
        return EngineReader(
            own_reader(model, rule, options.with_top(CANDIDATES)), source, rule, options
        )
    reader = own_reader(model, rule, options)
    reader.notes.append(source.warning)
    return reader


def own_reader(model: Model, rule: Rule | None, options: RecognitionOptions) -> FieldReader:
    """By the model's line network if it has one, and otherwise by cutting the line apart."""
    if options.subset is not None:
        raise OcrpipeError("a subset is for single characters; for fields, name the allowed labels")
    if model.lines is None:
        from ocrpipe.fields.cutting.reader import CuttingReader

        return CuttingReader(model, rule, options)
    if SPACE not in model.lines.labels:
        from ocrpipe.fields.cutting.with_network import CuttingLineReader

        return CuttingLineReader(model, rule, options)
    from ocrpipe.fields.line_reader import LineReader

    return LineReader(model, rule, options)
