"""Gabor filters on a grid of zones."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from annotated_types import Interval
from numpy.typing import NDArray

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.step import PlaneStep


@dataclass(repr=False, eq=False)
class Gabor(PlaneStep):
    """The magnitudes of complex Gabor filters, which answer to strokes of one orientation.

    The output has zones x zones x orientations values, in that order; the first orientation is
    that of upright strokes.

    Parameters
    ----------
    zones : filter centres along each side.
    orientations : spread evenly over half a circle.
    wavelength : in zones; about twice the width of a stroke is best.
    sigma : the standard deviation of the Gaussian envelope, in zones.
    power : exponent applied to every value.

    Shapes
    ------
    n planes of one size give (n, zones x zones x orientations).

    Examples
    --------
    >>> Gabor().transform([np.eye(40)]).shape
    (1, 256)
    """

    zones: Annotated[int, Interval(ge=1, le=64)] = 8
    orientations: Annotated[int, Interval(ge=1, le=32)] = 4
    wavelength: Annotated[float, Interval(ge=0.1, le=100)] = 2.4
    sigma: Annotated[float, Interval(ge=0.1, le=100)] = 0.7
    power: Annotated[float, Interval(gt=0, le=2)] = 0.5

    def transform(self, X: Any) -> Floats:
        stack = Planes.of(X).stack.astype(np.complex64)
        count, height, width = stack.shape
        out = np.empty((count, self.zones, self.zones, self.orientations), np.float32)
        for number in range(self.orientations):  # a round envelope makes each filter separable
            angle = np.pi * number / self.orientations
            down = _waves(height, self.zones, np.sin(angle) / self.wavelength, self.sigma)
            across = _waves(width, self.zones, np.cos(angle) / self.wavelength, self.sigma)
            out[..., number] = np.abs(down @ stack @ across.T)
        return out.reshape(count, -1) ** np.float32(self.power)


@lru_cache
def _waves(side: int, zones: int, frequency: float, sigma: float) -> NDArray[np.complex64]:
    """(zones, side): one factor of each filter, with all lengths measured in zones."""
    offsets = (np.arange(side) + 0.5) * zones / side - (np.arange(zones)[:, None] + 0.5)
    envelope = np.exp(-0.5 * (offsets / sigma) ** 2) * zones / (side * sigma * np.sqrt(2 * np.pi))
    envelope[envelope < 1e-7] = 0  # products of the far tails would be slow denormals
    return np.asarray(envelope * np.exp(2j * np.pi * frequency * offsets), np.complex64)
