"""Probabilistic descent of masks and references together.

The equations are those of "Similar Pattern Discrimination by Filter Mask Learning".
"""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Interval

from ocrpipe.errors import PipelineError
from ocrpipe.masks.grid import Filters, LearnedGrid, respond
from ocrpipe.runtime.arrays import Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel
from ocrpipe.runtime.progress import track
from ocrpipe.step import Natural, NonNegative, Positive, Seed

_OBSERVED = 1000  # patterns from which delta and the rates are estimated
_CONTRIBUTES = 2.0  # |delta d| up to which a pattern counts; l'(d) is then 0.42 of its peak
_NEGLIGIBLE = 8.0  # |delta d| beyond which l'(d) is under a thousandth of its peak
_LEAST_STEPS = 2000  # in an epoch; a small set is gone through several times


class DescentSettings(NamedTuple):
    """The paper's delta, epsilon_f and epsilon_r."""

    delta: float
    mask_rate: float
    reference_rate: float


@dataclass(repr=False, eq=False)
class MaskLearner(LearnedGrid):
    """Masks and one reference a class, moved to lower the loss l(d) = 1 / (1 + exp(-delta d)).

    d is the squared distance to the right reference less that to the best wrong one.

    Parameters
    ----------
    epochs : passes over the training set; the rates fall linearly to zero.
    step : how far one update moves delta d for a pattern on the boundary. It sets the size of
        both `auto` rates, whatever the scale of the data.
    contributing : `auto` delta is set so that this share of the patterns take part in learning.
    delta : the loss's steepness; `auto` takes it from the first references' values of d.
    mask_rate : epsilon_f; `auto` makes masks and references change by the same proportion
        (equation 11), and 0 keeps the masks Gaussian.
    reference_rate : epsilon_r.
    random_state : seed.
    """

    epochs: Natural = 10
    step: Annotated[float, Interval(gt=0, le=20)] = 4.0
    contributing: Annotated[float, Interval(gt=0, le=1)] = 0.2
    delta: Positive | Literal["auto"] = "auto"
    mask_rate: NonNegative | Literal["auto"] = "auto"
    reference_rate: NonNegative | Literal["auto"] = "auto"
    random_state: Seed = None

    def _learn(self, stack: Floats, y: Ints) -> Floats:
        """Set `masks_`, and return the references; `y` numbers the classes from 0."""
        rng = np.random.default_rng(self.random_state)
        masks = self.gaussian(stack.shape[1:])
        filters, planes = self.filters(masks, stack.shape[1:]), stack.reshape(len(stack), -1)
        sums = np.zeros((y.max() + 1, filters.weights.shape[1]))
        np.add.at(sums, y, filters.features(stack))
        references = (sums / np.bincount(y)[:, None]).astype(np.float32)
        observed = rng.permutation(len(y))[:_OBSERVED]
        settings = self._estimate(filters, references, planes[observed], y[observed])

        for epoch in track(range(self.epochs), "Learning filter masks"):
            order = rng.permutation(max(len(y), _LEAST_STEPS)) % len(y)
            decay = 1 - (epoch + np.arange(len(order)) / len(order)) / self.epochs
            descend(filters, references, planes, y, order, decay, settings)
            if not (np.abs(references).max() < 1e12 and np.isfinite(filters.weights).all()):
                raise PipelineError("mask learning diverged: lower its rates, or leave them 'auto'")
        self.masks_ = filters.weights.T.reshape(masks.shape).copy()
        return references

    def _estimate(
        self, filters: Filters, references: Floats, planes: Floats, y: Ints
    ) -> DescentSettings:
        """Section 4, with measured averages in place of a person's observation."""
        x = filters.features(planes)
        distances = np.square(references).sum(axis=1) - 2 * x @ references.T
        rows = np.arange(len(y))
        own, distances[rows, y] = distances[rows, y], np.inf
        rivals = distances.argmin(axis=1)
        width = float(np.quantile(np.abs(own - distances[rows, rivals]), self.contributing))
        delta = _CONTRIBUTES / max(width, 1e-3) if self.delta == "auto" else float(self.delta)

        # The gradients of d: by the two references, and by the masks' weights, as slopes times z.
        by_references = 2 * np.stack([x - references[y], x - references[rivals]])
        slopes = filters.gain * x * (1 - x) * (by_references[0] - by_references[1])
        z, z_squared = _patch_sums(filters, planes), _patch_sums(filters, np.square(planes))

        mask_change = (np.abs(slopes) * z).mean() / np.abs(filters.weights).sum(axis=0).mean()
        reference_change = np.abs(by_references).mean() / np.abs(references).mean()
        ratio = float(reference_change / max(mask_change, 1e-12))  # equation 11
        if self.mask_rate == 0:
            ratio = 0.0

        # An update moves d by l'(d) times each rate times its squared gradient; l'(0) = delta / 4.
        reach = np.square(by_references).sum() + ratio * (np.square(slopes) * z_squared).sum()
        rate = 4 * self.step / (delta**2 * max(float(reach) / len(y), 1e-12))
        rate = min(rate, 1 / delta) if self.reference_rate == "auto" else self.reference_rate
        mask_rate = ratio * rate if self.mask_rate == "auto" else self.mask_rate
        return DescentSettings(delta, float(mask_rate), float(rate))


