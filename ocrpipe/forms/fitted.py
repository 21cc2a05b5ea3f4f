"""What a model has learned about one form, and the threshold that a rule comes to in each field."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ocrpipe.errors import ModelError, listed
from ocrpipe.fields.confidence import READER
from ocrpipe.forms.marks.network import ARCHITECTURES, MarkNetwork, under_head
from ocrpipe.forms.signatures import is_one_form, migrated, signature_of, thumbnail_of
from ocrpipe.forms.template.layout import Template
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.bound import RISK
from ocrpipe.reject.held_out import NO_ANSWERS, HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.reject.rules import DEFAULT_RULE, Rule, Threshold, percent
from ocrpipe.step import State, checked_array, nest_state, part_state, require


@dataclass(frozen=True)
class FieldFit:
    """One value's `signature_of`, its calibration, and its held-out answers after that.

    `basis` is its entry in `bases_of`; models of format 2 have none.
    """

    signature: str
    platt: Platt
    held_out: HeldOut
    basis: str = ""


@dataclass(frozen=True)
class FormFit:
    """`marks` is the network for marks, if it was tuned on the form.

    `engine` is the `engine_of` the run that it was fitted in.
    """

    fields: dict[str, FieldFit] = field(default_factory=dict)
    marks: MarkNetwork | None = None
    rule: Rule | None = None
    engine: str = ""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model, template: Template) -> Self:
        """Nothing, if the model was fitted to another form; and no field that has since changed."""
        try:
            key = _key_for(model, template)
            if (about := model.info.get(key)) is None:
                if all(model.info[each]["name"] != template.name for each in _keys(model)):
                    return cls()
                warning = (
                    f"The model was calibrated on another form that is also named"
                    f" '{template.name}', so that calibration is not used."
                )
                return cls(warnings=(warning,))
            state = part_state(key, model.extras)
            fields = {}
            for number, (name, signature) in enumerate(about["fields"].items()):
                signature = migrated(signature)
                if name in template.sources and signature == signature_of(template, name):
                    part = part_state(str(number), state)
                    slope, offset = checked_array(part, "scaling", "float64[2]", {}).tolist()
                    held_out = HeldOut.from_state(part)
                    if about.get("reader") != READER:  # its answers would now be a little different
                        held_out = replace(held_out, exact=False)
                    basis = about.get("bases", {}).get(name, "")
                    fields[name] = FieldFit(signature, Platt(slope, offset), held_out, basis)
            marks = None
            if "head" in state:
                marks = under_head(checked_array(state, "head", "float32[49, 3]", {}))
            elif "marks" in state:
                require(about["architecture"] < len(ARCHITECTURES), "it needs a later ocrpipe")
                marks = MarkNetwork.from_flat(
                    about["architecture"], checked_array(state, "marks", "float32[n]", {})
                )
            rule = next((Rule.parse(*each) for each in about["rule"].items()), None)
        except (ValueError, SyntaxError, LookupError, TypeError, AttributeError) as error:
            raise ModelError(f"'{model.name}' cannot be used on this form: {error}") from None
        return cls(fields, marks, rule, str(about.get("engine", "")))

    def under(self, engine: str, bases: dict[str, str]) -> Self:
        """For a run with this `engine_of` and these `bases_of`. Only the fit's own are exact."""
        changed = [name for name, fit in self.fields.items() if fit.basis not in ("", bases[name])]
        warnings = list(self.warnings)
        if changed:
            warnings.append(
                f"The model or the template has changed since {listed(changed, 5, '')} were"
                " calibrated, so their error rate may not hold. Calibrate again."
            )
        if engine != self.engine and self.fields:
            changed = list(self.fields)
            warnings.append(
                f"The model was calibrated on this form with {self.engine or 'no engine'}, and now"
                f" reads with {engine or 'none'}, so its error rate may not hold. Calibrate again."
            )
        stale = {
            name: replace(fit, held_out=replace(fit.held_out, exact=False))
            for name, fit in zip(changed, map(self.fields.__getitem__, changed), strict=True)
        }
        return replace(self, fields=self.fields | stale, warnings=tuple(warnings))

    def put_in(self, model: Model, template: Template) -> Model:
        """A copy of `model` that holds this fit, in place of any other for the same form."""
        key = _key_for(model, template)
        state: State = {"marks": self.marks.network.flat().astype(np.float32)} if self.marks else {}
        state["thumbnail"] = thumbnail_of(template)
        for number, fit in enumerate(self.fields.values()):
            part = fit.held_out.export_state() | {
                "scaling": np.array([fit.platt.slope, fit.platt.offset])
            }
            state |= nest_state(str(number), part)
        about = {
            "name": template.name,
            "fields": {name: fit.signature for name, fit in self.fields.items()},
            "bases": {name: fit.basis for name, fit in self.fields.items()},
            "reader": READER,
            "engine": self.engine,
            "architecture": self.marks and self.marks.number,
            "rule": self.rule.written() if self.rule else {},
        }
        others = {name: x for name, x in model.extras.items() if not name.startswith(f"{key}.")}
        return replace(
            model, extras=others | nest_state(key, state), info=model.info | {key: about}
        )

    def thresholds(
        self, template: Template, own: Rule, asked: Rule | None = None
    ) -> dict[str, Threshold]:
        """One for each value of the form, by the rule that is `asked` for or the model's `own`."""
        rule = own.overridden_by(asked)
        # A model that was saved with a generous error rate has that as its default.
        floor = min(rule.floor, 1 - own.value) if own.kind == "max_error" else rule.floor
        found = dict.fromkeys(template.sources, _uncalibrated(rule, floor))
        short = defaultdict(list)
        for name, fit in self.fields.items():
            found[name] = fit.held_out.threshold(rule)
            if found[name].warning:
                short[fit.signature].append(name)
        for names in short.values():
            if len(names) > 1:
                shared = _shared([self.fields[name].held_out for name in names], rule)
                for name in names:
                    if not _refutes(self.fields[name].held_out, shared):
                        found[name] = shared
        return found


