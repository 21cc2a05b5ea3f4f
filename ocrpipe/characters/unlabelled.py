"""The reader of a pile whose alphabet is not known yet."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

from ocrpipe.characters.image_reader import ImageReader
from ocrpipe.errors import OcrpipeError
from ocrpipe.labels.rules import FieldRules
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.panels import Panel
from ocrpipe.pipeline.reader import Comparison
from ocrpipe.rows import Answer, Row
from ocrpipe.runtime.arrays import Picture

UNLABELLED = "unlabelled"


class UnlabelledReader(ImageReader):
    """It has no model, and rejects each image without a guess."""

    reads_strings: ClassVar[bool] = False

    def __init__(self, options: RecognitionOptions) -> None:
        if options.allow is not None or options.subset is not None:
            raise OcrpipeError(
                "'allow' and 'subset' choose among a model's labels, so name a model"
            )
        self.options, self.top, self.thresholds, self.calibrations = options, 1, {}, {}

    def read_pictures(self, pictures: Pictures) -> list[Answer]:
        return [Answer("", 0.0, UNLABELLED) for _ in range(len(pictures))]

    @cached_property
    def reading_key(self) -> str:
        return UNLABELLED

    @cached_property
    def model_key(self) -> str:
        return UNLABELLED

    def compare(self, row: Row, truth: str) -> list[Comparison]:
        return []

    def typing_rules(self) -> list[FieldRules]:
        return [FieldRules()]

    def stage_panels(self, picture: Picture, answer: Answer) -> list[Panel]:
        return []

    @property
    def labels(self) -> Sequence[str]:
        return ()

    @property
    def name(self) -> str:
        return "none"

    @property
    def description(self) -> str:
        return "no model reads this job, so only 'ocrpipe label' accepts answers"
