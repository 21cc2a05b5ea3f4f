"""What all copies of a page have in common is its print, and the rest is writing."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.forms.blank_making.sorting import LaidPage
from ocrpipe.forms.registration.geometry import Sheet, View, darkness
from ocrpipe.runtime.arrays import Bools, Bytes
from ocrpipe.runtime.parallel import thread_map

_FEWEST_PAGES = 3
_LEEWAY, _WIDEST_PRINT = 1 / 900, 1 / 14  # shares of the page's side
_INK = 70  # darkness, in bytes
_UNSETTLED = 0.12  # the share of the writing that all pages but one have in common


class CommonPrint(NamedTuple):
    """The blank `picture`, and in its frame the `pages` and where each has `writing`."""

    picture: Bytes
    pages: list[Bytes]
    writing: list[Bools]
    warnings: list[str]


def common_print(pages: Sequence[LaidPage], view: View) -> CommonPrint:
    """Of the `view` of pages that lie on each other."""
    side = float(np.prod(view.size)) ** 0.5

    def layer_of(page: LaidPage) -> Bytes:
        dark = darkness(page.sheet.draw(view, page.warp), _WIDEST_PRINT * side)
        dark = (dark - np.median(dark[::5, ::5])).clip(0)  # the paper's grain
        darkest = max(float(np.quantile(dark[::3, ::3], 0.995)), 0.3)
        return np.asarray(cv2.convertScaleAbs(dark, alpha=255 / darkest), np.uint8)

    layers = thread_map(layer_of, pages)
    shown = [
        Sheet(np.full(page.sheet.grey.shape, 255, np.uint8)).draw(view, page.warp, beyond=0) == 255
        for page in pages
    ]
    reach = np.ones((2 * max(round(_LEEWAY * side), 1) + 1,) * 2, np.uint8)
    near = np.sort(
        [
            cv2.dilate(layer, reach) | ~is_shown * np.uint8(255)
            for layer, is_shown in zip(layers, shown, strict=True)
        ],
        axis=0,
    )
    # Of many pages, a few may lack some print, under glare or a finger.
    rank = max(len(layers) - 2, 0) // 5
    first_shown = np.take_along_axis(np.array(layers), np.argmax(shown, axis=0)[None], axis=0)
    seen = np.where(shown, layers, first_shown * np.any(shown, axis=0))
    printed = np.minimum(np.sort(seen, axis=0)[len(layers) // 2], near[rank])
    # Where most pages are marked, the one that is not shows the print best.
    around = np.array([cv2.blur(each, (6 * len(reach),) * 2) for each in seen])
    lightest = np.take_along_axis(seen, around.argmin(axis=0)[None], axis=0)[0]
    is_marked = (
        cv2.dilate(
            (np.median(around, axis=0) > 1.3 * around.min(axis=0) + 12).view(np.uint8), reach
        )
        > 0
    )
    printed = np.where(is_marked, np.minimum(printed, lightest * (lightest > _INK / 2)), printed)
    printed[[0, -1]] = printed[:, [0, -1]] = 0  # what photographs share there is the sheet's edge
    is_bare = cv2.dilate(printed, reach) < _INK
    writing = [
        _without_specks((layer > 2 * _INK) & is_bare & is_shown)
        for layer, is_shown in zip(layers, shown, strict=True)
    ]
    warnings = list(_about(writing, near[rank + 1 :][:1] > 2 * _INK))
    printed = _without_crossings(printed, writing, reach) if len(layers) > 1 else printed
    greys = [255 - np.where(*each, printed) for each in zip(shown, layers, strict=True)]
    return CommonPrint(255 - printed, greys, writing, warnings)


def _about(writing: list[Bools], nearly_common: Bools) -> Iterator[str]:
    """From each page's ink that was taken away, and that which one page fewer would have left."""
    areas, advice = (
        [int(each.sum()) for each in writing],
        "Give more pages that different people filled in.",
    )
    if len(writing) < _FEWEST_PAGES:
        few = f"{len(writing)} page{'s are' if len(writing) > 1 else ' is'} too few"
        yield f"{few}: writing that they share stays on the blank. {advice}"
        return
    pairs = combinations(range(len(writing)), 2)
    twins = {
        b for a, b in pairs if 2 * (writing[a] & writing[b]).sum() >= 0.6 * (areas[a] + areas[b])
    }
    left = np.mean([_lying_in(each, nearly_common[0]) for each in writing])
    if len(writing) - len(twins) < _FEWEST_PAGES or left > _UNSETTLED * np.mean(areas):
        yield f"The pages are too alike: answers that they share stay on the blank. {advice}"


def _lying_in(ink: Bools, region: Bools) -> float:
    """The area of the shapes that lie in `region` nearly whole."""
    shapes = cv2.connectedComponents(ink.view(np.uint8))[1][ink]
    areas, inside = np.bincount(shapes), np.bincount(shapes, region[ink])
    return float(areas[inside > 0.8 * areas].sum())


def _without_crossings(printed: Bytes, writing: list[Bools], reach: Bytes) -> Bytes:
    """Where everyone's strokes cross, a scrap is left. On nearly all pages it hangs on writing."""
    count, shapes, stats, _ = cv2.connectedComponentsWithStats((printed > _INK / 2).view(np.uint8))
    touched = np.zeros(count)
    for ink in writing:
        touched[np.unique(shapes[cv2.dilate(ink.view(np.uint8), reach, iterations=2) > 0])] += 1
    # An outline is as often under a mark, but has paper inside it.
    is_scrap = (touched > 0.7 * len(writing)) & (stats[:, 2:4].max(axis=1) < len(printed) / 16)
    for at in np.flatnonzero(is_scrap[1:]) + 1:
        left, top, width, height, area = stats[at].tolist()
        own = (shapes[top : top + height, left : left + width] == at).view(np.uint8)
        outline = cv2.findContours(own, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][0]
        is_scrap[at] = cv2.contourArea(outline) < area
    is_scrap[0] = False
    return np.asarray(printed * (cv2.dilate(is_scrap[shapes].view(np.uint8), reach) == 0), np.uint8)


def _without_specks(ink: Bools) -> Bools:
    _, shapes, stats, _ = cv2.connectedComponentsWithStats(ink.view(np.uint8))
    return np.asarray((stats[:, 2:4].max(axis=1) > len(ink) / 300)[shapes] & ink)
