"""The empty form, from a few pages that are filled in."""

from collections.abc import Iterable, Iterator
from itertools import combinations, islice
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.errors import ImageError, OcrpipeError
from ocrpipe.forms.registration.geometry import UNMOVED, Sheet, View, Warp, darkness
from ocrpipe.forms.registration.page import Registration
from ocrpipe.forms.registration.paper import corners_of, find_paper, without_table
from ocrpipe.forms.registration.tiles import Tiles
from ocrpipe.io.images.reading import ImageSource, read_picture
from ocrpipe.io.images.sources import place_of
from ocrpipe.rows import title_of
from ocrpipe.runtime.arrays import Bools, Bytes, Picture

MOST_PAGES = 15  # more would change little, and each is held in memory
_FEWEST_PAGES = 3
_LEEWAY, _WIDEST_PRINT = 1 / 900, 1 / 14  # shares of the page's side
_INK = 70  # darkness, in bytes
_UNSETTLED = 0.12  # the share of the writing that all pages but one have in common


class MadeBlank(NamedTuple):
    """The picture, the number of pages that went into it, and what the user should hear."""

    picture: Bytes
    pages: int
    warnings: list[str]


def make_blank(sources: Iterable[ImageSource], keep_frame: bool = False) -> MadeBlank:
    """Print is what every page has. A photographed sheet is flattened, unless `keep_frame`."""
    warnings: list[str] = []
    pages = _pictures(sources, warnings)
    if (first := next(pages, None)) is None:
        raise OcrpipeError(f"no page can be read ({warnings[0] if warnings else 'there is none'})")
    frame = _framed(first[1], keep_frame)
    registration, view = Registration(frame), View(frame.box, 1)
    if not registration.has_enough_print:
        raise OcrpipeError(f"{first[0]} has too little print to lay other pages on it")
    finest = Tiles(frame, View(frame.box, min(1500 / frame.side, 1)))

    def laid_on() -> Iterator[tuple[Sheet, Warp]]:
        yield frame, UNMOVED
        for title, picture in pages:
            if (warp := registration.find(page := Sheet(picture)).warp) is None:
                warnings.append(f"Left out {title}: it does not fit on the first page.")
            else:
                yield page, finest.bent(warp, finest.match(page, warp, 3), stiffness=1.5)

    layers, shown = [], []
    for page, warp in islice(laid_on(), MOST_PAGES):
        dark = darkness(page.draw(view, warp), _WIDEST_PRINT * frame.side)
        layers.append(
            cv2.convertScaleAbs(
                dark, alpha=255 / max(float(np.quantile(dark[::3, ::3], 0.995)), 0.3)
            )
        )
        shown.append(
            Sheet(np.full(page.grey.shape, 255, np.uint8)).draw(view, warp, beyond=0) == 255
        )
    reach = np.ones((2 * max(round(_LEEWAY * frame.side), 1) + 1,) * 2, np.uint8)
    near = np.sort(
        [
            cv2.dilate(layer, reach) | ~is_shown * np.uint8(255)
            for layer, is_shown in zip(layers, shown, strict=True)
        ],
        axis=0,
    )
    # Of many pages, one may lack some print, under glare or a finger.
    rank = int(len(layers) > 6)
    seen = np.where(shown, layers, layers[0])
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
    is_bare = cv2.dilate(printed, reach) < _INK
    writing = [_without_specks((layer > 2 * _INK) & is_bare) for layer in layers]
    warnings += _about(writing, near[rank + 1 :][:1] > 2 * _INK)
    printed = _without_crossings(printed, writing, reach) if len(layers) > 1 else printed
    return MadeBlank(255 - printed, len(layers), warnings)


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
    is_scrap = (touched > 0.7 * len(writing)) & (stats[:, 2:4].max(axis=1) < len(printed) / 25)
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


def _framed(picture: Picture, keep_frame: bool) -> Sheet:
    page = Sheet(picture)
    if (outline := find_paper(picture)) is None:
        return page
    page = Sheet(without_table(page, outline))
    if keep_frame:
        return page
    corners = corners_of(outline)
    top, right, bottom, left = np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1)
    flat = page.box._replace(width=round((top + bottom) / 2), height=round((left + right) / 2))
    homography = cv2.getPerspectiveTransform(flat.corners.astype("f"), corners.astype("f"))
    return Sheet(page.draw(View(flat, 1), Warp(np.asarray(homography, float))))


def _pictures(sources: Iterable[ImageSource], warnings: list[str]) -> Iterator[tuple[str, Picture]]:
    for source in sources:
        title = title_of(*place_of(source))
        try:
            yield title, read_picture(source)
        except ImageError as error:
            warnings.append(f"Left out {title}: {error}.")
