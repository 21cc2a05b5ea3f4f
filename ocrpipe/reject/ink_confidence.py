"""From the ink branch's scores and distances to probabilities and a novelty."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ocrpipe.reject.blend import fit_absence
from ocrpipe.reject.confidence import Confidence, distance_limit_for
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import State, checked_array, require

_BLOCK = 2048


@dataclass(frozen=True)
class InkConfidence:
    """`distance_limit` is the distance from its class at which an image's novelty is 1.

    Beyond that, the log-odds that it is no character of the alphabet are `outsider[0]`, plus
    `outsider[1]` times the logarithm of its novelty. Without them, nothing is discounted.
    """

    confidence: Confidence
    distance_limit: float
    outsider: tuple[float, ...] | None = None

    def novelty(self, distances: Floats) -> Floats:
        """Of images at these distances from their classes."""
        return distances / np.float32(self.distance_limit)

    def discount(self, probabilities: Floats, novelty: Floats) -> None:
        """Lower unfamiliar images' probabilities, in place, since they may be no character."""
        if self.outsider is not None and len(odd := np.flatnonzero(novelty > 1)):
            odds = self.outsider[0] + self.outsider[1] * np.log(novelty[odd])
            probabilities[odd] /= 1 + np.exp(np.minimum(odds, 30))[:, None]

    def held_out(
        self, logits: Floats, distances: Floats, y: Ints, exact: bool, writers: Ints | None
    ) -> HeldOut:
        """The answers that these scores come to; `y` is -1 for a label that the model lacks."""
        blocks = (logits[start : start + _BLOCK] for start in range(0, len(logits), _BLOCK))
        best = np.concatenate([self.confidence.probabilities(each).max(axis=1) for each in blocks])
        novelty = self.novelty(distances)
        self.discount(best[:, None], novelty)
        return HeldOut(best, logits.argmax(axis=1) == y, novelty, exact, writers)

    def export_state(self) -> State:
        """Its arrays in a model file."""
        platt = self.confidence.platt
        state = {
            "confidence": np.array(
                [self.confidence.inverse_temperature, platt.slope, platt.offset]
            ),
            "distance_limit": np.array(self.distance_limit),
        }
        if self.outsider is not None:
            state["outsider"] = np.array(self.outsider)
        return state

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The checked inverse of `export_state`."""
        scale, slope, offset = checked_array(state, "confidence", "float64[3]", {}).tolist()
        limit = float(checked_array(state, "distance_limit", "float64[]", {}))
        require(min(scale, slope, limit) > 0, "its calibration is wrong")
        outsider = None
        if "outsider" in state:
            outsider = tuple(checked_array(state, "outsider", "float64[2]", {}).tolist())
        return cls(Confidence(scale, Platt(slope, offset)), limit, outsider)


def fit_outsider(of_characters: Floats, of_decoys: Floats) -> tuple[float, ...]:
    """`InkConfidence.outsider`, from the distances of held-out characters and of fresh decoys."""
    distances = np.concatenate([of_characters, of_decoys]) / distance_limit_for(of_characters)
    signs = np.column_stack([np.ones(len(distances)), np.log(np.maximum(distances, 1e-6))])
    present = np.arange(len(distances)) < len(of_characters)
    return fit_absence(signs, present, np.array([-1.0, 3.0]), [(-2, 5), (1, 20)])
