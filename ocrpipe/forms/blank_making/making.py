"""From a pile of filled pages to a blank for each page of their form."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ocrpipe.forms.blank_making.common_print import CommonPrint, common_print
from ocrpipe.forms.blank_making.sorting import LaidPage, Stack, stacks_in
from ocrpipe.forms.blank_making.straightening import levelling, mean_frame
from ocrpipe.forms.finding.phrases import turns_to_upright
from ocrpipe.forms.registration.geometry import Sheet, View
from ocrpipe.forms.registration.page import Registration
from ocrpipe.forms.registration.tiles import Tiles
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.runtime import progress
from ocrpipe.runtime.parallel import thread_map

_FINEST_SIDE = 1500  # pixels
_THE_SAME_PAGE = 0.9  # the share of one blank's print that is found on another


class MadeBlanks(NamedTuple):
    """One for each page of the form, and what the user should hear."""

    pages: list[CommonPrint]
    warnings: list[str]


def make_blanks(sources: Iterable[ImageSource], keep_frame: bool = False) -> MadeBlanks:
    """Each is flat, level and upright, or with `keep_frame` lies as its first page does."""
    warnings: list[str] = []
    stacks, found = stacks_in(list(sources), keep_frame, warnings), {}
    registrations: list[Registration] = []
    by_size = sorted(range(len(stacks)), key=lambda at: -stacks[at].count)
    for at in progress.track(by_size, "Taking the writing away"):
        registration = Registration(draft := _first_draft(stacks[at], keep_frame))
        # A page that fitted its first copy badly has begun a second stack.
        if any(each.find(draft).share_found > _THE_SAME_PAGE for each in registrations):
            continue
        registrations.append(registration)
        # Pages lie better on a blank than on another person's writing.
        fits = thread_map(registration.find, [each.sheet for each in stacks[at].pages])
        pairs = zip(stacks[at].pages, fits, strict=True)
        pages = [page._replace(warp=fit.warp) for page, fit in pairs if fit.warp]
        if 2 * len(pages) <= len(fits):
            draft, pages = stacks[at].registration.blank, stacks[at].pages
        found[at] = common_print(_closely_laid(pages, draft), View(draft.box, 1))
    made = [found[at] for at in sorted(found)]
    return MadeBlanks(
        made, list(dict.fromkeys([*warnings, *(e for p in made for e in p.warnings)]))
    )


def _first_draft(stack: Stack, keep_frame: bool) -> Sheet:
    first = stack.registration.blank
    pages = _closely_laid(stack.pages, first)
    if keep_frame:
        return Sheet(common_print(pages, View(first.box, 1)).picture)
    view, to_first = mean_frame(first, pages)
    flat = Sheet(
        common_print([e._replace(warp=e.warp.after(to_first)) for e in pages], view).picture
    )
    level = flat.draw(View(flat.box, 1), levelling(flat), beyond=255)
    return Sheet(np.rot90(level, turns_to_upright(level)))


def _closely_laid(pages: list[LaidPage], frame: Sheet) -> list[LaidPage]:
    finest = Tiles(frame, View(frame.box, min(_FINEST_SIDE / frame.side, 1)))

    def bent(page: LaidPage) -> LaidPage:
        matches = finest.match(page.sheet, page.warp, 3)
        return page._replace(warp=finest.bent(page.warp, matches, stiffness=1.5))

    return thread_map(bent, pages)
