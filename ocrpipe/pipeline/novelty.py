"""How unlike a character of the alphabet an image is, whatever the classifier."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ocrpipe.classifiers.perceptron import Perceptron
from ocrpipe.reject.familiarity import Familiarity
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import State, nest_state, part_state, require

_DETECTOR_WEIGHT = 0.2
_SUREST_LOGIT = 20


@dataclass(frozen=True)
class Novelty:
    """The distance from the class, stretched by a detector that has learned to spot decoys.

    The distance catches what nobody foresaw. The detector catches noise and dense scribbles, whose
    features are so average that they lie near every class.
    """

    familiarity: Familiarity
    detector: Perceptron

    def distances(self, vectors: Floats, classes: Ints) -> Floats:
        decoy = self.detector.decision_function(vectors).clip(-_SUREST_LOGIT, _SUREST_LOGIT)
        return self.familiarity.distances(vectors, classes) * np.exp(_DETECTOR_WEIGHT * decoy)

    def export_state(self) -> State:
        return self.familiarity.export_state() | nest_state(
            "detector", self.detector.export_state()
        )

    @classmethod
    def from_state(cls, state: State, classes: int) -> Self:
        familiarity, detector = Familiarity(), Perceptron()
        familiarity.import_state(state)
        detector.import_state(part_state("detector", state))
        require(len(familiarity.means_) == classes, "it has not one mean for each label")
        require(len(detector.classes_) == 2, "its decoy detector has not two classes")
        return cls(familiarity, detector)
