"""From a rule to a threshold, by way of answers that the classifier did not train on."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ocrpipe.reject import bound
from ocrpipe.reject.rules import Rule, Threshold, percent
from ocrpipe.reject.writers import FEWEST_WRITERS, Clustering
from ocrpipe.runtime.arrays import Bools, Floats, Ints
from ocrpipe.step import State, checked_array

# Each attribute's type and shape in a model file.
_ARRAYS = {
    "confidence": "float32[answers]",
    "right": "bool[answers]",
    "novelty": "float32[answers]",
    "exact": "bool[]",
    "writers": "int64[answers]",
}


@dataclass(frozen=True)
class HeldOut:
    """Scored answers, kept in the model so that any rule can be applied without retraining.

    `exact` says that the saved classifier gave them itself, and that their labels had no part in
    ranking them. `writers` numbers each answer's writer; an unknown one has a number of its own.
    """

    confidence: Floats
    right: Bools
    novelty: Floats
    exact: bool
    writers: Ints | None = None

    def __len__(self) -> int:
        return len(self.right)

    @property
    def accuracy(self) -> float:
        return float(self.right.mean()) if len(self) else math.nan

    def take(self, rows: Bools) -> Self:
        """Some of the answers."""
        writers = None if self.writers is None else self.writers[rows]
        parts = self.confidence[rows], self.right[rows], self.novelty[rows]
        return type(self)(*parts, self.exact, writers)

    def threshold(self, rule: Rule, caveat: str = "") -> Threshold:
        """`caveat` says how the answers to come differ from these, so that no bound is exact."""
        if rule.kind == "max_error":
            return self._for_error(rule.value, rule.floor, caveat)
        if rule.kind == "reject_rate":
            return self._for_rate(rule.value)
        if rule.kind == "min_confidence":
            return Threshold(f"confidence at least {rule.value:g}", rule.value)
        if rule.kind == "margin":
            return Threshold(f"margin at least {rule.value:g}", min_margin=rule.value)
        return Threshold("accept all but blanks", max_novelty=math.inf)

    def outcome(self, threshold: Threshold) -> tuple[float, float]:
        """The share that `threshold`'s confidence rejects here, and the error among the rest."""
        accepted = threshold.accepts(self.confidence, self.novelty)
        errors = int((accepted & ~self.right).sum())
        return 1 - float(accepted.mean()), errors / max(int(accepted.sum()), 1)

    def export_state(self) -> State:
        return {
            name: np.asarray(getattr(self, name), form.partition("[")[0])
            for name, form in _ARRAYS.items()
            if getattr(self, name) is not None
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        lengths: dict[str, int] = {}
        arrays: dict[str, Any] = {
            name: checked_array(state, name, form, lengths)
            for name, form in _ARRAYS.items()
            if name != "writers" or name in state
        }
        arrays["exact"] = bool(arrays["exact"])
        return cls(**arrays)

    def _for_error(self, max_error: float, floor: float, caveat: str) -> Threshold:
        familiar = self.novelty <= 1
        # Equal confidences stand or fall together, so each distinct one is a candidate.
        negated, level = np.unique(-self.confidence[familiar], return_inverse=True)
        accepted = np.bincount(level).cumsum()
        errors = np.bincount(level[~self.right[familiar]], minlength=len(negated)).cumsum()

        writers, clustering = self._writer_count(), None
        if self.writers is not None and writers >= FEWEST_WRITERS:
            order = np.flatnonzero(familiar)[np.argsort(level, kind="stable")]
            clustering = Clustering.measure(self.writers[order], ~self.right[order], accepted)

        safe, warning = bound.last_safe(accepted, errors, max_error, clustering), ""
        if safe is None:
            supported = bound.lowest_supported(accepted, errors, clustering)
            by_writers = bound.last_safe(accepted, errors, max_error) is not None
            warning = self._shortfall(max_error, supported[0] if supported else None, by_writers)
            if supported is None:
                return Threshold("accept nothing", math.inf, warning=warning)
            max_error, safe = supported
        lowest = float(-negated[safe])
        if warning and lowest < floor:
            lowest, caveat = floor, "; ".join(filter(None, [caveat, "raised to the default"]))
        return Threshold(
            f"at most {percent(max_error)} wrong among accepted",
            lowest,
            detail=f" ({self._basis(writers, caveat)}): confidence at least {lowest:.6g}",
            warning=warning,
            max_error=max_error,
        )

    def _writer_count(self) -> int:
        """0 unless some answers are known to share a writer."""
        count = 0 if self.writers is None else len(np.unique(self.writers))
        return count if count < len(self) else 0

    def _basis(self, writers: int, caveat: str) -> str:
        basis = f"95% bound from {len(self):,} held-out samples"
        if self.exact and not writers and not caveat:
            return f"exact {basis}, if they are independent"
        if writers >= FEWEST_WRITERS:
            basis += f" by {writers:,} writers"
        elif writers:
            basis += f", for their {writers} writer{'s' * (writers > 1)} only"
        return f"approximate {basis}; {caveat}" if caveat else f"approximate {basis}"

    def _shortfall(self, max_error: float, supported: float | None, by_writers: bool) -> str:
        needed = bound.samples_needed(max_error)
        cause = (
            f"That takes about {needed:,} samples if none is wrong, and about {3 * needed:,} in "
            "practice."
            if len(self) < needed
            else f"About {needed:,} without a mistake would do, but {int((~self.right).sum()):,} "
            "of these are wrong, and too many of those confidently. Check their labels, and add "
            "samples."
        )
        if by_writers:
            cause = (
                f"They come from {self._writer_count():,} writers, and new writers may do worse; "
                "more writers help more than more images of these."
            )
        instead = (
            f"The lowest rate that they support is {percent(supported)}, which is used instead, "
            "but never with a threshold below the default."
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
        limit = max(1.0, float(np.quantile(self.novelty, 1 - rate / 2)))
        ranked = np.where(self.novelty <= limit, self.confidence, 0)
        lowest = float(np.quantile(ranked, rate, method="weibull"))
        return Threshold(
            f"reject about {percent(rate)}",
            lowest,
            detail=f": confidence at least {lowest:.6g}",
            max_novelty=limit,
        )


NO_ANSWERS = HeldOut(np.zeros(0, np.float32), np.zeros(0, bool), np.zeros(0, np.float32), False)
