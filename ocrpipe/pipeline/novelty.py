"""How unlike a character of the alphabet an image is, whatever the classifier."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ocrpipe.arrays import Floats, Ints
from ocrpipe.classifiers.perceptron import Perceptron
from ocrpipe.normalize.distort import Distort
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.examples import Examples, in_blocks
from ocrpipe.pipeline.folds import of_each_class
from ocrpipe.planes import Planes
from ocrpipe.reject.familiarity import Familiarity
from ocrpipe.step import State, nest_state, part_state, require

_FEWEST_PER_CLASS = 120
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

    @classmethod
    def fit(cls, branch: Branch, examples: Examples, rows: Ints, decoys: Planes, seed: int) -> Self:
        rng, classes = np.random.default_rng(seed), len(examples.labels)
        chosen = of_each_class(
            rng.permutation(rows), examples.y, max(_FEWEST_PER_CLASS, 2 * len(decoys) // classes)
        )

        def vectors(planes: Planes, rows: Ints, distorted: bool = False) -> Floats:
            def describe(at: Ints) -> Floats:
                block, own = planes.take(rows[at]), np.random.default_rng([seed, at[0]])
                return branch.describe(Distort().distort(block, own) if distorted else block)

            found: Floats = in_blocks(describe, np.arange(len(rows)), "Learning what to reject")
            return found

        real = vectors(examples.planes, chosen)
        familiarity = Familiarity().fit(real, examples.y[chosen], classes)
        # Both sides come plain and distorted, so that blur tells the detector nothing.
        every, some = np.arange(len(decoys)), rng.integers(len(chosen), size=len(decoys))
        sides = [real[some], vectors(examples.planes, rng.choice(rows, len(decoys)), True)]
        sides += [vectors(decoys, every), vectors(decoys, every, True)]
        detector = Perceptron(hidden=64, noise=0.5, smoothing=0.01, random_state=seed)
        return cls(
            familiarity, detector.fit(np.concatenate(sides), np.repeat([0, 1], 2 * len(decoys)))
        )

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
