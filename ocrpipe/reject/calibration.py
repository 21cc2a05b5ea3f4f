"""All that a model learns from held-out data."""

from dataclasses import astuple, dataclass
from typing import Self

import numpy as np

from ocrpipe.arrays import Floats, Ints
from ocrpipe.reject.confidence import Confidence
from ocrpipe.reject.familiarity import familiar_limit
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.step import State, checked_array, nest_state, part_state, require

_BLOCK = 2048


@dataclass(frozen=True)
class Calibration:
    """`distance_limit` is the distance from its class at which an image's strangeness is 1."""

    confidence: Confidence
    distance_limit: float
    held_out: HeldOut

    @classmethod
    def measure(
        cls, confidence: Confidence, logits: Floats, distances: Floats, y: Ints, exact: bool
    ) -> Self:
        """Judge held-out answers; `y` is -1 for a label that the model does not know."""
        limit = familiar_limit(distances)
        chances = [
            confidence.probabilities(logits[start : start + _BLOCK]).max(axis=1)
            for start in range(0, len(logits), _BLOCK)
        ]
        right, strangeness = logits.argmax(axis=1) == y, distances / np.float32(limit)
        return cls(confidence, limit, HeldOut(np.concatenate(chances), right, strangeness, exact))

    def export_state(self) -> State:
        return {
            "confidence": np.array(astuple(self.confidence)),
            "distance_limit": np.array(self.distance_limit),
            **nest_state("held_out", self.held_out.export_state()),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        confidence = Confidence(*checked_array(state, "confidence", "float64[3]", {}).tolist())
        limit = float(checked_array(state, "distance_limit", "float64[]", {}))
        require(min(confidence.sharpness, confidence.slope, limit) > 0, "its calibration is wrong")
        return cls(confidence, limit, HeldOut.from_state(part_state("held_out", state)))
