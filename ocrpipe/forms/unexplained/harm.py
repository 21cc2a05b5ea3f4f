"""How likely a field's unexplained ink is to have misled the reader.

Each measure of such ink misleads by itself, as in a noisy OR, at a rate that
`python -m tools.fit_unexplained DATA` learns from drawn pages.
"""

import json
from collections.abc import Sequence
from enum import IntEnum, auto
from functools import cache
from pathlib import Path

import numpy as np

from ocrpipe.runtime.arrays import Doubles

RATES = Path(__file__).with_name("rates.json")
EMPTY, FILLED = "empty", "filled"
"""What an answer may claim: that nothing was written, and that the ink was meant."""


class Measure(IntEnum):
    """Most are lengths of strokes within a field, in the size of its cells or options."""

    LEAVING = 0
    """Strokes that run out of the field: a tail, a crease, or a cross over several rows."""
    OUTSIDE = auto()
    """The same, weighed by their shares outside it."""
    IN_OTHER_FIELDS = auto()
    """The same, weighed by their shares in other fields."""
    BESIDE_A_COMB = auto()
    """A character for which no cell was left, or the first of a comb that is misplaced."""
    NEARBY = auto()
    """A stroke in no place for an answer: a tick beside a box, or a number under its line."""
    AT_OPTIONS = auto()
    """Any other stroke among the options. Unless the answer is empty, it may well be its mark."""
    OFF_CENTRE = auto()
    """How far a solid fill lies from the middle of an option, as it does on a misplaced grid."""
    ONLY_LINES = auto()
    """Up to 1 for a box that holds nothing but straight lines and strokes from elsewhere."""
    HIDDEN = auto()
    """The width that a scanner's streak hides."""


def chance_of_no_harm(measures: Doubles, family: str, claims: Sequence[str]) -> float:
    """For an answer of a `Region.family` that makes these `claims`."""
    known = [_rates()[family][claim] for claim in claims]
    rates = [max(each.get(measure.name.lower(), 0) for each in known) for measure in Measure]
    if FILLED in claims:
        rates[Measure.AT_OPTIONS] = 0
    return float(np.exp(-saturated(measures) @ rates))


def saturated(measures: Doubles) -> Doubles:
    """A field that is spoilt by one stroke is little worse for ten."""
    return np.log1p(measures)


@cache
def _rates() -> dict[str, dict[str, dict[str, float]]]:
    return dict(json.loads(RATES.read_text("utf-8")))
