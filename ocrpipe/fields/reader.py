"""Read each image as one line of separately written characters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ocrpipe.arrays import Doubles, Picture
from ocrpipe.fields.confidence import FieldConfidence
from ocrpipe.fields.lattice import Lattice, build_lattice
from ocrpipe.fields.pieces import Pieces, cut_pieces
from ocrpipe.fields.search import Reading, best_readings
from ocrpipe.fields.strip import Strip, find_strip
from ocrpipe.fields.weights import Script, find_cues, weigh
from ocrpipe.io.images import ImageSource
from ocrpipe.pipeline import intake, options
from ocrpipe.pipeline.allowed import allowed_labels
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.recognizer import Evidence, Recognizer
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Character, Guess, Result

_MOST_PIECES = 400  # a hundred characters; more is a page or a photograph
# Cutting leaves stubs on characters, and a field has several chances to hold an odd one.
_FIELD_TOLERANCE = 1.25


@dataclass(frozen=True)
class Analysis:
    """How a field was cut and read. `readings` is empty if nothing fits, the best one first."""

    strip: Strip
    pieces: Pieces
    lattice: Lattice | None = None
    evidence: Evidence | None = None
    readings: Sequence[Reading] = ()

    @property
    def strangeness(self) -> float:
        """Above 1, some character of the best reading is unfamiliar."""
        if self.evidence is None or not self.readings:
            return 2.0
        chosen = list(self.readings[0].candidates)
        return float(self.evidence.strangeness[chosen].max(initial=0)) / _FIELD_TOLERANCE

    def box_of(self, first: int, end: int) -> tuple[int, int, int, int]:
        """The left, top, width and height in the picture of a run of pieces."""
        boxes = self.pieces.boxes[first:end]
        left = int(boxes[:, 0].min())
        owners = self.pieces.owner[:, left : boxes[:, 2].max()]
        y, x = np.nonzero((owners >= first) & (owners < end))
        return self.strip.box_around(x + left, y)


class FieldReader(Reader):
    """Reads each image as a string. Without a `rule`, the model's own holds."""

    field: ClassVar[bool] = True
    batch_size: ClassVar[int] = 16

    def __init__(
        self, model: Recognizer, rule: Rule | None = None, reading: options.Reading | None = None
    ) -> None:
        self.reading = reading = reading or options.Reading(field=True)
        self.model, self.top, self.length = model, reading.top, reading.length
        self._confidence = FieldConfidence(model)
        self.threshold = self._confidence.threshold(rule or model.pipeline.rule)
        self._allow = allowed_labels(model.labels, reading.allow)
        self._script = Script.of(model, self._allow)
        self._prior = model.pipeline.ink.prior(reading.ink)

    def read(self, sources: Sequence[ImageSource]) -> list[Result]:
        results = []
        for entry, picture in intake.pages_of(sources):
            if picture is None:
                result = Result("", "", 0.0, "error", entry.error)
            else:
                result = self.result_of(self.analyse(picture))
            result.path, result.page = entry.path, entry.page
            results.append(result)
        return results

    def analyse(self, picture: Picture) -> Analysis | None:
        """None for an empty field."""
        strip = find_strip(picture, self._prior, self._script.dotted)
        if strip is None:
            return None
        pieces = cut_pieces(strip, self._script.dotted)
        if not len(pieces.mass):
            return None
        if len(pieces.mass) > _MOST_PIECES:
            return Analysis(strip, pieces)
        lattice = build_lattice(strip, pieces, self._script.widest + 0.5)
        evidence = self.model.weigh(lattice.planes, self._allow)
        cues = find_cues(pieces, lattice, evidence, self._script)
        weights = weigh(cues, pieces, evidence, self._script)
        readings = best_readings(lattice.spans, *weights, self.length, self.top)
        if readings and not readings[0].classes:
            return None  # nothing but points and dashes
        return Analysis(strip, pieces, lattice, evidence, readings)

    def result_of(self, analysis: Analysis | None) -> Result:
        if analysis is None:
            return Result("", "", 0.0, "rejected", "blank")
        if not analysis.readings:
            return Result("", "", 0.0, "rejected", "unfamiliar")
        chances: Doubles = np.array([reading.chance for reading in analysis.readings])
        best, *others = (
            Guess("".join(self.model.labels[number] for number in reading.classes), chance)
            for reading, chance in zip(
                analysis.readings, self._confidence.of_readings(chances).tolist(), strict=True
            )
        )
        reason = self.threshold.reason(best.confidence, analysis.strangeness)
        return Result(
            "",
            best.label,
            best.confidence,
            "rejected" if reason else "accepted",
            reason,
            alternatives=tuple(others),
            characters=self._characters(analysis),
        )

    def _characters(self, analysis: Analysis) -> tuple[Character, ...]:
        assert analysis.lattice is not None and analysis.evidence is not None
        reading = analysis.readings[0]
        return tuple(
            Character(
                self.model.labels[number],
                float(analysis.evidence.probabilities[candidate, number]),
                analysis.box_of(*analysis.lattice.spans[candidate]),
            )
            for number, candidate in zip(reading.classes, reading.candidates, strict=True)
        )
