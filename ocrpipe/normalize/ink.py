"""From any picture to its ink: the first step of every pipeline."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ocrpipe.arrays import Floats, Ints, Picture
from ocrpipe.kernels import kernel
from ocrpipe.planes import Planes
from ocrpipe.step import PlaneStep, Side

Polarity = Literal["auto", "dark", "light"]


class Ink(PlaneStep):
    """Separate ink from paper and crop to the character.

    Parameters
    ----------
    polarity : {"auto", "dark", "light"}
        Whether the ink is darker or lighter than the paper; "auto" decides image by image.
    max_size : int
        Larger characters are shrunk until their longer side has this many pixels.
    """

    def __init__(self, polarity: Polarity = "auto", max_size: Side = 64) -> None:
        self.polarity = polarity
        self.max_size = max_size

    def transform(
        self,
        X: Sequence[Picture] | Picture,
        polarity: Polarity | None = None,
        training: bool = False,
    ) -> Planes:
        greys = [picture if picture.ndim == 2 else picture.min(axis=2) for picture in X]
        sizes = np.array([grey.shape for grey in greys], np.int64).reshape(-1, 2)
        pixels = np.concatenate([np.empty(0, np.uint8), *greys], axis=None)
        out, shapes = np.empty(len(pixels), np.float32), np.ones_like(sizes)
        extents = np.zeros(sizes.shape, np.float32)
        sign = {"auto": 0, "dark": -1, "light": 1}[polarity or self.polarity]
        planes = Planes(out[: _crop(pixels, sizes, sign, out, shapes, extents)], shapes, extents)
        if shapes.max(initial=0) <= self.max_size:
            return planes
        small = Planes.of([self._shrink(planes.plane(i)) for i in range(len(planes))])
        return Planes(small.pixels, small.shapes, extents)

    def _shrink(self, plane: Floats) -> Floats:
        import cv2

        scale = self.max_size / max(plane.shape)
        if scale >= 1:
            return plane
        size = [max(1, round(side * scale)) for side in plane.shape[::-1]]
        small = np.asarray(cv2.resize(plane, size, interpolation=cv2.INTER_AREA), np.float32)
        return small / small.max()


@kernel
def _crop(
    pixels: Picture, sizes: Ints, sign: int, out: Floats, shapes: Ints, extents: Floats
) -> int:
    start = written = 0
    for index in range(len(sizes)):
        height, width = sizes[index]
        grey = pixels[start : start + height * width].reshape(height, width)
        start += height * width
        low, high = np.float32(grey.min()), np.float32(grey.max())
        if high - low < 16:
            out[written] = 0
            written += 1
            continue
        rim = (grey[0].mean() + grey[-1].mean() + grey[:, 0].mean() + grey[:, -1].mean()) / 4
        light = sign > 0 if sign else rim + grey.mean() < low + high
        paper, gain = (low, 1 / (high - low)) if light else (high, 1 / (low - high))
        top, bottom, left, right = height, 0, width, 0
        for y in range(height):
            for x in range(width):
                if (grey[y, x] - paper) * gain > 0.1:
                    top, bottom = min(top, y), y + 1
                    left, right = min(left, x), max(right, x + 1)
        for y in range(top, bottom):
            for x in range(left, right):
                out[written] = (grey[y, x] - paper) * gain
                written += 1
        shapes[index, 0] = extents[index, 0] = bottom - top
        shapes[index, 1] = extents[index, 1] = right - left
    return written
