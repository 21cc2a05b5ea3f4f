"""Read each image as one line of separately written characters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ocrpipe.arrays import Picture
from ocrpipe.fields.answers import Answers
from ocrpipe.fields.cutting.lattice import Lattice, build_lattice
from ocrpipe.fields.cutting.pieces import Pieces, cut_pieces
from ocrpipe.fields.cutting.search import Reading, best_readings
from ocrpipe.fields.cutting.strip import Strip, find_strip
from ocrpipe.fields.cutting.weights import Script, find_cues, weigh
from ocrpipe.fields.reader import FieldReader, Finding
from ocrpipe.pipeline import options
from ocrpipe.pipeline.model import Model
from ocrpipe.reject.confidence import OUTSIDER_PRIOR
from ocrpipe.reject.routes import Evidence
from ocrpipe.reject.rules import Rule
from ocrpipe.results import Character, Guess

_SIFTED = 40  # readings that a pattern or a list chooses from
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


class CuttingReader(FieldReader):
    """It sees no punctuation but the model's own, so `text` is always the label."""

    batch_size: ClassVar[int] = 16

    def __init__(
        self, model: Model, rule: Rule | None = None, reading: options.Reading | None = None
    ) -> None:
        super().__init__(model, rule, reading)
        self._script = Script.of(model, self._allow)
        self._prior = model.pipeline.ink.prior(self.reading.ink)
        self._answers = None
        if self.reading.pattern is not None or self.reading.values is not None:
            self._answers = Answers.of(self.reading, dict(enumerate(model.labels)))

    def find(self, pictures: Sequence[Picture]) -> list[Finding]:
        return [self.finding_of(self.analyse(picture)) for picture in pictures]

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
        wanted = max(self.top, _SIFTED) if self._answers else self.top
        readings = best_readings(lattice.spans, *weights, self.reading.length, wanted)
        if readings and not readings[0].classes:
            return None  # nothing but points and dashes
        return Analysis(strip, pieces, lattice, evidence, self._fitting(readings))

    def finding_of(self, analysis: Analysis | None) -> Finding:
        if analysis is None or not analysis.readings:
            return Finding(blank=analysis is None)
        guesses = [Guess(self._spelled(each), each.chance) for each in analysis.readings]
        return Finding(guesses, analysis.strangeness, guesses[0].label, self._characters(analysis))

    def _fitting(self, readings: Sequence[Reading]) -> Sequence[Reading]:
        """Those of the likeliest readings that are allowed; the others are taken as rare."""
        if self._answers is None:
            return readings
        kept = [each for each in readings if self._answers.automaton.accepts(each.classes)]
        inside = sum(each.chance for each in kept)
        total = inside + OUTSIDER_PRIOR * (1 - inside)
        return [each._replace(chance=each.chance / total) for each in kept[: self.top]]

    def _spelled(self, reading: Reading) -> str:
        if self._answers is not None:
            return self._answers.spelled(reading.classes)
        return "".join(self.model.labels[number] for number in reading.classes)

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
