"""From the search's chance for a string to a confidence, and to a decision."""

from dataclasses import replace

import numpy as np

from ocrpipe.arrays import Doubles
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.reject.confidence import fit_log_odds
from ocrpipe.reject.rules import DEFAULT_RULE, Rule, Threshold, percent

_SUREST = 1 - 1e-6


class FieldConfidence:
    """A model's field calibration holds the search's own chances; Platt's scaling corrects them."""

    def __init__(self, model: Recognizer) -> None:
        self._of_characters, self.held_out = model.calibration.held_out, model.field_calibration
        self._slope, self._offset = 1.0, 0.0
        if (judged := self.held_out) is not None:
            read = judged.confidence > 0
            odds = _log_odds(judged.confidence[read].astype(np.float64))
            self._slope, self._offset = fit_log_odds(odds, judged.right[read])
            scaled = self._scaled(judged.confidence.astype(np.float64)) * read
            self.held_out = replace(judged, confidence=scaled.astype(np.float32))

    def of_readings(self, chances: Doubles) -> Doubles:
        """The best reading's chance corrected; its rivals share what that leaves, as before."""
        best = self._scaled(chances[:1])
        rivals = chances[1:] * (1 - best) / max(1 - chances[0], 1 - _SUREST)
        return np.concatenate([best, np.minimum(rivals, 0.999 * best)])

    def threshold(self, rule: Rule) -> Threshold:
        rule = rule_for_fields(rule)
        if self.held_out is not None:
            return self.held_out.threshold(rule)
        if rule.kind not in ("max_error", "reject_rate") or rule.value == 0:
            return self._of_characters.threshold(rule)
        if rule.kind == "max_error":
            lowest, instead = 1 - rule.value, "is an estimate with no bound behind it"
        else:
            lowest = self._of_characters.threshold(rule).min_confidence
            instead = "is that of single characters, and more fields will be rejected"
        return Threshold(
            f"confidence at least {lowest:.6g}",
            lowest,
            warning=f"The model is not calibrated on fields, so the rate of {percent(rule.value)} "
            f"{instead}. Run 'ocrpipe calibrate --field' on labelled fields.",
        )

    def _scaled(self, chances: Doubles) -> Doubles:
        # Rounded as the calibration is stored, so that a field equal to the threshold passes it.
        odds = self._slope * _log_odds(chances.astype(np.float32).astype(np.float64)) + self._offset
        return (1 / (1 + np.exp(-odds.clip(-60, 60)))).astype(np.float32).astype(np.float64)


def rule_for_fields(rule: Rule) -> Rule:
    return DEFAULT_RULE if rule.kind == "margin" else rule  # a string has no margin


def _log_odds(chances: Doubles) -> Doubles:
    chances = chances.clip(1e-12, _SUREST)
    return np.log(chances / (1 - chances))
