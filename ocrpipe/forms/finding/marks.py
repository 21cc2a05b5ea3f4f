"""Which of a page's outlines are tick boxes or bubbles."""

import cv2
import numpy as np

from ocrpipe.forms.finding.printed import LARGEST_MARK, LINE, PrintedPage, inside
from ocrpipe.forms.outlines import Outline
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.runtime.arrays import Bools, Doubles, Floats

_ALIKE, _FEWEST_EXAMPLES = 0.2, 4
_NEARLY_AS_LIKE = 0.7  # of the correlation that the examples have with their own mean


def marks_among(outlines: list[Outline], page: PrintedPage) -> list[Box]:
    """A square counts by itself. A round shape may be a letter, and a blot anything."""
    small = [each for each in outlines if _has_the_size_of_a_mark(each)]
    sizes, centres = (
        np.array(each).reshape(-1, 2)
        for each in ([e.box[2:] for e in small], [e.box.centre for e in small])
    )
    hollow, square, alone = (
        np.array([getattr(each, name) for each in small], bool)
        for name in ("is_hollow", "is_square", "stands_alone")
    )
    alike = (np.abs(sizes[:, None] / sizes - 1) < _ALIKE).all(axis=2) & hollow
    away = np.abs(centres[:, None] - centres) / sizes[:, None]
    peers = alike & _are_in_line(away) & (away.max(axis=2) < np.where(hollow, 22, 2.5)[:, None])
    # Far from the others, a blot is a filled bubble only if it lies midway between two.
    for at in np.flatnonzero(~hollow & alone):
        level = np.flatnonzero(
            alike[at] & (away[at].min(axis=1) < 0.3) & (away[at].max(axis=1) < 22)
        )
        steps = centres[level] - centres[at]
        peers[at, level] |= (np.abs(steps[:, None] + steps).max(axis=2) < sizes[at, 0]).any(axis=1)
    is_box = np.array([each.is_square and _is_a_tick_box(each.box, page) for each in small], bool)
    is_mark = (square & hollow) | alone
    is_mark &= ~(square & hollow) | is_box | (peers & is_box).any(axis=1)
    is_plain = square & hollow & (sizes.max(axis=1) < 1.3 * sizes.min(axis=1))
    for _ in range(2):  # a peer must be a mark itself
        is_mark &= is_plain | ((peers & is_mark).sum(axis=1) > ~hollow)
    marks = [small[at].box for at in np.flatnonzero(is_mark)]
    rings = [small[at].box for at in np.flatnonzero(is_mark & ~square & hollow)]
    return marks + _more_like(rings, marks, page.dark)


def _has_the_size_of_a_mark(outline: Outline) -> bool:
    """An oblong box must be too low to write in."""
    shorter, longer = sorted(outline.box[2:])
    is_low = outline.box.height < 0.6 * LINE and outline.stands_alone
    return longer < min(LARGEST_MARK, (1.3 if outline.is_square and not is_low else 2.4) * shorter)


def _are_in_line(away: Doubles) -> Bools:
    """For the (..., 2) distances between marks, in their own sizes."""
    along, aside = away.max(axis=-1), away.min(axis=-1)
    return np.asarray((aside < 0.25 + 0.15 * along.clip(0, 3)) & (along > 1))


def _is_a_tick_box(box: Box, page: PrintedPage) -> bool:
    """Whether it has four whole sides, with their corners, around an inside that is mostly bare."""
    window = inside(page.dark, box.grown(2))
    rim = max(round(0.14 * min(window.shape)), 4)
    sides = [window[:rim], window[-rim:], window[:, :rim].T, window[:, -rim:].T]
    weakest = min(float(np.quantile(side.max(axis=0)[2:-2], 0.08)) for side in sides)
    # Along a diagonal, a round letter begins further in than a corner does.
    corners = (np.rot90(window, turns)[:rim, :rim].max() for turns in range(4))
    if min(corners) < 0.3 * window.max():
        return False
    middle = window[rim + 1 : -rim - 1, rim + 1 : -rim - 1]
    return bool(weakest > 0.3 * window.max() and middle.size and middle.mean() < 0.2 * weakest)


def _more_like(rings: list[Box], known: list[Box], dark: Floats) -> list[Box]:
    """Bubbles that are blurred or broken, but look like the commonest ones beside them."""
    sizes = np.array([each[2:] for each in rings]).reshape(-1, 2)
    alike = (np.abs(sizes[:, None] / sizes - 1) < _ALIKE).all(axis=2)
    if alike.sum(axis=1).max(initial=0) < _FEWEST_EXAMPLES:
        return []
    examples = np.flatnonzero(alike[alike.sum(axis=1).argmax()])
    size, centres = (
        np.median(sizes[examples], axis=0),
        np.array([rings[n].centre for n in examples]),
    )
    shape, soft = (1.2 * size).astype(int) | 1, np.sqrt(cv2.GaussianBlur(dark, (0, 0), 1))
    patches = [cv2.getRectSubPix(soft, shape.tolist(), (each - 0.5).tolist()) for each in centres]
    padded = np.pad(soft, [(shape[1] // 2,) * 2, (shape[0] // 2,) * 2])
    fits = cv2.matchTemplate(padded, np.median(patches, axis=0), cv2.TM_CCOEFF_NORMED)
    ink = cv2.blur(soft, shape.tolist())
    fits *= ink > 0.5 * np.mean(patches)  # bare paper has no correlation, but gets any
    best = cv2.dilate(fits, np.ones(size[::-1].astype(int) | 1, np.uint8))
    usual = np.median(best[centres[:, 1].astype(int), centres[:, 0].astype(int)])
    waiting = np.argwhere((fits == best) & (fits > _NEARLY_AS_LIKE * usual))[:, ::-1] + 0.5
    taken = np.array([each.centre for each in known])
    waiting = waiting[(np.abs(waiting[:, None] - taken) / size).max(axis=2).min(axis=1) > 0.8]
    found: list[Box] = []
    while len(centres) and len(waiting):
        away = np.abs(waiting[:, None] - centres) / size
        is_next = (_are_in_line(away) & (away.max(axis=2) < 3)).any(axis=1)
        centres, waiting = waiting[is_next], waiting[~is_next]
        found += [Box(*(each - size / 2), *size) for each in centres]
    return found
