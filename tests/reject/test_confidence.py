import numpy as np
import pytest
from scipy.special import softmax

from ocrpipe.pipeline.novelty import ClassSubspaces
from ocrpipe.reject.confidence import Confidence, as_logits, distance_limit_for, margins
from ocrpipe.reject.fusion import restrict
from ocrpipe.reject.platt import Platt


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_true_chances_are_recovered_at_any_scale(scale):
    rng = np.random.default_rng(0)
    logits = 3 * rng.standard_normal((20000, 5))
    y = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    scores = (scale * logits).astype(np.float32)
    found = Confidence.fit(scores, y).probabilities(scores)
    assert np.abs(found - softmax(logits, axis=1)).max() < 0.03


def test_a_small_flawless_sample_does_not_make_it_certain():
    logits = np.tile(np.array([[1, 0]], np.float32), (10, 1))
    probability = Confidence.fit(logits, np.zeros(10, int)).probabilities(logits)[0, 0]
    assert probability == pytest.approx(11 / 12, abs=0.02)


def test_the_winner_stays_first_however_low_its_chance():
    found = Confidence(platt=Platt(offset=-5)).probabilities(np.array([[0, 1, 0.9]], np.float32))
    assert found.argmax() == 1
    assert found.sum() <= 1


def test_the_margin_of_distances_is_minus_mu():
    logits = as_logits(-np.array([[9, 2, 6]], np.float32), are_distances=True)
    assert margins(logits)[0] == pytest.approx((6 - 2) / (6 + 2))


def test_restricting_settles_look_alikes_but_not_clear_outsiders():
    probabilities = np.array([[0.4, 0.0, 0.6], [0.0008, 0.0002, 0.999]], np.float32)
    look_alike, outsider = restrict(probabilities, np.array([True, True, False]))
    assert look_alike[0] > 0.9
    assert outsider.argmax() == 0
    assert outsider[0] < 0.05


def test_distance_ignores_how_a_class_usually_varies():
    rng = np.random.default_rng(0)
    X = rng.normal(0, [10, 0.1, 0.1, 0.1], (400, 4)).astype(np.float32)
    y = np.zeros(400, np.int64)
    probes = np.array([[20, 0, 0, 0], [0, 2, 0, 0]], np.float32)
    usual, odd = ClassSubspaces().fit(X, y, 1).distances(probes, y[:2])
    assert usual < 0.01
    assert odd == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("count", [40, 20000])
def test_few_genuine_characters_pass_the_limit(count):
    distances = np.random.default_rng(0).lognormal(0, 0.3, 100_000)
    assert 0 < (distances > distance_limit_for(distances[:count])).mean() < 0.03
