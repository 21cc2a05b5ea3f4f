"""From a rule to a threshold, by way of answers that the classifier did not train on."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ocrpipe.arrays import Bools, Floats
from ocrpipe.reject import bound
from ocrpipe.reject.rules import Rule, Threshold, percent
from ocrpipe.step import State, checked_array

_FORMS = {
    "confidence": "float32[answers]",
    "right": "bool[answers]",
    "strangeness": "float32[answers]",
    "exact": "bool[]",
}


@dataclass(frozen=True)
class HeldOut:
    """Judged answers, kept in the model so that any rule can be applied without retraining.

    `exact` says that the saved classifier gave them itself, not its cross-fitted stand-ins.
    """

    confidence: Floats
    right: Bools
    strangeness: Floats
    exact: bool

    def __len__(self) -> int:
        return len(self.right)

    @property
    def accuracy(self) -> float:
        return float(self.right.mean()) if len(self) else math.nan

    def threshold(self, rule: Rule) -> Threshold:
        if rule.kind == "max_error":
            return self._for_error(rule.value)
        if rule.kind == "reject_rate":
            return self._for_rate(rule.value)
        if rule.kind == "min_confidence":
            return Threshold(f"confidence at least {rule.value:g}", rule.value)
        if rule.kind == "margin":
            return Threshold(f"margin at least {rule.value:g}", min_margin=rule.value)
        return Threshold("accept all but blanks", max_strangeness=math.inf)

    def outcome(self, threshold: Threshold) -> tuple[float, float]:
        """The share that `threshold`'s confidence rejects here, and the error among the rest."""
        accepted = threshold.accepts(self.confidence, self.strangeness)
        errors = int((accepted & ~self.right).sum())
        return 1 - float(accepted.mean()), errors / max(int(accepted.sum()), 1)

    def export_state(self) -> State:
        return {
            name: np.asarray(getattr(self, name), form.partition("[")[0])
            for name, form in _FORMS.items()
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        lengths: dict[str, int] = {}
        confidence, right, strangeness, exact = (
            checked_array(state, name, form, lengths) for name, form in _FORMS.items()
        )
        return cls(confidence, right, strangeness, bool(exact))

    def _for_error(self, max_error: float) -> Threshold:
        familiar = self.strangeness <= 1
        # Equal confidences stand or fall together, so each distinct one is a candidate.
        negated, level = np.unique(-self.confidence[familiar], return_inverse=True)
        accepted = np.bincount(level).cumsum()
        errors = np.bincount(level[~self.right[familiar]], minlength=len(negated)).cumsum()

        safe, warning = bound.last_safe(accepted, errors, max_error), ""
        if safe is None:
            supported = bound.lowest_supported(accepted, errors, max_error)
            warning = self._shortfall(max_error, supported[0] if supported else None)
            if supported is None:
                return Threshold("accept nothing", math.inf, warning=warning)
            max_error, safe = supported
        lowest = float(-negated[safe])
        kind = "exact" if self.exact else "approximate"
        return Threshold(
            f"at most {percent(max_error)} wrong among accepted ({kind} 95% bound from "
            f"{len(self):,} held-out samples): confidence at least {lowest:.6g}",
            lowest,
            warning=warning,
        )

    def _shortfall(self, max_error: float, supported: float | None) -> str:
        needed = bound.samples_needed(max_error)
        cause = (
            f"That takes about {needed:,} samples if none is wrong, and about {3 * needed:,} in "
            "practice."
            if len(self) < 3 * needed
            else f"About {needed:,} samples without a mistake would do, but even the most "
            "confident answers hold too many; check those images' labels."
        )
        instead = (
            f"The lowest rate that they support is {percent(supported)}, which is used instead."
            if supported
            else "They support no rate at all, so nothing is accepted."
        )
        return (
            f"{len(self):,} held-out samples cannot support an error rate of "
            f"{percent(max_error)}. {cause} {instead}"
        )

    def _for_rate(self, rate: float) -> Threshold:
        if rate == 0:
            return self.threshold(Rule("no_reject"))
        if not len(self):
            warning = "The model has no held-out samples to set a rejection rate by."
            return Threshold("reject only unfamiliar images", warning=warning)
        # Unfamiliar images count too, but may take only half of a small allowance.
        limit = max(1.0, float(np.quantile(self.strangeness, 1 - rate / 2)))
        ranked = np.where(self.strangeness <= limit, self.confidence, 0)
        lowest = float(np.quantile(ranked, rate, method="weibull"))
        return Threshold(
            f"reject about {percent(rate)}: confidence at least {lowest:.6g}",
            lowest,
            max_strangeness=limit,
        )
