"""What all learning vector quantizers share, so that one can go on where another left off."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ocrpipe.classifiers.codebook import Codebook, PrototypeClassifier
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.progress import task

_STEPS_AT_ONCE = 8192


class Run(NamedTuple):
    """A number of training steps, and the stretch of the whole schedule (0 to 1) they cover."""

    steps: int
    begin: float = 0.0
    end: float = 1.0


class TrainingData(NamedTuple):
    """The training samples, their classes numbered from 0, and the source of their order."""

    X: Floats
    y: Ints
    rng: np.random.Generator

    def visits(self, run: Run, learner: str) -> Iterator[tuple[Ints, Doubles]]:
        """The samples to visit, epoch after shuffled epoch, and how far the schedule is at each."""
        at_once = math.ceil(min(run.steps, _STEPS_AT_ONCE) / len(self.X)) or 1
        epochs = np.tile(np.arange(len(self.X)), (at_once, 1))
        with task(f"Training {learner}", run.steps) as advance:
            for first in range(0, run.steps, epochs.size):
                order = self.rng.permuted(epochs, axis=1).ravel()[: run.steps - first]
                done = (first + np.arange(len(order))) / run.steps
                yield order, run.begin + (run.end - run.begin) * done
                advance(len(order))


class LVQ(PrototypeClassifier):
    """A subclass says how its codebook starts, and by what rule it is refined."""

    random_state: int | None

    def refine(self, codebook: Codebook, data: TrainingData, run: Run | None = None) -> Codebook:
        """A trained copy of `codebook`; `run` replaces the learner's own length of training."""
        raise NotImplementedError

    def _start(self, data: TrainingData) -> Codebook:
        raise NotImplementedError

    def _fit(self, X: Floats, y: Ints) -> None:
        data = TrainingData(X, y, np.random.default_rng(self.random_state))
        self._keep(self.refine(self._start(data), data))
