"""Taking the marks off a template's page that was filled in."""

import numpy as np

from ocrpipe.forms.blank import Eraser
from ocrpipe.forms.marks.grid import Grid
from ocrpipe.forms.marks.network import PLACE, built_in_marks
from ocrpipe.forms.marks.windows import CLEAR_EXCESS, MIDDLE, MarkWindows
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.runtime.arrays import Bools, Doubles

_FEWEST_TO_COMPARE, _FEWEST_SQUARES = 3, 8
_SOLID = 0.6  # darkness that no letter in a bubble reaches
_OUTLINE = 0.13  # of a mark's size: how deep its printed line may reach


def erase_marks(eraser: Eraser, windows: MarkWindows, grid: Grid, are_alike: bool) -> Bools:
    """Where places `are_alike`, a marked one becomes a copy of a clean one. Returns the marked.

    A few boxes may all be ticked, so on a page that is known to be filled they keep only their
    outlines. Words that are to be circled stay as they are.
    """
    printed, count, options = windows.printed, len(windows.printed), grid.centres.shape[1]
    ink: Doubles = printed[:, MIDDLE, MIDDLE].mean(axis=(1, 2))
    boxes = [
        Box(*(at - size / 2), *size)
        for at, size in zip(windows.centres, windows.sizes, strict=True)
    ]
    if (
        eraser.is_filled is False
        or not grid.share_found
        or (grid.share_found < 0.5 and not are_alike)
    ):
        return np.zeros(count, bool)
    is_few = count < (_FEWEST_SQUARES if grid.is_square else _FEWEST_TO_COMPARE)
    if not are_alike or (is_few and eraser.is_filled) or count == 1:
        for box in boxes if eraser.is_filled else ():
            _keep_outline(eraser, box, grid.is_square)
        return ink > (2 * CLEAR_EXCESS if grid.is_square else _SOLID)
    clean = int(np.argsort(ink)[count // 4])
    places, network = np.zeros(count, PLACE), built_in_marks()
    places["page"], places["blank"] = 255 * printed, 255 * printed[clean]
    meant = network.probabilities(network.describe(places)) @ network.meanings(False)
    # Options differ by their letters and captions, so only a clear mark counts on a blank.
    least = (0.5, 0.3 * CLEAR_EXCESS) if eraser.is_filled else (0.9, CLEAR_EXCESS)
    is_marked: Bools = (meant > least[0]) & (ink > ink[clean] + least[1])
    option = np.arange(count) % options
    for at in np.flatnonzero(is_marked):
        alike = np.flatnonzero(~is_marked & (option == option[at]))
        source = alike[np.argmin(np.abs(alike - at))] if len(alike) else clean
        others = np.delete(windows.centres, at, axis=0) - windows.centres[at]
        room = np.abs(others / windows.sizes[at]).max(axis=1).min() - 1
        margin = float(np.clip(0.6 * room, 0.05, 0.3) * min(boxes[at][2:]))
        eraser.copy(boxes[source].centre, boxes[at].grown(margin))
    return is_marked


def _keep_outline(eraser: Eraser, box: Box, is_square: bool) -> None:
    size = min(box[2:])
    window, dark = eraser.darkness(box.grown(0.12 * size), 1.5 * size)
    down, across = np.ogrid[window]
    x, y = (across + 0.5 - box.centre[0]) / box.width, (down + 0.5 - box.centre[1]) / box.height
    depth = 0.5 - (np.maximum(np.abs(x), np.abs(y)) if is_square else np.hypot(x, y))
    eraser.paint(window, dark * (depth < _OUTLINE), 1.5 * size)
