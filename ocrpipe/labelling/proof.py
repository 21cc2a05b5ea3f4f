"""Proving by a random sample that few of the guesses that nobody sees are wrong.

An attempt fixes the guesses and shuffles them. A person checks the first of them, and more for each
error that turns up. Nothing learns meanwhile. An attempt that looks too costly is given up, and the
attempts share the 5% chance of a false proof.
"""

from dataclasses import dataclass
from math import floor
from typing import Any, NamedTuple, Self

import numpy as np

from ocrpipe.labelling.pile import Pile, Texts
from ocrpipe.reject.sequential_test import sample_sizes
from ocrpipe.runtime.arrays import Ints

_FIRST_ALPHA, _ALPHA = 0.045, 0.05
_WEIGHT_OF_FORECAST = 2  # in errors
_SIMULATED = 200


class SampleTest(NamedTuple):
    """The test of one attempt, counted from 0."""

    attempt: int
    max_error: float

    @property
    def alpha(self) -> float:
        """Its chance of a false proof. Those of all attempts add up to 5%."""
        return (_ALPHA - _FIRST_ALPHA) / 2**self.attempt if self.attempt else _FIRST_ALPHA

    def sizes(self, total: int) -> Ints:
        """How many of `total` answers it takes, if 0, 1, 2 and so on of those are wrong."""
        return np.array([*sample_sizes(total, self.max_error, self.alpha), total])

    def expected_checks(self, total: int, forecast: float, checked: int = 0, wrong: int = 0) -> int:
        """How many more it takes, on average over samples with rates around the `forecast`."""
        needed, rng = (self.sizes(total)[wrong:] - checked).clip(0), np.random.default_rng(0)
        weight = _WEIGHT_OF_FORECAST / max(forecast, self.max_error / 100)
        rates = rng.gamma(_WEIGHT_OF_FORECAST + wrong, 1 / (weight + checked), (_SIMULATED, 1))
        next_error_at = rng.exponential(size=(_SIMULATED, len(needed))).cumsum(axis=1) / rates
        ends = np.where(needed < next_error_at, needed, total - checked)
        return round(ends.min(axis=1, initial=total - checked).mean())


class Findings(NamedTuple):
    """The sample is the first `drawn` guesses. `checked` are decided, and `wrong` of those were.

    Once all are checked, `holds` says whether that has proved the rate.
    """

    drawn: int
    checked: int
    wrong: int
    holds: bool


@dataclass
class Proof:
    """One attempt: the `labels` at the pile's `places`, in random order.

    `forecast` is the error rate that the learner expected.
    """

    test: SampleTest
    places: Ints
    labels: Texts
    forecast: float

    def findings(self, pile: Pile) -> Findings:
        """They follow from the decisions as they are now, so an undo needs no care."""
        is_decided = pile.is_decided[self.places]
        is_wrong = is_decided & (pile.decided[self.places] != self.labels)
        total, rate = len(self.places), self.test.max_error
        sizes = self.test.sizes(total).tolist()
        drawn = next((n for errors, n in enumerate(sizes) if is_wrong[:n].sum() <= errors), total)
        checked = int(is_decided[:drawn].sum())
        # Answers outside the sample may have been decided in the review.
        left = floor(rate * (total - drawn)) - is_wrong[drawn:].sum()
        unseen = total - is_decided.sum()
        holds = checked == drawn and (not unseen or 0 <= left <= rate * unseen)
        return Findings(drawn, checked, int(is_wrong[:drawn].sum()), bool(holds))

    def rate(self, found: Findings) -> float:
        """The best estimate of the guesses' error rate, from the forecast and the sample."""
        forecast = max(self.forecast, self.test.max_error / 10)
        return (found.wrong + _WEIGHT_OF_FORECAST) / (
            found.checked + _WEIGHT_OF_FORECAST / forecast
        )

    def checks_left(self, found: Findings) -> int:
        """How many more a person can expect to check."""
        return self.test.expected_checks(
            len(self.places), self.forecast, found.checked, found.wrong
        )

    def record(self, pile: Pile) -> dict[str, Any]:
        """As the job keeps it."""
        ids, labels = pile.ids[self.places].tolist(), self.labels.tolist()
        return {"test": self.test, "ids": ids, "labels": labels, "forecast": self.forecast}

    @classmethod
    def from_record(cls, record: dict[str, Any], pile: Pile) -> Self | None:
        """None if some of its answers have left the job."""
        if not np.isin(record["ids"], pile.ids).all():
            return None
        places = np.searchsorted(pile.ids, record["ids"])
        labels = np.array(record["labels"], object)
        return cls(SampleTest(*record["test"]), places, labels, record["forecast"])
