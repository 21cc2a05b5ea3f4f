"""The blank page's print as small tiles, each looked for near where a warp expects it.

A tile that holds only a rule says where the page lies across that rule, and nothing about where
along it. So each carries its structure tensor, and every fit weighs its shift by that.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ocrpipe.forms.registration.geometry import UNMOVED, Bend, Box, Sheet, View, Warp, darkness
from ocrpipe.runtime.arrays import Bools, Doubles, Floats, Ints
from ocrpipe.runtime.kernels import kernel

TILE, STEP = 24, 16
FOUND = 0.5  # the correlation from which a tile counts as seen
_DETAIL = 9  # pixels
_BLUR = 0.8  # pixels; lets a sharp blank and a soft photograph correlate
_SATURATION = 0.15  # darkness levels off here, so that a heavy pen does not drown thin print
_LEAST_PRINT = 0.009  # a tile's deviation; paper grain stays below
_FULL_PRINT = 0.025  # that of a thin black rule
_LEAST_INK = 0.002  # the same on a page, where print may be faint
_SLIP = 1.5  # pixels
_FEWEST = 8
_PULL = 0.1  # correlation that a shift to the search's edge must gain, so that ties stay put


class TileMatches(NamedTuple):
    """For each tile: its shift in the view's pixels, its correlation, and whether it is in view."""

    shifts: Doubles
    likeness: Floats
    in_view: Bools
    strength: Floats
    lacks_combs: bool = False

    @property
    def weights(self) -> Doubles:
        return (
            np.clip(self.likeness.astype(float) - FOUND / 2, 0, 1) ** 2
            * self.strength
            * self.in_view
        )

    @property
    def share_found(self) -> float:
        """Of the print in view. Faint print counts for less, as writing and glare soon hide it."""
        weights = self.strength * self.in_view
        return float(weights[self.likeness > FOUND].sum() / max(weights.sum(), 1e-9))

    @property
    def mean_likeness(self) -> float:
        weights = self.strength * self.in_view
        return float(self.likeness @ weights / max(weights.sum(), 1e-9))

    @property
    def support(self) -> float:
        """Print that is there counts for a placement, and print that is missing against it."""
        return float(((self.likeness - FOUND) * self.strength)[self.in_view].sum())


def compared(sheet: Sheet, view: View, warp: Warp = UNMOVED) -> Floats:
    """A view's fine detail: print is thin, while writing at this scale is mostly blots."""
    dark = cv2.GaussianBlur(darkness(sheet.draw(view, warp), 2 * _DETAIL), (5, 5), _BLUR)
    levelled = np.asarray(dark / (1 + dark * np.float32(1 / _SATURATION)), np.float32)
    return np.asarray(levelled - cv2.blur(levelled, (_DETAIL, _DETAIL)), np.float32)


