"""Which parts of the ink are the character, and which are dust or slivers of its neighbours."""

from typing import Any, NamedTuple

import numpy as np

from ocrpipe.normalize.ink.parts import DROPPED, KEPT, UNDECIDED, Records, are_near, longer_side
from ocrpipe.runtime.kernels import kernel


class Boldness(NamedTuple):
    """How far each kind of clean-up may go; 0 is the gentlest. Training sets them (alphabet.py)."""

    specks: int = 0
    slivers: int = 0
    dust: int = 0
    boxes: int = 0
    rules: int = 0
    spare_dots: int = 0  # not learned: see _are_all_dots. Off while the others are tried out.


LEARNED = 5  # fields of Boldness
GENTLEST = Boldness()
BOLDEST = Boldness(specks=4, slivers=2, dust=1, boxes=3, rules=2)
# Too bold to use. What these take shows whether an alphabet has any dots, attached or alone.
PROBING = BOLDEST._replace(specks=5, dust=2)

# By boldness: the least ink of a dot, in squared stroke widths, and how far it may lie from the
# rest, in character sizes. From 2 on, dots lie above or below; the boldest knows none.
_DOT_MASS = np.array([0.0, 0.15, 0.25, 0.5, np.inf, np.inf])
_DOT_REACH = np.array([3.0, 2.0, 1.0, 1.0, 0.0, 0.0])
_NO_DOTS = BOLDEST.specks
_MOST_DOTS = 4
_FAINTEST_PART = 0.2  # of the main part's peak; JPEG's ringing stays below


@kernel
def choose_parts(runs: Records, parts: Records, height: int, width: int, boldness: Boldness) -> int:
    """Mark the weighed parts that belong to the character as kept; return the main one."""
    main_index = _main_part(parts, height, width)
    main = parts[main_index]
    main.status = KEPT
    for part in parts:
        if part.peak < _FAINTEST_PART * main.peak:
            part.status = DROPPED
    dotted = boldness.spare_dots and boldness.specks < _NO_DOTS
    specks = boldness.specks * (not (dotted and _are_all_dots(parts, main)))
    if boldness.slivers:
        _drop_slivers(runs, parts, main, height, width, boldness)
    _gather(runs, parts, main, specks)
    return main_index


@kernel
def is_dust(part: Any, part_count: int, height: int, width: int, boldness: int) -> bool:
    """Whether a part is a mere dot on a much larger sheet, or one of many scattered over it."""
    size = longer_side(part)
    if boldness > 1:
        shorter = min(part.bottom - part.top, part.right - part.left)
        return size <= min(2.9 * part.stroke, 1.6 * shorter)
    if size <= 2:
        return min(height, width) >= 16
    share = 0.12 if part_count >= 4 else 0.06
    compact = size <= 3.5 * part.stroke or (part_count >= 8 and size <= 6)
    return compact and size <= share * min(height, width)


@kernel
def _are_all_dots(parts: Records, main: Any) -> bool:
    """Dust falls anywhere. On a sheet whose few marks all lie where dots do, the least is a dot."""
    size, marks = longer_side(main), 0
    for part in parts:
        if part.status == UNDECIDED:
            marks += 1
            aside = max(part.left - main.right, main.left - part.right)
            if aside > 0.35 * size or max(part.top - main.bottom, main.top - part.bottom) > size:
                return False
    return marks <= _MOST_DOTS


@kernel
def _hugs_side(part: Any, width: int) -> bool:
    at_left = part.left == 0 and part.right <= 0.33 * width
    return at_left or (part.right == width and part.left >= 0.67 * width)


@kernel
def _hugs_edge(part: Any, height: int, width: int) -> bool:
    at_top = part.top == 0 and part.bottom <= 0.25 * height
    at_bottom = part.bottom == height and part.top >= 0.75 * height
    return at_top or at_bottom or _hugs_side(part, width)


@kernel
def _main_part(parts: Records, height: int, width: int) -> int:
    best, best_weight = 0, 0.0
    for index in range(len(parts)):
        part = parts[index]
        # Length counts besides mass, or a blot would outweigh a hairline character.
        weight = part.mass * longer_side(part) * (0.05 if _hugs_edge(part, height, width) else 1.0)
        if weight > best_weight:
            best, best_weight = index, weight
    return best


@kernel
def _drop_slivers(
    runs: Records, parts: Records, main: Any, height: int, width: int, boldness: Boldness
) -> None:
    """A character with paper all round it owns nothing at the edge; in a tight crop it may."""
    roomy = main.top > 0 and main.left > 0 and main.bottom < height and main.right < width
    at_top = at_bottom = False
    for part in parts:
        at_top, at_bottom = at_top or part.top == 0, at_bottom or part.bottom == height
    for part in parts:
        if part.status != UNDECIDED or not _hugs_edge(part, height, width):
            continue
        if at_top and at_bottom and part.bottom - part.top >= 0.75 * height:
            continue  # the first or last of several characters that were cropped together
        size, beside = longer_side(main), _hugs_side(part, width)
        if roomy:
            small = longer_side(part) < max(3 * main.stroke, 0.5 * size)
            cut_off = _is_cut_off(runs, part, height, width)
            slack = 0.0 if beside and cut_off else main.stroke
            over = part.left < main.right + slack and part.right > main.left - slack
            dot = (
                small
                and over
                and boldness.specks < _NO_DOTS
                and are_near(runs, part, main, 0.5 * size)
            )
            sliver = not dot and (boldness.slivers > 1 or cut_off)
        else:
            sliver = boldness.slivers > 1 and beside and part.mass < 0.5 * main.mass
            sliver = sliver and not are_near(runs, part, main, 0.4 * main.stroke)
        if sliver:
            part.status = DROPPED


@kernel
def _is_cut_off(runs: Records, part: Any, height: int, width: int) -> bool:
    """Whether the picture's edge goes through a part, instead of just grazing it."""
    contact, index = 0, part.first
    while index >= 0:
        run = runs[index]
        if run.row == 0 or run.row == height - 1:
            contact += run.end - run.start
        elif run.start == 0 or run.end == width:
            contact += 1
        index = run.next
    return contact >= part.stroke


@kernel
def _gather(runs: Records, parts: Records, main: Any, boldness: int) -> None:
    """Grow the character from its main part: the more ink a part has, the farther it may lie."""
    size = max(longer_side(main), 4.0 * main.stroke)
    dot = main.stroke * main.stroke * main.peak
    queue = np.empty(len(parts), np.int64)
    waiting = 0
    anchor = main
    while True:
        for index in range(len(parts)):
            part = parts[index]
            if part.status != UNDECIDED:
                continue
            is_stroke = longer_side(part) >= max(2.5 * main.stroke, 0.2 * size, 4.0)
            if boldness > _NO_DOTS and not is_stroke:
                continue
            aside = max(part.left - main.right, main.left - part.right) > 0.25 * size
            if part.mass >= 0.3 * main.mass:
                reach = 3.0 * size
            elif part.mass >= _DOT_MASS[boldness] * dot and not (aside and boldness > 1):
                reach = _DOT_REACH[boldness] * size
            elif is_stroke:
                reach = (0.6 if boldness >= _NO_DOTS else 1.5) * size
            elif part.mass >= 0.3 * dot:  # a crumb of a broken stroke
                reach = max(1.5, main.stroke, 0.08 * size)
            else:
                reach = 1.0
            if are_near(runs, part, anchor, reach):
                part.status = KEPT
                queue[waiting] = index
                waiting += 1
        if waiting == 0:
            return
        waiting -= 1
        anchor = parts[queue[waiting]]
