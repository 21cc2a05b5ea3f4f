"""Placing one box exactly, by the print around it, once the page as a whole is found."""

from collections.abc import Sequence

import numpy as np

from ocrpipe.forms.registration.geometry import Box, Sheet, View, Warp
from ocrpipe.forms.registration.tiles import TILE, Tiles
from ocrpipe.runtime.arrays import Bools

# The whole page's side at the scales of a box's tiles. A small picture has no finer detail.
_SIDES = (620, 1240)
_FEWEST_TILES = 8
# Shares of the print around a box; `benchmarks.pages margins` shows the room around them.
_PRINT_FOUND, _WELL_FOUND = 0.65, 0.8
_DEEPEST_FOLD = 16  # coarse pixels by which a box may lie apart from the rest of the page
_OVERHANG = 0.12  # of a cell or a mark's place, which may lie past the picture's edge
_COVERED = 0.4  # a box this much darker than the paper beside it has something lying on it


class Surroundings:
    """The print in and around a box of the blank page. With `combs`, it does without those."""

    def __init__(self, blank: Sheet, box: Box, combs: Sequence[Box] = ()) -> None:
        self._box, self._side = box, blank.side
        self._tiles = [_tiles_around(blank, box, side / blank.side, combs) for side in _SIDES]

    def place(self, page: Sheet, warp: Warp) -> tuple[Warp, float]:
        """A finer warp, and the share of the print in view that was found."""
        near = self._fitted(page, warp)
        if near[1] >= _WELL_FOUND:
            return near
        far = self._fitted(page, self._tiles[0].slid(page, warp, _DEEPEST_FOLD))
        return far if far[1] >= _WELL_FOUND else near

    def _fitted(self, page: Sheet, warp: Warp) -> tuple[Warp, float]:
        is_sharp = warp.scale_at(self._box.centre) * self._side > 0.6 * _SIDES[1]
        for tiles in self._tiles[is_sharp::-1]:
            matches = tiles.match(page, warp, 3)
            # A blurred picture of any size may still show the coarser tiles.
            if is_placed(matches.share_found):
                return tiles.bent(warp, matches, stiffness=1.5), matches.share_found
        return warp, matches.share_found


def is_placed(share_found: float) -> bool:
    """Whether enough of the print around a box was found to trust its place."""
    return share_found >= _PRINT_FOUND


def is_in_view(page: Sheet, warp: Warp, box: Box, unit: float) -> bool:
    """`unit` is the smaller side of a cell or of a mark's place."""
    return bool(page.holds(warp(box.grown(-_OVERHANG * unit).corners)).all())


def covered(blank: Sheet, page: Sheet, warp: Warp, parts: list[Box]) -> Bools:
    """Evening the light would turn a thumb on an unruled field into clean paper."""
    unit = parts[0].height
    view = View(Box.around(np.vstack([part.corners for part in parts])).grown(unit), 12 / unit)
    shades, windows = [], list(map(view.window, parts))
    for grey in (page.draw(view, warp), blank.draw(view)):
        papers = [np.sort(grey[window], axis=None) for window in windows]
        levels = np.array([each[3 * len(each) // 4] for each in papers])
        shades.append(levels / (np.quantile(grey, 0.9) + 1))
    return np.asarray(shades[0] < _COVERED * shades[1])


def _tiles_around(blank: Sheet, box: Box, scale: float, combs: Sequence[Box]) -> Tiles:
    """Those of the nearest neighbourhood that has enough print."""
    margin = TILE / scale
    while True:
        tiles = Tiles(blank, View(box.grown(margin), scale), combs, uses_combs=False)
        if tiles.beside_combs >= _FEWEST_TILES or margin > blank.side:
            return tiles
        margin *= 2
