"""The pretrained network, tuned on the user's pictures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from annotated_types import Interval

from ocrpipe.classifiers.base import Classifier
from ocrpipe.nets.descent import AdamW, minibatches
from ocrpipe.nets.losses import cross_entropy, cross_entropy_gradient
from ocrpipe.nets.pretrained import LabelledNetwork, as_input, shipped
from ocrpipe.nets.training import Minibatch, Schedule, train
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.step import (
    Count,
    Natural,
    NonNegative,
    Positive,
    Seed,
    Share,
    State,
    nest_state,
    part_state,
    require,
)

Draw = Callable[[Ints, int | None], Planes]

_BATCH, _FEWEST_STEPS, _SAMPLE = 48, 40, 192
_LAST_BATCH, _LAST_STEPS, _LAST_RATE = 128, 200, 0.01


@dataclass(repr=False, eq=False)
class TunedNetwork(Classifier):
    """The shipped convolutional network, pretrained on drawn scenes and fine-tuned on your images.

    It follows `picture`, with no `features`. The last layer is fitted first, and then all layers
    but the `frozen` ones. With `augment`, every update sees newly varied pictures.

    Parameters
    ----------
    epochs : passes over the training set; with 0, only the last layer is fitted.
    max_samples : tuning ends after this many samples, or two passes if that is more.
    frozen : how many of the first layers stay as they are, which saves time.
    learning_rate : AdamW's peak rate.
    weight_decay : AdamW's decay.
    smoothing : share of each target that is spread over all classes.
    random_state : seed.

    Shapes
    ------
    n planes of 32 x 32 from `PictureView` and y (n,) give scores (n, classes).

    Examples
    --------
    >>> views, y = [np.eye(32), np.eye(32)[::-1]], ["falling", "rising"]
    >>> TunedNetwork(epochs=0, random_state=0).fit(views, y).predict(views).tolist()
    ['falling', 'rising']
    """

    epochs: Natural = 25
    max_samples: Count = 32_000
    frozen: Annotated[int, Interval(ge=0, le=5)] = 2
    learning_rate: Positive = 0.002
    weight_decay: NonNegative = 0.05
    smoothing: Share = 0.03
    random_state: Seed = None

    takes_planes: ClassVar[bool] = True
    reads_pictures: ClassVar[bool] = True

    def start_from(self, start: LabelledNetwork) -> Self:
        """Tune this network instead of the shipped one."""
        self.start_ = start
        return self

    def bind_labels(self, labels: Sequence[str]) -> None:
        """With the classes' texts, what the network knows of them already is kept."""
        self.labels_ = labels

    @property
    def reader(self) -> LabelledNetwork:
        """The tuned network with its labels."""
        return self.reader_

    def embed(self, planes: Planes) -> Floats:
        """What the last layer is given before any tuning."""
        return self._start().run(planes.stack, stop=-1)[:, 0, 0]

    def fit_embedded(self, embedded: Floats, draw: Draw, y: Ints, effort: float = 1.0) -> Self:
        """Like `fit`, for samples that are made on demand, whose `embed` is known."""
        self._descend(embedded, draw, self._start_fit(None, y)[1], effort)
        return self

    def _fit(self, X: Any, y: Ints) -> None:
        planes = Planes.of(X)
        self._descend(self.embed(planes), lambda rows, _seed: planes.take(rows), y, 1.0)

    def _descend(self, embedded: Floats, draw: Draw, y: Ints, effort: float) -> None:
        rng, labels = np.random.default_rng(self.random_state), getattr(self, "labels_", None)
        names = [labels[each] if labels else str(each) for each in self.classes_]
        network = self._start().network.with_last(self._last_layer(embedded, y, names, rng))

        def batch(rows: Ints, seed: int) -> Minibatch:
            return Minibatch(
                as_input(draw(rows, seed).stack), cross_entropy(y[rows], self.smoothing)
            )

        if samples := effort * min(self.epochs * len(y), max(self.max_samples, 2 * len(y))):
            steps = max(round(samples / _BATCH), _FEWEST_STEPS)
            updates = (
                [partial(batch, rows, int(rng.integers(2**63)))]
                for rows in minibatches(len(y), _BATCH, steps, rng)
            )
            rate, decay = self.learning_rate, self.weight_decay
            schedule = Schedule(steps, rate, decay, self.frozen, "Tuning the network")
            sample = batch(rng.integers(len(y), size=_SAMPLE), 0).maps
            network = train(network, updates, schedule, sample)
        self.reader_ = LabelledNetwork(network, names).rounded()

    def _last_layer(
        self, embedded: Floats, y: Ints, names: list[str], rng: np.random.Generator
    ) -> Floats:
        """Starts from the network's own outputs where those fit, and else from the class means."""
        start, counts = self._start(), np.bincount(y)
        old, middle = start.network.blocks[-1], embedded.mean(axis=0)
        means = np.zeros((len(names), embedded.shape[1]), np.float32)
        np.add.at(means, y, embedded - middle)
        means /= np.linalg.norm(means, axis=1, keepdims=True) + np.float32(1e-9)
        weights = np.ascontiguousarray(means.T * np.linalg.norm(old[:-1], axis=0).mean() / 2)
        biases = np.zeros(len(names), np.float32)

        columns = {label: column for column, label in enumerate(start.labels)}
        known = np.flatnonzero([name in columns for name in names])
        if len(known) > 1:
            own = old[:, [columns[names[number]] for number in known]]
            own = own - own.mean(axis=1, keepdims=True)
            # A label such as 7 may be only the number of a class, and not the digit.
            hits = np.bincount(y, known[(embedded @ own[:-1] + own[-1]).argmax(axis=1)] == y)
            fitting = hits[known] > counts[known] / 3
            weights[:, known[fitting]] = own[:-1, fitting]
            biases[known[fitting]] = (own[-1] + middle @ own[:-1])[fitting]

        steps = max(_LAST_STEPS, 3 * len(y) // _LAST_BATCH)
        optimizer = AdamW([weights, biases], _LAST_RATE, self.weight_decay, steps)
        for rows in minibatches(len(y), _LAST_BATCH, steps, rng):
            inputs = embedded[rows] - middle
            deltas = cross_entropy_gradient(inputs @ weights + biases, y[rows], self.smoothing)
            optimizer.step([inputs.T @ deltas, deltas.sum(axis=0)])
        return np.vstack([weights, biases - middle @ weights])

    def _start(self) -> LabelledNetwork:
        return getattr(self, "start_", None) or shipped("characters")

    def _scores(self, X: Any) -> Floats:
        return self.reader_.run(Planes.of(X).stack)[:, 0, 0]

    def export_state(self) -> State:
        return super().export_state() | nest_state("reader", self.reader_.export_state())

    def import_state(self, state: State) -> None:
        super().import_state(state)
        self.reader_ = LabelledNetwork.from_state(part_state("reader", state))
        outputs = self.reader_.network.plan[-1].outputs
        require(outputs == len(self.classes_), "its network has not one output for each class")
