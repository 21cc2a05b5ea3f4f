"""Whether a picture's ink is its light or its dark part, as log odds for light."""

import numpy as np

from ocrpipe.normalize.ink.parts import LIGHT, Records, count_above, find_parts, scratch_for
from ocrpipe.runtime.arrays import Bools, Picture
from ocrpipe.runtime.kernels import kernel

CERTAIN = 100.0


@kernel
def evident_odds(grey: Picture, low: int, high: int) -> float:
    """`CERTAIN`, or its negative, if one shade is scarce and keeps off the edge; otherwise 0."""
    middle = (low + high) // 2
    light_sides, dark_sides = _sides_touched(grey, middle)
    share = count_above(grey, LIGHT, middle) / grey.size
    sides = min(light_sides, dark_sides)
    scarce = 0.25 if sides == 0 else 0.12 if sides <= 2 and min(grey.shape) >= 16 else 0.0
    if light_sides == sides and share < scarce:
        return CERTAIN
    return -CERTAIN if dark_sides == sides and 1 - share < scarce else 0.0


def light_odds(grey: Picture, low: int, high: int) -> float:
    """The evidence of an evenly lit picture whose levels run from `low` to `high`."""
    if odds := evident_odds(grey, low, high):
        return odds
    middle = (low + high) // 2
    if odds := _bar_odds(grey > middle):
        return odds
    light_sides, dark_sides = _sides_touched(grey, middle)
    if light_sides == 0:
        return _enclosed_odds(grey, 0, middle)
    if dark_sides == 0:
        return -_enclosed_odds(grey, 255, 254 - middle)
    scratch = scratch_for(*grey.shape)
    as_light = _ink_score(grey, 0, low, high, *scratch)
    return as_light - _ink_score(grey, 255, 255 - high, 255 - low, *scratch)


def _bar_odds(light: Bools) -> float:
    """A bar, a dot or an i fills its tight crop but for a fringe; 0 for any other picture."""
    short, long = sorted(light.shape)
    if long > 12 and (short > 24 or long < 2.5 * short):
        return 0.0
    upright = light if light.shape[0] == long else light.T
    core = upright[1:-1, 1:-1] if short > 2 else upright
    if (core.any(axis=1) != core.all(axis=1)).any():
        return 0.0
    share = core.mean()
    return 5.0 if share >= 0.7 else -5.0 if share <= 0.3 else 0.0


@kernel
def _sides_touched(grey: Picture, level: int) -> tuple[int, int]:
    """How many of the four sides have a pixel above `level`, and how many one that is not."""
    height, width = grey.shape
    top = bottom = left = right = 0
    for x in range(width):
        top += grey[0, x] > level
        bottom += grey[height - 1, x] > level
    for y in range(height):
        left += grey[y, 0] > level
        right += grey[y, width - 1] > level
    above = int(top > 0) + int(bottom > 0) + int(left > 0) + int(right > 0)
    return above, int(top < width) + int(bottom < width) + int(left < height) + int(right < height)


@kernel
def _enclosed_odds(grey: Picture, flip: int, level: int) -> float:
    """The odds that what the rim encloses is ink, and not the inside of 口 or of a printed box."""
    height, width = grey.shape
    top, bottom, left, right = height, 0, width, 0
    for y in range(height):
        for x in range(width):
            if (grey[y, x] ^ flip) > level:
                top, bottom, left, right = min(top, y), y + 1, min(left, x), max(right, x + 1)
    tall, wide = bottom - top, right - left
    if tall < 0.55 * height or wide < 0.55 * width:
        return CERTAIN
    filled = count_above(grey, flip, level)
    if filled < 0.5 * tall * wide:
        return CERTAIN
    if filled > 0.97 * tall * wide:  # a solid block, or an empty box: only a bar tells
        return 3.0 if max(tall, wide) >= 2.5 * min(tall, wide) or max(tall, wide) <= 12 else 0.0
    inset = min(tall, wide) // 24  # past the fringe of a slightly turned box
    top, bottom, left, right = top + inset, bottom - inset, left + inset, right - inset
    outline = _count_within(grey, flip, level, top, bottom, left, right)
    outline -= _count_within(grey, flip, level, top + 1, bottom - 1, left + 1, right - 1)
    if outline < 0.7 * 2 * (bottom - top + right - left - 2):
        return CERTAIN
    inner = _largest_square(grey, flip, level)
    outer = _largest_square(grey, 255 - flip, 254 - level)
    return 3.0 - max(4.0 * np.log(inner / outer), 20.0 * (filled / grey.size - 0.62))


@kernel
def _ink_score(
    grey: Picture, flip: int, paper: int, ink: int, runs: Records, parts: Records
) -> float:
    """How much like a tightly cropped character one side of the grey scale looks.

    The weights are a rounded logistic regression on tight crops of handwriting and print.
    """
    height, width = grey.shape
    contrast, middle = ink - paper, (ink + paper) // 2
    total = rim = ring = flat = pale = 0
    for y in range(height):
        for x in range(width):
            value = (grey[y, x] ^ flip) - paper
            depth = min(min(y, height - 1 - y), min(x, width - 1 - x))
            total += value
            rim += value if depth == 0 else 0
            ring += value if depth == 1 else 0
            flat += 50 * value <= contrast
            pale += 2 * value <= contrast
    inside = max(height - 2, 0) * max(width - 2, 0)
    ring_size = inside - max(height - 4, 0) * max(width - 4, 0)
    share = total / grey.size / contrast
    corners = (grey[0, 0] ^ flip) + (grey[0, -1] ^ flip) + (grey[-1, 0] ^ flip)
    corners += (grey[-1, -1] ^ flip) - 4 * paper
    faint = paper + contrast // 5
    touches_all = _sides_touched(grey, 254 - faint if flip else faint)[1 if flip else 0] == 4
    return (
        -10.0 * rim / (grey.size - inside) / contrast  # ink only grazes the edge of its box,
        + 2.5 * (ring / ring_size / contrast if ring_size else share)  # and grows inward
        + 13.0 * share
        - 2.5 * corners / 4 / contrast
        + 1.5 * touches_all
        + 8.0 * flat / max(pale, 1)  # paper is flat, where ink has shades
        - 3.0 * np.log(max(find_parts(grey, flip, middle, runs, parts), 1))
        - 6.5 * np.log(1.0 + _largest_square(grey, flip, middle))
    )


@kernel
def _count_within(
    grey: Picture, flip: int, level: int, top: int, bottom: int, left: int, right: int
) -> int:
    count = 0
    for y in range(top, bottom):
        for x in range(left, right):
            count += (grey[y, x] ^ flip) > level
    return count


@kernel
def _largest_square(grey: Picture, flip: int, level: int) -> int:
    """The side of the largest square of pixels above `level`."""
    sides = np.zeros(grey.shape[1] + 1, np.int64)
    largest = 0
    for y in range(grey.shape[0]):
        diagonal = 0
        for x in range(grey.shape[1]):
            inked = (grey[y, x] ^ flip) > level
            side = 1 + min(min(sides[x], sides[x + 1]), diagonal) if inked else 0
            diagonal, sides[x + 1] = sides[x + 1], side
            largest = max(largest, side)
    return largest
