"""Whether a bubble or a box is marked, by a small network that sees it beside the blank's.

`tools/fit_marks.py` makes its weights.
"""

import zlib
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from ocrpipe.arrays import Doubles, Floats, Ints
from ocrpipe.forms.exposure import Exposures
from ocrpipe.forms.geometry import UNMOVED, Box, Sheet, View, Warp, darkness
from ocrpipe.forms.grid import find_marks
from ocrpipe.forms.template import Region
from ocrpipe.nets.losses import softmax
from ocrpipe.nets.network import Layer, Network, dense

SIDE = 24
WINDOW = 1.75  # in sizes of the printed mark: room for a stroke that cancels it
PLAN = (
    Layer(2, 16, pool=(2, 2)),
    Layer(16, 24, pool=(2, 2)),
    Layer(24, 32, pool=(2, 2)),
    dense(32 * 3 * 3, 48, "all"),
    dense(48, 3),
)
EMPTY, MARKED, DOUBTFUL = range(3)
WEIGHTS = Path(__file__).with_name("marks.npy")
# The chance that a mark of each kind is meant. Just over half makes a doubtful one the best guess
# while it is alone, and never a sure one.
MEANT = np.array([0, 1, 0.55], np.float32)
_MIDDLE, _INSIDE = slice(SIDE // 3, -SIDE // 3), slice(SIDE // 4, -SIDE // 4)
_CLEAR_EXCESS = 0.08  # mean darkness in the middle, by which a mark may exceed a clean place
_BOLDER_PRINT = 0.13  # the same, by which a whole field's print may exceed the blank's
_FEWEST_ALIKE = 8
_SPREADS = (0.012, 0.03)  # of clean places' mean darkness, from a scan to a crumpled photo
_PLAIN_ODDS = 2.0  # the logarithm of that density's peak over a mark's, which is spread over 0.3


@cache
def built_in_network() -> Network:
    return Network.from_flat(PLAN, np.load(WEIGHTS))


def fingerprint() -> int:
    """A tuned last layer fits only the weights that it was tuned on."""
    return zlib.crc32(built_in_network().flat().tobytes())


def maps_of(page: Floats, blank: Floats) -> Floats:
    return np.stack([page, page - blank], axis=-1)


def describe(page: Floats, blank: Floats) -> Floats:
    """For (n, SIDE, SIDE) darkness: the network's last hidden layer, then `_plainness`."""
    hidden = built_in_network().run(maps_of(page, blank), stop=len(PLAN) - 1)
    return np.column_stack([hidden.reshape(len(page), -1), _plainness(page - blank)])


def kinds(descriptions: Floats, head: Floats | None = None) -> Floats:
    """The chances of empty, marked and doubtful. `head` is a last layer tuned on a user's pages."""
    head = built_in_network().blocks[-1] if head is None else head
    logits = descriptions[..., :-1] @ head[:-1] + head[-1]
    logits[..., EMPTY] += descriptions[..., -1]
    return softmax(logits)


def _plainness(excess: Floats) -> Floats:
    """Log odds for "empty" that the network cannot see: how a place compares with the others.

    Clean places stray from the blank as this field's lighter ones do, by Student's t with four
    degrees of freedom for the sake of specks and creases. A mark may add any darkness.
    """
    if len(excess) < _FEWEST_ALIKE:
        return np.zeros(len(excess), np.float32)
    added = np.abs(excess[:, _INSIDE, _INSIDE].mean(axis=(1, 2)))
    spread = np.clip(1.5 * np.median(added), *_SPREADS)
    return np.asarray(_PLAIN_ODDS - 2.5 * np.log1p((added / spread) ** 2 / 4), np.float32)


class MarkGrid:
    """The marks of one region, in the order of its slots and then of its options."""

    def __init__(self, blank: Sheet, region: Region) -> None:
        centres, size = find_marks(blank, region.box, *region.grid)
        self._shape = region.slots, len(region.options)
        self.centres = (centres if region.by_rows else centres.swapaxes(0, 1)).reshape(-1, 2)
        self.size, window = size, WINDOW * size
        self._view = View(Box.around(self.centres).grown(window.max()), SIDE / window.min())
        self._stretch = window.min() / window
        steps = np.arange(SIDE) - (SIDE - 1) / 2
        places = self._view.from_blank(self.centres) * self._stretch - 0.5
        places = places[:, None, None] + np.stack(np.meshgrid(steps, steps), axis=-1)
        self._places = places.reshape(-1, SIDE, 2).astype(np.float32)
        self._blank = Exposures(self._unmarked(self._windows(blank, UNMOVED)))

    def describe(self, page: Sheet, warp: Warp) -> Floats:
        """(slots, options, features)."""
        windows = self._windows(page, warp)
        return describe(windows, self._expected(windows)).reshape(*self._shape, -1)

    def _expected(self, windows: Floats) -> Floats:
        """The places unmarked: the blank's, plus what most of them differ by on this page."""
        blank = self._blank.like(windows).reshape(*self._shape, SIDE, SIDE)
        excess = windows.reshape(blank.shape) - blank
        usual = _typical(
            excess.reshape(-1, SIDE, SIDE), np.zeros((SIDE, SIDE), np.float32), _BOLDER_PRINT
        )
        by_option = [_typical(places, usual, _CLEAR_EXCESS) for places in excess.swapaxes(0, 1)]
        return np.maximum(blank + np.array(by_option), 0).reshape(windows.shape)

    def _windows(self, sheet: Sheet, warp: Warp) -> Floats:
        dark = darkness(sheet.draw(self._view, warp), 1.5 * SIDE / self._stretch.min())
        across, down = self._stretch
        even = cv2.resize(dark, None, fx=across, fy=down, interpolation=cv2.INTER_AREA)
        windows = cv2.remap(even, self._places, None, cv2.INTER_LINEAR)
        return np.asarray(windows, np.float32).reshape(-1, SIDE, SIDE)

    def _unmarked(self, windows: Floats) -> Floats:
        """The template's page may be a filled one: a clean place stands in for each marked one."""
        ink: Doubles = windows[:, _MIDDLE, _MIDDLE].mean(axis=(1, 2))
        clean = int(np.argsort(ink)[len(ink) // 4])
        chances = kinds(describe(windows, np.broadcast_to(windows[clean], windows.shape)))
        is_marked = (chances[:, MARKED] > 0.5) & (ink > ink[clean] + _CLEAR_EXCESS)
        source: Ints = np.arange(len(windows))
        option = source % self._shape[1]
        for at in np.flatnonzero(is_marked):
            source[at] = next(iter(np.flatnonzero(~is_marked & (option == option[at]))), clean)
        return windows[source]


def _typical(excess: Floats, otherwise: Floats, most: float) -> Floats:
    """The median of the lighter half of many places, unless even those may be marked."""
    if len(excess) < _FEWEST_ALIKE:
        return otherwise
    lighter = np.argsort(excess[:, _MIDDLE, _MIDDLE].mean(axis=(1, 2)))[: (len(excess) + 1) // 2]
    median = np.sort(excess[lighter], axis=0)[len(lighter) // 2]
    is_clean = (median - otherwise)[_MIDDLE, _MIDDLE].mean() < most
    return median if is_clean else otherwise