def _patch_sums(filters: Filters, planes: Floats) -> Floats:
    """The sum of the pixels under each mask."""
    cover = np.zeros((planes.shape[1] + 1, filters.taps.shape[1]), np.float32)
    cover[filters.taps, np.arange(cover.shape[1])] = 1
    return planes @ cover[:-1]


@kernel
def descend(
    filters: Filters,
    references: Floats,
    planes: Floats,
    y: Ints,
    order: Ints,
    decay: Doubles,
    settings: DescentSettings,
) -> None:
    """Update the filters' weights and the references in place, one pattern at a time."""
    weights, masks = filters.weights, references.shape[1]
    plane, patches = np.zeros(planes.shape[1] + 1, np.float32), np.empty_like(weights)
    x, change = np.empty(masks, np.float32), np.empty(masks, np.float32)
    for step, sample in enumerate(order):
        for at in range(planes.shape[1]):
            plane[at] = planes[sample, at]
        respond(filters, plane, patches, x)
        rival, d = _misclassification(x, references, y[sample])
        if abs(settings.delta * d) > _NEGLIGIBLE:
            continue

        loss = 1 / (1 + np.exp(-settings.delta * d))
        push = 2 * decay[step] * settings.delta * loss * (1 - loss)  # 2 l'(d), equation 7
        mask_step = np.float32(settings.mask_rate * push)
        reference_step = np.float32(settings.reference_rate * push)
        right, wrong = references[y[sample]], references[rival]
        for mask in range(masks):
            to_right, to_wrong = x[mask] - right[mask], x[mask] - wrong[mask]
            slope = filters.gain * x[mask] * (np.float32(1) - x[mask])
            change[mask] = mask_step * slope * (to_wrong - to_right)  # equation 3, both signs
            right[mask] += reference_step * to_right  # equation 4
            wrong[mask] -= reference_step * to_wrong
        for tap in range(len(weights)):
            for mask in range(masks):
                weights[tap, mask] += change[mask] * patches[tap, mask]


@kernel
def _misclassification(x: Floats, references: Floats, label: int) -> tuple[int, float]:
    """The best wrong class, and d = S_ok - S_err."""
    own, best, rival = 0.0, np.inf, 0
    for other in range(len(references)):
        distance = np.float32(0)
        for at in range(len(x)):
            distance += (x[at] - references[other, at]) ** 2  # equation 2
        if other == label:
            own = float(distance)
        elif distance < best:
            best, rival = float(distance), other
    return rival, own - best
