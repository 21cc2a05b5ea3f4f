"""A row of cells, each with one character."""

import math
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
from ocrpipe.forms.kinds.slots import CROSSED, NOTHING, SlottedRegion, as_allowed, joined
from ocrpipe.forms.kinds.written import GUESSES, WritingCutter, WrittenRegion
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.forms.strokes import doubt_of_blank, has_a_dot, is_a_filler, is_at_a_wall
from ocrpipe.forms.template.entry import MOST_SLOTS, FieldEntry
from ocrpipe.forms.training_data import FormTrainingData, TrueValue
from ocrpipe.labels.allowed import allowed_labels
from ocrpipe.labels.alphabet import MARKS, PUNCTUATION
from ocrpipe.labels.pattern import pattern_of
from ocrpipe.labels.rules import FieldRules
from ocrpipe.labels.spelling import unspaced
from ocrpipe.pipeline.model import Model
from ocrpipe.reject.fusion import Posterior, Probabilities, mixture, product, ranked
from ocrpipe.rows import Guess
from ocrpipe.runtime.arrays import Bytes

if TYPE_CHECKING:
    from ocrpipe.fields.engine.source import EngineSource

POWERS = 0.67, 0.42
"""Of the cells' probabilities and of the line's, from `python -m tools.fit_combs DATA`."""
SURE_ENOUGH = 0.97
"""The confidence from which cells are not read again as a line, which saves time."""

_LEAST_PROBABILITY = 1e-5
_OTHER_INK = 0.45  # of the darkest cell: one pen wrote them all, so this is a printed guide
_ONLY_PRINT = 0.6  # the likelier guess for such a guide or a wall, but never a sure one
_LEAST_UNLISTED, _UNLISTED_VALUES = 0.02, 20  # what a line's few guesses leave, and for how many


class _Readers(NamedTuple):
    cells: Predictor
    line: FieldReader | None = None
    engine: "EngineSource | None" = None
    engine_below: float = math.inf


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

        if self.empty:  # the rules hold for the label with its stand-ins
            options = replace(options, length=None, pattern=None, values=None)
        source, below = EngineSource(model, options), options.engine_below
        return found._replace(
            engine=source if source.weights.engine else None,
            engine_below=math.inf if below is None else below,
        )

    def read(self, piece: Piece, loaded: _Readers) -> Posterior:
        slots, unfamiliar = self.read_slots(piece, loaded)
        own = Posterior(joined(slots, self.empty, self.rules), unfamiliar)
        if not piece.has_ink:
            return own
        if loaded.line and not self.has_punctuation:
            # A line shows no gap, so it cannot settle the doubt about one in a number.
            inked = np.flatnonzero([each is not None for each in piece.slots])
            has_a_gap = own.label.isdigit() and np.ptp(inked) >= len(own.label)
            if len(own.label) > 1 and own.confidence < SURE_ENOUGH and not has_a_gap:
                own = with_second_opinion(own, read_as_a_line(piece, loaded.line))
        if loaded.engine and own.confidence < loaded.engine_below:
            own = self._with_engine(own, piece, slots, loaded.engine)
        if loaded.line is None or not self.has_punctuation:
            return own
        line = read_as_a_line(piece, loaded.line)
        punctuated = {
            text: p for text, p in line.probabilities.items() if not set(MARKS).isdisjoint(text)
        }
        found = ranked(
            mixture([punctuated, own.probabilities], [1, 1 - sum(punctuated.values())]).items()
        )
        best = line if next(iter(found)) in punctuated else own
        return Posterior(found, best.unfamiliar, text=line.text)

    def _with_engine(
        self, own: Posterior, piece: Piece, slots: list[Probabilities], engine: "EngineSource"
    ) -> Posterior:
        """The engine says what the written cells hold, but not which cells those are.

        It would take what is left of a printed guide for a digit, and it knows nothing of `empty`.
        """
        bare_cell = np.array([slot.get(NOTHING, 0) for slot in slots])
        unused = bare_cell + [slot.get(CROSSED, 0) for slot in slots]
        written = np.flatnonzero(unused < 0.5)
        if not len(written) or (self.empty and np.ptp(written) >= len(written)):
            return own
        before, after = ((self.empty or "") * n for n in (written[0], len(slots) - 1 - written[-1]))

        def fits(inner: str) -> bool:
            return len(unspaced(inner)) == len(written)

        inners = {
            inner: probability
            for label, probability in own.probabilities.items()
            if fits(inner := label.removeprefix(before).removesuffix(after))
        }
        chance = float(np.where(unused < 0.5, 1 - bare_cell, unused).prod())
        if own.label.removeprefix(before).removesuffix(after) not in inners:
            return own
        chance = max(chance, sum(inners.values()))
        guesses = [Guess(inner, p / chance) for inner, p in islice(inners.items(), GUESSES)]
        crops = [crop if at in written else None for at, crop in enumerate(piece.slots)]
        both = engine.beside(
            Hypotheses(Decoding(guesses, 0.0)), _in_a_row(crops, self.rules.spaces)
        )
        found = both.combined(engine.weights, 2 * GUESSES)
        probabilities = {
            label: chance * guess.confidence
            for guess in found.guesses
            if fits(guess.label) and (label := as_allowed(before + guess.label + after, self.rules))
        }
        ranking = ranked(probabilities.items()) or {own.label: 0.0}
        return Posterior(ranking, own.unfamiliar or found.novelty > 1)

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
        darkest = np.array([255 - int(crop.min()) for crop in inked.values()])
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
            if is_at_a_wall(inked[at]) or darkest[row] < _OTHER_INK * darkest.max():
                kept = min((1 - _ONLY_PRINT) / max(1 - slots[at][NOTHING], 1e-6), 1)
                slots[at] = mixture([{NOTHING: 1.0}, slots[at]], [1 - kept, kept])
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
