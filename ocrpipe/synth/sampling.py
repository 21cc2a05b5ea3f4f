"""Single random draws, several times faster than NumPy's, of which a scene takes a hundred."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from numpy.random import Generator

Item = TypeVar("Item")


def sometimes(rng: Generator, share: float) -> bool:
    """True in this share of the draws."""
    return rng.random() < share


def between(rng: Generator, low: float, high: float) -> float:
    """Uniform from `low` to `high`."""
    return low + (high - low) * rng.random()


def log_between(rng: Generator, low: float, high: float) -> float:
    """As likely to fall in any doubling as in any other."""
    return float(low * (high / low) ** rng.random())


def around(rng: Generator, deviation: float) -> float:
    """Normal around 0."""
    return deviation * rng.standard_normal()


def one_of(rng: Generator, items: Sequence[Item]) -> Item:
    """Any of `items`, each as likely."""
    return items[int(rng.random() * len(items))]


def by_weight(rng: Generator, weights: Mapping[Item, float]) -> Item:
    """A key, as likely as its weight says."""
    left = rng.random() * sum(weights.values())
    for item, weight in weights.items():
        left -= weight
        if left < 0:
            return item
    return item
