"""A row of cells, each with one character."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ocrpipe.characters.branches import Predictor
from ocrpipe.fields.decoding import Decoding
from ocrpipe.fields.hypotheses import Hypotheses
from ocrpipe.fields.reader import FieldReader
from ocrpipe.fields.readers import field_reader
from ocrpipe.forms.blank import Blank
from ocrpipe.forms.ink import HEIGHT
from ocrpipe.forms.kinds.base import Models, Piece, RegionCutter
from ocrpipe.forms.kinds.line import ONLY_UNFAMILIAR, read_lines
from ocrpipe.forms.kinds.slots import CROSSED, NOTHING, SlottedRegion
from ocrpipe.forms.kinds.written import GUESSES, WritingCutter, WrittenRegion
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.forms.strokes import doubt_of_blank, has_a_dot, is_a_filler
from ocrpipe.forms.template.entry import MOST_SLOTS, FieldEntry
from ocrpipe.forms.training_data import FormTrainingData, TrueValue
from ocrpipe.labels.allowed import allowed_labels
from ocrpipe.labels.alphabet import PUNCTUATION
from ocrpipe.labels.pattern import pattern_of
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.spelling import bare, unspaced
from ocrpipe.pipeline.model import Model
from ocrpipe.reject.fusion import Posterior, Probabilities, mixture, product, ranked
from ocrpipe.rows import Guess
from ocrpipe.runtime.arrays import Bytes

if TYPE_CHECKING:
    from ocrpipe.fields.engine.source import EngineSource

POWERS = 0.66, 0.44
"""Of the cells' probabilities and of the line's, from `python -m tools.fit_combs DATA`."""
SURE_ENOUGH = 0.97
"""The confidence from which cells are not read again as a line, which saves time."""

_LEAST_PROBABILITY = 1e-5
_LEAST_UNLISTED, _UNLISTED_VALUES = 0.02, 20  # what a line's few guesses leave, and for how many


class _Readers(NamedTuple):
    cells: Predictor
    line: FieldReader | None = None
    engine: "EngineSource | None" = None
    engine_below: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Cells(SlottedRegion, WrittenRegion):
    """The kind of an entry with `cells`."""

    kind: ClassVar = "cells"

    @classmethod
    def claims(cls, entry: FieldEntry) -> bool:
        return "cells" in entry.given

    @classmethod
    def parse(cls, entry: FieldEntry, names: tuple[str, ...], box: Box) -> dict[str, Any]:
        slots, empty = entry.count("cells", MOST_SLOTS), entry.text("empty", may_be_empty=True)
        return super().parse(entry, names, box) | {"slots": slots, "empty": empty}

    @property
    def has_walls(self) -> bool:
        return True

    @property
    def has_punctuation(self) -> bool:
        """Whether its rules ask for points or signs, which only the reader of lines knows."""
        rules = self.rules
        is_named = bool(rules.pattern and pattern_of(rules.pattern).names(PUNCTUATION))
        is_listed = not set("".join(rules.values or ())).isdisjoint(PUNCTUATION)
        return self.empty is None and (rules.punctuation or is_named or is_listed)

    def traits(self) -> dict[str, Any]:
        """Saved models know cells with punctuation as a line."""
        return super().traits() | ({"kind": "line", "slots": 1} if self.has_punctuation else {})

    def typing_rules(self, writing: Model) -> FieldRules:
        return replace(super().typing_rules(writing), most=self.slots)

    def has_room_for(self, label: str) -> bool:
        return super().has_room_for(label) and self._length_of(label) <= self.slots

    def cutter(self, blank: Blank) -> RegionCutter:
        return WritingCutter(self, blank, self.box.split(self.slots))

    def load(self, models: Models) -> _Readers:
        model, options = models.writing, self.options_with(models)
        self.check_values(model)
        found = _Readers(
            Predictor(model, allowed_labels(model.labels, options.allow), polarity="dark")
        )
        if self.has_punctuation or (model.lines is not None and self.empty is None):
            if not self.has_punctuation:
                options = replace(
                    options, length=None, pattern=None, values=None, engine=None, engine_below=None
                )
            found = found._replace(
                line=field_reader(model, ONLY_UNFAMILIAR, replace(options, spaces=False))
            )
        if (options := self.options_with(models)).engine is None:
            return found
        from ocrpipe.fields.engine.source import EngineSource

        source = EngineSource(model, options)
        return found._replace(
            engine=source if source.weights.engine else None, engine_below=options.engine_below
        )

    def read(self, piece: Piece, loaded: _Readers) -> Posterior:
        own = super().read(piece, loaded)
        if loaded.line is None or not piece.has_ink:
            return self._with_engine(own, piece, loaded)
        if not self.has_punctuation:
            # A line shows no gap, so it cannot settle the doubt about one in a number.
            inked = np.flatnonzero([each is not None for each in piece.slots])
            has_a_gap = own.label.isdigit() and np.ptp(inked) >= len(own.label)
            if len(own.label) > 1 and own.confidence < SURE_ENOUGH and not has_a_gap:
                own = with_second_opinion(own, read_as_a_line(piece, loaded.line))
            return self._with_engine(own, piece, loaded)
        own, line = self._with_engine(own, piece, loaded), read_as_a_line(piece, loaded.line)
        punctuated = {
            text: p for text, p in line.probabilities.items() if bare(text) != text.replace(" ", "")
        }
        found = ranked(
            mixture([punctuated, own.probabilities], [1, 1 - sum(punctuated.values())]).items()
        )
        best = line if next(iter(found)) in punctuated else own
        return Posterior(found, best.unfamiliar, text=line.text)

    def _with_engine(self, own: Posterior, piece: Piece, loaded: _Readers) -> Posterior:
        engine, below = loaded.engine, loaded.engine_below
        # An engine sees no cells, so it cannot say where `empty` stands in for one.
        lacks_a_cell = self.empty is not None and any(crop is None for crop in piece.slots)
        if (
            not engine
            or not own.label
            or lacks_a_cell
            or own.confidence >= (2 if below is None else below)
        ):
            return own
        guesses = [Guess(*each) for each in islice(own.probabilities.items(), GUESSES) if each[0]]
        both = engine.beside(
            Hypotheses(Decoding(guesses, 0.0)), _in_a_row(piece.slots, self.rules.spaces)
        )
        found = both.combined(engine.weights, GUESSES)
        probabilities = ranked((guess.label, guess.confidence) for guess in found.guesses)
        return Posterior(probabilities, own.unfamiliar or found.novelty > 1)

    def read_slots(self, piece: Piece, loaded: _Readers) -> tuple[list[Probabilities], bool]:
        slots: list[Probabilities] = [{NOTHING: 1.0} for _ in piece.slots]
        inked = {at: crop for at, crop in enumerate(piece.slots) if crop is not None}
        if self.empty is not None:
            for at in [at for at, crop in inked.items() if is_a_filler(crop)]:
                slots[at] = {CROSSED: 1.0}
                del inked[at]
        if not inked:
            return slots, False
        seen = loaded.cells.predict(list(inked.values()))
        for row, at in enumerate(inked):
            own = seen.probabilities[row]
            likely = [n for n in np.argsort(-own)[:GUESSES] if own[n] > _LEAST_PROBABILITY]
            slots[at] = {loaded.cells.model.labels[n]: float(own[n]) for n in likely}
            doubt = (
                0.5 if self.has_punctuation and has_a_dot(inked[at]) else doubt_of_blank(inked[at])
            )
            slots[at] |= {
                NOTHING: float(seen.blank[row]) * (1 - doubt),
                CROSSED: float(seen.crossed[row]),
            }
        return slots, bool(((seen.novelty > 1) & (seen.blank + seen.crossed < 0.5)).any())

    def learn_slot(self, slot: Any, truth: TrueValue, data: FormTrainingData) -> None:
        if truth.text and slot is not None:
            data.cells.add(slot, truth.text, truth.writer)


def read_as_a_line(piece: Piece, reader: FieldReader) -> Posterior:
    """The line network sees each character beside the others that the same hand wrote."""
    return read_lines([_in_a_row(piece.slots, False)], reader)[0]


def with_second_opinion(
    cells: Posterior, line: Posterior, powers: tuple[float, float] = POWERS
) -> Posterior:
    """The product of both readers' probabilities, among the values that the cells offer."""
    unlisted = max(1 - sum(line.probabilities.values()), _LEAST_UNLISTED) / _UNLISTED_VALUES
    own = [*cells.probabilities.values(), max(1 - sum(cells.probabilities.values()), 0)]
    seen = [*(line.probabilities.get(unspaced(each), 0) for each in cells.probabilities), 0]
    joint = np.exp(product([np.log(np.add(own, 1e-12)), np.log(np.add(seen, unlisted))], powers))
    shares = (joint / joint.sum()).tolist()
    return replace(cells, probabilities=ranked(zip(cells.probabilities, shares, strict=False)))


def _in_a_row(crops: list[Bytes | None], spaces: bool) -> Bytes:
    """The cells' writing as close together as on a line, where a point is not lost among gaps."""
    parts, room = [], HEIGHT // 12
    height = min(len(crop) for crop in crops if crop is not None)
    for crop in crops:
        if crop is None:
            parts.append(np.full((height, spaces * HEIGHT // 2), 255, np.uint8))
            continue
        margin = min(crop.shape) // 9  # which it shares with its neighbours
        inside = crop[:height, margin : crop.shape[1] - margin]
        ink = 255 - inside[margin : height - margin].min(axis=0)
        columns = np.flatnonzero(ink >= 0.4 * ink.max())
        parts.append(
            np.pad(
                inside[:, max(columns[0] - 2, 0) : columns[-1] + 3],
                ((0, 0), (room, 0)),
                constant_values=255,
            )
        )
    return np.pad(np.hstack(parts), ((0, 0), (2 * room, 3 * room)), constant_values=255)
