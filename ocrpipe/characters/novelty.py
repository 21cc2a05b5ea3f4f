"""Fitting the ink branch's novelty detector."""

import numpy as np

from ocrpipe.classifiers.perceptron import Perceptron
from ocrpipe.normalize.distort import Distort
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.examples import Examples, in_blocks
from ocrpipe.pipeline.novelty import ClassSubspaces, NoveltyDetector
from ocrpipe.planes import Planes
from ocrpipe.reject.folds import of_each_class
from ocrpipe.runtime.arrays import Floats, Ints

_FEWEST_PER_CLASS = 120


def fit_novelty_detector(
    branch: Branch, examples: Examples, rows: Ints, decoys: Planes, seed: int
) -> NoveltyDetector:
    """Learn what the characters `rows` look like to `branch`, and how `decoys` differ."""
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
    subspaces = ClassSubspaces().fit(real, examples.y[chosen], classes)
    # Both sides come plain and distorted, so that blur tells the detector nothing.
    every, some = np.arange(len(decoys)), rng.integers(len(chosen), size=len(decoys))
    sides = [real[some], vectors(examples.planes, rng.choice(rows, len(decoys)), True)]
    sides += [vectors(decoys, every), vectors(decoys, every, True)]
    detector = Perceptron(hidden=64, noise=0.5, smoothing=0.01, random_state=seed)
    return NoveltyDetector(
        subspaces, detector.fit(np.concatenate(sides), np.repeat([0, 1], 2 * len(decoys)))
    )
