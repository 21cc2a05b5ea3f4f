"""Calibration: what makes a reader's confidence true, and stands behind an error rate.

Characters, fields, an engine and each value of a form all have one `Calibration`. Their readers
gather answers on images that training did not see, and `Calibration.fit` scales them.

A reader's own confidence comes before that, and is part of its weights. For characters,
`characters/scoring.py` fits it: each branch's temperature, and the blend of the two.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.reject.rules import Rule, Threshold
from ocrpipe.runtime.arrays import Bools, Floats
from ocrpipe.step import State, checked_array, nest_state, part_state, require

NO_SCALING = Platt()
NO_SCALING_OF_STRINGS = Platt(highest=1 - 1e-6)
"""A string's probability is a product over many frames, so its last digits mean nothing."""

ALL_LABELS = "all labels allowed"
"""The `Conditions.constraints` of single characters, unless some labels were ruled out."""

READER_VERSION, FORM_READER_VERSION = 2, 3
"""They count the releases that changed how line networks are read, and how forms are."""


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """How some answers were read. A bound is exact only for answers that are read the same way.

    Attributes
    ----------
    constraints : the options that limited the answers, in words; None if nobody recorded them.
    reader_version : the `READER_VERSION` that read them; 0 for a reader that never changes.
    engine, engine_below : the start of the second reader's SHA-256, and when it was asked.
    layout : for a value of a form, a checksum of its boxes, lists and models, if that is known.
    is_drawn : the images were drawn, and not written by people.
    is_fair : the images were a random sample, and not those that a review picked for being hard.
    """

    constraints: str | None = ""
    reader_version: int = 0
    engine: str = ""
    engine_below: float | None = None
    layout: str = ""
    is_drawn: bool = False
    is_fair: bool = True

    def with_engine(self, checksum: str, below: float | None) -> Self:
        """The same, but with the engine of this SHA-256 asked `below` that confidence."""
        return replace(self, engine=checksum[:12], engine_below=below)

    def caveat_for(self, now: "Conditions") -> str:
        """Why answers that are read under `now` may do worse than these; empty if nothing is."""
        if self.constraints is None:
            return "the calibration does not record its constraints"
        if self.is_drawn:
            return "calibrated on drawn lines"
        if self.reader_version != now.reader_version:
            return "calibrated with an earlier release, which read fields a little differently"
        if self.constraints != now.constraints:
            if not self.constraints:
                return "calibrated without constraints"
            return f"calibrated with {self.constraints}"
        if self.engine != now.engine:
            return f"calibrated with {self.engine_in_words or 'no engine'}"
        if self.engine_below != now.engine_below:
            return "calibrated with another --engine-below"
        if self.has_another_layout(now):
            return "calibrated before the model or the template changed"
        return ""

    def has_another_layout(self, now: "Conditions") -> bool:
        """Whether the boxes, lists or models behind a form's value are known to have changed."""
        return self.layout not in ("", now.layout)

    @property
    def engine_in_words(self) -> str:
        """The engine and its use, for a message; empty if there was none."""
        if not self.engine:
            return ""
        below = "" if self.engine_below is None else f" below {self.engine_below:g}"
        return f"the engine of SHA-256 {self.engine}{below}"


@dataclass(frozen=True)
class Calibration:
    """A `scaling` of confidences, the `held_out` answers after it, and their `conditions`."""

    scaling: Platt
    held_out: HeldOut
    conditions: Conditions

    @classmethod
    def fit(
        cls,
        answers: HeldOut,
        conditions: Conditions,
        *,
        start: Platt = NO_SCALING,
        rescale: bool = True,
        enough: int = 0,
    ) -> Self:
        """The calibration for held-out `answers`, whose confidences are still the reader's own.

        Parameters
        ----------
        start : the scaling that changes nothing for this reader.
        rescale : False where the reader's own weights were just fitted to these answers, which
            leaves nothing to correct.
        enough : fewer answers than this change no confidence, unless they show it to be too high.
        """
        if not rescale:
            return cls(start, answers, conditions)
        has_a_guess = answers.confidence > 0
        confidence, right = answers.confidence[has_a_guess], answers.right[has_a_guess]
        unexpected_errors = confidence.sum() - right.sum()
        scaling = start
        if len(right) >= enough or unexpected_errors >= 1:
            scaling = start.fit(confidence, right)
        scaled = replace(answers, confidence=scaling.confidence(answers.confidence))
        return cls(scaling, scaled, conditions)

    def confidence(self, unscaled: float) -> float:
        """The probability that an answer is right, given its reader's own confidence."""
        return float(self.scaling.confidence(unscaled))

    def probabilities(self, unscaled: Floats) -> Floats:
        """The same for (n, guesses) probabilities. Each row's runners-up share what is left."""
        return unscaled if self.scaling == NO_SCALING else self.scaling.probabilities(unscaled)

    def threshold(self, rule: Rule, now: Conditions) -> Threshold:
        """What `rule` comes to for answers that are read under the conditions `now`."""
        return self.held_out.threshold(rule, self.conditions.caveat_for(now))

    def take(self, rows: Bools) -> Self:
        """The same scaling, with only some of the held-out answers."""
        return replace(self, held_out=self.held_out.take(rows))

    def export_state(self) -> State:
        """Its arrays in a model file. The conditions are in the file's metadata."""
        scaling = np.array([self.scaling.slope, self.scaling.offset, self.scaling.highest])
        return {"scaling": scaling} | nest_state("held_out", self.held_out.export_state())

    @classmethod
    def from_state(cls, state: State, conditions: dict[str, Any]) -> Self:
        """The checked inverse of `export_state`."""
        slope, offset, highest = checked_array(state, "scaling", "float64[3]", {}).tolist()
        require(slope > 0 and 0 < highest < 1, "its calibration is wrong")
        held_out = HeldOut.from_state(part_state("held_out", state))
        return cls(Platt(slope, offset, highest), held_out, Conditions(**conditions))
