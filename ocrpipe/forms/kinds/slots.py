"""What cells and marks share: a value that is spelled by slots, each read by itself."""

import heapq
import re
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.forms.kinds.base import Piece, Region
from ocrpipe.forms.training_data import FormTrainingData, TrueValue
from ocrpipe.labels.pattern import pattern_of
from ocrpipe.labels.spelling import unspaced
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.fusion import Posterior, Probabilities, constrained_total, ranked

NOTHING, CROSSED = "", "\0"  # what a slot may hold besides text
BEAM, NEGLIGIBLE = 24, 1e-7

_BEAM_UNDER_RULES = 400
_INVALID_PRIOR = 0.02  # of a value that breaks its field's rules; set by judgement
_UNKNOWN = 1e-3  # the probability of a true character that the model lacks or does not see
_THOUSANDS = re.compile(r"\d{1,3}([,.'’]\d{3})+")  # as a spreadsheet may show a number


@dataclass(frozen=True, kw_only=True, eq=False)
class SlottedRegion(Region):
    """`options` are all that a slot can hold, if they are listed."""

    options: tuple[str, ...] = ()

    @abstractmethod
    def read_slots(self, piece: Piece, loaded: Any) -> tuple[list[Probabilities], bool]:
        """What each slot may hold, and whether one is like nothing that the model knows."""

    @abstractmethod
    def learn_slot(self, slot: Any, truth: TrueValue, data: FormTrainingData) -> None:
        """Add to `data` what one slot of a piece shows, with its part of the true value."""

    def read(self, piece: Piece, loaded: Any) -> Posterior:
        slots, unfamiliar = self.read_slots(piece, loaded)
        return Posterior(joined(slots, self.empty, self.rules), unfamiliar)

    def learn(self, piece: Piece, loaded: Any, truth: TrueValue, data: FormTrainingData) -> None:
        slots = self.read_slots(piece, loaded)[0]
        written = (
            self.as_written(truth.text, self.read(piece, loaded))
            if self.type.pattern
            else truth.text
        )
        if truth.text and not written:
            return
        is_untouched = all(slot.get(NOTHING, 0) > 0.5 for slot in slots)
        if not (is_untouched and truth.text and truth.is_repeated):
            for slot, text in zip(
                piece.slots,
                self.aligned(written.replace(" ", "") if self.rules.spaces else written, slots),
                strict=False,
            ):
                self.learn_slot(slot, truth._replace(text=text), data)

    def aligned(self, truth: str, slots: list[Probabilities]) -> list[str]:
        """What each slot likeliest holds if together they spell `truth`; none if they cannot."""
        if self.choices:
            return [truth]
        stand_in = self.empty or ""
        best: dict[int, tuple[float, list[str]]] = {0: (0.0, [])}  # by how much is spelled
        for slot in slots:
            vacant = slot.get(NOTHING, 0) + slot.get(CROSSED, 0)
            grown: dict[int, tuple[float, list[str]]] = {}
            for done, (score, texts) in best.items():
                symbols = self.options or tuple(truth[done : done + 1])
                steps = [(symbol, symbol, slot.get(symbol, 0)) for symbol in symbols]
                for spelled, text, probability in [
                    *steps,
                    (stand_in if truth else "", NOTHING, vacant),
                ]:
                    end, total = done + len(spelled), score + np.log(probability + _UNKNOWN)
                    if truth.startswith(spelled, done) and total > grown.get(end, (-np.inf,))[0]:
                        grown[end] = total, [*texts, text]
            best = grown
        return best.get(len(truth), (0.0, []))[1]

    def spelled(self, truth: str) -> str:
        """With `empty: "0"`, 7 in three cells is 007."""
        slots = self.slots // len(self.names)
        truth = (
            truth if any(" " in option for option in self.options) else self.rules.compared(truth)
        )
        if len(truth) > slots and _THOUSANDS.fullmatch(truth):
            truth = re.sub(r"\D", "", truth)
        return truth.zfill(slots) if self.empty == "0" and truth.isdigit() else truth


class _Prefix(NamedTuple):
    """A field's first slots."""

    text: str = ""
    touched: bool = False
    skipping: bool = False
    gap: int = 0  # how much text there is before its last gap


def joined(
    slots: Sequence[Probabilities], empty: str | None, rules: RecognitionOptions
) -> Probabilities:
    """The strings that slots spell, by a beam search. `empty` stands in for a slot without text."""
    has_rules = bool(rules.length or rules.pattern or rules.values)
    starts = {_Prefix(): 1.0}
    for slot in slots:
        grown: dict[_Prefix, float] = defaultdict(float)
        for start, weight in starts.items():
            for text, probability in slot.items():
                if weight * probability > NEGLIGIBLE**2:
                    grown[_extended(start, text, empty, rules.spaces)] += weight * probability
        width = _BEAM_UNDER_RULES if has_rules else BEAM
        starts = dict(heapq.nlargest(width, grown.items(), key=itemgetter(1)))
    probabilities: Probabilities = defaultdict(float)
    suspect: Probabilities = defaultdict(float)
    for start, weight in starts.items():
        probabilities[start.text if start.touched else NOTHING] += weight
        if start.gap and _may_lack_a_digit(start.text, start.gap, rules):
            suspect[start.text] += weight
    kept = {
        text: 1 - 0.5 * weight / probabilities[text] for text, weight in suspect.items() if weight
    }
    found = _obeying(probabilities, rules) if has_rules else probabilities
    return ranked((text, p * kept.get(unspaced(text), 1)) for text, p in found.items()) or {
        NOTHING: 0.0
    }


def _may_lack_a_digit(text: str, gap: int, rules: RecognitionOptions) -> bool:
    """A gap in a number is as likely a digit or a point left out, unless the rules forbid one."""
    fuller = (text[:gap] + each + text[gap:] for each in "0123456789")
    return text.isdigit() and any(as_allowed(each, rules) is not None for each in fuller)


def as_allowed(value: str, rules: RecognitionOptions) -> str | None:
    """With the spaces that the rules give it; None if it breaks them."""
    if rules.length not in (None, len(value) - value.count(" ") * rules.spaces):
        return None
    found = rules.listed.get(unspaced(value)) if rules.values else value
    return pattern_of(rules.pattern).spelled(found) if rules.pattern and found else found


def _extended(start: _Prefix, text: str, empty: str | None, spaces: bool) -> _Prefix:
    if text not in (NOTHING, CROSSED):
        if spaces and start.skipping:
            return _Prefix(f"{start.text} {text}", True)
        return _Prefix(
            start.text + text, True, False, len(start.text) if start.skipping else start.gap
        )
    skipping = empty is None and bool(start.text)
    touched = start.touched or text == CROSSED
    return _Prefix(start.text + (empty or ""), touched, skipping, start.gap)


def _obeying(probabilities: Probabilities, rules: RecognitionOptions) -> Probabilities:
    """The valid values' probabilities once the others are known to be rare."""
    valid: Probabilities = defaultdict(float)
    for value, probability in probabilities.items():
        if allowed := value and as_allowed(value, rules):
            valid[allowed] += probability
    nothing, mass = probabilities.get(NOTHING, 0), sum(v for value, v in valid.items() if value)
    total = constrained_total(mass + nothing, max(1 - mass - nothing, 0), _INVALID_PRIOR)
    if mass + nothing < NEGLIGIBLE:  # what is written helps a reviewer more than no guess
        return {max(probabilities, key=probabilities.__getitem__, default=NOTHING): 0.0}
    return {
        value: probability / total for value, probability in (valid | {NOTHING: nothing}).items()
    }
