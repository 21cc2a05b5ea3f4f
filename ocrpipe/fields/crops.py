"""The parts of a picture that a line network is shown, in training and in reading."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import cv2
import numpy as np

from ocrpipe.fields.decoding import Decoding
from ocrpipe.nets.pretrained import HEIGHT
from ocrpipe.normalize.view import Window, find_writing, view_line
from ocrpipe.runtime.arrays import Floats, Picture

# These were chosen with `python -m benchmarks.real_fields DATA --part train`.
_WORTH_ZOOMING, _MARGIN = 1.2, 0.15  # the margin is a share of the writing's height
_TIGHT, _STEP_BACK = 0.7, 0.11  # shares of the crop's height
_ENGINE_MARGIN, _WIDEST_CHARACTER = 0.25, 0.85  # shares of the writing's height
_WIDE = 0.7  # a character's width, over the writing's height
_TRUSTED_BOXES = 0.02  # the probability of our own best label

_WIDEST_TALL_CELL = 2  # its width over its height

_SURVEYED_SIDE = 1200  # pixels; a larger picture is searched at this size
_SMALLEST_WRITING = 7  # pixels
_FAINTEST_INK, _ABOVE_NOISE = 30, 8  # grey levels, and times the paper's own deviation
_RULE = 0.4  # a shape that spans this share of the picture is a rule, a box or an edge


class Crop(NamedTuple):
    """A `window` that is read `stretch` times as wide. Unless it `is_whole`, it leaves ink out."""

    window: Window
    stretch: float = 1.0
    is_whole: bool = True

    @classmethod
    def of_writing(cls, grey: Picture) -> Self:
        """The first crop of any picture: the part with nearly all of its sharp edges."""
        window = find_writing(grey, line=True)
        return cls(_window_between_rules(grey, window) or window)

    @property
    def height(self) -> int:
        """In the picture's pixels."""
        return self.window.bottom - self.window.top

    def view(self, grey: Picture, sign: int = 0) -> Floats:
        """What the network is given. Paper is added where the window reaches beyond the picture."""
        window = self.window
        beyond = max(
            -window.top, window.bottom - len(grey), -window.left, window.right - grey.shape[1]
        )
        if beyond > 0:
            framed = np.full(np.add(grey.shape, 2 * beyond), np.median(grey[::3, ::3]), np.uint8)
            framed[beyond:-beyond, beyond:-beyond] = grey
            grey, window = framed, Window(*(side + beyond for side in window))
        return view_line(grey, window, HEIGHT, sign, self.stretch)


def better_window(window: Window, boxes: Floats, may_widen: bool = True) -> Window | None:
    """The part of a loose crop that holds the characters' `boxes`, or a tight one with a margin."""
    (left, top), (right, bottom) = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    tall, height = max(bottom - top, 4), window.bottom - window.top
    if may_widen and tall > _TIGHT * height:
        room = round(_STEP_BACK * height)
        return Window(
            window.top - room, window.bottom + room, window.left - room, window.right + room
        )
    closer = _around((left, top, right, top + tall), window, _MARGIN)
    zoom = height / max(closer.bottom - closer.top, 1)
    return closer if zoom > _WORTH_ZOOMING and min(np.diff(closer)[::2]) > 0 else None


def are_wide(boxes: Floats) -> bool:
    """Whether the characters in these `boxes` are wider than most writing."""
    tall = max(boxes[:, 3].max() - boxes[:, 1].min(), 4)
    return bool(np.median(boxes[:, 2] - boxes[:, 0]) > _WIDE * tall)


