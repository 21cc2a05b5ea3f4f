"""The fast path: a batch of plain pictures to cropped ink planes, in one kernel call."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocrpipe.normalize.ink.clutter import Boldness, choose_parts, is_dust
from ocrpipe.normalize.ink.parts import DARK, KEPT, Records, find_parts, scratch_for, weigh_part
from ocrpipe.normalize.ink.polarity import evident_odds, light_odds
from ocrpipe.normalize.ink.survey import (
    FORCED,
    GRAIN,
    MIN_CONTRAST,
    flat_paper,
    is_solid_ink,
    level_range,
    may_hold_lines,
    to_grey,
)
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Doubles, Floats, Ints, Picture
from ocrpipe.runtime.kernels import kernel

LARGEST_PLAIN = 512  # a longer side than this is first brought down by the slow path
_FAINTEST_INK = 0.1


class InkCrops(NamedTuple):
    """Planes, with each one's top, bottom, left and right in its picture."""

    planes: Planes
    boxes: Ints
    messy: Ints  # the pictures that were left blank, for the slow path


def as_grey(picture: Picture) -> Picture:
    """One picture's grey levels."""
    return np.ascontiguousarray(picture) if picture.ndim == 2 else _greys(picture[None])[0]


def crop_plain(
    pictures: Sequence[Picture] | Picture, prior: float, boldness: Boldness, max_size: int
) -> InkCrops:
    """Crop the pictures that have flat paper and no lines, and name the others.

    `prior` is the log odds for light ink before a picture is seen.
    """
    pixels, sizes = _pack(pictures)
    starts = np.cumsum(sizes.prod(axis=1)) - sizes.prod(axis=1)
    ranges, odds = np.zeros_like(sizes), np.zeros(len(sizes))
    _survey(pixels, sizes, ranges, odds)
    if abs(prior) < FORCED:
        for index in np.flatnonzero((odds == 0) & (ranges[:, 1] - ranges[:, 0] >= MIN_CONTRAST)):
            height, width = sizes[index].tolist()
            grey = pixels[starts[index] :][: height * width].reshape(height, width)
            odds[index] = light_odds(grey, *ranges[index].tolist())
    levels = np.zeros((len(sizes), 3), np.int64)
    _find_levels(pixels, sizes, ranges, odds, float(prior), boldness.dust == 0, levels)
    return _crop(pixels, sizes, levels, boldness, True, max_size)


def crop_ink(inks: Sequence[Picture], boldness: Boldness, max_size: int) -> InkCrops:
    """Crop pictures that are already ink on a paper of 0."""
    levels = np.array([(0, 0, level_range(ink)[1]) for ink in inks], np.int64).reshape(-1, 3)
    return _crop(*_pack(inks), levels, boldness, False, max_size)


def _greys(stack: Picture) -> Picture:
    greys = np.empty(stack.shape[:3], np.uint8)
    flat = (len(stack), stack.shape[1] * stack.shape[2])
    to_grey(_writable(stack).reshape(*flat, 3), greys.reshape(flat))
    return greys


def _writable(array: Picture) -> Picture:
    """Numba would compile every kernel a second time for read-only or strided arrays."""
    return np.require(array, np.uint8, ["C", "W"])


def _pack(pictures: Sequence[Picture] | Picture) -> tuple[Picture, Ints]:
    """All grey levels in one row, and each picture's size; 0 x 0 for one that is too large."""
    if isinstance(pictures, np.ndarray) and max(pictures.shape[1:3]) <= LARGEST_PLAIN:
        stack = _greys(pictures) if pictures.ndim == 4 else _writable(pictures)
        return stack.reshape(-1), np.tile(np.array(stack.shape[1:], np.int64), (len(stack), 1))
    nothing = np.empty((0, 0), np.uint8)
    small = [nothing if max(picture.shape) > LARGEST_PLAIN else picture for picture in pictures]
    greys = [picture if picture.ndim == 2 else as_grey(picture) for picture in small]
    sizes = np.array([grey.shape for grey in greys], np.int64).reshape(-1, 2)
    return np.concatenate([nothing, *greys], axis=None), sizes


def _crop(
    pixels: Picture, sizes: Ints, levels: Ints, boldness: Boldness, lined: bool, max_size: int
) -> InkCrops:
    out = np.empty(int(np.minimum(sizes, max_size).prod(axis=1).sum()) + len(sizes), np.float32)
    shapes, boxes = np.ones_like(sizes), np.zeros((len(sizes), 4), np.int64)
    scratch = scratch_for(*sizes.max(axis=0, initial=1).tolist())
    written = _crop_batch(
        pixels, sizes, levels, boldness, lined, max_size, *scratch, out, shapes, boxes
    )
    extents = (boxes[:, 1::2] - boxes[:, ::2]).astype(np.float32)
    return InkCrops(Planes(out[:written], shapes, extents), boxes, np.flatnonzero(levels[:, 1] < 0))


@kernel
def _survey(pixels: Picture, sizes: Ints, ranges: Ints, odds: Doubles) -> None:
    """Each picture's darkest and lightest level, and its polarity where that is evident."""
    start = 0
    for index in range(len(sizes)):
        height, width = sizes[index, 0], sizes[index, 1]
        if height:
            grey = pixels[start : start + height * width].reshape(height, width)
            low, high = level_range(grey)
            ranges[index, 0], ranges[index, 1] = low, high
            odds[index] = evident_odds(grey, low, high)
        start += height * width


