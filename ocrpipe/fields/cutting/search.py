"""The likeliest strings in a lattice, each with its probability summed over all ways to cut it."""

from collections import defaultdict
from dataclasses import dataclass
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from ocrpipe.runtime.arrays import Doubles, Ints
from ocrpipe.runtime.kernels import kernel

_BEAM = 6
_NEGLIGIBLE = 1e-4
_WRONG_LENGTH = 1e-3  # how often a field has not the length that the user named


class Hypothesis(NamedTuple):
    """A string as class numbers, its probability, and the candidates of its likeliest cutting."""

    classes: tuple[int, ...]
    probability: float
    candidates: tuple[int, ...]


@dataclass(slots=True)
class _Prefix:
    total: float = 0.0
    best: float = 0.0
    candidates: tuple[int, ...] = ()

    def extend(self, shorter: "_Prefix", weight: float, candidates: tuple[int, ...]) -> None:
        """Count one more way to get here."""
        self.total += shorter.total * weight
        if shorter.best * weight > self.best:
            self.best, self.candidates = shorter.best * weight, shorter.candidates + candidates


def best_hypotheses(
    spans: Ints, weights: Doubles, unknown: Doubles, skips: Doubles, length: int | None, top: int
) -> list[Hypothesis]:
    """Up to `top` readings; none if the pieces cannot make a string of that `length`.

    Parameters
    ----------
    spans : (candidates, 2) the first piece and the end of each, in order of first pieces.
    weights : (candidates, classes) the weight of reading a candidate as a class.
    unknown : (candidates,) the weight of its being something that the model cannot read.
    skips : (pieces,) the weight of leaving a piece unread.
    """
    onward = _onward(spans, weights.sum(axis=1) + unknown, skips)
    everything = onward[0].sum()
    if not 0 < everything < np.inf:
        return []
    if length is None:
        ahead = np.repeat(onward.sum(axis=1, keepdims=True), len(skips) + 2, axis=1)
    elif length <= len(skips) and onward[0, length] > 0:
        # The weight of all ways to finish, by place and by the number of characters read so far.
        ahead = np.zeros((len(onward), len(skips) + 2))
        ahead[:, : length + 1] = onward[:, length::-1]
        everything = ahead[0, 0] + _WRONG_LENGTH * (everything - ahead[0, 0])
    else:
        return []
    prefixes = _beam_search(spans, weights, skips, ahead.tolist(), top)
    ranked = nlargest(top, prefixes.items(), key=lambda item: item[1].total)
    return [Hypothesis(text, found.total / everything, found.candidates) for text, found in ranked]


def _beam_search(
    spans: Ints, weights: Doubles, skips: Doubles, ahead: list[list[float]], top: int
) -> dict[tuple[int, ...], _Prefix]:
    """The way ahead is known exactly, so a prefix is ranked by its share of whole readings."""
    ranked = np.argsort(-weights, axis=1)[:, : max(top, 2)]
    steps: list[list[tuple[int, float, tuple[int, ...], tuple[int, ...]]]] = [
        [(piece + 1, skip, (), ())] for piece, skip in enumerate(skips.tolist())
    ]
    choices = zip(ranked.tolist(), np.take_along_axis(weights, ranked, 1).tolist(), strict=True)
    for candidate, ((first, end), choice) in enumerate(zip(spans.tolist(), choices, strict=True)):
        steps[first] += [(end, w, (c,), (candidate,)) for c, w in zip(*choice, strict=True)]

    beams: list[dict[tuple[int, ...], _Prefix]] = [defaultdict(_Prefix) for _ in ahead]
    beams[0][()] = _Prefix(1.0, 1.0)
    leading = [0.0] * len(ahead)  # the greatest promise of a prefix that ends at each place
    for place, options in enumerate(steps):
        promise = {text: p.total * ahead[place][len(text)] for text, p in beams[place].items()}
        floor = max(leading[place:]) * _NEGLIGIBLE ** min(top, 3)
        for text in nlargest(_BEAM + top, promise, key=promise.__getitem__):
            if promise[text] < floor:
                break
            prefix = beams[place][text]
            for end, weight, classes, candidates in options:
                share = prefix.total * weight * ahead[end][len(text) + len(classes)]
                if share > floor:
                    leading[end] = max(leading[end], share)
                    beams[end][text + classes].extend(prefix, weight, candidates)
    return beams[-1]


@kernel
def _onward(spans: Ints, weights: Doubles, skips: Doubles) -> Doubles:
    """[place, n]: the weight of all ways to read n characters from that piece to the end."""
    pieces = len(skips)
    onward = np.zeros((pieces + 1, pieces + 1))
    onward[pieces, 0] = 1
    candidate = len(spans) - 1
    for place in range(pieces - 1, -1, -1):
        for count in range(pieces - place):
            onward[place, count] = skips[place] * onward[place + 1, count]
        while candidate >= 0 and spans[candidate, 0] == place:
            end = spans[candidate, 1]
            for count in range(pieces - end + 1):
                onward[place, count + 1] += weights[candidate] * onward[end, count]
            candidate -= 1
    return onward
