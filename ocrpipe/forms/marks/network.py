"""Whether a bubble or a box is marked, by a small network that sees it beside the blank's.

`tools/fit_marks.py` makes its weights.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ocrpipe.nets.losses import softmax
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.rounded import run_rounded
from ocrpipe.runtime.arrays import Floats
from ocrpipe.step import State, checked_array, require

SIDE = 32
WINDOW = 7 / 3  # in sizes of the printed mark: room for a ring around it
PLACE = np.dtype([("page", "u1", (SIDE, SIDE)), ("blank", "u1", (SIDE, SIDE)), ("plain", "f4")])
"""One option on one page: the darkness there and on the blank, and log odds for "empty" from its
neighbours."""
Places: TypeAlias = NDArray[Any]
DOUBTFUL = 0.55
"""Just over half makes a doubtful mark the best guess while it is alone, and never a sure one."""
WEIGHTS = Path(__file__).with_name("weights.npy")


class Mark(IntEnum):
    """What a place may show. A stroke is a cross, a tick, a slash or a ring."""

    EMPTY, STROKE, SCRIBBLE, FILLED, STRUCK, DOUBTFUL = range(6)


USUAL_SHARES = np.array([0.83, 0.06, 0.015, 0.075, 0.005, 0.015])
"""Of each kind of `Mark` among the places on a page, as the shipped network expects them."""
_WORTH = 12  # places, for which those shares count beside a field's own


@dataclass(frozen=True)
class Architecture:
    """A network's layers and input, and for each of its outputs the probability that it is meant.

    The second row of `meant` is for forms on which a filled box is a mark taken back.
    """

    side: int
    plan: tuple[Layer, ...]
    meant: tuple[tuple[float, ...], ...]


_FIRST_LAYERS = Layer(2, 16, pool=(2, 2)), Layer(16, 24, pool=(2, 2)), Layer(24, 32, pool=(2, 2))
ARCHITECTURES = (
    Architecture(24, (*_FIRST_LAYERS, dense(288, 48, "all"), dense(48, 3)), ((0, 1, DOUBTFUL),)),
    Architecture(
        SIDE,
        (*_FIRST_LAYERS, Layer(32, 48, pool=(2, 2)), dense(192, 48, "all"), dense(48, len(Mark))),
        ((0, 1, 1, 1, DOUBTFUL, DOUBTFUL), (0, 1, 0.45, 0, 0, DOUBTFUL)),
    ),
)
"""Saved models name these by their place, so add to them and change none."""


@dataclass(frozen=True)
class MarkNetwork:
    """The weights for the architecture of this `number`."""

    number: int
    network: Network

    @classmethod
    def from_flat(cls, number: int, weights: Floats) -> Self:
        """The inverse of `network.flat`."""
        return cls(number, Network.from_flat(ARCHITECTURES[number].plan, weights))

    def export_state(self) -> State:
        """Its arrays in a model file."""
        return {"architecture": np.array(self.number, np.int64), "weights": self.network.flat()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The checked inverse of `export_state`."""
        number = int(checked_array(state, "architecture", "int64[]", {}))
        require(0 <= number < len(ARCHITECTURES), "the model's marks need a later ocrpipe")
        return cls.from_flat(number, checked_array(state, "weights", "float32[n]", {}))

    def with_head(self, head: Floats) -> Self:
        """A copy with another last layer."""
        return type(self)(self.number, self.network.with_last(head))

    @property
    def knows_cancelling(self) -> bool:
        """Whether it tells a cross from a box that is blacked out."""
        return len(ARCHITECTURES[self.number].meant) > 1

    def meanings(self, cancels: bool) -> Floats:
        """For each output, the probability that such a mark is meant."""
        return np.array(ARCHITECTURES[self.number].meant[cancels], np.float32)

    def describe(self, places: Places) -> Floats:
        """For (n,) places: the last hidden layer, and then their log odds for "empty"."""
        margin = (SIDE - ARCHITECTURES[self.number].side) // 2
        seen = slice(margin, SIDE - margin)
        page, blank = (
            places[key][:, seen, seen] * np.float32(1 / 255) for key in ("page", "blank")
        )
        hidden = run_rounded(self.network, maps_of(page, blank), len(self.network.plan) - 1)
        return np.column_stack([hidden.reshape(len(places), -1), places["plain"]])

    def probabilities(self, descriptions: Floats) -> Floats:
        """Of each output, for what `describe` gave."""
        head = self.network.blocks[-1]
        logits = descriptions[:, :-1] @ head[:-1] + head[-1]
        logits[:, Mark.EMPTY] += descriptions[:, -1]
        return softmax(logits)


@cache
def built_in_marks() -> MarkNetwork:
    """The shipped network."""
    return MarkNetwork.from_flat(len(ARCHITECTURES) - 1, np.load(WEIGHTS))


def in_one_hand(kinds: Floats) -> Floats:
    """The shipped network's (places, kinds) probabilities, given how the other places are marked.

    Somebody who ticks several boxes has likely ticked a doubtful one too. This is one step of the
    adjustment to new priors by Saerens, Latinne and Decaestecker (2002).
    """
    ratios = (kinds.sum(axis=0) - kinds) / USUAL_SHARES + _WORTH
    # Empty places around it must not explain a faint mark away, so they at most halve its odds.
    adjusted = kinds * np.maximum(ratios, ratios[:, Mark.EMPTY, None] / 2)
    return np.asarray(adjusted / adjusted.sum(axis=1, keepdims=True), np.float32)


def maps_of(page: Floats, blank: Floats) -> Floats:
    """The network's two channels: the page, and what it adds to the blank."""
    maps = np.empty((*page.shape, 2), np.float32)
    maps[..., 0] = page
    np.subtract(page, blank, out=maps[..., 1])
    return maps
