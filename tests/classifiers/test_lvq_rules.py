"""Single updates, against values worked by hand from the papers' equations."""

import numpy as np
import pytest

from ocrpipe.classifiers import GLVQ, LVQ1, LVQ2, LVQ3, LVQ21, OLVQ1, Cascade
from ocrpipe.classifiers.codebook import Codebook, least, measure
from ocrpipe.classifiers.lvq import Run, TrainingData
from ocrpipe.errors import PipelineError


def after(learner, x, label, classes=(0, 1), steps=1):
    """Prototypes at 0 and 10 on a line, once they have seen the sample `x`."""
    codebook = Codebook(np.float32([[0], [10]]), np.array(classes))
    data = TrainingData(np.float32([[x]]), np.array([label]), np.random.default_rng(0))
    moved = learner.refine(codebook, data, Run(steps)).vectors.ravel()
    assert codebook.vectors.ravel().tolist() == [0, 10]
    return pytest.approx(moved.tolist(), abs=1e-5)


def test_lvq1_attracts_or_repels_the_nearest_at_a_falling_rate():
    assert after(LVQ1(rate=0.1), 4, 0) == [0.4, 10]
    assert after(LVQ1(rate=0.1), 4, 1) == [-0.4, 10]
    assert after(LVQ1(rate=0.1), 4, 0, steps=2) == [0.4 + 0.05 * 3.6, 10]


def test_olvq1_rates_fall_when_right_and_never_rise_above_their_start():
    assert after(OLVQ1(), 4, 0, steps=2) == [1.2 + 0.3 / 1.3 * 2.8, 10]
    assert after(OLVQ1(), 2, 1, steps=2) == [-0.6 - 0.3 * 2.6, 10]


def test_olvq1_stays_with_the_data_where_most_samples_are_misread():
    X, y = np.random.default_rng(0).normal(size=(2000, 3)), np.arange(2000) % 10
    assert np.abs(OLVQ1(40, random_state=0).fit(X, y).prototypes_).max() < 20
    with pytest.raises(PipelineError, match="diverged"):
        OLVQ1(40, max_repulsions=None, random_state=0).fit(X, y)


def test_lvq21_moves_both_only_inside_the_window():
    # (1 - 0.3) / (1 + 0.3) = 0.538; the squared ratio is 0.569 at 4.3, and 0.524 at 4.2.
    assert after(LVQ21(rate=0.1), 4.3, 0) == [0.43, 10.57]
    assert after(LVQ21(rate=0.1), 4.3, 1) == [-0.43, 9.43]
    assert after(LVQ21(rate=0.1), 4.2, 0) == [0, 10]
    assert after(LVQ21(rate=0.1, min_ratio=0.65), 4, 0) == [0.4, 10.6]
    assert after(LVQ21(rate=0.1, min_ratio=0.67), 4, 0) == [0, 10]


def test_lvq2_learns_only_from_errors():
    assert after(LVQ2(rate=0.1), 4.5, 0) == [0, 10]
    assert after(LVQ2(rate=0.1), 4.5, 1) == [-0.45, 9.45]


def test_lvq3_draws_in_two_right_prototypes_without_a_window():
    assert after(LVQ3(rate=0.1, epsilon=0.2), 1, 0, classes=(0, 0)) == [0.02, 9.82]
    assert after(LVQ21(rate=0.1), 5, 0, classes=(0, 0)) == [0, 10]
    assert after(LVQ3(rate=0.1), 5, 1, classes=(0, 0)) == [0, 10]


def test_a_cascade_applies_its_stages_in_order():
    stages = [LVQ1(rate=0.1), LVQ21(rate=0.1)]
    assert after(Cascade(stages=stages), 4.5, 0) == [0.45 + 0.405, 10.55]


def test_glvq_descends_the_gradient_of_its_cost():
    def cost(w1, w2):
        d1, d2 = (4 - w1) ** 2, (4 - w2) ** 2
        return 1 / (1 + np.exp(-3 * (d1 - d2) / (d1 + d2)))

    h = 1e-5
    slopes = np.array([cost(h, 10) - cost(-h, 10), cost(0, 10 + h) - cost(0, 10 - h)]) / (2 * h)
    # Equations 9 and 10 leave the constant factor 4 t to the rate.
    assert after(GLVQ(rate=12, denominator=2, time_start=3), 4, 0) == list([0, 10] - slopes)


def test_glvq_with_a_linear_cost_and_other_weights():
    assert after(GLVQ(rate=0.1, cost="linear"), 4, 0) == [0.4 * 36 / 52, 10 + 0.6 * 16 / 52]
    assert after(GLVQ(rate=0.01, cost="linear", k=1, denominator=0), 4, 0) == [0.24, 10.24]


@pytest.mark.parametrize(("k", "settles"), [(0, False), (1, False), (2, True)])
def test_prototypes_settle_only_for_k_above_one(k, settles):
    y = np.arange(400) % 2
    X = np.random.default_rng(0).normal(0.4 * y[:, None], 0.15, (400, 2))
    rule = {"rate": 0.002, "decay": False, "cost": "linear", "k": k, "denominator": 0}
    early, late = (GLVQ(1, epochs=n, random_state=0, **rule).fit(X, y) for n in (50, 100))
    growth = np.ptp(late.prototypes_) / np.ptp(early.prototypes_)
    assert (growth < 1.05) == settles


def test_divergence_is_an_error_not_a_model():
    X = np.random.default_rng(0).normal(0, 1000, (50, 3))
    with pytest.raises(PipelineError, match="diverged"):
        GLVQ(cost="linear", denominator=0, random_state=0).fit(X, np.arange(50) % 2)


def test_a_bad_stage_is_named():
    with pytest.raises(PipelineError, match="LVQ1: 'rate'"):
        Cascade(stages=[LVQ1(rate=2)]).fit(np.eye(2), [0, 1])


@pytest.mark.parametrize(("features", "count"), [(1, 2), (7, 33), (64, 80)])
def test_the_search_agrees_with_numpy(features, count):
    rng = np.random.default_rng(0)
    x, columns = rng.random(features, np.float32), rng.random((features, count), np.float32)
    distances, expected = np.empty(count, np.float32), np.square(columns.T - x).sum(axis=1)
    measure(x, columns, distances)
    np.testing.assert_allclose(distances, expected, rtol=1e-5)
    assert least(distances) == expected.argmin()
