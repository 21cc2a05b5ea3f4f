"""Finding the form in a picture: guesses from landmarks, each tried against the blank's print."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp, project
from ocrpipe.forms.registration.landmarks import Landmarks, find_landmarks, guesses
from ocrpipe.forms.registration.slip import find_slip
from ocrpipe.forms.registration.tiles import TILE, TileMatches, Tiles, compared
from ocrpipe.runtime.arrays import Doubles
from ocrpipe.runtime.parallel import thread_map

# Sizes are the sides of squares with the picture's area. Most pages are found at the first.
_PAGE_SIDES, _PAGE_LANDMARKS = (360, 640, 1100), 1200
_BLANK_SIDES, _BLANK_LANDMARKS = (520, 1000), 3000
_TILED_SIDES = (460, 840)
_SMALLEST, _SLIMMEST = 32, 30  # a picture's shorter side in pixels, and its length by that
_SAME_PLACE = 4  # coarse pixels, within which two placements are one
_SHIFTS_TRIED = 3

# Shares of the print in view that is found. `benchmarks.pages margins` shows the room around them.
_WORTH_REFINING, _THIS_FORM, _BEYOND_DOUBT = 0.3, 0.6, 0.7
_NO_OTHER_PAGE = 0.9  # pages of one form share much of their print
_FEWEST_TILES = 8
_CONTENDER = 0.75  # of the best placement's support
_CLEAR_LEAD = 0.03


class Placement(NamedTuple):
    """One guess at where the form lies, with the tiles of print that were matched under it."""

    warp: Warp
    matches: TileMatches
    may_slip_along: int | None = None


class Alignment(NamedTuple):
    """`warp` is None for a page of another form, and for one that fits in several places.

    `likeness` is the mean correlation of the print in view. A page that `lacks_combs` was found
    by its other print. If some of the print fits better further along an axis, the sheet
    `may_slip_along` that.
    """

    warp: Warp | None
    share_found: float = 0.0
    lead: float = 1.0
    likeness: float = 0.0
    lacks_combs: bool = False
    may_slip_along: int | None = None

    @property
    def is_this_form(self) -> bool:
        return self.share_found >= _THIS_FORM

    @property
    def is_beyond_doubt(self) -> bool:
        return self.share_found >= _BEYOND_DOUBT

    @property
    def fits_twice(self) -> bool:
        return self.is_this_form and self.warp is None


class Registration:
    """All that is known of the blank page. It never changes, so threads can share it."""

    def __init__(self, blank: Sheet, combs: Sequence[Box] = ()) -> None:
        self.blank = blank
        self._landmarks = thread_map(
            lambda side: find_landmarks(blank, side, _BLANK_LANDMARKS), _BLANK_SIDES
        )
        self._coarse, self._fine = (
            Tiles(blank, View(blank.box, side / blank.side), combs) for side in _TILED_SIDES
        )

    @property
    def has_enough_print(self) -> bool:
        return len(self._coarse) >= _FEWEST_TILES

    def find(
        self,
        page: Sheet,
        sides: Sequence[int] = _PAGE_SIDES,
        seen: dict[int, Landmarks] | None = None,
    ) -> Alignment:
        """By the page's landmarks at these `sides`. `seen` keeps those for a further search."""
        found: list[Placement] = []
        finished: dict[Warp, Placement] = {}
        alignment, best = Alignment(None), None
        if min(page.width, page.height) < max(_SMALLEST, max(page.width, page.height) / _SLIMMEST):
            return alignment
        for ranked in self._rounds(page, sides, {} if seen is None else seen):
            enough = 0.0
            for homography, votes in ranked:
                if votes < enough:
                    break
                self._try(page, homography, found)
                if found and found[0].matches.share_found >= _THIS_FORM:
                    enough = max(enough, _CONTENDER * votes)
            if not found or found[0] is best:
                continue
            for _ in range(_SHIFTS_TRIED):
                if found[0] is not best:
                    best = found[0]
                    for homography in self._shifted(page, best.warp):
                        self._try(page, homography, found)
            alignment = self._decided(page, found, finished)
            if alignment.is_beyond_doubt:
                break
        return alignment

    def _decided(
        self, page: Sheet, found: list[Placement], finished: dict[Warp, Placement]
    ) -> Alignment:
        """What is `finished` stays a contender: before its slip is followed, it may look poor."""
        least = _CONTENDER * found[0].matches.support
        close = [found[0], *(each for each in found[1:3] if each.matches.support >= least)]
        for each in close:
            if each.warp not in finished:
                finished[each.warp] = self._finished(page, each.warp)
        best, *rivals = sorted(finished.values(), key=lambda each: -each.matches.support)
        rivals = [each for each in rivals if not self._same(page, best.warp, each.warp, 0.25)]
        lead = 1 - rivals[0].matches.support / max(best.matches.support, 1e-6) if rivals else 1
        share = best.matches.share_found
        # A rival that finds as much of its print may lag only by how the tiles fall.
        as_whole = bool(rivals) and rivals[0].matches.share_found >= share - _CLEAR_LEAD
        is_placed = share >= _THIS_FORM and lead >= _CLEAR_LEAD * (2 if as_whole else 1)
        return Alignment(
            best.warp if is_placed else None,
            share,
            lead,
            best.matches.mean_likeness,
            best.matches.lacks_combs,
            None if best.matches.lacks_combs else best.may_slip_along,  # those fit anywhere
        )

    def _rounds(
        self, page: Sheet, sides: Sequence[int], seen: dict[int, Landmarks]
    ) -> Iterator[Iterable[tuple[Doubles, float]]]:
        for side in sides:
            if side not in seen:
                seen[side] = find_landmarks(page, side, _PAGE_LANDMARKS)
            for blank in self._landmarks:
                yield guesses(blank, seen[side])
            if side > 2 * page.side:
                return

    def _try(self, page: Sheet, homography: Doubles, found: list[Placement]) -> None:
        """Refine a guess while it is new and promising, and keep `found` best first."""
        warp = Warp(homography)
        for number, reach in enumerate((6, 4, 3)):
            if not self._is_possible(page, warp):
                return
            if any(self._same(page, each.warp, warp, 0.9) for each in found[:3]):
                return
            matches = self._coarse.match(page, warp, reach)
            if matches.in_view.sum() < _FEWEST_TILES or matches.share_found < _WORTH_REFINING:
                return
            if found and number and matches.support < 0.5 * found[0].matches.support:
                return
            warp = self._coarse.straightened(warp, matches)
        found.append(Placement(warp, matches))
        found.sort(key=lambda each: -each.matches.support)

    def _shifted(self, page: Sheet, warp: Warp) -> Iterator[Doubles]:
        """The same pose at the other places where the print fits best: a block or a row away."""
        tiles = self._coarse
        seen = compared(page, tiles.view, warp)
        shown = np.zeros(seen.shape, np.uint8)
        outline = tiles.view.from_blank(
            project(np.linalg.inv(warp.homography).astype(float), page.box.corners)
        )
        cv2.fillConvexPoly(shown, outline.clip(-1e4, 1e4).astype(np.int32), (1,))
        size = [cv2.getOptimalDFTSize(3 * side // 2) for side in seen.shape]
        spectra = []
        for picture in (tiles.print, seen * shown):
            padded = np.zeros(size, np.float32)
            padded[: seen.shape[0], : seen.shape[1]] = picture
            spectra.append(cv2.dft(padded))
        fits = cv2.idft(
            cv2.mulSpectrums(spectra[0], spectra[1], 0, conjB=True), flags=cv2.DFT_REAL_OUTPUT
        )
        fits = np.fft.fftshift(fits)
        middle = np.array(size[::-1]) // 2
        here = fits[middle[1], middle[0]]
        peak = middle.tolist()
        for _ in range(_SHIFTS_TRIED):
            cv2.circle(fits, peak, _SAME_PLACE, (0,), -1)
            _, height, _, peak = cv2.minMaxLoc(fits)
            if height < 0.5 * here:
                return
            x, y = (middle - peak) / tiles.view.scale
            yield warp.homography @ np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])

    def _finished(self, page: Sheet, warp: Warp) -> Placement:
        plain = self._bent(page, warp)
        printed = Box.around(self._coarse.centres).grown(TILE / 2 / self._coarse.view.scale)
        if (slip := find_slip(self.blank, printed, page, warp.homography)) is None:
            return plain
        other = self._bent(page, slip.warp) if slip.warp else plain
        least = plain.matches.support
        # Print that a page lacks, or has elsewhere, always fits some slip a little better.
        is_better = other.matches.support > least + _CLEAR_LEAD * abs(least)
        return (other if is_better else plain)._replace(may_slip_along=slip.axis)

    def _bent(self, page: Sheet, warp: Warp) -> Placement:
        """Follow folds and curls, from coarse to fine."""
        for reach, stiffness in ((7, 1.5), (4, 1.0)):
            warp = self._coarse.bent(warp, self._coarse.match(page, warp, reach), stiffness)
        matches = self._fine.match(page, warp, 3)
        return Placement(self._fine.bent(warp, matches, stiffness=1.5), matches)

    def _in_view(self, page: Sheet, warp: Warp) -> Doubles:
        centres = self._coarse.centres
        return centres[page.holds(project(warp.homography, centres))]

    def _is_possible(self, page: Sheet, warp: Warp) -> bool:
        """Whether a camera could see a page so."""
        points = self._in_view(page, warp)
        if len(points) < _FEWEST_TILES:
            return False
        scales = [warp.scale_at(corner) for corner in Box.around(points).corners]
        return 0 < max(scales) < 4 * min(scales) and min(scales) * self.blank.side > 100

    def _same(self, page: Sheet, one: Warp, other: Warp, share: float) -> bool:
        """Whether two placements agree on this share of the print."""
        points = self._in_view(page, one)
        if not len(points):
            return False
        pixel = one.scale_at(points.mean(axis=0)) / self._coarse.view.scale
        apart = np.linalg.norm(one(points) - other(points), axis=1)
        return bool((apart < _SAME_PLACE * pixel).mean() >= share)


def identified(candidates: Sequence[Registration], page: Sheet) -> tuple[int, Alignment]:
    """Which of a form's pages this is, and where it lies. One that fits two alike is neither."""
    if len(candidates) == 1:
        return 0, candidates[0].find(page)
    seen: dict[int, Landmarks] = {}
    for sides in (_PAGE_SIDES[:1], _PAGE_SIDES):
        found = [each.find(page, sides, seen) for each in candidates]
        best, second, *_ = sorted(range(len(found)), key=lambda at: -found[at].likeness)
        if found[best].share_found >= _NO_OTHER_PAGE:
            break
    is_clear = found[best].likeness > (1 + _CLEAR_LEAD / 3) * found[second].likeness
    return best, found[best] if is_clear else Alignment(None)
