"""From the search's chance for a string to a confidence, and to a decision."""

import zlib
from dataclasses import replace

import numpy as np

from ocrpipe.arrays import Doubles
from ocrpipe.pipeline.allowed import allowed_labels
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import Reading
from ocrpipe.reject.held_out import SUREST
from ocrpipe.reject.rules import DEFAULT_RULE, Rule, Threshold, percent

BASIS = "field_calibration"
"""The key in a model's `info` that says what its fields were calibrated on, and how."""

OF_FIELDS = "trained_on_fields"
"""The key in a model's `info` that says that its data were strings."""


class FieldConfidence:
    """A model's field calibration holds the search's own chances; Platt's scaling corrects them."""

    def __init__(self, model: Model, reading: Reading) -> None:
        self._basis, self._constraints = model.info.get(BASIS), constraints_of(reading, model)
        self._of_characters, self.held_out = model.calibration.held_out, model.field_calibration
        self._slope, self._offset = 1.0, 0.0
        if (judged := self.held_out) is not None:
            self._slope, self._offset = judged.scaling
            scaled = self._scaled(judged.confidence.astype(np.float64)) * (judged.confidence > 0)
            self.held_out = replace(judged, confidence=scaled.astype(np.float32))

    def of_readings(self, chances: Doubles) -> Doubles:
        """The best reading's chance corrected; its rivals share what that leaves, as before."""
        best = self._scaled(chances[:1])
        rivals = chances[1:] * (1 - best) / max(1 - chances[0], 1 - SUREST)
        return np.concatenate([best, np.minimum(rivals, 0.999 * best)])

    def threshold(self, rule: Rule) -> Threshold:
        rule = rule_for_fields(rule)
        if self.held_out is not None:
            threshold = self.held_out.threshold(rule, self._caveat())
            if self._drawn() and rule.kind in ("max_error", "reject_rate") and rule.value:
                warning = (
                    f"The model was calibrated on drawn lines, so {percent(rule.value)} is "
                    "an estimate. Run 'ocrpipe calibrate --field' on labelled fields of your own."
                )
                threshold = replace(threshold, warning=f"{threshold.warning} {warning}".strip())
            return threshold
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

    def _drawn(self) -> bool:
        return isinstance(self._basis, dict) and bool(self._basis.get("drawn"))

    def _caveat(self) -> str:
        if not isinstance(self._basis, dict):
            return "the calibration does not record its constraints"
        if self._drawn():
            return "calibrated on drawn lines"
        stored = self._basis.get("constraints")
        if stored == self._constraints:
            return ""
        return f"calibrated with {stored}" if stored else "calibrated without constraints"

    def _scaled(self, chances: Doubles) -> Doubles:
        # Rounded as the calibration is stored, so that a field equal to the threshold passes it.
        odds = self._slope * _log_odds(chances.astype(np.float32).astype(np.float64)) + self._offset
        return (1 / (1 + np.exp(-odds.clip(-60, 60)))).astype(np.float32).astype(np.float64)


def constraints_of(reading: Reading, model: Model) -> str:
    """The options that change a field's answer, spelled the same whenever they mean the same."""
    allowed = allowed_labels(model.labels, reading.allow)
    values = reading.values and "\n".join(sorted(reading.values)).encode(errors="replace")
    options = [
        reading.length is not None and f"--length {reading.length}",
        allowed is not None
        and not allowed.all()
        and f"--allow {','.join(np.compress(allowed, model.labels))}",
        reading.keeps_punctuation and "--punctuation",
        reading.pattern is not None and f"--pattern {reading.pattern}",
        values and f"--values (checksum {zlib.crc32(values):08x})",
    ]
    return " ".join(option for option in options if isinstance(option, str))


def rule_for_fields(rule: Rule) -> Rule:
    return DEFAULT_RULE if rule.kind == "margin" else rule  # a string has no margin


def _log_odds(chances: Doubles) -> Doubles:
    chances = chances.clip(1e-12, SUREST)
    return np.log(chances / (1 - chances))
