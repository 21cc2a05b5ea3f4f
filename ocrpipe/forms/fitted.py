"""What a model has learned about one form, and the threshold that a rule comes to in each field."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ocrpipe.arrays import Floats
from ocrpipe.errors import ModelError
from ocrpipe.forms import marks
from ocrpipe.forms.template import Template
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.reject.bound import RISK
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.rules import DEFAULT_RULE, Rule, Threshold, percent
from ocrpipe.step import checked_array, nest_state, part_state, require

_KEY = "form"
_NO_ANSWERS = HeldOut(np.zeros(0, np.float32), np.zeros(0, bool), np.zeros(0, np.float32), False)


@dataclass(frozen=True)
class FieldFit:
    """`kind` is from `kind_of`. `scaling` is Platt's slope and offset, which `held_out` has had."""

    kind: str
    scaling: tuple[float, float]
    held_out: HeldOut


@dataclass(frozen=True)
class FormFit:
    """`head` is the marks network's last layer, tuned on the form."""

    fields: dict[str, FieldFit] = field(default_factory=dict)
    head: Floats | None = None
    rule: Rule | None = None

    @classmethod
    def of(cls, model: Recognizer, template: Template) -> Self:
        """Nothing, if the model was fitted to another form; and no field that has since changed."""
        about, state = model.info.get(_KEY), part_state(_KEY, model.extras)
        try:
            if about is None or about["name"] != template.name:
                return cls()
            fields = {}
            for number, (name, kind) in enumerate(about["fields"].items()):
                if name in template.witnesses and kind == kind_of(template, name):
                    part = part_state(str(number), state)
                    slope, offset = checked_array(part, "scaling", "float64[2]", {}).tolist()
                    fields[name] = FieldFit(kind, (slope, offset), HeldOut.from_state(part))
            head = None
            if "head" in state:
                known = about["marks"] == marks.fingerprint()
                require(known, "it was tuned under other weights for marks; train it again")
                form = "float32[{}, {}]".format(*marks.built_in_network().blocks[-1].shape)
                head = checked_array(state, "head", form, {})
            rule = next((Rule.parse(*each) for each in about["rule"].items()), None)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise ModelError(f"'{model.name}' cannot be used on this form: {error}") from None
        return cls(fields, head, rule)

    def put_in(self, model: Recognizer, template: Template) -> Recognizer:
        state = {} if self.head is None else {"head": self.head}
        for number, fit in enumerate(self.fields.values()):
            part = fit.held_out.export_state() | {"scaling": np.array(fit.scaling)}
            state |= nest_state(str(number), part)
        about = {
            "name": template.name,
            "fields": {name: fit.kind for name, fit in self.fields.items()},
            "marks": marks.fingerprint(),
            "rule": self.rule.written() if self.rule else {},
        }
        others = {name: x for name, x in model.extras.items() if not name.startswith(f"{_KEY}.")}
        return replace(
            model, extras=others | nest_state(_KEY, state), info=model.info | {_KEY: about}
        )

    def thresholds(self, template: Template, rule: Rule) -> dict[str, Threshold]:
        """One for each value of the form."""
        pools: dict[str, Threshold] = {}
        found = {}
        for name in template.witnesses:
            if name not in self.fields:
                found[name] = _uncalibrated(rule)
                continue
            fit = self.fields[name]
            found[name] = fit.held_out.threshold(rule)
            alike = [each.held_out for each in self.fields.values() if each.kind == fit.kind]
            if found[name].warning and len(alike) > 1:
                if fit.kind not in pools:
                    caveat = f"for {len(alike):,} fields of one kind together"
                    pools[fit.kind] = _pooled(alike).threshold(rule, caveat)
                if not _refutes(fit.held_out, pools[fit.kind]):
                    found[name] = pools[fit.kind]
        return found


def kind_of(template: Template, name: str) -> str:
    """The same for values that are stated and read in the same way."""
    parts = []
    for witness in template.witnesses[name]:
        region = template.region_of[witness]
        rules, slots = region.reading, region.slots // len(region.names)
        traits: list[object] = [
            region.kind,
            slots,
            region.options,
            region.empty,
            region.several,
            rules.length,
        ]
        traits += [rules.allow, rules.pattern, len(rules.values or ()), rules.punctuation]
        parts.append(
            repr([*traits, region.model and region.model.replace("\\", "/").split("/")[-1]])
        )
    return " + ".join(parts)


def scaled(confidence: float, scaling: tuple[float, float]) -> float:
    """Rounded as `HeldOut` keeps it, so that a threshold treats both alike."""
    if confidence <= 0:
        return 0.0
    odds = math.log(confidence / max(1 - confidence, 1e-7))
    return float(np.float32(1 / (1 + math.exp(min(-scaling[0] * odds - scaling[1], 80)))))


def _uncalibrated(rule: Rule) -> Threshold:
    advice = "fit it with: ocrpipe calibrate TRUTH.csv --form FORM.yaml"
    if rule.kind == "max_error":
        plain = _NO_ANSWERS.threshold(Rule("min_confidence", 1 - rule.value))
        warning = f"no bound stands behind {percent(rule.value)} on this form; {advice}"
        return replace(plain, warning=warning)
    if rule.kind == "reject_rate" and rule.value:
        warning = f"a rejection rate needs the model to know this form; {advice}"
        return replace(_NO_ANSWERS.threshold(DEFAULT_RULE), warning=warning)
    return _NO_ANSWERS.threshold(rule)


def _pooled(parts: list[HeldOut]) -> HeldOut:
    """The fields of one page count as one writer's."""
    confidence, right, strangeness, writers = (
        np.concatenate([np.ravel(getattr(part, name)) for part in parts])
        for name in ("confidence", "right", "strangeness", "writers")
    )
    return HeldOut(confidence, right, strangeness, False, writers)


def _refutes(own: HeldOut, threshold: Threshold) -> bool:
    """Whether a field's own answers show that it does worse than its kind."""
    from scipy.special import bdtrc

    accepted = threshold.accepts(own.confidence, own.strangeness)
    errors = int((accepted & ~own.right).sum())
    return bool(errors and bdtrc(errors - 1, int(accepted.sum()), threshold.max_error or 1) < RISK)
