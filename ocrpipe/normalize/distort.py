"""Random variations of the training characters."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Interval

from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats, Ints
from ocrpipe.runtime.kernels import kernel, larger, smaller
from ocrpipe.step import Natural, PlaneStep, Seed, Share

_SMALLEST_SIDE = 28  # small characters are enlarged, or a second interpolation would blur them
_WAVES = 3  # cosines along each axis of the elastic field
_PADDING = 2


@dataclass(repr=False, eq=False)
class Distort(PlaneStep):
    """Add copies of each training character, turned, sheared, stretched, bent and re-inked.

    Each amount is the limit of a uniform draw, except `elastic`. Recognition skips this step.

    Parameters
    ----------
    copies : distorted copies of each image; `auto` makes more of them the smaller the set.
    rotation : in degrees.
    shear : horizontal shift per unit of height.
    stretch : relative change of the height, and of the width.
    elastic : typical displacement by a smooth random field, as a share of the character's size.
    thickness : how much strokes swell or thin; at 1, by about a thirtieth of the size a side.
    random_state : seed.

    Shapes
    ------
    n planes of any sizes give n planes, one copy of each, of the sizes that their ink needs.

    Examples
    --------
    >>> copies = Distort(random_state=0).transform([np.eye(30), np.eye(30)])
    >>> len(copies), np.array_equal(copies.plane(0), copies.plane(1))
    (2, False)
    """

    copies: Natural | Literal["auto"] = "auto"
    rotation: Annotated[float, Interval(ge=0, le=180)] = 8.0
    shear: Share = 0.15
    stretch: Annotated[float, Interval(ge=0, le=0.5)] = 0.15
    elastic: Annotated[float, Interval(ge=0, le=0.2)] = 0.03
    thickness: Share = 0.6
    random_state: Seed = None

    reads_pictures: ClassVar[bool] = False

    def copies_for(self, samples: int) -> int:
        """How many copies to make of each image in a set of `samples`."""
        if self.copies != "auto":
            return self.copies
        return int(np.clip(round(160_000 / samples), 0, 100))

    def transform(self, X: Any) -> Planes:
        return self.distort(Planes.of(X), np.random.default_rng(self.random_state))

    def distort(self, planes: Planes, rng: np.random.Generator) -> Planes:
        """One new variation of every plane."""
        count = len(planes)
        angle, shear, tall, wide, weight = rng.uniform(-1, 1, (5, count))
        angle, shear = np.radians(self.rotation) * angle, self.shear * shear
        stretch = 1 + self.stretch * np.stack([tall, wide], axis=1)
        cos, sin = np.cos(angle), np.sin(angle)
        longest = planes.shapes.max(axis=1)
        zoom = np.maximum(_SMALLEST_SIDE / longest, 1)

        # Matrices act on (y, x), from the centre of the source to the centre of the copy.
        forward = np.stack([cos, sin, shear * cos - sin, cos + shear * sin], axis=1)
        forward = forward.reshape(count, 2, 2) * (zoom[:, None] * stretch)[:, :, None]
        bend = self.elastic * longest
        reach = np.einsum("nij,nj->ni", np.abs(forward), planes.shapes + (1 + 2 * bend)[:, None])
        shapes = np.ceil(reach).astype(np.int64) + 2
        waves = rng.standard_normal((count, 2, _WAVES, _WAVES)) * bend[:, None, None, None]
        waves[:, :, 0, 0] = 0  # a plain shift would only push ink off the plane

        copies = Planes(
            np.empty(int(shapes.prod(axis=1).sum()), np.float32),
            shapes,
            (planes.extents * stretch).astype(np.float32),
        )
        _warp(
            planes.pixels,
            planes.starts,
            planes.shapes,
            np.linalg.inv(forward).astype(np.float32),
            (waves / np.sqrt(2)).astype(np.float32),
            copies.pixels,
            copies.starts,
            shapes,
        )
        if self.thickness:
            swell = self.thickness * weight * longest * zoom / _SMALLEST_SIDE
            _swell(copies.pixels, copies.starts, shapes, swell.astype(np.float32))
        return copies


@kernel
def _warp(
    pixels: Floats,
    starts: Ints,
    shapes: Ints,
    backward: Floats,
    waves: Floats,
    out: Floats,
    out_starts: Ints,
    out_shapes: Ints,
) -> None:
    zero, half = np.float32(0), np.float32(0.5)
    for index in range(len(shapes)):
        height, width = shapes[index, 0], shapes[index, 1]
        rows, columns = out_shapes[index, 0], out_shapes[index, 1]
        stride = width + 2 * _PADDING
        padded = np.zeros((height + 2 * _PADDING) * stride, np.float32)
        for y in range(height):
            source = pixels[starts[index] + y * width :]
            target = padded[(y + _PADDING) * stride + _PADDING :]
            for x in range(width):
                target[x] = source[x]

        across = np.empty((_WAVES, columns), np.float32)
        for x in range(columns):
            cosine = np.cos(np.float32(np.pi * (x + 0.5) / columns))
            across[0, x], across[1, x], across[2, x] = x, cosine, 2 * cosine * cosine - 1
        places = np.empty((2, columns), np.float32)
        for y in range(rows):
            first = np.cos(np.float32(np.pi * (y + 0.5) / rows))
            second = np.float32(2 * first * first - 1)
            for axis in range(2):
                wave, side = waves[index, axis], shapes[index, axis]
                step = backward[index, axis, 1]
                flat = wave[0, 0] + first * wave[1, 0] + second * wave[2, 0]
                slow = wave[0, 1] + first * wave[1, 1] + second * wave[2, 1]
                fast = wave[0, 2] + first * wave[1, 2] + second * wave[2, 2]
                origin = backward[index, axis, 0] * (y - (rows - 1) / 2) - step * (columns - 1) / 2
                offset = np.float32(origin + flat + (side - 1) / 2 + _PADDING)
                last = np.float32(side + _PADDING) + half
                for x in range(columns):
                    place = offset + step * across[0, x] + slow * across[1, x] + fast * across[2, x]
                    places[axis, x] = smaller(larger(place, zero), last)
            target = out[out_starts[index] + y * columns :]
            for x in range(columns):
                top, left = np.int32(places[0, x]), np.int32(places[1, x])
                down, right = places[0, x] - np.float32(top), places[1, x] - np.float32(left)
                at = top * stride + left
                upper, lower = padded[np.uint64(at)], padded[np.uint64(at + stride)]
                upper += right * (padded[np.uint64(at + 1)] - upper)
                lower += right * (padded[np.uint64(at + stride + 1)] - lower)
                target[x] = upper + down * (lower - upper)


@kernel
def _swell(pixels: Floats, starts: Ints, shapes: Ints, amounts: Floats) -> None:
    """Grey dilation by `amounts` pixels, or erosion where negative, which never erases a stroke."""
    for index in range(len(shapes)):
        plane, width = pixels[starts[index] : starts[index + 1]], shapes[index, 1]
        before = np.zeros(len(plane) + 2 * width, np.float32)
        here, above, below = before[width:], before, before[2 * width :]
        left, right = before[width - 1 :], before[width + 1 :]
        sign = np.float32(1 if amounts[index] > 0 else -1)
        remaining = amounts[index] if amounts[index] > 0 else min(-amounts[index], np.float32(0.7))
        while remaining > 0:
            share = min(remaining, np.float32(1))
            remaining -= np.float32(1)
            for at in range(len(plane)):
                here[at] = plane[at]
            for at in range(len(plane)):
                sideways = larger(sign * left[at], sign * right[at])
                upright = larger(sign * above[at], sign * below[at])
                extreme = sign * larger(larger(sideways, upright), sign * here[at])
                plane[at] = here[at] + share * (extreme - here[at])
