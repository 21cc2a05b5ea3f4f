"""From the picture of a field to its writing alone: upright, and at one size."""

from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.fields.cutting.form import remove_form
from ocrpipe.normalize.ink.lines import INKED
from ocrpipe.normalize.ink.paper import lift_ink, stroke_width
from ocrpipe.normalize.ink.scene import faintest_ink, shrunk
from ocrpipe.normalize.ink.survey import FORCED
from ocrpipe.runtime.arrays import Doubles, Ints, Picture

_MOST_PIXELS = 300_000
_LONGEST = 2400
_WORKING_HEIGHT = 32
_SLANTS = np.linspace(-0.5, 0.9, 15)


class Strip(NamedTuple):
    """A line of writing; `to_picture` is the 2 x 3 map from its x and y to the picture's."""

    ink: Picture
    height: float  # of a usual character
    stroke: float
    to_picture: Doubles
    zoom: float  # the picture's pixels to one of the strip's
    picture_size: tuple[int, int] = (0, 0)  # width and height

    def box_around(self, x: Ints, y: Ints) -> tuple[int, int, int, int]:
        """The left, top, width and height that some pixels of the strip take up in the picture."""
        points = self.to_picture @ np.array([x + 0.5, y + 0.5, np.ones(len(x))])
        size = np.array(self.picture_size)
        near = np.round(points.min(axis=1) - self.zoom / 2).clip(0, size - 1)
        far = np.round(points.max(axis=1) + self.zoom / 2).clip(near + 1, size)
        return int(near[0]), int(near[1]), int(far[0] - near[0]), int(far[1] - near[1])


def find_strip(picture: Picture, prior: float, stacked: bool) -> Strip | None:
    """None for an empty field. `stacked` says that characters have parts above each other."""
    size = (picture.shape[1], picture.shape[0])
    fitting = max(size) * np.sqrt(_MOST_PIXELS / (size[0] * size[1]))
    grey, zoom = shrunk(picture, int(min(fitting, _LONGEST)))
    ink = remove_form(lift_ink(grey, _with_scarcity(grey, prior), faintest_ink(zoom)))
    if ink.max() <= INKED:
        return None
    ink = np.asarray(cv2.convertScaleAbs(ink, alpha=255 / int(ink.max())))
    writing = _writing(ink, stacked)
    if writing is None:
        return None
    (left, top, right, bottom), height = writing
    if zoom > 1.5 and height < _WORKING_HEIGHT and right - left + 4 * height < 0.6 * grey.shape[1]:
        corner = np.maximum(np.array([left, top]) - 2 * height, 0) * zoom // 1
        far = (np.array([right, bottom]) + 2 * height) * zoom
        window = picture[int(corner[1]) : int(far[1]), int(corner[0]) : int(far[0])]
        closer = find_strip(window, prior, stacked)
        return closer and closer._replace(
            to_picture=_moved(closer.to_picture, corner), picture_size=size
        )
    strip = _straightened(ink[top:bottom, left:right], height)
    to_picture = zoom * _moved(strip.to_picture, np.array([left, top]))
    return strip._replace(to_picture=to_picture, zoom=strip.zoom * zoom, picture_size=size)


def _moved(mapping: Doubles, shift: Doubles) -> Doubles:
    return mapping + np.column_stack([np.zeros((2, 2)), shift])


