"""The models that only calibrate train on fewer distorted copies."""

import numpy as np
import pytest

from ocrpipe.normalize.distort import Distort
from ocrpipe.pipeline.examples import Examples
from ocrpipe.planes import Planes


@pytest.mark.parametrize(
    ("effort", "positions"),
    [(1.0, [0, 2, 3, 5, 6, 8, 9, 11]), (0.5, [0, 2, 3, 5]), (0.01, [0, 2])],
)
def test_less_effort_takes_fewer_copies_and_always_the_originals(effort, positions):
    planes = Planes.of([np.eye(8)] * 3)
    examples = Examples(planes, np.array([0, 1, 0]), "ab", [Distort(copies=3)], effort)
    assert examples.positions_of(np.array([0, 2])).tolist() == positions
