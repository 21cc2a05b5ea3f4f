import itertools

import numpy as np
import pytest
from scipy.special import softmax

from ocrpipe.nets.ctc import best_alignment, ctc_gradient
from tests.nets.reference import assert_gradients


def paths_of(string, probabilities):
    """Every path that gives `string`, with its probability, by trying them all."""
    for path in itertools.product(range(probabilities.shape[1]), repeat=len(probabilities)):
        if [symbol for symbol, _ in itertools.groupby(path) if symbol] == list(string):
            yield probabilities[np.arange(len(path)), path].prod(), path


@pytest.mark.parametrize("string", [[], [1], [1, 1], [2, 1, 2], [1, 1, 1]])
def test_loss_gradient_and_alignment_against_every_path(string):
    logits = np.random.default_rng(0).standard_normal((1, 5, 3), np.float32)
    string = np.array(string, np.int64)

    def loss(parameters):
        return -np.log(sum(c for c, _ in paths_of(string, softmax(parameters[0][0], axis=1))))

    gradient, losses = ctc_gradient(logits, [string])
    assert losses[0] == pytest.approx(loss([logits]), rel=1e-5)
    assert_gradients(loss, [logits], [gradient])
    probabilities = softmax(logits[0], axis=1)
    aligned = np.append(string, 0)[best_alignment(probabilities, string)]
    assert tuple(aligned) == max(paths_of(string, probabilities))[1]


def test_a_string_that_cannot_fit_teaches_nothing():
    gradient, losses = ctc_gradient(np.zeros((1, 2, 3), np.float32), [np.array([1, 1])])
    assert np.isinf(losses[0]) and not gradient.any()


def test_a_long_wrong_line_stays_within_range():
    logits = np.zeros((1, 400, 4), np.float32)
    logits[..., 3] = 30
    gradient, losses = ctc_gradient(logits, [np.array([1, 2] * 20)])
    assert np.isfinite(losses[0])
    np.testing.assert_allclose(gradient.sum(axis=2), 0, atol=1e-4)
