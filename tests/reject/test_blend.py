import numpy as np
import pytest
from scipy.special import softmax

from ocrpipe.reject.blend import Blend, Predictions
from ocrpipe.reject.routes import Routes


def simulated(ink_skill, picture_skill, count=4000):
    """A score that is the truth's plus unit noise has the logit skill * score, exactly."""
    rng = np.random.default_rng(0)
    y = rng.integers(4, size=count)
    ink, picture = (
        (skill * np.eye(4)[y] + rng.standard_normal((count, 4))).astype(np.float32)
        for skill in (ink_skill, picture_skill)
    )
    picture = np.hstack([picture, np.full((count, 3), -20, np.float32)])
    return Predictions(ink, np.zeros(count, np.float32), np.zeros(count, bool), picture), y


@pytest.mark.parametrize(("ink", "picture"), [(2, 0.5), (0.5, 2), (1.2, 1.2)])
def test_each_way_gets_the_weight_that_bayes_would_give_it(ink, picture):
    log_weights = Blend().fit(*simulated(ink, picture)).log_weights
    assert np.exp([log_weights[0], log_weights[2]]) == pytest.approx([ink, picture], abs=0.12)


def test_a_branch_that_knows_nothing_is_not_heard():
    """The prior's pull leaves a weight w with n I w^2 = 3 (-0.7 - ln w), which is 0.028 here.

    I is 0.27, the Fisher information of one sample, so chance adds about 1 / sqrt(n I) = 0.01.
    """
    assert np.exp(Blend().fit(*simulated(0, 2, count=40_000)).log_weights[0]) < 0.028 + 2 * 0.01


def test_the_chance_of_no_character_is_taken_from_the_labels():
    logits = np.array([[2, 0, 3, -9, -9], [9, 0, 0, 0, 0]], np.float32)
    plain_softmax = Blend(log_weights=(0, 0, 0, 0), absence=(0, 1, 0, 0))
    evidence = Routes(1.0, plain_softmax).weigh_alone(logits)
    found = np.column_stack([evidence.probabilities, evidence.blank, evidence.crossed])
    np.testing.assert_allclose(found, softmax(logits, axis=1)[:, :4], atol=1e-5)
    assert evidence.novelty[0] > 1 > evidence.novelty[1]


def test_routes_survive_saving():
    routes = Routes(2.0, Blend(), plain_doubt=0.5, limit=3.0, overrules=False, ink_is_writing=True)
    assert Routes.from_state(routes.export_state()) == routes
