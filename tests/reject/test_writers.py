from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule
from ocrpipe.reject.writers import Clustering

TWO_PERCENT = Rule("max_error", 0.02)


def answers_of(count, each, rng, spread=1.0):
    """Writers' error rates vary by a factor of mean 1. Above t, (1 - t)^3 / 10 are wrong."""
    writers = np.repeat(np.arange(count), each)
    confidence = rng.random(count * each).astype(np.float32)
    probability = 0.4 * (1 - confidence) ** 3 * rng.gamma(1 / spread, spread, count)[writers]
    return HeldOut(
        confidence, rng.random(len(probability)) > probability, 0 * confidence, True, writers
    )


@pytest.mark.parametrize(("count", "each"), [(12, 300), (60, 100)])
def test_the_bound_holds_for_new_writers_where_the_plain_one_fails(count, each):
    rng, trials, known, ignored = np.random.default_rng(0), 200, [], []
    for _ in range(trials):
        answers = answers_of(count, each, rng, spread=1 if count == 12 else 4)
        known.append(answers.threshold(TWO_PERCENT))
        ignored.append(replace(answers, writers=None).threshold(TWO_PERCENT))

    def misses(thresholds):
        return sum((1 - t.min_confidence) ** 3 / 10 > t.max_error for t in thresholds)

    assert misses(known) <= binom.ppf(0.95, trials, 0.05) < misses(ignored)
    # Knowing the truth, one could accept 58%.
    assert np.mean([1 - threshold.min_confidence for threshold in known]) > 0.35
    assert np.mean([bool(threshold.warning) for threshold in known]) < 0.1


def test_the_design_effect_is_that_of_its_definition():
    rng = np.random.default_rng(0)
    writers = rng.integers(-3, 17, 900)
    wrong, accepted = rng.random(900) < (writers + 3) / 60, np.array([300, 301, 900])
    found = Clustering.measure(writers, wrong, accepted).design_effects
    for count, effect in zip(accepted, found, strict=True):
        rate = wrong[:count].mean()
        residuals = np.bincount(writers[:count] + 3, wrong[:count] - rate)
        assert effect == pytest.approx(20 * residuals.var(ddof=1) / (count * rate * (1 - rate)))


def test_writers_of_one_image_each_change_nothing():
    answers = answers_of(3000, 1, np.random.default_rng(0))
    assert answers.threshold(TWO_PERCENT) == replace(answers, writers=None).threshold(TWO_PERCENT)


@pytest.mark.parametrize(
    ("count", "words"),
    [(1, ", for their 1 writer only"), (9, ", for their 9 writers only"), (12, " by 12 writers")],
)
def test_the_description_says_whom_the_bound_is_for(count, words):
    threshold = answers_of(count, 3600 // count, np.random.default_rng(0)).threshold(TWO_PERCENT)
    assert f"(approximate 95% bound from 3,600 held-out samples{words})" in threshold.description


def test_errors_of_one_writer_ask_for_more_writers():
    answers = answers_of(12, 300, np.random.default_rng(0))
    threshold = replace(answers, right=np.arange(3600) >= 45).threshold(TWO_PERCENT)
    assert "They come from 12 writers" in threshold.warning
    assert threshold.max_error > 0.02


@pytest.mark.parametrize("change", [{"right": np.zeros(60, bool)}, {"novelty": np.full(60, 2)}])
def test_hopeless_answers_support_nothing(change):
    answers = replace(answers_of(12, 5, np.random.default_rng(0)), **change)
    assert answers.threshold(TWO_PERCENT).description == "accept nothing"


def test_writers_are_saved_only_when_known():
    answers = answers_of(12, 5, np.random.default_rng(0))
    assert HeldOut.from_state(answers.export_state()).writers.tolist() == answers.writers.tolist()
    state = replace(answers, writers=None).export_state()
    assert sorted(state) == ["confidence", "exact", "novelty", "right"]
    assert HeldOut.from_state(state).writers is None
