"""A second classifier for look-alikes, as the filter mask paper intends its learned masks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from sklearn.base import clone

from ocrpipe.characters.ensemble import usual_lead
from ocrpipe.pipeline.branch import Branch, Combiner, Scores
from ocrpipe.pipeline.examples import Examples
from ocrpipe.planes import Planes
from ocrpipe.reject.folds import assign_folds
from ocrpipe.reject.fusion import product
from ocrpipe.runtime.arrays import Bools, Floats, Ints
from ocrpipe.runtime.parallel import thread_map
from ocrpipe.step import Count, Seed, State, nest_state, part_state, require

_FOLDS = 4
_FEWEST_CONFUSIONS = 3
_SHARES = np.linspace(0, 1, 11)


@dataclass(frozen=True)
class _Specialist:
    """The pair's score difference becomes kept * the base's + weight * the specialist's."""

    pair: Ints
    branch: Branch
    kept: float
    weight: float


class Specialists(Combiner):
    """Train a two-class specialist for each much-confused pair; ask it when those two lead.

    A quarter of the data is held out to find the pairs and to set each specialist's weight. One
    that does not help there is dropped.

    Parameters
    ----------
    base : the branch that reads every image.
    specialist : the branch that is trained anew for each pair, such as one with `filter_masks`.
    pairs : the most pairs to try.
    random_state : seed of the held-out part.
    """

    learned: ClassVar[Mapping[str, str]] = {
        "pairs_": "int64[pairs, 2]",
        "mixtures_": "float32[pairs, 2]",
    }

    def __init__(
        self, base: Branch, specialist: Branch, pairs: Count = 6, random_state: Seed = None
    ) -> None:
        self.base = base
        self.specialist = specialist
        self.pairs = pairs
        self.random_state = random_state

    def prepare(self, examples: Examples) -> None:
        self.base.prepare(examples)

    def fit_rows(self, examples: Examples, rows: Ints) -> None:
        held = assign_folds(examples.y[rows], None, _FOLDS, self.random_state or 0) == 0
        found = self._find(examples, rows[~held], rows[held]) if held.any() else []
        self.base.fit_rows(examples, rows)
        self.branches_ = [specialist.branch for specialist in found]
        self.pairs_ = np.array([specialist.pair for specialist in found], np.int64).reshape(-1, 2)
        self.mixtures_ = np.array([(s.kept, s.weight) for s in found], np.float32).reshape(-1, 2)

    def classify(self, planes: Planes) -> Scores:
        logits, vectors = self.base.classify(planes)
        leading = _leading_pairs(logits)
        for pair, (kept, weight), branch in zip(
            self.pairs_, self.mixtures_, self.branches_, strict=True
        ):
            asked = np.flatnonzero((leading == pair).all(axis=1))
            if len(asked):
                own = logits[asked[:, None], pair]
                prediction = _difference(branch.classify(planes.take(asked)).logits)
                difference = product([_difference(own), prediction], [kept, weight])
                # The better of the two keeps the top score, so no third class can slip ahead.
                best = own.max(axis=1)
                logits[asked, pair[0]] = best - np.maximum(difference, 0)
                logits[asked, pair[1]] = best + np.minimum(difference, 0)
        return Scores(logits, vectors)

    def describe(self, planes: Planes) -> Floats:
        return self.base.describe(planes)

    def adaptations(self) -> list[str]:
        pairs = ", ".join("/".join(self._labels_of(pair)) for pair in self.pairs_)
        note = f"Specialists for {pairs}." if pairs else "No specialist helped, so none is used."
        return [*self.base.adaptations(), note]

    def export_state(self) -> State:
        state = super().export_state() | nest_state("base", self.base.export_state())
        for number, branch in enumerate(self.branches_):
            state |= nest_state(f"specialists.{number}", branch.export_state())
        return state

    def import_state(self, state: State) -> None:
        super().import_state(state)
        known = (self.pairs_ >= 0) & (self.pairs_ < len(self.labels_))
        require(known.all(), "a pair names a class that the model lacks")
        self.base.bind_labels(self.labels_)
        self.base.import_state(part_state("base", state))
        self.branches_ = []
        for number, pair in enumerate(self.pairs_):
            branch = clone(self.specialist)
            branch.bind_labels(self._labels_of(pair))
            branch.import_state(part_state(f"specialists.{number}", state))
            self.branches_.append(branch)

    def _find(self, examples: Examples, fitted_on: Ints, held: Ints) -> list[_Specialist]:
        logits = (
            clone(self.base).fit_rows(examples, fitted_on).class_scores(examples.planes.take(held))
        )
        truth, leading = examples.y[held], _leading_pairs(logits)
        contested = (leading == truth[:, None]).any(axis=1)
        confused = leading[contested & (logits.argmax(axis=1) != truth)]
        pairs, counts = np.unique(confused, axis=0, return_counts=True)
        worst = [
            at for at in np.argsort(-counts, kind="stable") if counts[at] >= _FEWEST_CONFUSIONS
        ]

        def train(pair: Ints) -> _Specialist:
            rows = fitted_on[np.isin(examples.y[fitted_on], pair)]
            y = (examples.y[rows] == pair[1]).astype(np.int64)
            own = Examples(examples.planes.take(rows), y, self._labels_of(pair), examples.augment)
            branch = clone(self.specialist).fit_rows(own, np.arange(len(rows)))
            asked = contested & (leading == pair).all(axis=1)
            base, predictions = (
                logits[asked][:, pair],
                branch.class_scores(examples.planes.take(held[asked])),
            )
            scale = usual_lead(base) / usual_lead(predictions)
            share = _best_share(
                _difference(base), scale * _difference(predictions), truth[asked] == pair[1]
            )
            return _Specialist(pair, branch, 1 - share, share * scale)

        return [found for found in thread_map(train, pairs[worst[: self.pairs]]) if found.weight]

    def _labels_of(self, pair: Ints) -> list[str]:
        return [self.labels_[number] for number in pair]


def _leading_pairs(logits: Floats) -> Ints:
    return np.sort(np.argpartition(logits, -2, axis=1)[:, -2:], axis=1)


def _difference(pair_logits: Floats) -> Floats:
    return pair_logits[:, 1] - pair_logits[:, 0]


def _best_share(base: Floats, specialist: Floats, second_is_right: Bools) -> float:
    """The mixture with the least logistic loss, which is steadier than a count of few errors."""
    sign = np.where(second_is_right, 1, -1) / max(float(np.median(np.abs(base))), 1e-12)
    mixed = sign * ((1 - _SHARES[:, None]) * base + _SHARES[:, None] * specialist)
    losses = [
        np.logaddexp(0, -inverse_temperature * mixed).sum(axis=1)
        for inverse_temperature in (1, 2, 4, 8, 16)
    ]
    return float(_SHARES[np.min(losses, axis=0).argmin()])