class Tiles:
    """The tiles of one view of the blank page that hold print.

    `combs` are rows of cells. Unless it `uses_combs`, their tiles are never in view.
    """

    def __init__(
        self, blank: Sheet, view: View, combs: Sequence[Box] = (), uses_combs: bool = True
    ) -> None:
        self.view, self._uses_combs = view, uses_combs
        self.print = compared(blank, view)
        windows = np.lib.stride_tricks.sliding_window_view(self.print, (TILE, TILE))[::STEP, ::STEP]
        self._shape, deviation = windows.shape[:2], windows.std(axis=(2, 3))
        self._rows, self._columns = np.nonzero(deviation > _LEAST_PRINT)
        patches = windows[self._rows, self._columns]
        self._strength = np.minimum(patches.std(axis=(1, 2)) / _FULL_PRINT, 1) ** 2
        patches = patches - patches.mean(axis=(1, 2), keepdims=True)
        self._patches = patches / np.sqrt((patches**2).sum(axis=(1, 2), keepdims=True))
        self._starts = np.column_stack([self._columns, self._rows]) * STEP
        self.centres = view.to_blank(self._starts.astype(float) + TILE / 2)
        slopes = np.stack(np.gradient(patches, axis=(2, 1)), axis=-1).reshape(-1, TILE**2, 2)
        tensors = (slopes.transpose(0, 2, 1) @ slopes).astype(float)
        tensors = tensors @ tensors  # squared, so that a rule's rough edge says nothing along it
        self.tensors = tensors / np.trace(tensors, axis1=1, axis2=2)[:, None, None]
        self._in_a_comb = self._within(combs, 0.3 * TILE)
        self._at_a_comb = self._within(combs, (TILE + _DETAIL) / 2)

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def beside_combs(self) -> int:
        """How many of the tiles are of other print."""
        return int((~self._at_a_comb).sum())

    def match(self, page: Sheet, warp: Warp, reach: int) -> TileMatches:
        """Search up to `reach` pixels around where `warp` puts each tile."""
        shifts, likeness = np.zeros((len(self), 2)), np.zeros(len(self), np.float32)
        if not len(self):
            return TileMatches(shifts, likeness, np.zeros(0, bool), self._strength)
        inset = TILE / 3 / self.view.scale
        corners = self.centres[:, None] + inset * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        in_view = np.asarray(page.holds(warp(corners)).all(axis=1))
        in_view &= self._uses_combs | ~self._at_a_comb
        if not in_view.any():
            return TileMatches(shifts, likeness, in_view, self._strength)
        first, last = self._starts[in_view].min(axis=0), self._starts[in_view].max(axis=0)
        part = Box.around(
            self.view.to_blank(np.array([first - reach - 1, last + TILE + reach + 1]))
        )
        dark = compared(page, View(part, self.view.scale), warp)
        mean, square = (cv2.blur(each, (TILE, TILE), anchor=(0, 0)) for each in (dark, dark**2))
        norms = TILE * np.sqrt(np.maximum(square - mean**2, _LEAST_INK**2), dtype=np.float32)
        chosen = np.flatnonzero(in_view)
        _search(self._patches, self._starts - first, chosen, dark, norms, reach, shifts, likeness)
        matches = TileMatches(shifts, likeness, in_view, self._strength)
        if self._at_a_comb.any():
            # Combs are often printed in a colour that the scanner drops.
            combs, rest = (
                matches._replace(in_view=in_view & each)
                for each in (self._at_a_comb, ~self._at_a_comb)
            )
            is_enough = rest.in_view.sum() >= max(_FEWEST, 0.15 * in_view.sum())
            if is_enough and combs.in_view.any() and combs.share_found < 0.5 * rest.share_found:
                return rest._replace(lacks_combs=True)
        return matches

    def slid(self, page: Sheet, warp: Warp, reach: int) -> Warp:
        """`warp` moved by the one shift, up to `reach` pixels, that suits all the print best."""
        scale = self.view.scale
        seen = compared(page, View(self.view.box.grown(reach / scale), scale), warp)
        best = cv2.minMaxLoc(cv2.matchTemplate(seen, self.print, cv2.TM_CCOEFF_NORMED))[3]
        shift = (np.array([[best]], np.float32) - np.float32(reach)) / np.float32(scale)
        return warp.bent(Bend(shift, np.zeros(2), 1.0))

    def straightened(self, warp: Warp, matches: TileMatches) -> Warp:
        """`warp` with the perspective that best explains the shifts, by robust least squares."""
        middle, size = self.view.box.centre, max(self.view.box[2:]) / 2
        x, y = ((self.centres - middle) / size).T
        one, nil = np.ones_like(x), np.zeros_like(x)
        slopes = np.array(
            [[x, y, one, nil, nil, nil, -x * x, -x * y], [nil, nil, nil, x, y, one, -x * y, -y * y]]
        ).transpose(2, 0, 1)
        change = np.zeros(8)
        for tolerance in (4, 2, 1.5, 1):
            weights = matches.weights * self._trust(matches.shifts - slopes @ change, tolerance)
            weighted = ((self.tensors * weights[:, None, None]) @ slopes).reshape(-1, 8).T
            normal = weighted @ slopes.reshape(-1, 8) + 1e-3 * np.eye(8)
            change = np.linalg.solve(normal, weighted @ matches.shifts.ravel())
        step = np.eye(3) + np.append(change / (size * self.view.scale), 0).reshape(3, 3)
        frame = np.array([[size, 0, middle[0]], [0, size, middle[1]], [0, 0, 1]])
        return Warp(warp.homography @ frame @ step @ np.linalg.inv(frame))

    def bent(self, warp: Warp, matches: TileMatches, stiffness: float) -> Warp:
        """`warp` and a smooth field of the shifts; `stiffness` is its reach, in tiles' steps."""
        at = self._rows, self._columns
        field = np.zeros((*self._shape, 2))
        # Walls repeat, and writing looks like them, so a comb only says what is nearly known.
        has_slipped = self._in_a_comb & (np.abs(matches.shifts[:, 0]) > _SLIP)
        known = np.where(has_slipped[:, None, None], self.tensors * [[0, 0], [0, 1]], self.tensors)
        # From stiff to supple, so that tiles which writing has led astray are known by then.
        for reach, tolerance in ((3 * stiffness, 3), (1.5 * stiffness, 1.5), (stiffness, 1)):
            left = matches.shifts - field[at]
            weights = matches.weights * self._trust(left, tolerance)
            tensors = known * weights[:, None, None]
            sums = np.zeros((*self._shape, 6), np.float32)
            sums[at] = np.hstack([tensors.reshape(-1, 4), (tensors @ left[..., None])[..., 0]])
            blurred = cv2.GaussianBlur(sums, (0, 0), reach, borderType=cv2.BORDER_CONSTANT)
            a, b, _, d, u, v = np.moveaxis(blurred.reshape(sums.shape), -1, 0)
            a, d = a + 1e-3, d + 1e-3  # where no print is near, nothing moves
            field += np.stack([d * u - b * v, a * v - b * u], axis=-1) / (a * d - b * b)[..., None]
        origin = self.view.to_blank(np.full(2, TILE / 2))
        scale = self.view.scale
        return warp.bent(Bend((field / scale).astype(np.float32), origin, STEP / scale))

    def _within(self, boxes: Sequence[Box], margin: float) -> Bools:
        grown = [box.grown(margin / self.view.scale).corners[::2] for box in boxes]
        sides, centres = np.reshape(grown, (-1, 2, 2)), self.centres[:, None]
        inside = (centres > sides[:, 0]) & (centres < sides[:, 1])
        return np.asarray((inside[..., 0] & inside[..., 1]).sum(axis=1) > 0)

    def _trust(self, residuals: Doubles, tolerance: float) -> Doubles:
        """Cauchy's weights."""
        squares = np.einsum("ni,nij,nj->n", residuals, self.tensors, residuals)
        return np.asarray(1 / (1 + squares / tolerance**2))


