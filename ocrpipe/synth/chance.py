"""Single random draws, several times faster than NumPy's, of which a scene takes a hundred."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from numpy.random import Generator

Item = TypeVar("Item")


def sometimes(rng: Generator, share: float) -> bool:
    return rng.random() < share


def between(rng: Generator, low: float, high: float) -> float:
    return low + (high - low) * rng.random()


def log_between(rng: Generator, low: float, high: float) -> float:
    """As likely to fall in any doubling as in any other."""
    return float(low * (high / low) ** rng.random())


def around(rng: Generator, deviation: float) -> float:
    return deviation * rng.standard_normal()


def one_of(rng: Generator, items: Sequence[Item]) -> Item:
    return items[int(rng.random() * len(items))]


def by_weight(rng: Generator, weights: Mapping[Item, float]) -> Item:
    left = rng.random() * sum(weights.values())
    for item, weight in weights.items():
        left -= weight
        if left < 0:
            return item
    return item