@kernel
def _find_levels(
    pixels: Picture,
    sizes: Ints,
    ranges: Ints,
    odds: Doubles,
    prior: float,
    dots: bool,
    levels: Ints,
) -> None:
    """Each picture's flip, then its paper's level (-1 if it is messy) and its ink's."""
    start = 0
    for index in range(len(sizes)):
        height, width = sizes[index, 0], sizes[index, 1]
        low, high = ranges[index, 0], ranges[index, 1]
        flip = paper = 0
        if height == 0:
            paper = -1
        elif high - low >= MIN_CONTRAST:
            if prior + odds[index] <= 0:
                flip, low, high = DARK, 255 - high, 255 - low
            grey = pixels[start : start + height * width].reshape(height, width)
            paper = flat_paper(grey, flip, low, high)
        elif not is_solid_ink(low, height, width, prior, dots):
            high = 0
        elif low < 128:
            flip, high = DARK, 255 - low
        levels[index, 0], levels[index, 1], levels[index, 2] = flip, paper, high
        start += height * width


@kernel
def _crop_batch(
    pixels: Picture,
    sizes: Ints,
    levels: Ints,
    boldness: Boldness,
    lined: bool,
    max_size: int,
    runs: Records,
    parts: Records,
    out: Floats,
    shapes: Ints,
    boxes: Ints,
) -> int:
    """Write the planes and count their pixels. If `lined`, pictures with lines become messy."""
    start = written = 0
    for index in range(len(sizes)):
        height, width = sizes[index, 0], sizes[index, 1]
        flip, paper, high = levels[index, 0], levels[index, 1], levels[index, 2]
        out[written] = 0
        if 0 <= paper < high:
            grey = pixels[start : start + height * width].reshape(height, width)
            faintest = paper + int(_FAINTEST_INK * (high - paper))
            count = find_parts(grey, flip, faintest, runs, parts)
            found, box, shape = parts[:count], boxes[index], shapes[index]
            if lined and may_hold_lines(runs, found, height, width, boldness):
                levels[index, 1] = -1
            else:
                peak = _keep_character(grey, flip, paper, high, runs, found, boldness, box)
                if peak:
                    _draw(grey, flip, paper, peak, runs, found, box, max_size, shape, out[written:])
        start += height * width
        written += shapes[index, 0] * shapes[index, 1]
    return written


@kernel
def _keep_character(
    grey: Picture,
    flip: int,
    paper: int,
    high: int,
    runs: Records,
    parts: Records,
    boldness: Boldness,
    box: Ints,
) -> int:
    """Mark the character's parts, fill in their `box`, and return their peak; 0 for a blank."""
    height, width = grey.shape
    only = parts[0]
    if len(parts) == 1 and boldness.dust < 2 and only.bottom - only.top > max(2, 0.12 * height):
        only.status, only.peak = KEPT, high - paper
    else:
        for part in parts:
            weigh_part(grey, flip, paper, runs, part)
        main = choose_parts(runs, parts, height, width, boldness)
        if boldness.dust and is_dust(parts[main], len(parts), height, width, boldness.dust):
            return 0
    peak, top, bottom, left, right = 0, height, 0, width, 0
    for part in parts:
        if part.status == KEPT:
            peak = max(peak, part.peak)
            top, bottom = min(top, part.top), max(bottom, part.bottom)
            left, right = min(left, part.left), max(right, part.right)
    box[0], box[1], box[2], box[3] = top, bottom, left, right
    return peak


@kernel
def _draw(
    grey: Picture,
    flip: int,
    paper: int,
    peak: int,
    runs: Records,
    parts: Records,
    box: Ints,
    max_size: int,
    shape: Ints,
    out: Floats,
) -> None:
    """Write the kept parts to the start of `out`, with the faint pixel at each end of a run."""
    top, left = box[0], box[2]
    tall, wide = box[1] - top, box[3] - left
    shrinks = max(tall, wide) > max_size
    plane = np.empty(tall * wide, np.float32) if shrinks else out
    for at in range(tall * wide):
        plane[at] = 0
    gain, grain = np.float32(1 / peak), int(GRAIN * peak)
    for part in parts:
        index = part.first if part.status == KEPT else -1
        while index >= 0:
            run = runs[index]
            offset = (run.row - top) * wide - left
            for x in range(max(run.start - 1, left), min(run.end + 1, left + wide)):
                value = (grey[np.uint64(run.row), np.uint64(x)] ^ flip) - paper
                plane[np.uint64(offset + x)] = np.float32(value if value > grain else 0) * gain
            index = run.next
    shape[0], shape[1] = tall, wide
    if shrinks:
        scale = max_size / max(tall, wide)
        shape[0], shape[1] = max(1, int(tall * scale + 0.5)), max(1, int(wide * scale + 0.5))
        _shrink(plane, tall, wide, out, shape[0], shape[1])


@kernel
def _shrink(plane: Floats, tall: int, wide: int, out: Floats, height: int, width: int) -> None:
    """Average areas, then bring the strokes back to full strength, as a hairline would fade."""
    for at in range(height * width):
        out[at] = 0
    down, across = height / tall, width / wide
    for y in range(tall):
        row = int(y * down)
        upper, below = min((row + 1) / down - y, 1.0), min(row + 1, height - 1)
        for x in range(wide):
            ink = plane[y * wide + x]
            if ink > 0:
                column = int(x * across)
                near, beside = min((column + 1) / across - x, 1.0), min(column + 1, width - 1)
                out[row * width + column] += ink * upper * near
                out[row * width + beside] += ink * upper * (1 - near)
                out[below * width + column] += ink * (1 - upper) * near
                out[below * width + beside] += ink * (1 - upper) * (1 - near)
    squares = cubes = 0.0
    for at in range(height * width):
        squares += out[at] * out[at]
        cubes += out[at] * out[at] * out[at]
    for at in range(height * width):  # cubes / squares is the level along a stroke's middle
        out[at] = min(out[at] * squares / cubes, 1.0)