def with_forms_of(other: Model, model: Model) -> Model:
    """A copy of `model` with all that `other` was fitted to forms with."""
    keys = _keys(other)
    state = {name: x for name, x in other.extras.items() if name.partition(".")[0] in keys}
    info = model.info | {key: other.info[key] for key in keys}
    return replace(model, extras=model.extras | state, info=info)


def engine_of(options: RecognitionOptions) -> str:
    """A run's engine in words, the same only for the same file and use; empty if it has none."""
    if options.engine is None:
        return ""
    from ocrpipe.fields.engine.model import load_engine

    below = "" if options.engine_below is None else f" below {options.engine_below:g}"
    return f"the engine of SHA-256 {load_engine(options.engine).checksum[:12]}{below}"


def _keys(model: Model) -> list[str]:
    """The model's `info` and `extras` hold its first form as "form", the next as "form 2"."""
    return [key for key in model.info if re.fullmatch(r"form( [0-9]+)?", key)]


def _key_for(model: Model, template: Template) -> str:
    """That of this form's fit, or else a free one."""
    for key in (keys := _keys(model)):
        if model.info[key]["name"] == template.name:
            known = model.extras.get(f"{key}.thumbnail")  # format 2 has none
            if known is None or is_one_form(known, thumbnail_of(template)):
                return key
    return f"form {len(keys) + 1}" if keys else "form"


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


def _shared(parts: list[HeldOut], rule: Rule) -> Threshold:
    """One threshold from all their answers, in which the fields of a page are one writer's."""
    confidence, right, novelty, writers = (
        np.concatenate([np.ravel(getattr(part, name)) for part in parts])
        for name in ("confidence", "right", "novelty", "writers")
    )
    found = HeldOut(confidence, right, novelty, False, writers).threshold(rule)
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
