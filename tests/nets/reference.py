"""Plain versions of what the networks compute, to check them against."""

import numpy as np
import pytest
from scipy.special import log_softmax

SMOOTHING = 0.1


def cross_entropy(logits, y):
    targets = (1 - SMOOTHING) * np.eye(logits.shape[1])[y] + SMOOTHING / logits.shape[1]
    return -(targets * log_softmax(logits, axis=1)).sum(axis=1).mean()


def assert_gradients(loss, parameters, found):
    rng = np.random.default_rng(1)
    for position, gradient in enumerate(found):
        nudge = rng.standard_normal(gradient.shape) * 1e-6
        up, down = ([p.astype(float) for p in parameters] for _ in range(2))
        up[position] += nudge
        down[position] -= nudge
        assert (gradient * nudge).sum() == pytest.approx((loss(up) - loss(down)) / 2, rel=5e-3)
