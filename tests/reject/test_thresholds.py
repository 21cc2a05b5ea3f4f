from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from ocrpipe.errors import OcrpipeError
from ocrpipe.reject.bound import samples_needed
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule


def held_out(confidence, right, novelty=0.5, exact=True):
    novelty = np.broadcast_to(np.float32(novelty), len(right))
    return HeldOut(np.asarray(confidence, np.float32), np.asarray(right), novelty, exact)


def flawless(count):
    return held_out(np.linspace(0.5, 1, count), np.ones(count, bool))


@pytest.mark.parametrize(("text", "value"), [("0.1%", 0.001), ("0.001", 0.001), ("1e-3", 0.001)])
def test_rates(text, value):
    assert Rule.parse("max_error", text).value == pytest.approx(value)


@pytest.mark.parametrize("text", ["2", "-1%", "nan", "inf", "some", "0", "100%", ""])
def test_wrong_rates(text):
    with pytest.raises(OcrpipeError):
        Rule.parse("max_error", text)


def test_only_one_rule():
    with pytest.raises(OcrpipeError, match="not both"):
        Rule.from_options(max_error="1%", no_reject=True)


def test_59_right_answers_prove_five_percent_and_58_do_not():
    assert 0.95**59 < 0.05 < 0.95**58
    assert samples_needed(0.05) == 59
    enough, short = (flawless(count).threshold(Rule("max_error", 0.05)) for count in (59, 58))
    assert (enough.min_confidence, enough.warning) == (0.5, "")
    assert "58 held-out samples cannot support an error rate of 5%" in short.warning
    assert "59 samples" in short.warning
    assert 0.949**58 < 0.05 < 0.950**58 and "support is 5.1%" in short.warning
    assert short.min_confidence == 0.95
    strict = Rule("min_confidence", 0.99).overridden_by(Rule("max_error", 0.05))
    assert flawless(58).threshold(strict).min_confidence == 0.99


@pytest.mark.parametrize("writers", [None, 15])
@pytest.mark.parametrize("seed", range(6))
def test_asking_for_fewer_errors_never_accepts_more(seed, writers):
    rng = np.random.default_rng(seed)
    confidence = rng.uniform(0.9, 1, count := int(rng.integers(60, 1500)))
    answers = held_out(confidence, rng.random(count) > 0.004 + (1 - confidence) * seed / 5)
    answers = replace(answers, writers=writers and rng.integers(0, writers, count))
    rates = np.geomspace(0.5, 0.001, 60)
    lowest = [answers.threshold(Rule("max_error", rate)).min_confidence for rate in rates]
    assert lowest == sorted(lowest) and lowest[0] < lowest[-1]


def test_the_threshold_is_the_lowest_that_the_binomial_allows():
    confidence, right = np.linspace(1, 0, 5000), np.arange(5000) < 4500
    threshold = held_out(confidence, right).threshold(Rule("max_error", 0.01))
    allowed = max(k for k in range(100) if binom.cdf(k, 4500 + k, 0.01) <= 0.05)
    assert (confidence.astype(np.float32) >= threshold.min_confidence).sum() == 4500 + allowed


def test_a_confident_wrong_label_does_not_end_the_search():
    right = np.arange(5000) >= 4
    threshold = held_out(np.linspace(1, 0, 5000), right).threshold(Rule("max_error", 0.005))
    assert (threshold.min_confidence, threshold.warning) == (0, "")


def test_ties_stand_or_fall_together():
    answers = held_out([0.9] * 500 + [0.8] * 500, np.arange(1000) < 900)
    assert answers.threshold(Rule("max_error", 0.02)).min_confidence == pytest.approx(0.9)


@pytest.mark.parametrize(("flat", "rate"), [(False, 0.03), (False, 0.005), (True, 0.03)])
def test_the_stated_rate_holds_where_the_true_error_is_known(flat, rate):
    # Flat, just above the limit, is the worst case: every threshold that passes is a failure.
    rng, failures, trials = np.random.default_rng(0), 0, 300
    for _ in range(trials):
        confidence = rng.uniform(0.8, 1, 1500)
        right = rng.random(1500) > (0.0301 if flat else 1 - confidence)
        threshold = held_out(confidence, right).threshold(Rule("max_error", rate))
        assert f"at most {100 * threshold.max_error:.3g}% " in threshold.description
        assert bool(threshold.warning) == (threshold.max_error > rate)
        failures += (0.0301 if flat else (1 - threshold.min_confidence) / 2) > threshold.max_error
    assert 0 < failures <= binom.ppf(0.99, trials, 0.05)


def test_no_answers_support_nothing():
    threshold = flawless(0).threshold(Rule("max_error", 0.1))
    assert threshold.reason(1.0, 0.0) == "ambiguous"
    assert "no rate at all" in threshold.warning


@pytest.mark.parametrize("rate", [0.002, 0.02, 0.3])
def test_reject_rate_counts_the_unfamiliar(rate):
    rng = np.random.default_rng(0)
    answers = held_out(rng.random(20000), np.ones(20000, bool), rng.random(20000) * 1.005)
    rejected, _ = answers.outcome(answers.threshold(Rule("reject_rate", rate)))
    assert rejected == pytest.approx(rate, rel=0.05)


def test_a_cross_fitted_bound_is_called_approximate():
    answers = held_out(np.ones(100), np.ones(100, bool), exact=False)
    assert "approximate" in answers.threshold(Rule("max_error", 0.05)).description


def test_a_caveat_makes_the_bound_approximate_and_says_why():
    rule = Rule("max_error", 0.05)
    plain, limited = (flawless(100).threshold(rule, why) for why in ("", "set without --allow"))
    assert "(exact 95% bound" in plain.description
    assert "(approximate 95% bound from 100 held-out samples; set without --allow)" in (
        limited.description
    )
    assert limited.min_confidence == plain.min_confidence
