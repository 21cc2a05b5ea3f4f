from dataclasses import asdict, replace

import numpy as np
import pytest

from ocrpipe.reject.calibration import Calibration, Conditions
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import Rule


def answers(confidence, right):
    return HeldOut(np.asarray(confidence, np.float32), right, np.zeros(len(right), "f"), True)


def test_too_sure_answers_are_scaled_down_in_their_order_and_survive_saving():
    rng = np.random.default_rng(0)
    odds = rng.normal(1.5, 1.5, 5000)
    right, too_sure = rng.random(5000) < 1 / (1 + np.exp(-odds)), 1 / (1 + np.exp(-2 * odds))
    fitted = Calibration.fit(answers(too_sure, right), Conditions(constraints="--length 3"))
    loaded = Calibration.from_state(fitted.export_state(), asdict(fitted.conditions))
    assert (loaded.scaling, loaded.conditions) == (fitted.scaling, fitted.conditions)
    assert loaded.scaling.slope == pytest.approx(0.5, abs=0.05)
    assert loaded.held_out.confidence.mean() == pytest.approx(right.mean(), abs=0.01)
    assert (np.diff(loaded.held_out.confidence[np.argsort(odds)]) >= 0).all()
    assert loaded.confidence(np.float32(too_sure[0])) == loaded.held_out.confidence[0]


def test_a_few_answers_lower_confidence_only_if_they_show_mistakes():
    flawless, faulty = (
        Calibration.fit(answers([0.999] * 6, np.arange(6) < right), Conditions(), enough=200)
        for right in (6, 3)
    )
    assert flawless.confidence(0.999) > 0.99 and faulty.confidence(0.999) < 0.8


@pytest.mark.parametrize(
    ("change", "caveat"),
    [
        ({"constraints": "--length 4"}, "calibrated with --length 3"),
        ({"reader_version": 3}, "calibrated with an earlier release"),
        ({"engine": "", "engine_below": None}, "with the engine of SHA-256 abc below 0.9"),
        ({"engine_below": 0.5}, "another --engine-below"),
        ({"layout": "moved"}, "before the model or the template changed"),
    ],
)
def test_a_bound_is_exact_only_under_the_conditions_that_it_was_measured_under(change, caveat):
    then = Conditions(
        constraints="--length 3", reader_version=2, engine="abc", engine_below=0.9, layout="x"
    )
    calibration = Calibration.fit(answers(np.linspace(0.5, 1, 100), np.ones(100, bool)), then)
    rule = Rule("max_error", 0.1)
    assert "(exact 95% bound" in calibration.threshold(rule, then).description
    changed = calibration.threshold(rule, replace(then, **change)).description
    assert "(approximate 95% bound" in changed and caveat in changed
