"""Shimizu, Ohyama, Wakabayashi and Kimura, "Mirror Image Learning for Autoassociative Neural
Networks"."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Interval

from ocrpipe.classifiers.autoencoder import (
    AutoencoderJob,
    first_weights,
    learn_mirror_images,
    plan_of,
    squared_errors,
    train,
)
from ocrpipe.classifiers.base import Classifier
from ocrpipe.classifiers.centres import class_means
from ocrpipe.classifiers.codebook import members_of_classes
from ocrpipe.errors import PipelineError
from ocrpipe.nets.network import Network
from ocrpipe.runtime.arrays import Bools, Doubles, Floats, Ints
from ocrpipe.runtime.parallel import spread_map
from ocrpipe.runtime.progress import task, track
from ocrpipe.step import Count, Natural, Positive, Seed, require

_BLOCK = 1024
_AUTO_EPOCHS, _AUTO_LEAST_STEPS = 30, 5000
_LEAST_HELD_OUT = 100


@dataclass(repr=False, eq=False)
class Autoassociative(Classifier):
    """One bottleneck network a class; the class whose network best reproduces the input wins.

    Mirror image learning then takes each pattern near a boundary, teaches it to its own network
    again, and teaches its mirror image to the rival network, which moves away from it (Shimizu,
    Ohyama, Wakabayashi and Kimura, "Mirror Image Learning for Autoassociative Neural Networks").

    Parameters
    ----------
    hidden : units in the bottleneck.
    layers : 3, or 5 with a further hidden layer on each side of the bottleneck.
    outer_hidden : units in each of those two.
    steps : patterns that each network sees in ordinary learning; `auto` is 30 epochs of its class,
        and at least 5,000.
    rate : the first learning rate of ordinary learning; it falls linearly to zero.
    mirror_rounds : rounds of mirror image learning; 0 for none.
    margin : a pattern is mirrored if mu = (d1 - d2) / (d1 + d2) is at least this; 0 takes only the
        misread ones.
    mirror_rate : the first learning rate for those patterns; it falls linearly over the rounds.
    alternate : the rate of the epoch of ordinary learning in each round, as a share of
        `mirror_rate`; 0 leaves it out.
    held_out : share of the samples set aside to tell which round's networks to keep.
    random_state : seed.

    Attributes
    ----------
    held_out_errors_ : the error rate on those samples before the first round and after each.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    `means_` is (classes, features), and `weights_` (classes, weights of one network).

    Examples
    --------
    >>> X, y = [[0, 0], [0, 1], [4, 0], [4, 1]], ["a", "a", "b", "b"]
    >>> Autoassociative(hidden=1, random_state=0).fit(X, y).predict([[4, 0.5]]).tolist()
    ['b']
    """

    hidden: Count = 16
    layers: Literal[3, 5] = 3
    outer_hidden: Count = 48
    steps: Count | Literal["auto"] = "auto"
    rate: Positive = 0.05
    mirror_rounds: Natural = 0
    margin: Annotated[float, Interval(ge=-1, le=0)] = -0.25
    mirror_rate: Positive = 0.01
    alternate: Annotated[float, Interval(ge=0, le=10)] = 0.1
    held_out: Annotated[float, Interval(ge=0, le=0.5)] = 0.1
    random_state: Seed = None

    scores_are_distances = True
    learned: ClassVar[Mapping[str, str]] = {
        "means_": "float32[classes, features]",
        "scale_": "float64[]",
        "widths_": "int64[layers]",
        "weights_": "float32[classes, weights]",
    }

    def _fit(self, X: Floats, y: Ints) -> None:
        rng = np.random.default_rng(self.random_state)
        self.means_ = class_means(X, y).vectors
        spread = X - self.means_[y]
        self.scale_ = float(np.sqrt(np.einsum("ij,ij->", spread, spread, dtype=float) / len(X)))
        self.scale_ = self.scale_ or float(np.sqrt(X.var(axis=0).sum())) or 1.0
        self.widths_ = self._widths(X.shape[1])
        self.weights_ = np.stack([first_weights(self.widths_, rng) for _ in self.means_])

        aside = self._set_aside(y, rng)
        members = [group[~aside[group]] for group in members_of_classes(y)]
        with task("Training a network for each class"):
            self._learn_ordinarily(X, members, self._falling_rates, rng)
        if not np.isfinite(self.weights_).all():
            raise PipelineError("Autoassociative diverged: lower its 'rate'")
        if self.mirror_rounds:
            self._learn_mirror_images(X, y, members, aside, rng)

    def _scores(self, X: Floats) -> Floats:
        errors = np.empty((len(X), len(self.classes_)), np.float32)
        networks = [Network.from_flat(plan_of(self.widths_), each) for each in self.weights_]
        for start in range(0, len(X), _BLOCK):
            block = X[start : start + _BLOCK]
            for label in range(len(self.classes_)):
                patterns = self._as_seen_by(label, block)
                errors[start : start + _BLOCK, label] = squared_errors(networks[label], patterns)
        return -errors

    def _learn_mirror_images(
        self, X: Floats, y: Ints, members: list[Ints], aside: Bools, rng: np.random.Generator
    ) -> None:
        self.held_out_errors_: list[float] = []
        best = self.weights_
        for done in track(range(self.mirror_rounds + 1), "Learning mirror images"):
            mu, rivals = _margins(-self._scores(X), y)
            if not np.isfinite(mu).all():
                self.adaptations_.append("Mirror image learning diverged and was stopped early.")
                break
            self.held_out_errors_.append(float((mu[aside] >= 0).mean()) if aside.any() else 0.0)
            if self.held_out_errors_[-1] == min(self.held_out_errors_):
                best = self.weights_.copy()
            if done < self.mirror_rounds:
                rate = self.mirror_rate * (1 - done / self.mirror_rounds)
                if self.alternate:
                    self._learn_ordinarily(
                        X, members, partial(np.full, fill_value=self.alternate * rate), rng
                    )
                doubtful = rng.permutation(np.flatnonzero(~aside & (mu >= self.margin)))
                pairs = np.column_stack([y[doubtful], rivals[doubtful]])
                patterns = self._as_seen_by(pairs, X[doubtful, None])
                learn_mirror_images(self.widths_, self.weights_, patterns, pairs, self.margin, rate)
        self.weights_ = best

    def _falling_rates(self, samples: int) -> Doubles:
        auto = max(_AUTO_EPOCHS * samples, _AUTO_LEAST_STEPS)
        return np.linspace(self.rate, 0, auto if self.steps == "auto" else self.steps, False)

    def _learn_ordinarily(
        self,
        X: Floats,
        members: list[Ints],
        rates_for: Callable[[int], Doubles],
        rng: np.random.Generator,
    ) -> None:
        """Ordinary learning; `rates_for` a class's size gives the rate of each of its steps."""
        jobs = []
        for label, own in enumerate(members):
            rates = rates_for(len(own))
            epochs = np.tile(np.arange(len(own)), (-(-len(rates) // len(own)), 1))
            order = rng.permuted(epochs, axis=1).ravel()[: len(rates)]
            patterns = self._as_seen_by(label, X[own])
            jobs.append(AutoencoderJob(self.widths_, self.weights_[label], patterns, order, rates))
        self.weights_ = np.stack(spread_map(train, jobs))

    def _as_seen_by(self, label: int | Ints, X: Floats) -> Floats:
        """Centred on the class and scaled, so that one learning rate suits any features."""
        return (X - self.means_[label]) * np.float32(1 / self.scale_)

    def _widths(self, features: int) -> Ints:
        hidden = self.hidden
        if hidden >= features:
            hidden = max(features // 2, 1)
            self.adaptations_.append(
                f"The networks have {hidden} hidden units instead of {self.hidden}: a bottleneck "
                f"must be narrower than the {features} features."
            )
        outer = [self.outer_hidden] if self.layers == 5 else []
        return np.array([features, *outer, hidden, *outer, features], np.int64)

    def _set_aside(self, y: Ints, rng: np.random.Generator) -> Bools:
        aside = np.zeros(len(y), bool)
        if self.mirror_rounds and self.held_out:
            for members in members_of_classes(y):
                aside[rng.permutation(members)[: int(self.held_out * len(members))]] = True
            if aside.sum() < _LEAST_HELD_OUT:
                aside[:] = False
                self.adaptations_.append(
                    "Mirror image learning keeps its last round: there are too few samples to "
                    "set some aside."
                )
        return aside

    def _check_state(self) -> None:
        widths, weights = self.widths_, self.weights_.shape[1]
        require(
            len(widths) == self.layers
            and widths[0] == widths[-1] == self.means_.shape[1]
            and 0 < widths.min() <= widths.max() <= weights
            and sum(layer.size for layer in plan_of(widths)) == weights
            and self.scale_ > 0,
            "the networks' weights do not fit their layers",
        )


def _margins(errors: Floats, y: Ints) -> tuple[Floats, Ints]:
    """Each pattern's mu (equation 2), and the other class that reproduces it best."""
    rows = np.arange(len(y))
    own = errors[rows, y]
    errors[rows, y] = np.inf
    rivals = errors.argmin(axis=1)
    other = errors[rows, rivals]
    return (own - other) / np.maximum(own + other, np.finfo(np.float32).tiny), rivals
