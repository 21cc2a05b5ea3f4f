"""Kohonen's learning rules, as the programs of LVQ_PAK apply them."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, TypeAlias

import numpy as np
from annotated_types import Interval

from ocrpipe.classifiers.allotment import allot, pick_samples, rebalance
from ocrpipe.classifiers.centres import class_means
from ocrpipe.classifiers.codebook import Codebook, least, measure, pull
from ocrpipe.classifiers.lvq import LVQ, Run, TrainingData
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel
from ocrpipe.step import Count, Natural, Seed, Share

Rate: TypeAlias = Annotated[float, Interval(gt=0, lt=1)]

_AUTO_EPOCHS = 10
_AUTO_STEPS_A_PROTOTYPE = 40


@dataclass(repr=False, eq=False)
class SampleStartedLVQ(LVQ):
    """An LVQ whose first prototypes are training samples.

    Parameters
    ----------
    n_prototypes : size of the first codebook; if not given, `prototypes_per_class` sets it.
    prototypes_per_class : the average number a class, for a codebook that grows with the alphabet.
    start : `even` shares for all classes, shares `proportional` to their sizes, or just the class
        `means`.
    neighbours : a sample starts a prototype if the vote of this many neighbours gets it right.
    balance : rounds of median balancing, each followed by one epoch of OLVQ1.
    random_state : seed.
    """

    n_prototypes: Count | None = None
    prototypes_per_class: Count = 10
    start: Literal["even", "proportional", "means"] = "even"
    neighbours: Annotated[int, Interval(ge=1, le=100)] = 5
    balance: Natural = 0
    random_state: Seed = None

    def _start(self, data: TrainingData) -> Codebook:
        if self.start == "means":
            return class_means(data.X, data.y)
        sizes = np.bincount(data.y)
        wanted = self.n_prototypes or self.prototypes_per_class * len(sizes)
        quotas = allot(sizes, wanted, self.start == "proportional")
        if quotas.sum() != wanted:
            self.adaptations_.append(
                f"{type(self).__name__} starts with {quotas.sum()} prototypes instead of {wanted}: "
                f"one for each {'class' if quotas.sum() > wanted else 'sample'}."
            )
        codebook = pick_samples(data, quotas, self.neighbours)
        for _ in range(self.balance):
            codebook = rebalance(codebook, data, self.neighbours)
            codebook = OLVQ1().refine(codebook, data, Run(len(data.X)))
        return codebook


@dataclass(repr=False, eq=False)
class KohonenRule(SampleStartedLVQ):
    """One rule, applied to one sample after another.

    Parameters
    ----------
    steps : samples to visit (LVQ_PAK's rlen); `auto` is 10 epochs, and at least 40 a prototype.
    rate : the first learning rate alpha; it falls linearly to zero.
    decay : if false, the rate stays as it is.
    """

    steps: Natural | Literal["auto"] = "auto"
    rate: Rate = 0.03
    decay: bool = True

    def refine(self, codebook: Codebook, data: TrainingData, run: Run | None = None) -> Codebook:
        vectors, classes = codebook
        auto = max(_AUTO_EPOCHS * len(data.X), _AUTO_STEPS_A_PROTOTYPE * len(vectors))
        run = run or Run(auto if self.steps == "auto" else self.steps)
        columns = vectors.T.copy()
        self._apply(columns, classes, data, run)
        return Codebook(np.ascontiguousarray(columns.T), classes)

    def _apply(self, columns: Floats, classes: Ints, data: TrainingData, run: Run) -> None:
        raise NotImplementedError

    def _rates(self, done: Doubles) -> Doubles:
        return self.rate * (1 - done * self.decay)


@dataclass(repr=False, eq=False)
class LVQ1(KohonenRule):
    """The nearest prototype moves towards a sample of its class, and away from any other.

    Parameters
    ----------
    max_repulsions : how many more times a prototype may be repelled than it has been attracted.
        Empty, as in LVQ_PAK, the codebook flies apart wherever most samples are misread.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `prototype_classes_` (prototypes,).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> LVQ1(n_prototypes=2, random_state=0).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    max_repulsions: Natural | None = 3

    _optimized: ClassVar[bool] = False

    def _apply(self, columns: Floats, classes: Ints, data: TrainingData, run: Run) -> None:
        credit = np.inf if self.max_repulsions is None else self.max_repulsions
        own_rates, credits = (np.full(len(classes), float(each)) for each in (self.rate, credit))
        rule = own_rates, self._optimized, credits
        for order, done in data.visits(run, type(self).__name__):
            _winner_only(columns, classes, data.X, data.y, order, self._rates(done), *rule)


@dataclass(repr=False, eq=False)
class OLVQ1(LVQ1):
    """LVQ1 in which each prototype has its own rate, so that all its samples weigh the same.

    Parameters
    ----------
    rate : where every prototype's rate starts; none ever rises above it.
    decay : let the ceiling on the rates fall linearly to zero. Without it, as in LVQ_PAK, a
        prototype that is wrong as often as right never comes to rest.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `prototype_classes_` (prototypes,).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> OLVQ1(n_prototypes=2, random_state=0).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    rate: Rate = 0.3
    decay: bool = False

    _optimized = True


@dataclass(repr=False, eq=False)
class LVQ21(KohonenRule):
    """LVQ2.1: of the two nearest prototypes, the right one comes closer and the wrong one retreats.

    Both move only for a sample in the window around the plane midway between them.

    Parameters
    ----------
    window : LVQ_PAK's width w: the ratio of the squared distances must exceed (1 - w) / (1 + w).
    min_ratio : the window as Sato and Yamada give it, in place of `window`: the ratio of the plain
        distances must exceed this s.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `prototype_classes_` (prototypes,).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> LVQ21(n_prototypes=2, random_state=0).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    window: Share = 0.3
    min_ratio: Share | None = None

    _only_on_errors: ClassVar[bool] = False

    def _apply(self, columns: Floats, classes: Ints, data: TrainingData, run: Run) -> None:
        edge = (1 - self.window) / (1 + self.window)
        if self.min_ratio is not None:
            edge = float(self.min_ratio) ** 2
        rule = edge, self._only_on_errors, self._epsilon()
        for order, done in data.visits(run, type(self).__name__):
            _windowed(columns, classes, data.X, data.y, order, self._rates(done), *rule)

    def _epsilon(self) -> float:
        return 0.0


@dataclass(repr=False, eq=False)
class LVQ2(LVQ21):
    """The forerunner of LVQ2.1, which learns only when the nearest prototype is the wrong one.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `prototype_classes_` (prototypes,).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> LVQ2(n_prototypes=2, random_state=0).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    _only_on_errors = True


@dataclass(repr=False, eq=False)
class LVQ3(LVQ21):
    """LVQ2.1, and when the two nearest prototypes are both right, both come a little closer.

    Parameters
    ----------
    epsilon : the share of the rate at which they do; the window does not apply.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `prototypes_` is (prototypes, features), and `prototype_classes_` (prototypes,).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> LVQ3(n_prototypes=2, random_state=0).fit(X, y).predict([[3, 3]]).tolist()
    ['b']
    """

    epsilon: Share = 0.1

    def _epsilon(self) -> float:
        return float(self.epsilon)


@kernel
def _winner_only(
    columns: Floats,
    classes: Ints,
    X: Floats,
    y: Ints,
    order: Ints,
    rates: Doubles,
    own_rates: Doubles,
    optimized: bool,
    credits: Doubles,
) -> None:
    distances = np.empty(len(classes), np.float32)
    for step, sample in enumerate(order):
        measure(X[sample], columns, distances)
        winner = least(distances)
        sign = 1 if classes[winner] == y[sample] else -1
        if credits[winner] + sign < 0:
            continue
        credits[winner] += sign
        rate = min(own_rates[winner], rates[step])
        pull(columns, winner, X[sample], sign * rate)
        if optimized:
            own_rates[winner] = rate / (1 + sign * rate)


@kernel
def _windowed(
    columns: Floats,
    classes: Ints,
    X: Floats,
    y: Ints,
    order: Ints,
    rates: Doubles,
    edge: float,
    only_on_errors: bool,
    epsilon: float,
) -> None:
    distances = np.empty(len(classes), np.float32)
    for step, sample in enumerate(order):
        x, rate = X[sample], rates[step]
        measure(x, columns, distances)
        first = least(distances)
        near, distances[first] = distances[first], np.inf
        second = least(distances)
        first_right, second_right = classes[first] == y[sample], classes[second] == y[sample]

        in_window = near > edge * distances[second]
        if first_right and second_right and epsilon > 0:
            pull(columns, first, x, epsilon * rate)
            pull(columns, second, x, epsilon * rate)
        elif in_window and first_right != second_right and (second_right or not only_on_errors):
            pull(columns, first, x, rate if first_right else -rate)
            pull(columns, second, x, rate if second_right else -rate)