def crop_of_ink(grey: Picture, seen: Window) -> Crop | None:
    """A much closer crop of all ink but rules and specks, or else of its tallest shape.

    A network that takes in a large cell at once may not see small writing in it at all.
    """
    zoom = max(max(grey.shape) / _SURVEYED_SIDE, 1)
    size = [max(round(side / zoom), 1) for side in grey.shape[::-1]]
    small = cv2.blur(cv2.resize(grey, size, interpolation=cv2.INTER_AREA), (2, 2))
    excess = cv2.absdiff(small, cv2.medianBlur(small, min(min(small.shape) // 2 | 1, 51)))
    level = max(_FAINTEST_INK, _ABOVE_NOISE * float(np.median(excess[::2, ::2])))
    left, top, wide, tall = cv2.connectedComponentsWithStats((excess > level).view(np.uint8))[2][
        1:, :4
    ].T
    inside = (left > 0) & (top > 0) & (left + wide < size[0]) & (top + tall < size[1])
    is_rule = np.maximum(wide / size[0], tall / size[1]) > _RULE
    if not (ink := inside & ~is_rule & (tall >= _SMALLEST_WRITING) & (wide > 1)).any():
        return None
    boxes = zoom * np.column_stack([left, top, left + wide, top + tall])[ink]
    together = (*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0))
    for sides, is_whole in ((together, True), (boxes[tall[ink].argmax()], False)):
        crop = Crop(_around(sides, Window(0, len(grey), 0, grey.shape[1]), 0.3), 1.0, is_whole)
        if 2 * crop.height < seen.bottom - seen.top:
            return crop
    return None


def window_of_ink(grey: Picture, seen: Window, boxes: Floats) -> Window | None:
    """For writing that is too small for good `boxes`: its ink, unless that leaves one out."""
    if (crop := crop_of_ink(grey, seen)) is None or not crop.is_whole:
        return None
    middles = (boxes[:, 0] + boxes[:, 2]) / 2
    holds_all = crop.window.left < middles.min() and middles.max() < crop.window.right
    return crop.window if holds_all else None


def crop_for_engine(found: Decoding, shape: tuple[int, ...]) -> Crop:
    """Close around the characters that we `found`, and narrowed if they are wider than usual.

    An engine is trained on the tight crops of a text detector.
    """
    whole = Window(0, shape[0], 0, shape[1])
    count = sum(each.label.isalnum() for each in found.characters)
    if not count or found.novelty > 1 or found.confidence < _TRUSTED_BOXES:
        return Crop(whole)
    boxes = np.array([each.box for each in found.characters])
    (left, top), (right, bottom) = (
        boxes[:, :2].min(axis=0),
        (boxes[:, :2] + boxes[:, 2:]).max(axis=0),
    )
    close = Crop(_around((left, top, right, bottom), whole, _ENGINE_MARGIN))
    stretch = _WIDEST_CHARACTER * count * (bottom - top) / (right - left)
    window = close.window if _WORTH_ZOOMING * close.height < shape[0] else whole
    return Crop(window, float(np.clip(stretch, 0.5, 1)) if count > 1 else 1.0)


def _window_between_rules(grey: Picture, window: Window) -> Window | None:
    """A much closer window in a tall cell, where rules or a scan's black edge had most edges."""
    top, bottom, left, right = window
    height = bottom - top
    if height < 2 * HEIGHT or right - left > _WIDEST_TALL_CELL * height:
        return None
    cell = grey[top:bottom, left:right].astype(np.float32)
    # Only what darkens both ends of a column is a rule. A tall 1 leaves one of them as paper.
    ends = [np.median(part, axis=0) for part in (cell[: height // 8], cell[-(height // 8) :])]
    paper = np.full_like(ends[0], np.median(cell[::4, ::4]))
    cell -= np.median([*ends, paper], axis=0)
    without_rows = cell - np.median(cell[:, ::2], axis=1, keepdims=True)
    cell = np.where(np.abs(without_rows) < np.abs(cell), without_rows, cell)  # adds no edge
    found = find_writing((cell + 128).clip(0, 255).astype(np.uint8), line=True)
    if 2 * (found.bottom - found.top) > height:
        return None
    return Window(top + found.top, top + found.bottom, left + found.left, left + found.right)


def _around(sides: Sequence[float], within: Window, margin: float) -> Window:
    left, top, right, bottom = sides
    tall = bottom - top
    return Window(
        max(int(top - margin * tall), within.top),
        min(int(bottom + margin * tall) + 1, within.bottom),
        max(int(left - 2 * tall), within.left),  # room for a character that was missed
        min(int(right + 2 * tall) + 1, within.right),
    )
