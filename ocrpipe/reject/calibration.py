"""All that a model learns from held-out data."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ocrpipe.reject.blend import fit_absence
from ocrpipe.reject.confidence import Confidence, distance_limit_for
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import State, checked_array, nest_state, part_state, require

_BLOCK = 2048


@dataclass(frozen=True)
class Calibration:
    """`distance_limit` is the distance from its class at which an image becomes unfamiliar.

    Beyond that, the log-odds that it is no character of the alphabet are `outsider[0]`, plus
    `outsider[1]` times the logarithm of its novelty. Models of format 1 lack
    those numbers.
    """

    confidence: Confidence
    distance_limit: float
    held_out: HeldOut
    outsider: tuple[float, ...] | None = None

    @classmethod
    def measure(
        cls,
        confidence: Confidence,
        logits: Floats,
        distances: Floats,
        y: Ints,
        exact: bool,
        writers: Ints | None = None,
        outsider: tuple[float, ...] | None = None,
    ) -> Self:
        """Score held-out answers; `y` is -1 for a label that the model does not know."""
        limit = distance_limit_for(distances)
        probabilities = [
            confidence.probabilities(logits[start : start + _BLOCK]).max(axis=1, keepdims=True)
            for start in range(0, len(logits), _BLOCK)
        ]
        best, novelty = np.concatenate(probabilities), distances / np.float32(limit)
        held_out = HeldOut(best[:, 0], logits.argmax(axis=1) == y, novelty, exact, writers)
        calibration = cls(confidence, limit, held_out, outsider)
        calibration.discount(best, novelty)
        return calibration

    def discount(self, probabilities: Floats, novelty: Floats) -> None:
        """Lower unfamiliar images' probabilities, in place, since they may be no character."""
        if self.outsider is not None and len(odd := np.flatnonzero(novelty > 1)):
            odds = self.outsider[0] + self.outsider[1] * np.log(novelty[odd])
            probabilities[odd] /= 1 + np.exp(np.minimum(odds, 30))[:, None]

    def export_state(self) -> State:
        """Its arrays in a model file."""
        platt = self.confidence.platt
        return {
            "confidence": np.array(
                [self.confidence.inverse_temperature, platt.slope, platt.offset]
            ),
            "distance_limit": np.array(self.distance_limit),
            **({} if self.outsider is None else {"outsider": np.array(self.outsider)}),
            **nest_state("held_out", self.held_out.export_state()),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The checked inverse of `export_state`."""
        scale, slope, offset = checked_array(state, "confidence", "float64[3]", {}).tolist()
        confidence = Confidence(scale, Platt(slope, offset))
        limit = float(checked_array(state, "distance_limit", "float64[]", {}))
        require(
            min(scale, slope, limit) > 0,
            "its calibration is wrong",
        )
        outsider = None
        if "outsider" in state:
            outsider = tuple(checked_array(state, "outsider", "float64[2]", {}).tolist())
        return cls(confidence, limit, HeldOut.from_state(part_state("held_out", state)), outsider)


def fit_outsider(of_characters: Floats, of_decoys: Floats) -> tuple[float, ...]:
    """`Calibration.outsider`, from the distances of held-out characters and of fresh decoys."""
    distances = np.concatenate([of_characters, of_decoys]) / distance_limit_for(of_characters)
    signs = np.column_stack([np.ones(len(distances)), np.log(np.maximum(distances, 1e-6))])
    present = np.arange(len(distances)) < len(of_characters)
    return fit_absence(signs, present, np.array([-1.0, 3.0]), [(-2, 5), (1, 20)])
