"""Random variations of pictures, for training the networks that read them."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Interval

from ocrpipe.normalize.view import MIDDLE
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Floats
from ocrpipe.step import Natural, PlaneStep, Seed, Share

_KNOTS_APART = 0.34  # heights between the knots of the elastic field
_CUBIC_REACH = 2
_TALLEST_MAP = 32_000  # OpenCV's limit is a little above this


@dataclass(repr=False, eq=False)
class Jitter(PlaneStep):
    """Add copies of each training picture, moved, turned, zoomed, bent and lit otherwise.

    It is to `picture` what `distort` is to `ink`. Each amount is the limit of a uniform draw,
    except `elastic`. Recognition skips this step.

    Parameters
    ----------
    copies : varied copies of each image; `auto` makes more of them the smaller the set. `network`
        as a classifier sees a new one at every update instead.
    shift : as a share of the height.
    rotation : in degrees.
    shear : horizontal shift per unit of height.
    stretch : relative change of the size, and half as much of the width alone.
    elastic : typical displacement by a smooth random field, as a share of the height.
    light : relative change of the contrast; shading and noise grow with it.
    inverted : the share of the copies that swap dark and light.
    random_state : seed.

    Shapes
    ------
    n planes of one size give n planes of that size, one copy of each.

    Examples
    --------
    >>> views = [np.eye(32), np.eye(32)]
    >>> Jitter(random_state=0).transform(views).stack.shape
    (2, 32, 32)
    """

    copies: Natural | Literal["auto"] = "auto"
    shift: Share = 0.08
    rotation: Annotated[float, Interval(ge=0, le=180)] = 6.0
    shear: Share = 0.12
    stretch: Annotated[float, Interval(ge=0, le=0.5)] = 0.15
    elastic: Annotated[float, Interval(ge=0, le=0.2)] = 0.015
    light: Share = 0.3
    inverted: Share = 0.1
    random_state: Seed = None

    reads_pictures: ClassVar[bool] = True

    def copies_for(self, samples: int) -> int:
        """How many copies to make of each image in a set of `samples`."""
        return self.copies if self.copies != "auto" else min(round(20_000 / samples), 20)

    def transform(self, X: Any) -> Planes:
        return self.distort(Planes.of(X), np.random.default_rng(self.random_state))

    def distort(self, planes: Planes, rng: np.random.Generator) -> Planes:
        """One new variation of every plane."""
        return planes.with_stack(self.vary(planes.stack, rng)) if len(planes) else planes

    def vary(self, views: Floats, rng: np.random.Generator) -> Floats:
        """The same for (n, height, width) views. A long line keeps its ends within the picture."""
        count, height, width = views.shape
        if count > 1 and count * (height + 2 * _CUBIC_REACH) > _TALLEST_MAP:
            return np.concatenate([self.vary(half, rng) for half in np.array_split(views, 2)])
        down, across = _between_knots(height, height), _between_knots(width, height).T
        knots = np.linspace(-0.5, 0.5, len(across)) * (width - 1)
        y, x = np.linspace(-0.5, 0.5, down.shape[1])[:, None] * (height - 1), knots[None]
        lift, slide, turn, lean, zoom, widen, gain = rng.uniform(-1, 1, (7, count, 1, 1))
        square = min(height / width, 1)
        turn, zoom = np.radians(self.rotation) * turn * square**0.5, 1 + self.stretch * zoom
        wide = 1 + (zoom * (1 + self.stretch * widen / 2) - 1) * square
        bends = self.elastic * height * rng.standard_normal((2, count, len(y), len(knots)))
        rows = zoom * y + turn * x + self.shift * height * lift + bends[0] + (height - 1) / 2
        columns = wide * x + (self.shear * lean - turn) * y + self.shift * height * slide
        columns = columns + bends[1] + (width - 1) / 2
        shading = 0.12 * self.light * rng.standard_normal(rows.shape) * rng.random((count, 1, 1))
        rows, columns, shading = down @ np.array([rows, columns, shading], np.float32) @ across

        varied = _sampled(views, rows, columns) - np.float32(MIDDLE)
        sign = np.where(rng.random((count, 1, 1)) < self.inverted, -1, 1)
        varied *= (sign * (1 + self.light * gain)).astype(np.float32)
        grain = 0.25 * self.light * rng.random((count, 1, 1), np.float32) ** 2
        varied += shading + grain * (rng.random(views.shape, np.float32) - np.float32(0.5))
        return np.clip(varied + np.float32(MIDDLE), 0, 1)


def _between_knots(length: int, height: int) -> Floats:
    """(length, knots) weights that interpolate between evenly spaced knots."""
    knots = max(round(length / height / _KNOTS_APART), 1) + 1
    away = np.abs(np.linspace(0, knots - 1, length)[:, None] - np.arange(knots))
    return np.maximum(1 - away, 0).astype(np.float32)


def _sampled(views: Floats, rows: Floats, columns: Floats) -> Floats:
    """All views as one tall picture, which takes one call; beyond an edge, the edge goes on."""
    import cv2

    count, height, width = views.shape
    spaced = np.pad(views, ((0, 0), (_CUBIC_REACH,) * 2, (0, 0)), "edge")
    firsts = np.arange(count, dtype=np.float32) * spaced.shape[1] + _CUBIC_REACH
    rows = rows.clip(0, height - 1) + firsts[:, None, None]
    tall = cv2.remap(
        spaced.reshape(-1, width),
        columns.reshape(-1, width),
        rows.reshape(-1, width),
        cv2.INTER_CUBIC,
        borderMode=cv2.BORDER_REPLICATE,
    )
    return np.asarray(tall, np.float32).reshape(views.shape)
