"""Read each image as one line of separately written characters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ocrpipe.characters.branches import Predictor
from ocrpipe.fields.automaton import AllowedStrings
from ocrpipe.fields.cutting.lattice import Lattice, build_lattice
from ocrpipe.fields.cutting.pieces import Pieces, cut_pieces
from ocrpipe.fields.cutting.search import Hypothesis, best_hypotheses
from ocrpipe.fields.cutting.strip import Strip, find_strip
from ocrpipe.fields.cutting.weights import Script, find_cues, weigh
from ocrpipe.fields.decoder import no_spaces
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.panels import boxes_panel, pieces_panel
from ocrpipe.fields.reader import FieldReader
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.panels import Panel
from ocrpipe.reject.fusion import constrained_total
from ocrpipe.reject.routes import Evidence
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import Answer, Character, Guess
from ocrpipe.runtime.arrays import Picture

_SIFTED = 40  # readings that a pattern or a list chooses from
_MOST_PIECES = 400  # a hundred characters; more is a page or a photograph
# Cutting leaves stubs on characters, and a field has several chances to hold an odd one.
_FIELD_TOLERANCE = 1.25


@dataclass(frozen=True)
class Analysis:
    """How a field was cut and read. `hypotheses` is empty if nothing fits, the best one first."""

    strip: Strip
    pieces: Pieces
    lattice: Lattice | None = None
    evidence: Evidence | None = None
    hypotheses: Sequence[Hypothesis] = ()

    @property
    def novelty(self) -> float:
        """Above 1, some character of the best reading is unfamiliar."""
        if self.evidence is None or not self.hypotheses:
            return 2.0
        chosen = list(self.hypotheses[0].candidates)
        return float(self.evidence.novelty[chosen].max(initial=0)) / _FIELD_TOLERANCE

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

    def __init__(self, model: Model, rule: Rule | None, options: RecognitionOptions) -> None:
        super().__init__(model, rule, options)
        if options.spaces and options.values is None:
            raise no_spaces()
        self._script = Script.of(model, self._allow)
        self._prior = model.pipeline.ink.prior(self.options.ink)
        self._allowed = None
        if self.options.pattern is not None or self.options.values is not None:
            self._allowed = AllowedStrings.of(self.options, dict(enumerate(model.labels)))

    def decode(self, pictures: Pictures) -> list[Decoding]:
        return [self._decoding(self.analyse(picture)) for picture in pictures]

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
        evidence = Predictor(self.model, self._allow).predict_planes(lattice.planes)
        cues = find_cues(pieces, lattice, evidence, self._script)
        weights = weigh(cues, pieces, evidence, self._script)
        wanted = max(self.top, _SIFTED) if self._allowed else self.top
        hypotheses = best_hypotheses(lattice.spans, *weights, self.options.length, wanted)
        if hypotheses and not hypotheses[0].classes:
            return None  # nothing but points and dashes
        return Analysis(strip, pieces, lattice, evidence, self._fitting(hypotheses))

    def stage_panels(self, picture: Picture, answer: Answer) -> list[Panel]:
        panels = [boxes_panel(picture, answer)]
        if (analysis := self.analyse(picture)) is None:
            return panels
        ink, owners, count = analysis.strip.ink, analysis.pieces.owner, len(analysis.pieces.mass)
        caption = f"{count} to choose from"
        panels.append(pieces_panel("pieces", caption, ink, owners, np.arange(count)))
        if analysis.lattice is not None and analysis.hypotheses:
            groups = np.full(count, -1)
            for number, candidate in enumerate(analysis.hypotheses[0].candidates):
                groups[slice(*analysis.lattice.spans[candidate])] = number
            read = ", ".join(f"{each.label} {each.confidence:.0%}" for each in answer.characters)
            panels.append(pieces_panel("characters", read, ink, owners, groups))
        return panels

    def _decoding(self, analysis: Analysis | None) -> Decoding:
        if analysis is None or not analysis.hypotheses:
            return Decoding(empty=float(analysis is None))
        guesses = [Guess(self._spelled(each), each.probability) for each in analysis.hypotheses]
        return Decoding(guesses, analysis.novelty, guesses[0].label, self._characters(analysis))

    def _fitting(self, hypotheses: Sequence[Hypothesis]) -> Sequence[Hypothesis]:
        """Those of the likeliest readings that are allowed; the others are taken as rare."""
        if self._allowed is None:
            return hypotheses
        allowed = self._allowed
        kept = [
            h
            for h in hypotheses
            if allowed.automaton.accepts(h.classes) and allowed.fits(h.classes)
        ]
        inside = sum(each.probability for each in kept)
        total = constrained_total(inside, 1 - inside)
        return [each._replace(probability=each.probability / total) for each in kept[: self.top]]

    def _spelled(self, hypothesis: Hypothesis) -> str:
        if self._allowed is not None:
            return self._allowed.spelled(hypothesis.classes)
        return "".join(self.model.labels[number] for number in hypothesis.classes)

    def _characters(self, analysis: Analysis) -> tuple[Character, ...]:
        assert analysis.lattice is not None and analysis.evidence is not None
        hypothesis = analysis.hypotheses[0]
        return tuple(
            Character(
                self.model.labels[number],
                float(analysis.evidence.probabilities[candidate, number]),
                analysis.box_of(*analysis.lattice.spans[candidate]),
            )
            for number, candidate in zip(hypothesis.classes, hypothesis.candidates, strict=True)
        )