def _with_scarcity(grey: Picture, prior: float) -> float:
    """A field is never cropped so tight that ink outweighs paper, which settles a plain one."""
    low, high = int(grey.min()), int(grey.max())
    if abs(prior) >= FORCED or high - low < 64:
        return prior
    lightest, darkest = (
        np.mean(grey > high - (high - low) // 8),
        np.mean(grey < low + (high - low) // 8),
    )
    return -FORCED if lightest > 0.6 else FORCED if darkest > 0.6 else prior


def _writing(ink: Picture, stacked: bool) -> tuple[Ints, float] | None:
    """The left, top, right and bottom of the line of writing, and its characters' height."""
    mask = (ink > 64).view(np.uint8)
    stats = np.asarray(cv2.connectedComponentsWithStats(mask)[2][1:], np.int64)
    left, top, wide, tall, area = stats.T
    size = np.maximum(tall, np.minimum(wide, 3 * tall)) if stacked else tall
    # Dust, and the crumbs of an erased box, make no field.
    if size.max() < max(6, min(0.12 * len(ink), 10)):
        return None
    weight = np.minimum(area, size * size) * np.sqrt(size)
    height = _weighted_quantile(tall, weight, 0.6)
    middle = _weighted_quantile(top + tall / 2, weight, 0.5)
    if stacked:
        reach = 1.5 * _weighted_quantile(size, weight, 0.6)
        near = np.abs(top + tall / 2 - middle) <= reach
        upper = _weighted_quantile(top[near], weight[near], 0.15)
        height = max(height, _weighted_quantile((top + tall)[near], weight[near], 0.85) - upper, 6)
    else:
        height = _local_height(mask, height, middle)
    drift = 0.06 * np.abs(left + wide / 2 - np.average(left + wide / 2, weights=weight))
    own = (np.abs(top + tall / 2 - middle) <= 1.2 * height + drift) & (
        size >= 0.3 * min(height, size.max())
    )
    if not own.any():
        return None
    margin = int(0.5 * height)
    first = np.array([left[own].min(), top[own].min()]) - margin
    last = np.array([(left + wide)[own].max(), (top + tall)[own].max()]) + margin
    return np.concatenate([first.clip(0), last]), height


def _local_height(mask: Picture, height: float, middle: float) -> float:
    """Touching characters, or a flourish, make a part taller than the writing mostly is."""
    band = mask[max(int(middle - height), 0) : int(middle + height) + 1]
    near = np.asarray(cv2.dilate(band, np.ones((1, int(0.5 * height) + 1), np.uint8)))
    rows = near.sum(axis=0)[band.any(axis=0)]
    rows = rows[rows >= 0.3 * height]
    return float(np.clip(np.quantile(rows, 0.6), 0.5 * height, height)) if len(rows) else height


def _weighted_quantile(values: Doubles | Ints, weights: Doubles, share: float) -> float:
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(reached, share * reached[-1])]])


def _straightened(ink: Picture, height: float) -> Strip:
    scale = min(_WORKING_HEIGHT / height, 3.0)
    if 0.85 < scale < 1.3:
        scale = 1.0
    else:
        size = [max(1, round(side * scale)) for side in ink.shape[::-1]]
        how = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        ink = np.asarray(cv2.resize(ink, size, interpolation=how))
    slant = _slant(ink) / 2  # 7s and 2s exaggerate it, and models are used to some
    lean = slant * len(ink)
    shear = np.array([[1, -slant, min(lean, 0)], [0, 1, 0]])
    if slant:
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        size = [ink.shape[1] + int(abs(lean)) + 1, len(ink)]
        ink = np.asarray(cv2.warpAffine(ink, shear, size, flags=flags))
    # Shrinking fades a hairline.
    ridge = np.sort(ink[ink > ink.max() // 4])
    ink = np.asarray(
        cv2.convertScaleAbs(ink, alpha=255 / max(int(ridge[int(0.9 * len(ridge))]), 1))
    )
    return Strip(
        ink, float(height * scale), max(stroke_width(ink > 110), 1.0), shear / scale, 1 / scale
    )


def _slant(ink: Picture) -> float:
    """The shear, rightward with height, under which the ink piles up most in columns."""
    y, x = np.nonzero(ink > ink.max() // 2)
    columns = (x + _SLANTS[:, None] * y + len(ink)).astype(np.int64)
    span = ink.shape[1] + 2 * len(ink)
    piles = np.bincount((columns + span * np.arange(len(_SLANTS))[:, None]).ravel())
    energy = np.bincount(np.arange(len(piles)) // span, piles * piles)
    return round(float(_SLANTS[np.convolve(energy, [1, 2, 1], "same").argmax()]), 1)
