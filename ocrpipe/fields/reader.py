"""What both ways of reading a field share: from its likeliest strings to a result."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ocrpipe.arrays import Picture
from ocrpipe.fields.confidence import FieldConfidence
from ocrpipe.io.images import ImageSource
from ocrpipe.pipeline import intake
from ocrpipe.pipeline.allowed import allowed_labels
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.reader import Reader
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Character, Guess, Result


class Finding(NamedTuple):
    """`guesses` come best first, with chances that are not yet calibrated; none if nothing fits."""

    guesses: Sequence[Guess] = ()
    strangeness: float = 2.0
    text: str = ""
    characters: tuple[Character, ...] = ()
    blank: bool = False


class FieldReader(Reader):
    """Reads each image as a string. Without a `rule`, the model's own holds."""

    field: ClassVar[bool] = True

    def __init__(self, model: Model, rule: Rule | None = None, reading: Reading | None = None):
        self.reading = reading = reading or Reading(field=True)
        self.model, self.top = model, reading.top
        self._confidence = FieldConfidence(model, reading)
        self.threshold = self._confidence.threshold(rule or model.pipeline.rule)
        self._allow = allowed_labels(model.labels, reading.allow)

    @property
    def held_out(self) -> HeldOut | None:
        return self._confidence.held_out

    @abstractmethod
    def find(self, pictures: Sequence[Picture]) -> list[Finding]: ...

    def read(self, sources: Sequence[ImageSource]) -> list[Result]:
        return self._placed(*intake.read_with(sources, self._results))

    def _results(self, pictures: Sequence[Picture]) -> list[Result]:
        return list(map(self.result_of, self.find(pictures)))

    def result_of(self, finding: Finding) -> Result:
        if finding.blank or not finding.guesses:
            reason = "blank" if finding.blank else "unfamiliar"
            return Result("", "", 0.0, "rejected", reason, text=finding.text)
        chances = self._confidence.of_readings(np.array([g.confidence for g in finding.guesses]))
        best, *others = map(Guess, (guess.label for guess in finding.guesses), chances.tolist())
        reason = self.threshold.reason(best.confidence, finding.strangeness)
        return Result(
            "",
            best.label,
            best.confidence,
            "rejected" if reason else "accepted",
            reason,
            alternatives=tuple(others),
            characters=finding.characters,
            text=finding.text,
        )