@kernel
def _search(
    patches: Floats,
    starts: Ints,
    chosen: Ints,
    dark: Floats,
    norms: Floats,
    reach: int,
    shifts: Doubles,
    likeness: Floats,
) -> None:
    """Normalized cross-correlation; `dark` has a margin of `reach` + 1 around the tiles' view."""
    side, width = 2 * reach + 1, dark.shape[1]
    scores = np.empty((side, side), np.float32)
    strip, flat = np.empty((side + TILE) * TILE, np.float32), dark.ravel()
    for tile in chosen:
        left, top = starts[tile, 0] + 1, starts[tile, 1] + 1
        patch = patches[tile].ravel()
        best, best_x, best_y = -2.0, 0, 0
        for x in range(side):
            # Packed to the tile's width, every shift down is one long product.
            for y in range(side + TILE - 1):
                start = (top + y) * width + left + x
                for at in range(TILE):
                    strip[np.uint64(y * TILE + at)] = flat[np.uint64(start + at)]
            for y in range(side):
                total = np.float32(0)
                for at in range(TILE * TILE):
                    total += patch[at] * strip[np.uint64(y * TILE + at)]
                scores[y, x] = total / norms[top + y, left + x]
                pulled = scores[y, x] - _PULL * ((x - reach) ** 2 + (y - reach) ** 2) / reach**2
                if pulled > best:
                    best, best_x, best_y = pulled, x, y
        likeness[tile] = scores[best_y, best_x]
        shifts[tile, 0] = _summit(scores[best_y], best_x) - reach
        shifts[tile, 1] = _summit(scores[:, best_x], best_y) - reach


@kernel
def _summit(scores: Floats, at: int) -> float:
    """The top of the parabola through a score and its neighbours."""
    if at == 0 or at == len(scores) - 1:
        return float(at)
    curvature = scores[at - 1] - 2 * scores[at] + scores[at + 1]
    if curvature > -1e-4:
        return float(at)
    return at + min(max(0.5 * (scores[at - 1] - scores[at + 1]) / curvature, -0.5), 0.5)
