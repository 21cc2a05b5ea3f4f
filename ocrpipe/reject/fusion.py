"""Combining probabilities. Every source of evidence meets the others here.

Sources that err independently multiply (`product`). Sources that look at the same ink in much the
same way are averaged (`mixture`), since their agreement proves little. A constraint is a source
too: it makes the answers that break it rare, but never impossible (`constrained_total`).
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ocrpipe.runtime.arrays import Bools, Floats

Probabilities: TypeAlias = dict[str, float]
Key = TypeVar("Key", bound=Hashable)

OUTSIDER_PRIOR = 0.05
"""How common the images are taken to be that hold none of the answers asked for."""

# Priors, set by judgement: that a field misstates a value, and as how many other values.
_SLIP, _OTHER_VALUES = 0.01, 30
_CLEAR = 0.9


@dataclass(frozen=True)
class Posterior:
    """The values that a field may hold. `probabilities` has the likeliest first; empty text is
    an empty field, and what the sum lacks of 1 belongs to values that are not listed."""

    probabilities: Probabilities
    unfamiliar: bool = False
    disputed: bool = False
    text: str | None = None

    @property
    def label(self) -> str:
        """The likeliest value."""
        return next(iter(self.probabilities))

    @property
    def confidence(self) -> float:
        """The probability of `label`."""
        return self.probabilities[self.label]

    def times(self, share: float) -> "Posterior":
        """With only this share of each probability. The rest goes to values that are not listed."""
        return replace(self, probabilities={k: share * p for k, p in self.probabilities.items()})


def ranked(probabilities: Iterable[tuple[str, float]]) -> Probabilities:
    """Values with their probabilities, the likeliest first."""
    return dict(sorted(probabilities, key=itemgetter(1), reverse=True))


def product(logits: Iterable[Any], weights: Iterable[Any]) -> Any:
    """The logits of the sources' probabilities multiplied, each to the power of its weight."""
    return sum(weight * each for each, weight in zip(logits, weights, strict=True))


def mixture(sources: Iterable[Mapping[Key, float]], weights: Iterable[float]) -> dict[Key, float]:
    """The weighted mean of the sources' probabilities."""
    mixed: dict[Key, float] = defaultdict(float)
    for source, weight in zip(sources, weights, strict=True):
        for value, probability in source.items():
            mixed[value] += weight * probability
    return dict(mixed)


def constrained_total(inside: Any, outside: Any, prior: float = OUTSIDER_PRIOR) -> Any:
    """What to divide by, given the probabilities of obeying a constraint and of breaking it."""
    return inside + prior * outside


def restrict(probabilities: Floats, allowed: Bools) -> Floats:
    """(n, classes) probabilities under the constraint that the class is `allowed`.

    So a shape that is as much 0 as O becomes a confident 0, but a clear A stays a doubtful 4.
    """
    unexplained = np.maximum(1 - probabilities.sum(axis=1), 0)
    outside = probabilities[:, ~allowed].sum(axis=1) + unexplained
    inside = np.maximum(probabilities, np.float32(1e-30)) * allowed
    return np.asarray(inside / constrained_total(inside.sum(axis=1), outside)[:, None])


def combined(sources: Sequence[Posterior]) -> Posterior:
    """The value that several fields state independently. An empty field says nothing about it."""
    if len(sources) == 1:
        return sources[0]
    values = list(dict.fromkeys(value for each in sources for value in each.probabilities if value))
    logits = (np.log(_likelihoods(source, values)) for source in sources)
    *joint, unlisted = np.exp(product(logits, [1] * len(sources))).tolist()
    total = sum(joint) + unlisted * max(_OTHER_VALUES - len(values), 1)
    empty = [source.probabilities.get("", 0) for source in sources]
    nothing = math.prod(empty)
    # A field that stands alone is believed as it would be without the others: no slip can show.
    alone = [math.prod(empty[:at] + empty[at + 1 :]) for at in range(len(sources))]
    several = max(1 - nothing - sum(p * (1 - own) for p, own in zip(alone, empty, strict=True)), 0)
    together = {value: weight / total for value, weight in zip(values, joint, strict=True)}
    shares = mixture([together, *(each.probabilities for each in sources)], [several, *alone])
    stating = [source for source in sources if source.label] or sources
    clear = {each.label for each in stating if _is_clear(each)}
    return Posterior(
        ranked((shares | {"": nothing}).items()),
        unfamiliar=all(source.unfamiliar for source in stating),
        disputed=len(clear) > 1,
    )


def _is_clear(source: Posterior) -> bool:
    """Doubt that favours no other value, as from stray ink, does not silence a dissent."""
    listed = max(sum(source.probabilities.values()), 0.5)
    return source.confidence >= _CLEAR * listed and not source.unfamiliar


def _likelihoods(source: Posterior, values: list[str]) -> list[float]:
    """Of each of `values`, and last of any other, allowing for a slip of the pen."""
    trust = (1 - _SLIP) / (1 + source.unfamiliar)
    stated = sum(probability for value, probability in source.probabilities.items() if value)
    floor = (1 - trust * stated) / _OTHER_VALUES
    return [*(trust * source.probabilities.get(value, 0) + floor for value in values), floor]
