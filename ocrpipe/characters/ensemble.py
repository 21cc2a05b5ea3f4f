"""Several branches that vote."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ocrpipe.pipeline.branch import Branch, Combiner, Scores
from ocrpipe.pipeline.examples import Examples
from ocrpipe.planes import Planes
from ocrpipe.reject.fusion import product
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.parallel import thread_map
from ocrpipe.step import NonNegative, State, nest_state, part_state, require

_SCALE_SAMPLES = 1000


class Ensemble(Combiner):
    """Average the scores of several branches; they help most when they differ.

    Each member's scores are first divided by its usual lead over the runner-up, so that any kinds
    of classifier can be mixed.

    Parameters
    ----------
    members : branches, each with its own `normalize`, `augment`, `features` and `classifier`. One
        without `augment` takes the pipeline's.
    doubt : ask the other members only when the first leads by less than this share of its usual
        lead. With a cheap first member, 0.8 saves most of the time. Empty: always ask.
    """

    learned: ClassVar[Mapping[str, str]] = {"scales_": "float32[members]"}

    def __init__(self, members: list[Branch], doubt: NonNegative | None = None) -> None:
        self.members = members
        self.doubt = doubt

    def prepare(self, examples: Examples) -> None:
        for member in self.members:
            member.prepare(examples)

    def fit_rows(self, examples: Examples, rows: Ints) -> None:
        sample = examples.planes.take(rows[:: len(rows) // _SCALE_SAMPLES + 1])

        def fit(member: Branch) -> float:
            return 1 / usual_lead(member.fit_rows(examples, rows).class_scores(sample))

        # The costly members tend to come last, and should start first.
        self.scales_ = np.array(thread_map(fit, self.members[::-1])[::-1], np.float32)

    def classify(self, planes: Planes) -> Scores:
        first, vectors = self.members[0].classify(planes)
        logits = first * self.scales_[0]
        asked = np.flatnonzero(leads(logits) < (np.inf if self.doubt is None else self.doubt))
        if len(asked):
            doubtful = planes.take(asked)
            others = (member.classify(doubtful).logits for member in self.members[1:])
            logits[asked] = product([first[asked], *others], self.scales_) / len(self.members)
        return Scores(logits, vectors)

    def describe(self, planes: Planes) -> Floats:
        return self.members[0].describe(planes)

    def adaptations(self) -> list[str]:
        return [note for member in self.members for note in member.adaptations()]

    def export_state(self) -> State:
        state = super().export_state()
        for number, member in enumerate(self.members):
            state |= nest_state(f"members.{number}", member.export_state())
        return state

    def import_state(self, state: State) -> None:
        super().import_state(state)
        require(len(self.scales_) == len(self.members), "it has not one scale for each member")
        for number, member in enumerate(self.members):
            member.bind_labels(self.labels_)
            member.import_state(part_state(f"members.{number}", state))


def leads(logits: Floats) -> Floats:
    """How far each row's best score lies ahead of its second."""
    second, first = np.partition(logits, -2, axis=1)[:, -2:].T
    return first - second


def usual_lead(logits: Floats) -> float:
    """The median of `leads`, which puts any classifier's scores on one scale."""
    return max(float(np.median(leads(logits))), 1e-12)
