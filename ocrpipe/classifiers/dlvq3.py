"""Bermejo, Cabestany and Payeras, "A New Dynamic LVQ-based Classifier"."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from annotated_types import MinLen

from ocrpipe.classifiers.cascade import Cascade, opening_stages
from ocrpipe.classifiers.codebook import Codebook, nearest
from ocrpipe.classifiers.kohonen import LVQ3, SampleStartedLVQ
from ocrpipe.classifiers.lvq import LVQ, Run, TrainingData
from ocrpipe.errors import PipelineError
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.progress import track
from ocrpipe.step import Count, Natural, Share

_AUTO_EPOCHS, _MOST_EPOCHS = 20, 200


class _Round(NamedTuple):
    epochs_to_update: int
    max_added: int
    beta: float
    steps: int


@dataclass(repr=False, eq=False)
class DLVQ3(SampleStartedLVQ):
    """A codebook that grows where it makes the most errors, and is pruned at the end.

    The four settings of a round take one value for all rounds, or a list with one for each
    (Bermejo, Cabestany and Payeras, "A New Dynamic LVQ-based Classifier").

    Parameters
    ----------
    warm_up : learners that prepare the first codebook; by default OLVQ1, LVQ1 and LVQ2.1.
    core : the LVQ that trains between insertions; by default LVQ3 at a rate of 0.01. Its rate falls
        over each round.
    rounds : how often the whole growing process runs.
    epochs_to_update : EPUP, the epochs between insertions.
    max_added : MAV, the most prototypes that one insertion adds.
    beta : BETA, how far a new prototype lies from the failing one towards the samples it misread.
    steps : RLEN, the samples that a round visits at most; `auto` is 20 epochs, and 200 the limit.
    min_group : insert only for at least this many misread samples of one class. The paper has no
        such limit, but a prototype made for one or two samples only memorizes them.
    prune : drop the prototypes that classify no training sample correctly.

    Attributes
    ----------
    unpruned_size_ : the number of prototypes before pruning.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `prototype_classes_` (prototypes,).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> DLVQ3(n_prototypes=2, rounds=1, random_state=0).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    balance: Natural = 1
    warm_up: list[LVQ] | None = None
    core: LVQ | None = None
    rounds: Count = 4
    epochs_to_update: Count | Annotated[list[Count], MinLen(1)] = 1
    max_added: Natural | Annotated[list[Natural], MinLen(1)] = 10
    beta: Share | Annotated[list[Share], MinLen(1)] = 0.5
    steps: Count | Annotated[list[Count], MinLen(1)] | Literal["auto"] = "auto"
    min_group: Count = 1
    prune: bool = True

    def refine(self, codebook: Codebook, data: TrainingData, run: Run | None = None) -> Codebook:
        core = LVQ3(rate=0.01) if self.core is None else self.core
        core._check_parameters()
        rounds = self._rounds(len(data.X))
        warm_up = Cascade(stages=opening_stages() if self.warm_up is None else self.warm_up)
        codebook = warm_up.refine(codebook, data)
        for settings in track(rounds, "Growing the codebook"):
            limited = settings._replace(steps=min(settings.steps, _MOST_EPOCHS * len(data.X)))
            codebook = _grow(codebook, data, core, limited, self.min_group)
        return codebook

    def _fit(self, X: Floats, y: Ints) -> None:
        super()._fit(X, y)
        if any(settings.steps > _MOST_EPOCHS * len(X) for settings in self._rounds(len(X))):
            self.adaptations_.append(
                f"DLVQ3 ends each round after {_MOST_EPOCHS} epochs: 'steps' suits a larger set."
            )
        self.unpruned_size_ = len(self.prototypes_)
        if self.prune:
            self._keep(pruned(Codebook(self.prototypes_, self.prototype_classes_), X, y))

    def _rounds(self, samples: int) -> list[_Round]:
        columns: list[list[Any]] = []
        for name in _Round._fields:
            value: Any = getattr(self, name)
            value = _AUTO_EPOCHS * samples if value == "auto" else value
            columns.append(list(value) if np.ndim(value) else [value] * self.rounds)
            if len(columns[-1]) != self.rounds:
                raise PipelineError(
                    f"DLVQ3: '{name}' lists {len(value)} values, but 'rounds' is {self.rounds}"
                )
        return [_Round(*settings) for settings in zip(*columns, strict=True)]


def _grow(
    codebook: Codebook, data: TrainingData, core: LVQ, settings: _Round, min_group: int
) -> Codebook:
    """One round: train and insert by turns until a stopping condition holds."""
    X, y, _ = data
    previous, previous_errors, length = codebook, len(X), 0
    while True:
        end = min(length + settings.epochs_to_update * len(X), settings.steps)
        run = Run(end - length, length / settings.steps, end / settings.steps)
        codebook, length = core.refine(codebook, data, run), end
        if length == settings.steps:  # stopping condition 1
            return codebook
        winners = nearest(X, codebook.vectors)
        errors = int(np.count_nonzero(codebook.classes[winners] != y))
        if errors > previous_errors and length > 2 / 3 * settings.steps:  # stopping condition 2
            return previous
        previous, previous_errors = codebook, errors
        room = max(len(X) - len(codebook.classes), 0)  # no codebook needs to outgrow its samples
        groups = misread_groups(codebook, y, winners, min(settings.max_added, room), min_group)
        codebook = grown(codebook, X, y, groups, settings.beta)


def misread_groups(
    codebook: Codebook, y: Ints, winners: Ints, max_added: int, min_group: int
) -> dict[int, Ints]:
    """For each of the prototypes with most errors, the largest group of one class it misreads."""
    wrong = np.flatnonzero(codebook.classes[winners] != y)
    errors = np.bincount(winners[wrong])
    groups: dict[int, Ints] = {}
    for failing in np.argsort(-errors, kind="stable").tolist():
        if len(groups) == max_added or errors[failing] < min_group:
            break
        misread = wrong[winners[wrong] == failing]
        largest = misread[y[misread] == np.bincount(y[misread]).argmax()]
        if len(largest) >= min_group:
            groups[failing] = largest
    return groups


def grown(codebook: Codebook, X: Floats, y: Ints, groups: dict[int, Ints], beta: float) -> Codebook:
    """`codebook` with a new prototype on the way from each failing one to its group's mean."""
    new = codebook.take(np.fromiter(groups, np.int64))
    for row, group in enumerate(groups.values()):
        new.vectors[row] += beta * (X[group].mean(axis=0) - new.vectors[row])
        new.classes[row] = y[group[0]]
    return codebook.plus(new)


def pruned(codebook: Codebook, X: Floats, y: Ints) -> Codebook:
    """Without the prototypes that win no sample of their class, but no class is left with none."""
    winners = nearest(X, codebook.vectors)
    useful = np.unique(winners[codebook.classes[winners] == y])
    classes, firsts = np.unique(codebook.classes, return_index=True)
    return codebook.take(np.union1d(useful, firsts[~np.isin(classes, codebook.classes[useful])]))
