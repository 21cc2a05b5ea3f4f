"""The threshold that a rule comes to for each value of a form."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ocrpipe.pipeline.form_fit import FormFit
from ocrpipe.reject.bound import RISK
from ocrpipe.reject.calibration import Conditions
from ocrpipe.reject.held_out import NO_ANSWERS, HeldOut
from ocrpipe.reject.rules import DEFAULT_RULE, Rule, Threshold, percent


def form_thresholds(
    fit: FormFit, now: Mapping[str, Conditions], own: Rule, asked: Rule | None = None
) -> dict[str, Threshold]:
    """A threshold for each value in `now`, by the rule that is `asked` for or the model's `own`.

    Values that are read alike share one if each has too few held-out answers for its own.
    """
    rule = own.overridden_by(asked)
    # A model that was saved with a generous error rate has that as its default.
    floor = min(rule.floor, 1 - own.value) if own.kind == "max_error" else rule.floor
    thresholds = dict.fromkeys(now, _uncalibrated(rule, floor))
    too_few: dict[str, dict[str, HeldOut]] = defaultdict(dict)
    for name, (signature, calibration) in fit.fields.items():
        thresholds[name] = calibration.threshold(rule, now[name])
        if thresholds[name].warning:
            too_few[signature][name] = calibration.held_out
    for alike in too_few.values():
        if len(alike) > 1:
            pooled = _pooled(list(alike.values()), rule)
            thresholds |= {name: pooled for name in alike if not _refutes(alike[name], pooled)}
    return thresholds


def _uncalibrated(rule: Rule, floor: float) -> Threshold:
    advice = "fit it with: ocrpipe calibrate TRUTH.csv --form FORM.yaml"
    if rule.kind == "max_error":
        plain = NO_ANSWERS.threshold(Rule("min_confidence", max(1 - rule.value, floor)))
        warning = f"no bound stands behind {percent(rule.value)} on this form; {advice}"
        return replace(plain, warning=warning)
    if rule.kind == "reject_rate" and rule.value:
        warning = f"a rejection rate needs the model to know this form; {advice}"
        return replace(NO_ANSWERS.threshold(DEFAULT_RULE), warning=warning)
    return NO_ANSWERS.threshold(rule)


def _pooled(parts: list[HeldOut], rule: Rule) -> Threshold:
    """One threshold from all their answers, in which the fields of a page are one writer's."""
    found = HeldOut(
        np.concatenate([part.confidence for part in parts]),
        np.concatenate([part.right for part in parts]),
        np.concatenate([part.novelty for part in parts]),
        exact=False,
        writers=np.concatenate([part.writers for part in parts if part.writers is not None]),
    ).threshold(rule)
    if found.max_error is None:
        return found
    warning = (
        f"There are too few pages for a bound on each field, so {percent(found.max_error)} holds"
        " only for fields of one kind together. A single one may be wrong more often."
    )
    aim = f"{found.aim} over fields of one kind together"
    return replace(found, aim=aim, warning=f"{found.warning} {warning}".strip())


def _refutes(own: HeldOut, threshold: Threshold) -> bool:
    """Whether a field's own answers show that it does worse than its kind."""
    from scipy.special import bdtrc

    accepted = threshold.accepts(own.confidence, own.novelty)
    errors = int((accepted & ~own.right).sum())
    return bool(errors and bdtrc(errors - 1, int(accepted.sum()), threshold.max_error or 1) < RISK)
