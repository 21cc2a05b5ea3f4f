"""What a user may ask of rejection, and the thresholds that come of it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, get_args

from ocrpipe.errors import OcrpipeError

RuleKind = Literal["max_error", "reject_rate", "min_confidence", "margin", "no_reject"]
RULE_KINDS: tuple[RuleKind, ...] = get_args(RuleKind)


@dataclass(frozen=True)
class Rule:
    """A rejection rule; `value` is a fraction.

    `floor` is the least confidence to ask for if a `max_error` cannot be supported. No shipped
    model or pipeline asks for more by default.
    """

    kind: RuleKind
    value: float = 0.0
    floor: float = field(default=0.95, compare=False)

    @classmethod
    def parse(cls, kind: RuleKind, written: object) -> Self:
        """The rule for a value such as 0.001 or "0.1%"."""
        if kind == "no_reject":
            if str(written).lower() not in ("true", "yes"):
                raise OcrpipeError(f"no_reject can only be true, not '{written}'")
            return cls(kind)
        text = str(written).strip()
        try:
            value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            raise OcrpipeError(f"'{text}' is not a rate; write it like 0.5% or 0.005") from None
        if kind == "margin":
            value = abs(value)  # the GLVQ paper gives this threshold as a negative mu
        if not 0 <= value <= 1 or (value == 1 and kind in ("max_error", "reject_rate")):
            hint = f"; did you mean {text}%?" if 1 <= value < 100 and "%" not in text else ""
            raise OcrpipeError(f"{kind} must lie between 0 and 1 (100%), not {text}{hint}")
        if kind == "max_error" and value == 0:
            raise OcrpipeError("max_error must be above 0: no sample can prove an error rate of 0")
        return cls(kind, value)

    @classmethod
    def from_options(
        cls,
        max_error: float | str | None = None,
        reject_rate: float | str | None = None,
        min_confidence: float | str | None = None,
        no_reject: bool = False,
    ) -> Self | None:
        """The one rule that the four rejection options name, or None if none is set."""
        options: dict[RuleKind, object] = {
            "max_error": max_error,
            "reject_rate": reject_rate,
            "min_confidence": min_confidence,
            "no_reject": no_reject or None,
        }
        given = [kind for kind, value in options.items() if value is not None]
        if len(given) > 1:
            raise OcrpipeError(f"give one rejection rule, not both {given[0]} and {given[1]}")
        return cls.parse(given[0], options[given[0]]) if given else None

    def overridden_by(self, other: "Rule | None") -> "Rule":
        """A run's rule in place of a model's own, whose confidence stays the floor."""
        if other is None or self.kind != "min_confidence":
            return other or self
        return replace(other, floor=max(other.floor, self.value))

    def for_strings(self) -> "Rule":
        """The rule for fields and forms, which have no margin between two classes."""
        return DEFAULT_RULE if self.kind == "margin" else self

    def written(self) -> dict[str, float | bool]:
        """The rule as the `reject` section of a pipeline file."""
        return {self.kind: True if self.kind == "no_reject" else self.value}


DEFAULT_RULE = Rule("min_confidence", 0.9)


@dataclass(frozen=True)
class Threshold:
    """What an answer must reach to be accepted.

    `warning` is not empty when the calibration data could not support the rule that was asked for.
    `max_error` is the rate that a bound stands behind, which is then the higher one.
    """

    aim: str
    min_confidence: float = 0.0
    min_margin: float = 0.0
    max_novelty: float = 1.0
    warning: str = ""
    max_error: float | None = None
    detail: str = ""

    @property
    def description(self) -> str:
        """The rule in words: its aim, then what that came to."""
        return self.aim + self.detail

    @property
    def ignores_novelty(self) -> bool:
        """Whether even an unfamiliar answer is accepted, as under `--no-reject`."""
        return math.isinf(self.max_novelty)

    def accepts(self, confidence: Any, novelty: Any, margin: Any = 1.0) -> Any:
        """Whether an answer is accepted; for arrays of answers, a mask."""
        sure = (confidence >= self.min_confidence) & (margin >= self.min_margin)
        return sure & (novelty <= self.max_novelty)

    def reason(self, confidence: float, novelty: float, margin: float = 1.0) -> str:
        """Why an answer is rejected; empty if it is accepted."""
        if self.accepts(confidence, novelty, margin):
            return ""
        return "unfamiliar" if novelty > self.max_novelty else "ambiguous"


def percent(rate: float) -> str:
    """A rate to three digits, for messages."""
    return f"{100 * rate:.3g}%"
