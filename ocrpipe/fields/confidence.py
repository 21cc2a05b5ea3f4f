"""From the search's probability for a string to a confidence, and to a decision."""

import zlib
from dataclasses import replace
from typing import Self

import numpy as np

from ocrpipe.labels.allowed import allowed_labels
from ocrpipe.pipeline.model import FIELD_BASIS, Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.held_out import NO_ANSWERS, HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.reject.rules import Rule, Threshold, percent

READER = 2
"""Counts the releases that changed how fields and forms are read. Calibrations record it."""

_UNSCALED = Platt(highest=1 - 1e-6)


class FieldConfidence:
    """A model keeps the search's probabilities for its held-out fields; `platt` corrects them."""

    def __init__(self, model: Model, options: RecognitionOptions) -> None:
        self._basis, self._constraints = model.info.get(FIELD_BASIS), constraints_of(options, model)
        self._of_characters, self._has_lines = model.calibration.held_out, model.lines is not None
        self.held_out, self.platt, self._with_engine, self._differs = (
            NO_ANSWERS,
            _UNSCALED,
            False,
            "",
        )
        if (stored := model.field_calibration) is not None:
            read = stored.confidence > 0
            self.platt = _UNSCALED.fit(stored.confidence[read], stored.right[read])
            self.held_out = replace(stored, confidence=self.platt.confidence(stored.confidence))

    def with_engine(self, held_out: HeldOut, caveat: str) -> Self:
        """For the answers of two readers together, which need no scaling."""
        self.held_out, self.platt, self._with_engine, self._differs = (
            held_out,
            _UNSCALED,
            True,
            caveat,
        )
        return self

    def threshold(self, rule: Rule) -> Threshold:
        """What `rule` comes to, with a warning where the calibration cannot vouch for it."""
        rule = rule.for_strings()
        if len(self.held_out):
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
        how, flag = (" with this engine", " --engine") if self._with_engine else ("", "")
        return Threshold(
            f"confidence at least {lowest:.6g}",
            lowest,
            warning=f"The model is not calibrated on fields{how}, so the rate of "
            f"{percent(rule.value)} {instead}. Run 'ocrpipe calibrate --field{flag}' on labelled "
            "fields.",
        )

    def _drawn(self) -> bool:
        return isinstance(self._basis, dict) and bool(self._basis.get("drawn"))

    def _caveat(self) -> str:
        if not isinstance(self._basis, dict):
            return "the calibration does not record its constraints"
        if self._drawn():
            return "calibrated on drawn lines"
        if self._has_lines and self._basis.get("reader") != READER:
            return "calibrated with an earlier release, which read fields a little differently"
        stored = self._basis.get("constraints")
        if stored == self._constraints:
            return self._differs
        return f"calibrated with {stored}" if stored else "calibrated without constraints"


def constraints_of(options: RecognitionOptions, model: Model) -> str:
    """The options that change a field's answer, spelled the same whenever they mean the same."""
    allowed = allowed_labels(model.labels, options.allow)
    values = options.values and "\n".join(sorted(options.values)).encode(errors="replace")
    flags = [
        options.length is not None and f"--length {options.length}",
        allowed is not None
        and not allowed.all()
        and f"--allow {','.join(np.compress(allowed, model.labels))}",
        options.keeps_punctuation and "--punctuation",
        options.spaces and "--spaces",
        options.pattern is not None and f"--pattern {options.pattern}",
        values and f"--values (checksum {zlib.crc32(values):08x})",
    ]
    return " ".join(flag for flag in flags if isinstance(flag, str))
