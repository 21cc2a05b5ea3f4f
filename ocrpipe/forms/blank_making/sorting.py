"""Sorting a pile into the pages of its form, before any blank is known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import mode
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.errors import ImageError, OcrpipeError
from ocrpipe.forms.registration.geometry import UNMOVED, Sheet, View, Warp
from ocrpipe.forms.registration.landmarks import Landmarks
from ocrpipe.forms.registration.page import Registration
from ocrpipe.forms.registration.paper import corners_of, find_paper, without_table
from ocrpipe.io.images.reading import ImageSource, read_picture
from ocrpipe.io.images.sources import place_of
from ocrpipe.rows import title_of
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Picture

MOST_PAGES = 15  # for one blank; more would change little, and each is held in memory
_FIRST, _MOST_LOOKED_AT, _MOST_STACKS = 8, 90, 12
_PLAINLY_THIS = 0.85  # the share of print that is found
_RARE = 0.3  # of the largest stack's pages


class LaidPage(NamedTuple):
    """`warp` leads from its stack's frame to it. `position` is its place in the pile."""

    title: str
    position: int
    sheet: Sheet
    warp: Warp


@dataclass
class Stack:
    """Copies of one page of a form, laid on the first of them."""

    registration: Registration
    pages: list[LaidPage]
    count: int = 1


def stacks_in(sources: Sequence[ImageSource], keep_frame: bool, warnings: list[str]) -> list[Stack]:
    """In the order of a document's pages. A sheet that is like few others is left out."""
    stacks: list[Stack] = []
    lacking_print = []
    for position, title, picture in _pictures(sources, warnings):
        page = Sheet(picture)
        if placed := _placed(page, stacks):
            stack, warp = placed
            stack.count += 1
            stack.pages += [LaidPage(title, position, page, warp)] * (stack.count <= MOST_PAGES)
        elif len(stacks) < _MOST_STACKS:
            registration = Registration(frame := _framed(picture, keep_frame))
            if registration.has_enough_print:
                stacks.append(Stack(registration, [LaidPage(title, position, frame, UNMOVED)]))
            else:
                lacking_print.append(title)
        if stacks and all(each.count >= MOST_PAGES for each in _usual(stacks)):
            break
    if not stacks and lacking_print:
        raise OcrpipeError(f"{lacking_print[0]} has too little print to lay other pages on it")
    if not stacks:
        raise OcrpipeError(f"no page can be read ({warnings[0] if warnings else 'there is none'})")
    usual = _usual(stacks)
    strays = (page for stack in stacks if stack not in usual for page in stack.pages)
    warnings += [f"Left out {each.title}: it does not fit on the other pages." for each in strays]
    return sorted(usual, key=lambda stack: mode(each.position % len(usual) for each in stack.pages))


def _usual(stacks: list[Stack]) -> list[Stack]:
    most = max(each.count for each in stacks)
    return [each for each in stacks if each.count >= max(_RARE * most, 2)] or stacks[:1]


def _placed(page: Sheet, stacks: list[Stack]) -> tuple[Stack, Warp] | None:
    seen: dict[int, Landmarks] = {}
    fits = []
    for stack in sorted(stacks, key=lambda each: -each.count):
        alignment = stack.registration.find(page, seen=seen)
        if alignment.warp:
            fits.append((alignment.likeness, stack, alignment.warp))
            if alignment.share_found > _PLAINLY_THIS:
                break
    return max(fits, key=lambda each: each[0])[1:] if fits else None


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


def _pictures(
    sources: Sequence[ImageSource], warnings: list[str]
) -> Iterator[tuple[int, str, Picture]]:
    """The first few, and then some from all over the pile, since neighbours are often alike."""
    rest = np.random.default_rng(0).permutation(np.arange(_FIRST, len(sources))).tolist()
    positions = [*range(min(_FIRST, len(sources))), *rest][:_MOST_LOOKED_AT]
    for position in progress.track(positions, "Laying the pages on each other"):
        title = title_of(*place_of(sources[position]))
        try:
            yield position, title, read_picture(sources[position])
        except ImageError as error:
            warnings.append(f"Left out {title}: {error}.")
