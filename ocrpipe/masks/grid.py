"""A grid of small masks over the plane, and the features x = rho(Fz) that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from annotated_types import Interval
from numpy.typing import NDArray

from ocrpipe.errors import PipelineError
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.runtime.kernels import kernel
from ocrpipe.step import Count, Positive, Step, require

Taps: TypeAlias = NDArray[np.uint32]  # unsigned, so that kernels test for no negative index


class Filters(NamedTuple):
    """Masks as the kernels take them: both arrays are (pixels of a mask, masks).

    `taps` says which pixel of the flattened plane each weight meets; one past the last stands for
    the zeros around the plane. `gain` and `bias` are the sigmoid's a and b.
    """

    weights: Floats
    taps: Taps
    gain: np.float32
    bias: np.float32

    def features(self, stack: Floats) -> Floats:
        """The masks' responses to (n, height, width) planes, as (n, masks)."""
        out = np.empty((len(stack), self.weights.shape[1]), np.float32)
        _features(self, stack.reshape(len(stack), -1), out)
        return out


@dataclass(repr=False, eq=False)
class MaskGrid(Step):
    """Local masks at regular intervals, each followed by the sigmoid 1 / (1 + exp(b - a x)).

    Parameters
    ----------
    mask_size : side of each mask, in pixels.
    interval : pixels from one mask's centre to the next; the first is on the plane's corner.
    sigma_x : the Gaussian mask is A exp(-(x^2 / sigma_x + y^2 / sigma_y) / 2), as in equation 5
        of "Similar Pattern Discrimination by Filter Mask Learning".
    sigma_y : a little less than `sigma_x` in that paper.
    mask_sum : sets A: what a mask gives on solid ink. By default a stroke 2.5 pixels wide
        gives 0.42.
    gain : the sigmoid's a.
    bias : its b. The defaults take 0 to 0.12, and 0.42 to 0.88.
    """

    mask_size: Annotated[int, Interval(ge=1, le=31)] = 7
    interval: Count = 3
    sigma_x: Positive = 2.4
    sigma_y: Positive = 2.0
    mask_sum: Positive = 0.7
    gain: Positive = 9.4
    bias: float = 2.0

    def gaussian(self, shape: tuple[int, ...]) -> Floats:
        """The first masks for planes of this shape: (rows, columns, mask_size, mask_size)."""
        squares = np.square(np.arange(self.mask_size) - self.mask_size // 2)
        mask = np.exp(-(squares / self.sigma_x + squares[:, None] / self.sigma_y) / 2)
        mask *= self.mask_sum / mask.sum()
        return np.tile(mask.astype(np.float32), (*self._grid(shape), 1, 1))

    def filters(self, masks: Floats, shape: tuple[int, ...]) -> Filters:
        """`masks` in the form that the kernels take, for planes of this `shape`."""
        if masks.shape[:2] != self._grid(shape):
            raise PipelineError(f"the masks were not learned on planes of {shape[0]} x {shape[1]}")
        weights = masks.reshape(-1, self.mask_size**2).T.copy()
        taps = _taps(*shape, self.mask_size, self.interval)
        return Filters(weights, taps, np.float32(self.gain), np.float32(self.bias))

    def _grid(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(-(-side // self.interval) for side in shape)


class LearnedGrid(MaskGrid):
    """A grid whose `masks_` are part of the model."""

    learned: ClassVar[Mapping[str, str]] = {"masks_": "float32[rows, columns, side, side]"}
    masks_: Floats

    def respond(self, X: Any) -> Floats:
        """The learned masks' responses to n planes, as (n, masks)."""
        stack = Planes.of(X).stack
        return self.filters(self.masks_, stack.shape[1:]).features(stack)

    def _check_state(self) -> None:
        require(self.masks_.shape[2] == self.mask_size, "the masks are not of 'mask_size'")


@lru_cache
def _taps(height: int, width: int, size: int, interval: int) -> Taps:
    numbers = np.arange(height * width, dtype=np.uint32).reshape(height, width)
    padded = np.pad(numbers, (size // 2, (size - 1) // 2), constant_values=numbers.size)
    windows = np.lib.stride_tricks.sliding_window_view(padded, (size, size))
    taps: Taps = windows[::interval, ::interval].reshape(-1, size * size).T.copy()
    return taps


@kernel
def respond(filters: Filters, plane: Floats, patches: Floats, x: Floats) -> None:
    """Equations 1 and 6 for one plane that ends in an extra zero; `patches` is left holding z."""
    weights, taps = filters.weights, filters.taps
    x[:] = 0
    for tap in range(len(taps)):
        for mask in range(len(x)):
            patches[tap, mask] = plane[taps[tap, mask]]
        for mask in range(len(x)):
            x[mask] += weights[tap, mask] * patches[tap, mask]
    for mask in range(len(x)):
        x[mask] = 1 / (np.float32(1) + np.exp(filters.bias - filters.gain * x[mask]))


@kernel
def _features(filters: Filters, planes: Floats, out: Floats) -> None:
    plane, patches = np.zeros(planes.shape[1] + 1, np.float32), np.empty_like(filters.weights)
    for index in range(len(planes)):
        for at in range(planes.shape[1]):
            plane[at] = planes[index, at]
        respond(filters, plane, patches, out[index])
