"""What a rule comes to for fields, also where the model was never calibrated on any."""

import zlib
from dataclasses import replace

import numpy as np

from ocrpipe.labels.allowed import allowed_labels
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.calibration import (
    NO_SCALING_OF_STRINGS,
    READER_VERSION,
    Calibration,
    Conditions,
)
from ocrpipe.reject.held_out import NO_ANSWERS
from ocrpipe.reject.rules import Rule, Threshold, percent

UNCALIBRATED = Calibration(NO_SCALING_OF_STRINGS, NO_ANSWERS, Conditions())


def field_threshold(
    model: Model, calibration: Calibration, rule: Rule, now: Conditions
) -> Threshold:
    """What `rule` comes to, with a warning where `calibration` cannot vouch for it."""
    rule = rule.for_strings()
    names_a_rate = rule.kind in ("max_error", "reject_rate") and rule.value > 0
    if len(calibration.held_out):
        threshold = calibration.threshold(rule, now)
        if not (names_a_rate and calibration.conditions.is_drawn):
            return threshold
        warning = (
            f"The model was calibrated on drawn lines, so {percent(rule.value)} is "
            "an estimate. Run 'ocrpipe calibrate --field' on labelled fields of your own."
        )
        return replace(threshold, warning=f"{threshold.warning} {warning}".strip())
    of_characters = model.calibration.held_out
    if not names_a_rate:
        return of_characters.threshold(rule)
    if rule.kind == "max_error":
        lowest, instead = 1 - rule.value, "is an estimate with no bound behind it"
    else:
        lowest = of_characters.threshold(rule).min_confidence
        instead = "is that of single characters, and more fields will be rejected"
    how, flag = (" with this engine", " --engine") if now.engine else ("", "")
    return Threshold(
        f"confidence at least {lowest:.6g}",
        lowest,
        warning=f"The model is not calibrated on fields{how}, so the rate of "
        f"{percent(rule.value)} {instead}. Run 'ocrpipe calibrate --field{flag}' on labelled "
        "fields.",
    )


def conditions_of(model: Model, options: RecognitionOptions) -> Conditions:
    """Those under which the model's own reader reads fields with these options."""
    version = READER_VERSION if model.lines else 0
    return Conditions(constraints=_constraints(model, options), reader_version=version)


def _constraints(model: Model, options: RecognitionOptions) -> str:
    """The options that change a field's answer, spelled the same whenever they mean the same."""
    flags = []
    if options.length is not None:
        flags.append(f"--length {options.length}")
    allowed = allowed_labels(model.labels, options.allow)
    if allowed is not None and not allowed.all():
        flags.append(f"--allow {','.join(np.compress(allowed, model.labels))}")
    if options.keeps_punctuation:
        flags.append("--punctuation")
    if options.spaces:
        flags.append("--spaces")
    if options.pattern is not None:
        flags.append(f"--pattern {options.pattern}")
    if options.values:
        values = "\n".join(sorted(options.values)).encode(errors="replace")
        flags.append(f"--values (checksum {zlib.crc32(values):08x})")
    return " ".join(flags)
