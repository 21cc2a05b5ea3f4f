"""What a training set says about its alphabet: its polarity, and which clean-up would harm it.

Each clean-up is tried on the characters as they come and cropped tight. Dirt is spread evenly over
the classes, so a clean-up that affects some classes far more than the rest is taking their strokes.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ocrpipe.normalize.ink.clutter import BOLDEST, GENTLEST, PROBING, Boldness
from ocrpipe.normalize.ink.crop import crop_ink
from ocrpipe.normalize.ink.frames import remove_frame, straight_lines
from ocrpipe.normalize.ink.paper import picture_odds
from ocrpipe.normalize.ink.scene import find_character, shrunk
from ocrpipe.runtime.arrays import Bools, Doubles, Ints, Picture

_SURE_ODDS = 3.0
_STUDY_SIZE = 192
_LINE_SAMPLES = 20  # of a class; the search for lines is the slow part of training this step
_SPARED = {
    "specks": "small detached marks",
    "slivers": "parts at the edge of a crop",
    "dust": "a lone dot",
    "boxes": "box shapes",
    "rules": "long straight lines",
}


def set_polarity(pictures: Iterable[Picture]) -> tuple[int, bool]:
    """1 if the set's ink is light, -1 if dark, 0 if mixed; and whether its images leave doubt."""
    odds = np.array([picture_odds(shrunk(picture, _STUDY_SIZE)[0]) for picture in pictures])
    light, dark = np.sum(odds > _SURE_ODDS), np.sum(odds < -_SURE_ODDS)
    polarity = 1 if light > 9 * dark else -1 if dark > 9 * light else 0
    return polarity, bool(np.sum(odds * polarity < 20) > 0.1 * len(odds))


def describe(boldness: Boldness) -> list[str]:
    """A note for the user on the clean-ups that were held back, if any were."""
    spared = [_SPARED[kind] for kind in _SPARED if getattr(boldness, kind) < getattr(BOLDEST, kind)]
    note = f"Clean-up spares {', '.join(spared)}: in these images they are strokes, not dirt."
    return [note] if spared else []


def safe_boldness(pictures: Iterable[Picture], classes: Ints, prior: float) -> Boldness:
    """The boldest setting of each clean-up that leaves every class whole."""
    scenes = (find_character(picture, prior, GENTLEST) for picture in pictures)
    inks = [shrunk(scene.ink, _STUDY_SIZE)[0] for scene in scenes]
    chosen = np.flatnonzero(_rank_in_class(classes) < _LINE_SAMPLES)
    lined = [inks[index] for index in chosen.tolist()]
    unframed = _FrameTrial(lined)
    framed = unframed.removals
    boxes = _boldest(lambda level: framed(Boldness(boxes=level)), "boxes", classes[chosen])
    rules = _boldest(lambda level: framed(Boldness(rules=level)), "rules", classes[chosen])
    frames = Boldness(boxes=boxes, rules=rules)
    if unframed.removals(frames)[0].mean() > 0.2:  # the other trials must see characters, not boxes
        inks = [remove_frame(ink, straight_lines(ink), frames) for ink in inks]

    views = _views(inks)

    def boldest(kind: str, tried: int, known: Boldness) -> Boldness:
        before = [_ink_kept(view, known) for view in views[:tried]]

        def removals(level: int) -> Bools:
            boldness = known._replace(**{kind: level})
            return np.array([_ink_kept(view, boldness) for view in views[:tried]]) < before

        return known._replace(**{kind: _boldest(removals, kind, classes)})

    # Specks and dust are judged against the sheet, so tight crops have nothing to add.
    return boldest("slivers", 3, boldest("specks", 1, boldest("dust", 1, frames)))


class _FrameTrial:
    """Finds each view's lines once, for all the settings that are tried."""

    def __init__(self, inks: Sequence[Picture]) -> None:
        self._views = [[(ink, straight_lines(ink)) for ink in view] for view in _views(inks)]

    def removals(self, boldness: Boldness) -> Bools:
        return np.array(
            [
                [remove_frame(ink, lines, boldness) is not ink for ink, lines in view]
                for view in self._views
            ]
        )


def _views(inks: Sequence[Picture]) -> list[list[Picture]]:
    """The pictures as they are, cropped tight, and cropped to a square with no margin."""
    tight, square, boxes = [], [], crop_ink(inks, GENTLEST, 4).boxes
    for ink, (top, bottom, left, right) in zip(inks, boxes, strict=True):
        crop = np.ascontiguousarray(ink[top:bottom, left:right]) if bottom else ink
        (height, width), side = crop.shape, max(crop.shape)
        padded = np.zeros((side, side), np.uint8)
        padded[(side - height) // 2 :, (side - width) // 2 :][:height, :width] = crop
        tight.append(crop)
        square.append(padded)
    return [list(inks), tight, square]


def _ink_kept(inks: Sequence[Picture], boldness: Boldness) -> Doubles:
    planes = crop_ink(inks, boldness, max_size=512).planes
    return np.add.reduceat(planes.pixels, planes.starts[:-1], dtype=np.float64)


def _rank_in_class(classes: Ints) -> Ints:
    order = np.argsort(classes, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order)) - np.searchsorted(classes[order], classes[order])
    return ranks


def _boldest(removals: Callable[[int], Bools], kind: str, classes: Ints) -> int:
    """The highest harmless level; `removals` says in which views and pictures one takes ink."""
    sizes = np.bincount(classes)

    def rates(level: int) -> Doubles:
        return np.array([np.bincount(classes, removed) / sizes for removed in removals(level)])

    top_level = getattr(BOLDEST, kind)
    at_top = rates(getattr(PROBING, kind))
    dirt = np.quantile(at_top, 0.25, axis=1, keepdims=True)
    standard_error = np.sqrt(dirt * (1 - dirt) / sizes)
    harmed = at_top > dirt + np.maximum(0.15, 4 * standard_error)
    if not harmed.any():
        return top_level
    views = np.flatnonzero(harmed.any(axis=1))
    for level in range(top_level - 1, 0, -1):
        rate = rates(level)
        dirt = np.quantile(rate, 0.25, axis=1)
        excess = [rate[view, harmed[view]].mean() - 1.5 * dirt[view] for view in views]
        if max(excess) <= 0.03 and not (rate > 2 * dirt[:, None] + 0.5).any():
            return level
    return 0
