"""Several learned masks per region, in several layers: the filter mask paper's next step."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from annotated_types import Interval, Len

from ocrpipe.classifiers.base import Classifier
from ocrpipe.nets.descent import minibatches
from ocrpipe.nets.losses import cross_entropy
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.training import Minibatch, Schedule, train
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import Count, NonNegative, Positive, Seed, Share

Width = Annotated[int, Interval(ge=1, le=4096)]
Draw = Callable[[Ints, int | None], Floats]
"""Gives the vectors of some training samples, distorted by a seed or, for None, as they are."""

_BATCH = 64
_FEWEST_STEPS = 400


@dataclass(repr=False, eq=False)
class ConvNet(Classifier):
    """Layers of learned 3 x 3 masks over feature maps, such as `gradient`'s direction planes.

    The input vector is read as a square grid with `channels` values in each cell. What is left
    over at its end, such as `proportions`, joins the dense layer. With `augment`, every update sees
    newly distorted images, and `copies` does not apply.

    Parameters
    ----------
    channels : values in each cell: `gradient`'s directions, or 1 for `pixels`.
    masks : the number of masks in each layer, with `pool` after those whose maps are halved.
    hidden : units in the dense layer.
    epochs : passes over the training set.
    max_samples : training ends after this many samples, however large the set.
    learning_rate : AdamW's peak rate.
    weight_decay : AdamW's decay.
    smoothing : share of each target that is spread over all classes.
    random_state : seed.

    Shapes
    ------
    X (n, features) and y (n,) give scores (n, classes).
    The first side x side x `channels` features are the maps. `weights_` is flat.

    Examples
    --------
    >>> X, y = np.stack([np.eye(4), np.eye(4)[::-1]]).reshape(2, 16), ["falling", "rising"]
    >>> ConvNet(channels=1, masks=(4,), hidden=8, random_state=0).fit(X, y).predict(X).tolist()
    ['falling', 'rising']
    """

    channels: Width = 8
    masks: Annotated[tuple[Width | Literal["pool"], ...], Len(0, 32)] = (32, "pool", 64, 64, "pool")
    hidden: Width = 256
    epochs: Count = 100
    max_samples: Count = 500_000
    learning_rate: Positive = 0.004
    weight_decay: NonNegative = 0.1
    smoothing: Share = 0.05
    random_state: Seed = None

    learned: ClassVar[Mapping[str, str]] = {"weights_": "float32[weights]"}

    def fit_stream(self, draw: Draw, y: Ints, effort: float = 1.0) -> Self:
        """Like `fit`, for samples that are made on demand; `effort` shortens a long training."""
        self._start_fit(draw(np.arange(2), None), np.arange(2))
        self.classes_, codes = np.unique(y, return_inverse=True)
        self._descend(draw, codes, effort)
        return self

    def _fit(self, X: Floats, y: Ints) -> None:
        self._descend(lambda rows, _seed: X[rows], y, 1.0)

    def _descend(self, draw: Draw, y: Ints, effort: float) -> None:
        rng = np.random.default_rng(self.random_state)
        network = Network.random(self._plan(), rng)
        extras = self._split(draw(rng.permutation(len(y))[:1000], None))[1]
        centre, spread = extras.mean(axis=0), extras.std(axis=0)
        scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)

        def batch(rows: Ints) -> Minibatch:
            maps, extras = self._split(draw(rows, int(rng.integers(2**63))))
            return Minibatch(
                maps, cross_entropy(y[rows], self.smoothing), (extras - centre) * scale
            )

        steps = math.ceil(min(self.epochs * max(len(y), _BATCH), self.max_samples) / _BATCH)
        steps = max(round(effort * steps), min(steps, _FEWEST_STEPS))
        network = train(
            network,
            ([partial(batch, rows)] for rows in minibatches(len(y), _BATCH, steps, rng)),
            Schedule(steps, self.learning_rate, self.weight_decay, 0, "Training the masks"),
        )
        hidden = network.blocks[-2]
        of_extras = hidden[len(hidden) - 1 - len(scale) : -1]
        of_extras *= scale[:, None]
        hidden[-1] -= centre @ of_extras
        self.weights_ = network.flat()

    def _scores(self, X: Floats) -> Floats:
        return self.network.run(*self._split(X))[:, 0, 0]

    @property
    def network(self) -> Network:
        """The fitted network, as a view of `weights_`."""
        return Network.from_flat(self._plan(), self.weights_)

    def _split(self, X: Floats) -> tuple[Floats, Floats]:
        """The maps at the head of each vector, and the values that follow them."""
        side = math.isqrt(self.n_features_in_ // self.channels)
        side *= self._plan()[0].gathers == "nothing"
        cut = side**2 * self.channels
        return X[:, :cut].reshape(len(X), side, side, self.channels), X[:, cut:]

    def _plan(self) -> list[Layer]:
        side, channels = math.isqrt(self.n_features_in_ // self.channels), self.channels
        extras, plan = self.n_features_in_ - side**2 * channels, []
        for masks, following in zip(self.masks, [*self.masks[1:], None], strict=False):
            if masks != "pool" and side > 1:
                shrink = 2 if following == "pool" else 1
                plan.append(Layer(channels, masks, pool=(shrink, shrink)))
                side, channels = side // shrink, masks
        hidden = dense(side**2 * channels + extras, self.hidden, "all")
        return [*plan, hidden, dense(self.hidden, len(self.classes_))]

    def _check_state(self) -> None:
        Network.from_flat(self._plan(), self.weights_)
