"""A sheet's own arithmetic as evidence for what is written on it.

Each sum is a factor over its terms and its total. Its messages are exact, by dynamic programming
over partial sums. Sums that share fields pass them on by belief propagation, which is exact too
unless the sums form a loop, as those of rows and columns do.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ocrpipe.labels.sums import NUMBER, holds
from ocrpipe.reject.fusion import Posterior, ranked
from ocrpipe.reject.routes import SURE
from ocrpipe.reject.rules import DEFAULT_RULE
from ocrpipe.runtime.arrays import Doubles, Ints

# Priors, set by judgement and checked by `python -m benchmarks.tables`. A writer adds wrongly by
# one in some place, as with a lost carry, or by any other amount.
_SLIP_IN_A_PLACE, _OTHER_SLIP = 0.004, 0.03
_FITS_BY_CHANCE = 0.02  # that a value which nobody thought of is the one that is needed
_NEGLIGIBLE, _MOST_PARTIAL_SUMS, _SHORT_RANGE = 1e-6, 2000, 50_000
_LEAST_UNLISTED = 1e-4
_SWEEPS = 4


class Sum(NamedTuple):
    """The names of a total and of what it adds up."""

    total: str
    terms: tuple[str, ...]


class _Spread(NamedTuple):
    """A distribution over sorted integers. What its `weights` lack of 1 is on unknown ones."""

    values: Ints
    weights: Doubles

    def plus(self, other: "_Spread") -> "_Spread":
        if len(other.values) == 1:
            return _Spread(self.values + other.values[0], self.weights * other.weights[0])
        if not len(self.values) or not len(other.values):
            return _Spread(self.values[:0], self.weights[:0])
        sums = (other.values[:, None] + self.values).ravel()
        weights, lowest = (other.weights[:, None] * self.weights).ravel(), sums[0]
        if sums[-1] - lowest < _SHORT_RANGE:  # counting is quicker than sorting
            weights = np.bincount(sums - lowest, weights).astype(float, copy=False)
            kept = np.flatnonzero(weights > _NEGLIGIBLE**2)
            values, weights = kept + lowest, weights[kept]
        else:
            counts = weights > _NEGLIGIBLE**2
            values, where = np.unique(sums[counts], return_inverse=True)
            weights = np.bincount(where, weights[counts], len(values)).astype(float)
        if len(values) > _MOST_PARTIAL_SUMS:
            likeliest = np.sort(np.argpartition(-weights, _MOST_PARTIAL_SUMS)[:_MOST_PARTIAL_SUMS])
            values, weights = values[likeliest], weights[likeliest]
        return _Spread(values, weights)

    def at(self, values: Ints) -> Doubles:
        if not len(self.values):
            return np.zeros(values.shape)
        where = np.minimum(np.searchsorted(self.values, values), len(self.values) - 1)
        return np.where(self.values[where] == values, self.weights[where], 0)


_ZERO = _Spread(np.zeros(1, np.int64), np.ones(1))


def settled(sums: Sequence[Sum], values: Mapping[str, Posterior]) -> dict[str, Posterior]:
    """The `values` given the sums too. A sum that lacks one of its fields says nothing."""
    sums = [each for each in sums if {each.total, *each.terms} <= values.keys()]
    names = list(dict.fromkeys(name for each in sums for name in (each.total, *each.terms)))
    labels = {name: _numeric_labels(values[name]) for name in names}
    exponent = max(
        (len(each.partition(".")[2]) for own in labels.values() for each in own), default=0
    )
    numbers = {
        name: np.array([_whole(label, exponent) for label in own], np.int64)
        for name, own in labels.items()
    }
    own = {name: _with_unlisted(values[name], labels[name]) for name in names}
    messages: dict[str, dict[Sum, Doubles]] = defaultdict(dict)

    def posterior(name: str, without: Sum | None = None) -> Doubles:
        others = [message for each, message in messages[name].items() if each is not without]
        product = own[name] * np.prod(others, axis=0)
        return np.asarray(product / product.sum())

    is_shared = len(names) < sum(1 + len(each.terms) for each in sums)
    for sweep in range(_SWEEPS if is_shared else 1):
        for each in sums[:: -1 if sweep % 2 else 1]:
            fields = [each.total, *each.terms]
            signed = [-numbers[each.total], *(numbers[name] for name in each.terms)]
            sent = _messages(signed, [posterior(name, each) for name in fields])
            for name, message in zip(fields, sent, strict=True):
                messages[name][each] = message

    found = dict(values)
    for name in filter(labels.get, names):
        probabilities = ranked(zip(labels[name], posterior(name).tolist(), strict=False))
        is_confirmed = max(probabilities.values()) >= DEFAULT_RULE.value
        unfamiliar = values[name].unfamiliar and not is_confirmed
        found[name] = replace(values[name], probabilities=probabilities, unfamiliar=unfamiliar)
    for each in sums:
        if not holds([found[name].label for name in each.terms], found[each.total].label):
            # Something in this sum is wrong, so a term must be surer than usual to stand.
            doubtful = [name for name in each.terms if found[name].confidence < SURE]
            found |= {name: replace(found[name], disputed=True) for name in (each.total, *doubtful)}
    return found


def _messages(numbers: list[Ints], weights: list[Doubles]) -> list[Doubles]:
    """For each field, how well each of its `numbers`, and last any other, lets all add up to 0."""
    spreads = [_spread(own, each[:-1]) for own, each in zip(numbers, weights, strict=True)]
    before, after = [_slips(numbers[0])], [_ZERO]
    for first, last in zip(spreads[:-1], spreads[:0:-1], strict=True):
        before.append(before[-1].plus(first))
        after.append(after[-1].plus(last))
    sent = []
    for own, left, right in zip(numbers, before, after[::-1], strict=True):
        left, right = sorted((left, right), key=lambda each: len(each.values))
        fits = right.at(-own[:, None] - left.values) @ left.weights
        unknown = max(1 - left.weights.sum() * right.weights.sum(), 0)
        elsewise = max(
            1 - sum(dict(zip(own.tolist(), fits.tolist(), strict=True)).values()), _NEGLIGIBLE
        )
        sent.append(np.append(fits + _FITS_BY_CHANCE * unknown, _FITS_BY_CHANCE * elsewise))
    return sent


def _slips(totals: Ints) -> _Spread:
    places = 10 ** np.arange(len(str(np.abs(totals).max(initial=0))))
    weights = np.full(2 * len(places) + 1, _SLIP_IN_A_PLACE)
    weights[len(places)] = 1 - _OTHER_SLIP - 2 * len(places) * _SLIP_IN_A_PLACE
    return _Spread(np.concatenate([-places[::-1], [0], places]), weights)


def _spread(numbers: Ints, weights: Doubles) -> _Spread:
    merged: dict[int, float] = defaultdict(float)  # an empty field and a 0 are one number
    for number, weight in zip(numbers.tolist(), weights.tolist(), strict=True):
        if weight > _NEGLIGIBLE:
            merged[number] += weight
    values = sorted(merged)
    return _Spread(np.array(values, np.int64), np.array([merged[each] for each in values]))


def _numeric_labels(posterior: Posterior) -> list[str]:
    likely = (label for label, p in posterior.probabilities.items() if p > _NEGLIGIBLE)
    return [label for label in likely if NUMBER.fullmatch(label or "0")]


def _with_unlisted(posterior: Posterior, labels: list[str]) -> Doubles:
    trust = (1 - _LEAST_UNLISTED) / (1 + posterior.unfamiliar)
    listed = np.array([trust * posterior.probabilities[label] for label in labels])
    return np.append(listed, max(1 - listed.sum(), _LEAST_UNLISTED))


def _whole(label: str, exponent: int) -> int:
    return int(np.clip(float(Decimal(label or 0).scaleb(exponent)), -(2**52), 2**52))
