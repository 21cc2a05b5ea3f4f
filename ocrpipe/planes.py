"""The batch that travels from normalization to features."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocrpipe.errors import PipelineError
from ocrpipe.runtime.arrays import Bools, Floats, Ints
from ocrpipe.runtime.kernels import kernel


@dataclass(frozen=True)
class Planes:
    """Ink planes (0 is paper, 1 is full ink) of any sizes, packed row by row into one array.

    Attributes
    ----------
    pixels : every plane's values, one plane after another; float32, or uint8 once `compact`.
    shapes : (n, 2) height and width of each plane, at least 1 x 1.
    extents : (n, 2) height and width of the ink in the original image; zeros for a blank one.

    Examples
    --------
    >>> planes = Planes.of([np.ones((4, 2)), np.eye(3)])
    >>> len(planes), planes.pixels.shape, planes.plane(1).shape
    (2, (17,), (3, 3))
    """

    pixels: NDArray[Any]
    shapes: Ints
    extents: Floats

    @classmethod
    def of(cls, planes: "Planes | Sequence[ArrayLike] | NDArray[Any]") -> "Planes":
        """`planes` as a batch, so that steps also take a stack or a list of ink arrays."""
        if isinstance(planes, Planes):
            return planes
        arrays = [np.asarray(plane, np.float32) for plane in planes]
        if any(array.ndim != 2 or array.size == 0 for array in arrays):
            raise PipelineError("expected ink planes: two-dimensional arrays with 0 for paper")
        shapes = np.array([array.shape for array in arrays], np.int64).reshape(-1, 2)
        pixels = np.concatenate([np.empty(0, np.float32), *(array.ravel() for array in arrays)])
        return cls(pixels, shapes, shapes.astype(np.float32))

    @classmethod
    def join(cls, batches: Sequence["Planes"]) -> "Planes":
        """The planes of all `batches`, in order, as one batch."""
        if len(batches) == 1:
            return batches[0]
        return cls(
            np.concatenate([batch.pixels for batch in batches]),
            np.concatenate([batch.shapes for batch in batches]),
            np.concatenate([batch.extents for batch in batches]),
        )

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def starts(self) -> Ints:
        """Where each plane begins in `pixels`, and where the last one ends."""
        starts = np.zeros(len(self) + 1, np.int64)
        np.cumsum(self.shapes[:, 0] * self.shapes[:, 1], out=starts[1:])
        return starts

    @property
    def blank(self) -> Bools:
        """Which planes hold no ink."""
        return self.extents[:, 0] == 0

    @property
    def stack(self) -> Floats:
        """The planes as one (n, height, width) array, once they have been brought to one size."""
        if (self.shapes != self.shapes[0]).any():
            raise PipelineError(
                "the ink planes differ in size: end 'normalize' with a step such as 'moments'"
            )
        return self.pixels.reshape(len(self), *self.shapes[0])

    def plane(self, index: int) -> Floats:
        """One plane, as a (height, width) view of `pixels`."""
        return self.pixels[self.starts[index] : self.starts[index + 1]].reshape(self.shapes[index])

    def with_stack(self, stack: Floats) -> Self:
        """The same characters, redrawn as the (n, height, width) array `stack`."""
        shapes = np.empty_like(self.shapes)
        shapes[:] = stack.shape[1:]
        return replace(self, pixels=stack.reshape(-1), shapes=shapes)

    def replacing(self, indices: Ints, others: "Planes") -> "Planes":
        """A copy with `others` in the places `indices`."""
        order = np.arange(len(self))
        order[indices] = len(self) + np.arange(len(others))
        return Planes.join([self, others]).take(order)

    def compact(self) -> Self:
        """A copy at a quarter of the memory, to keep a training set in; `take` expands it."""
        return replace(self, pixels=(self.pixels.clip(0, 1) * 255 + 0.5).astype(np.uint8))

    def take(self, indices: Ints) -> "Planes":
        """The chosen planes, as float32."""
        shapes = self.shapes[indices]
        pixels = np.empty(int((shapes[:, 0] * shapes[:, 1]).sum()), np.float32)
        scale = np.float32(1 / 255 if self.pixels.dtype == np.uint8 else 1)
        _gather(self.pixels, self.starts[:-1][indices], self.starts[1:][indices], scale, pixels)
        return Planes(pixels, shapes, self.extents[indices])


@kernel
def _gather(pixels: NDArray[Any], starts: Ints, ends: Ints, scale: np.float32, out: Floats) -> None:
    written = 0
    for index in range(len(starts)):
        source = pixels[starts[index] : ends[index]]
        target = out[written : written + len(source)]
        for position in range(len(source)):
            target[position] = source[position] * scale
        written += len(source)
