"""Reading fields with our own reader and an engine together."""

from typing import ClassVar

from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.engine.source import EngineSource
from ocrpipe.fields.reader import FieldReader
from ocrpipe.fields.thresholds import UNCALIBRATED, conditions_of
from ocrpipe.labels.alphabet import FRACTIONS
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.panels import Panel
from ocrpipe.reject.calibration import Calibration, Conditions
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import Answer
from ocrpipe.runtime.arrays import Picture


class EngineReader(FieldReader):
    """Its decodings are calibrated already. `own` is the reader that would be used alone."""

    batch_size: ClassVar[int] = 16

    def __init__(
        self, own: FieldReader, source: EngineSource, rule: Rule | None, options: RecognitionOptions
    ) -> None:
        self.own, self._source = own, source
        super().__init__(own.model, rule, options)
        self.notes.append(source.warning)

    def _calibration_for(
        self, model: Model, options: RecognitionOptions
    ) -> tuple[Calibration, Conditions]:
        fit, engine = self._source.fit, self._source.engine
        now = conditions_of(model, options).with_engine(engine.checksum, options.engine_below)
        return fit.calibration if fit else UNCALIBRATED, now

    def decode(self, pictures: Pictures) -> list[Decoding]:
        decodings = []
        for picture, own in zip(pictures, self.own.hypotheses(pictures), strict=True):
            alone = self.own.calibrated(own.decoding)
            if asks_engine(alone, self.options):
                alone = self._source.beside(own, picture).combined(self._source.weights, self.top)
            decodings.append(alone._replace(guesses=alone.guesses[: self.top]))
        return decodings

    def stage_panels(self, picture: Picture, answer: Answer) -> list[Panel]:
        """An engine shows only its answer."""
        return self.own.stage_panels(picture, answer)


def asks_engine(alone: Decoding, options: RecognitionOptions) -> bool:
    """Whether our own calibrated answer leaves enough doubt. An engine takes 5½ for 52."""
    if not set(FRACTIONS).isdisjoint(alone.text):
        return False
    return options.engine_below is None or alone.confidence < options.engine_below
