"""The values that a field may hold, with their chances: from slots, and from several fields."""

import heapq
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from ocrpipe.forms.template import SEVERAL
from ocrpipe.pipeline.options import Reading

Chances: TypeAlias = dict[str, float]
NOTHING, CROSSED = "", "\0"  # what a slot may hold besides text

_BEAM, _BEAM_UNDER_RULES = 24, 400
_NEGLIGIBLE = 1e-7
# These are priors, set by judgement; `calibrate --form` fits the confidence that comes of them.
_SEVERAL_PRIOR = 0.3  # of each further mark, where one is asked for
_INVALID_PRIOR = 0.02  # of a value that breaks its field's rules
_SLIP, _WAYS_TO_SLIP = 0.01, 30  # that a field misstates the value, and as how many others
_CLEAR = 0.9


@dataclass(frozen=True)
class Belief:
    """`chances` has the likeliest first, and sums to at most 1."""

    chances: Chances
    unfamiliar: bool = False
    disputed: bool = False
    text: str | None = None

    @property
    def label(self) -> str:
        return next(iter(self.chances))

    @property
    def confidence(self) -> float:
        return self.chances[self.label]


class _Start(NamedTuple):
    """A field's first slots."""

    text: str = ""
    touched: bool = False
    skipping: bool = False
    has_gap: bool = False


def ranked(chances: Iterable[tuple[str, float]]) -> Chances:
    return dict(sorted(chances, key=itemgetter(1), reverse=True))


def choice(options: Sequence[str], marked: Sequence[float], several: bool) -> Chances:
    """What one row or column holds, given each mark's chance of being meant."""
    sets = {NOTHING: 1.0}
    for option, chance in zip(options, marked, strict=True):
        grown = {text: weight * (1 - chance) for text, weight in sets.items()}
        if chance > _NEGLIGIBLE:
            for text, weight in sets.items():
                prior = _SEVERAL_PRIOR if text and not several else 1
                grown[text + SEVERAL * bool(text) + option] = weight * chance * prior
        sets = grown if len(grown) <= _BEAM else dict(list(ranked(grown.items()).items())[:_BEAM])
    total = sum(sets.values())
    return {text: weight / total for text, weight in sets.items()}


def joined(slots: Sequence[Chances], empty: str | None, rules: Reading) -> Chances:
    """The strings that slots spell, by a beam search. `empty` stands in for a slot without text."""
    has_rules = bool(rules.length or rules.pattern or rules.values)
    starts = {_Start(): 1.0}
    for slot in slots:
        grown: dict[_Start, float] = defaultdict(float)
        for start, weight in starts.items():
            for text, chance in slot.items():
                if weight * chance > _NEGLIGIBLE**2:
                    grown[_extended(start, text, empty)] += weight * chance
        width = _BEAM_UNDER_RULES if has_rules else _BEAM
        starts = dict(heapq.nlargest(width, grown.items(), key=itemgetter(1)))
    chances: Chances = defaultdict(float)
    for start, weight in starts.items():
        # A gap in a number is as likely a digit left out, unless a rule says how long it is.
        is_suspect = start.has_gap and start.text.isdigit() and not has_rules
        chances[start.text if start.touched else NOTHING] += weight / (1 + is_suspect)
    return ranked((_obeying(chances, rules) if has_rules else chances).items()) or {NOTHING: 0.0}


def combined(beliefs: Sequence[Belief]) -> Belief:
    """Fields that state one value, as independent witnesses. An empty one says nothing."""
    if len(beliefs) == 1:
        return beliefs[0]
    values = dict.fromkeys(value for belief in beliefs for value in belief.chances if value)
    joint, unlisted = dict.fromkeys(values, 1.0), 1.0
    for belief in beliefs:
        trust = (1 - _SLIP) / (1 + belief.unfamiliar)
        stated = sum(chance for value, chance in belief.chances.items() if value)
        vague = (1 - trust * stated) / _WAYS_TO_SLIP
        unlisted *= vague
        for value in values:
            joint[value] *= trust * belief.chances.get(value, 0) + vague
    nothing = math.prod(belief.chances.get(NOTHING, 0) for belief in beliefs)
    total = sum(joint.values()) + unlisted * max(_WAYS_TO_SLIP - len(values), 1)
    chances = {value: (1 - nothing) * weight / total for value, weight in joint.items()}
    speaking = [belief for belief in beliefs if belief.label] or beliefs
    clear = {each.label for each in speaking if each.confidence >= _CLEAR and not each.unfamiliar}
    return Belief(
        ranked([*chances.items(), (NOTHING, nothing)]),
        unfamiliar=all(belief.unfamiliar for belief in speaking),
        disputed=len(clear) > 1,
    )


def _extended(start: _Start, text: str, empty: str | None) -> _Start:
    if text not in (NOTHING, CROSSED):
        return _Start(start.text + text, True, False, start.has_gap or start.skipping)
    skipping = empty is None and bool(start.text)
    touched = start.touched or text == CROSSED
    return _Start(start.text + (empty or ""), touched, skipping, start.has_gap)


def _obeying(chances: Chances, rules: Reading) -> Chances:
    """The valid values' chances once the others are known to be rare."""
    listed = set(rules.values).intersection(chances) if rules.values else chances
    valid = {
        value: chance
        for value, chance in chances.items()
        if value in listed
        and rules.length in (None, len(value))
        and (rules.pattern is None or re.fullmatch(rules.pattern, value))
    }
    nothing, mass = chances.get(NOTHING, 0), sum(v for value, v in valid.items() if value)
    total = mass + nothing + _INVALID_PRIOR * max(1 - mass - nothing, 0)
    if mass + nothing < _NEGLIGIBLE:  # what is written helps a reviewer more than no guess
        return {max(chances, key=chances.__getitem__, default=NOTHING): 0.0}
    return {value: chance / total for value, chance in (valid | {NOTHING: nothing}).items()}
