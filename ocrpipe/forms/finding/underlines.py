"""Lines to write on, whole or dotted, and combs that are only ticks on one."""

from collections.abc import Iterator

import cv2
import numpy as np

from ocrpipe.forms.finding.found import FoundField, around
from ocrpipe.forms.finding.printed import LINE, PrintedPage, filtered, inside, shape_sizes
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.runtime.arrays import Bools

_THICKEST, _WIDEST_GAP = 0.2 * LINE, 0.45 * LINE  # of a rule, and between its dots
_SHORTEST, _MOST_ROOM = 1.5 * LINE, 2.4 * LINE
_SPECKS = 0.012  # the share of the room above a rule that they may cover


def find_underlines(page: PrintedPage, taken: list[Box]) -> Iterator[FoundField]:
    """Rules with room above them, which are no part of the boxes that are `taken`."""
    covered = np.zeros(page.dark.shape, bool)
    for box in taken:
        inside(covered, box.grown(LINE / 6))[:] = True
    rules = _rules(page.ruled).view(np.uint8)
    for *sides, area in cv2.connectedComponentsWithStats(rules)[2][1:].tolist():
        left, top, width, height = rule = Box(*sides)
        room = Box(left, top - 0.85 * LINE, width, 0.85 * LINE - 2)
        if area > _THICKEST * width or room.top < 0 or inside(covered, rule).mean() > 0.3:
            continue
        # The feet of a word's letters join up too, but have letters right above them.
        upper, lower = (
            page.share_black(Box(left, y, width, 3)) for y in (top - 5, top + height + 2)
        )
        if upper > 0.2 or lower * width > 1 or top + height + 5 >= len(covered):
            continue
        above = inside(page.black, room)
        is_wall = above[-LINE // 5 :].all(axis=0)
        walls = np.flatnonzero(np.diff(is_wall, prepend=False, append=False))[::2]
        steps = np.diff(walls)
        if len(steps) > 1 and above.mean() < 0.15 and np.ptp(steps) < 0.2 * steps.mean():
            if 0.4 * LINE < steps.mean() < 2 * LINE:
                yield FoundField(
                    around([room, rule.grown(1)]), {"cells": round(width / steps.mean())}
                )
        elif above[len(above) // 2 :].mean() < _SPECKS and width < 0.7 * page.dark.shape[1]:
            # The room reaches up to the next print.
            column = inside(page.black, Box(left, top - _MOST_ROOM, width, _MOST_ROOM - 3))
            free = int(np.argmax(np.append(column[::-1].mean(axis=1) > 0.03, True)))
            if not len(walls):
                start = rule._replace(top=top - max(free, 0.55 * LINE))
                yield FoundField(around([rule.grown(1), start]), {})


def _rules(ink: Bools) -> Bools:
    """Long level runs, once the gaps between dots and dashes are closed."""

    def along(pixels: Bools, gap: float) -> Bools:
        return filtered(filtered(pixels, cv2.MORPH_CLOSE, (1, gap)), cv2.MORPH_OPEN, (1, _SHORTEST))

    widths, heights = shape_sizes(ink)
    dots = ink & (heights <= _THICKEST)
    dots[1:] |= dots[:-1].copy()  # they are never quite level
    return along(dots, _WIDEST_GAP) | along(ink & (widths > _SHORTEST), 3)
