"""A first look at a grey picture: is it plain ink on plain paper, and which is which?"""

from typing import Any

import numpy as np

from ocrpipe.normalize.ink.clutter import Boldness
from ocrpipe.normalize.ink.parts import Records, count_above
from ocrpipe.runtime.arrays import Picture
from ocrpipe.runtime.kernels import kernel

MIN_CONTRAST = 12  # grey levels; anything fainter is the paper's own unevenness
FORCED = 1000.0  # a prior for light (or, negated, dark) ink that no evidence outweighs
GRAIN = 0.04  # of the contrast: paper that varies by no more than this is flat


@kernel
def to_grey(colours: Picture, grey: Picture) -> None:
    """Project (n, pixels, 3) colours on the direction in which each picture varies most.

    Brightness alone would lose yellow ink on white paper, and red ink on green.
    """
    count = colours.shape[1]
    for index in range(len(colours)):
        picture = colours[index]
        r = g = b = rr = gg = bb = rg = rb = gb = 0
        for at in range(count):
            red, green, blue = int(picture[at, 0]), int(picture[at, 1]), int(picture[at, 2])
            r, g, b = r + red, g + green, b + blue
            rr, gg, bb = rr + red * red, gg + green * green, bb + blue * blue
            rg, rb, gb = rg + red * green, rb + red * blue, gb + green * blue
        mean_r, mean_g, mean_b = r / count, g / count, b / count
        var_r, var_g, var_b = rr - r * mean_r, gg - g * mean_g, bb - b * mean_b
        cov_rg, cov_rb, cov_gb = rg - r * mean_g, rb - r * mean_b, gb - g * mean_b
        # One step of power iteration, from the channel that varies most. The 1 keeps a picture of
        # a single colour at its brightness.
        if var_g >= max(var_r, var_b):
            to_r, to_g, to_b = cov_rg + 1, var_g + 1, cov_gb + 1
        elif var_r >= var_b:
            to_r, to_g, to_b = var_r + 1, cov_rg + 1, cov_rb + 1
        else:
            to_r, to_g, to_b = cov_rb + 1, cov_gb + 1, var_b + 1
        scale = 1 / (abs(to_r) + abs(to_g) + abs(to_b))
        if 0.3 * to_r + 0.59 * to_g + 0.11 * to_b < 0:  # lighter stays lighter
            scale = -scale
        to_r, to_g, to_b = to_r * scale, to_g * scale, to_b * scale
        offset = 0.5 - 255 * (min(to_r, 0) + min(to_g, 0) + min(to_b, 0))
        for at in range(count):
            level = to_r * picture[at, 0] + to_g * picture[at, 1] + to_b * picture[at, 2]
            grey[index, at] = np.uint8(level + offset)


@kernel
def level_range(grey: Picture) -> tuple[int, int]:
    """The darkest and the lightest grey level."""
    pixels = grey.reshape(grey.size)
    low, high = np.uint8(255), np.uint8(0)
    for index in range(len(pixels)):
        low, high = min(low, pixels[index]), max(high, pixels[index])
    return int(low), int(high)


@kernel
def is_solid_ink(level: int, height: int, width: int, prior: float, dots: bool) -> bool:
    """Whether a picture of one grey level is the tight crop of a bar or, given `dots`, a dot."""
    short, long = min(height, width), max(height, width)
    if (prior < 0 and level < 110) or (prior > 0 and level > 145):
        return short <= 24 and (long >= 2.5 * short or dots)
    return abs(prior) <= 1 and short <= 8 and long >= 3 * short  # too narrow for empty paper


@kernel
def flat_paper(grey: Picture, flip: int, low: int, high: int) -> int:
    """The paper's level, like `low` and `high` after the flip; -1 if it has more than one."""
    height, width = grey.shape
    rim_low, rim_high = 255, 0
    for x in range(width):
        top, bottom = grey[0, x] ^ flip, grey[height - 1, x] ^ flip
        rim_low, rim_high = min(rim_low, min(top, bottom)), max(rim_high, max(top, bottom))
    for y in range(height):
        left, right = grey[y, 0] ^ flip, grey[y, width - 1] ^ flip
        rim_low, rim_high = min(rim_low, min(left, right)), max(rim_high, max(left, right))
    # Sharpening and JPEG overshoot the paper next to a stroke.
    paper = rim_low if rim_low - low <= 0.15 * (high - low) else low
    grain = int(GRAIN * (high - paper)) + 1
    middle = (paper + high) // 2
    bare = grey.size - count_above(grey, flip, paper + grain)
    shaded = grey.size - count_above(grey, flip, middle) - bare
    if rim_high <= paper + 2 * grain and shaded <= bare:
        return paper
    short = min(height, width)
    if short <= 6 or (short <= 24 and bare + shaded <= 0.15 * grey.size):
        return paper  # a bar or a dot leaves too little paper to judge
    # Without a clean margin, the shades must be no more than the edges of strokes account for.
    inked, edges = count_above(grey, flip, middle), _edge_length(grey, flip, middle)
    dim = inked - count_above(grey, flip, (paper + 4 * high) // 5)
    fringe = max(edges, 0.8 * min(inked, 0.1 * edges * max(height, width)))
    return paper if shaded <= 4 * bare and max(shaded, dim) <= fringe else -1


@kernel
def _edge_length(grey: Picture, flip: int, level: int) -> int:
    length = 0
    for y in range(grey.shape[0]):
        for x in range(grey.shape[1]):
            inked = (grey[y, x] ^ flip) > level
            length += inked != ((grey[y, max(x - 1, 0)] ^ flip) > level)
            length += inked != ((grey[max(y - 1, 0), x] ^ flip) > level)
    return length


@kernel
def may_hold_lines(
    runs: Records, parts: Records, height: int, width: int, boldness: Boldness
) -> bool:
    """Whether a box or a ruled line is worth looking for. Says no to nearly every character."""
    if min(height, width) < 16:
        return False
    for part in parts:
        tall, wide = part.bottom - part.top, part.right - part.left
        if max(tall, wide) < 16:
            continue
        may_stick_out = min(tall, wide) > 24 and boldness.boxes > 1
        share = 0.75 if may_stick_out else 0.85
        walls, longest = _walls(runs, part, share) if min(tall, wide) >= 16 else (0, 0)
        if boldness.boxes > 0 and walls >= (3 if may_stick_out else 4):
            return True
        if tall == height and wide == width:  # a tight crop, or two sides of a box
            ruled = len(parts) > 1 and boldness.rules > 1
        else:
            underline = wide >= 0.75 * width and tall <= 0.15 * wide
            underlined = longest >= 0.75 * width and wide >= 1.2 * tall
            ruled = tall == height or wide == width or underline or underlined
        if ruled and boldness.rules > 0:
            return True
    return False


@kernel
def _walls(runs: Records, part: Any, share: float) -> tuple[int, int]:
    """Of how many sides of its bounding box a part covers that `share`, and its longest run."""
    tall, wide = part.bottom - part.top, part.right - part.left
    slack = 1 + max(tall, wide) // 16
    at_left = at_right = at_top = at_bottom = longest = 0
    index = part.first
    while index >= 0:
        run = runs[index]
        at_left += run.start <= part.left + slack
        at_right += run.end >= part.right - slack
        at_top += (run.end - run.start) * (run.row <= part.top + slack)
        at_bottom += (run.end - run.start) * (run.row >= part.bottom - 1 - slack)
        longest = max(longest, run.end - run.start)
        index = run.next
    upright = int(at_left >= share * tall) + int(at_right >= share * tall)
    return upright + int(at_top >= share * wide) + int(at_bottom >= share * wide), longest
