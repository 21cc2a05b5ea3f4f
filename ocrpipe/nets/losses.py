"""Losses, each given by its gradient."""

from collections.abc import Callable

import numpy as np

from ocrpipe.runtime.arrays import Floats, Ints


def cross_entropy_gradient(logits: Floats, y: Ints, smoothing: float) -> Floats:
    """The mean loss's gradient by the logits, written over them; `smoothing` softens targets."""
    logits -= logits.max(axis=1, keepdims=True)
    np.exp(np.maximum(logits, -40, out=logits), out=logits)  # below this lie slow denormals
    logits *= 1 / (len(y) * logits.sum(axis=1, keepdims=True))
    logits -= smoothing / logits.size
    logits[np.arange(len(y)), y] -= (1 - smoothing) / len(y)
    return logits


def cross_entropy(y: Ints, smoothing: float) -> Callable[[Floats], Floats]:
    """The loss of a batch whose network gives one row of logits a sample."""
    return lambda output: cross_entropy_gradient(output.reshape(len(y), -1), y, smoothing)


def softmax(logits: Floats) -> Floats:
    """Probabilities along the last axis; none is ever quite 0."""
    probabilities: Floats = np.exp(np.maximum(logits - logits.max(axis=-1, keepdims=True), -40))
    probabilities /= probabilities.sum(axis=-1, keepdims=True)
    return probabilities
