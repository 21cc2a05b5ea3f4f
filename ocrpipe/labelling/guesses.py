"""What a learner says about every answer of a pile, and how likely that is to be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from ocrpipe.labelling.pile import Pile, Texts, is_given
from ocrpipe.labelling.risks import calibrated_risks
from ocrpipe.rows import Answer
from ocrpipe.runtime.arrays import Bools, Doubles, Ints

UNCHECKED = "unchecked"
"""The reason of a guess that neither a person nor a proof has accepted yet."""

_ONLY_UNSURE = ("", "ambiguous", UNCHECKED, "unlabelled", "suspect")
_SUREST = 1 - 1e-5


@dataclass(frozen=True)
class Guesses:
    """Arrays with an entry for each answer of a pile.

    Attributes
    ----------
    labels : None where there is no guess.
    odds : the log-odds that a label is right, before they are calibrated on the decisions.
    kinds : numbers for guesses that are calibrated alike: those of one class, or of one field.
    objections : why a person must see the answer however sure the guess is; mostly empty.
    runners_up, texts : the second guess or None, and for a line all that is written.
    learned : the decisions that the learner was given, and None elsewhere.
    is_held_out : the guess does not depend on the answer's own decision.
    classes : the labels that a learner of characters knows.
    groups : the places of answers that look alike, and unlike all that is known.
    """

    labels: Texts
    odds: Doubles
    kinds: Ints
    objections: Texts
    runners_up: Texts
    texts: Texts
    learned: Texts
    is_held_out: Bools
    classes: frozenset[str] = frozenset()
    groups: Sequence[Ints] = ()

    @classmethod
    def of_readings(cls, pile: Pile, labels: Texts, confidences: Doubles, reasons: Texts) -> Self:
        """Those of a reader that has learned nothing from this pile."""
        is_unsure = np.array([each in _ONLY_UNSURE for each in reasons], bool)
        # A field of a form may be empty. An image's reader gives no label when it has no guess.
        has_none = (
            (labels == "") & (pile.are_images | ~is_unsure) & ((confidences == 0) | ~is_unsure)
        )
        within, nothing = confidences.clip(1 - _SUREST, _SUREST), np.full(len(pile), None)
        return cls(
            labels=np.where(has_none, nothing, labels),
            odds=np.log(within / (1 - within)),
            kinds=pile.field_ids,
            objections=np.where(is_unsure, np.array("", object), reasons),
            runners_up=nothing.copy(),
            texts=nothing.copy(),
            learned=nothing.copy(),
            is_held_out=np.ones(len(pile), bool),
        )

    @classmethod
    def of_answers(cls, pile: Pile, found: Sequence[Answer]) -> Self:
        """The same, with runners-up and texts."""
        guesses = cls.of_readings(
            pile,
            np.array([each.label for each in found], object),
            np.array([each.confidence for each in found]),
            np.array([each.reason for each in found], object),
        )
        runners_up = [each.alternatives[0].label if each.alternatives else None for each in found]
        texts = [each.text for each in found]
        return replace(
            guesses, runners_up=np.array(runners_up, object), texts=np.array(texts, object)
        )

    def risks(self, pile: Pile) -> Doubles:
        """The probability that each guess is wrong, as the held-out decisions show it."""
        has_guess = is_given(self.labels)
        known = pile.is_decided & self.is_held_out & has_guess
        is_right = self.labels[known] == pile.decided[known]
        return np.where(has_guess, calibrated_risks(self.odds, self.kinds, known, is_right), 1.0)

    def beats(self, other: "Guesses", pile: Pile) -> bool:
        """Whether they should replace the `other`, by the decisions held out from both."""
        was_learned = is_given(other.learned)
        is_outdated = (other.learned != pile.decided)[was_learned].any()
        tested = pile.is_decided & self.is_held_out & other.is_held_out
        # No held-out decision can speak for a class of which there is only one example.
        if is_outdated or not self.classes <= other.classes:
            return True
        return self._loss(pile, tested) < other._loss(pile, tested)

    def renamed(self, old: str, new: str) -> Self:
        """With one class under another name, which may be that of a second class."""
        arrays = {name: getattr(self, name).copy() for name in ("labels", "runners_up", "learned")}
        for labels in arrays.values():
            labels[labels == old] = new
        return replace(self, **arrays, classes=self.classes - {old} | {new})

    def _loss(self, pile: Pile, tested: Bools) -> tuple[int, float]:
        """The mistakes; and for a tie, the cross-entropy of being right."""
        is_right = self.labels[tested] == pile.decided[tested]
        odds = np.where(is_right, self.odds[tested], -self.odds[tested])
        return int((~is_right).sum()), float(np.logaddexp(0, -odds).sum())


class Learner(Protocol):
    """Learns from a pile's decisions, and reads the pile again."""

    def first_guesses(self) -> Guesses:
        """Those to begin with. They come quickly."""

    def is_due(self, known: int, new: int) -> bool:
        """Whether `new` decisions are worth another round, after one on `known` decisions."""

    def learn(self, decided: Texts, before: Guesses) -> Guesses:
        """It may run in another thread, so it is given its own copy of the decisions."""
