"""A data set read once, on which shipped pipelines are fitted without calibration."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.common import load, split
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.sources import batches
from ocrpipe.normalize.ink import Ink
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.examples import Examples
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class Setting:
    data: Path
    fonts: Path
    pictures: Path | None
    validate: bool

    def parts(self, name: str) -> tuple[Dataset, Dataset]:
        """What to train on, and what to measure on."""
        train = load(self.data, name, "train")
        return split(train) if self.validate else (train, load(self.data, name, "test"))


class Task:
    def __init__(self, train: Dataset, test: Dataset) -> None:
        self.labels = sorted(set(train.labels))
        y, self.y = (np.searchsorted(self.labels, part.labels) for part in (train, test))
        sample = np.random.default_rng(0).permutation(len(train))[:2000]
        ink = Ink().fit(train.take(sample).images, y[sample])
        planes = Planes.join([ink.transform(b, training=True) for b in batches(train.images)])
        self.train = Examples(planes, y, self.labels)
        self.test = Planes.join([ink.transform(batch) for batch in batches(test.images)])

    def fit(
        self, pipeline: str, overrides: Mapping[str, object] | None = None, seed: int = 0
    ) -> Branch:
        branch = load_pipeline(pipeline, overrides, seed).branch
        return branch.fit_rows(self.train, np.arange(len(self.train)))

    def scores(self, branch: Branch) -> Floats:
        return branch.class_scores(self.test)

    def errors(self, branch: Branch) -> int:
        return int(np.count_nonzero(self.scores(branch).argmax(axis=1) != self.y))

    def error(self, branch: Branch) -> float:
        return self.errors(branch) / len(self.y)


def class_errors(answers: Ints, y: Ints) -> Floats:
    """Each class's error, in percent."""
    return 100 * np.bincount(y, answers != y) / np.bincount(y)
