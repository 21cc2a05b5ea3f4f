"""Prints the seconds that sklvq takes for an epoch. It runs in an environment of its own."""

import sys
import time

import numpy as np
from sklvq import GLVQ

data = np.load(sys.argv[1])
model = GLVQ(
    activation_type="sigmoid",
    prototype_n_per_class=8,
    solver_type="steepest-gradient-descent",
    solver_params={"max_runs": 1, "batch_size": 1},
)
started = time.perf_counter()
model.fit(data["X"], data["y"])
print(time.perf_counter() - started)
