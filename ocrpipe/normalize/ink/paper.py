"""Take the paper out of a grey picture: its tint, shadows, noise and printed pattern."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ocrpipe.normalize.ink.polarity import CERTAIN, light_odds
from ocrpipe.normalize.ink.survey import FORCED, MIN_CONTRAST, flat_paper, is_solid_ink, level_range
from ocrpipe.runtime.arrays import Bools, Floats, Picture

_REAL_PAPER_ODDS = 2.0  # paper with a texture is a scan or a photograph, and those have dark ink
_DEEPEST_TROUGH = 50  # grey levels: where two shadows meet, the paper itself dips this much
_DEEPEST_PATTERN = 100
_NEIGHBOURS = np.ones((3, 3), np.uint8)


def picture_odds(grey: Picture) -> float:
    """The log odds that the ink is light, on any paper."""
    low, high = level_range(grey)
    if low == high:
        return 0.0
    odds = _even_odds(grey)
    flip, levels = (0, (low, high)) if odds > 0 else (255, (255 - high, 255 - low))
    if flat_paper(grey, flip, *levels) >= 0:
        return odds
    smooth = cv2.GaussianBlur(grey, (0, 0), 0.7)
    # A median follows shadows, hard edges included; what sticks out from it on one side is ink.
    window = min(max(grey.shape) // 2 | 1, 101)
    relief = cv2.subtract(smooth, cv2.medianBlur(smooth, max(window, 3)), dtype=cv2.CV_32F)
    squares = relief * relief
    skew = float((squares * relief).mean() / max(squares.mean(), 1e-6) ** 1.5)
    if abs(skew) > 1.8:
        return float(np.sign(skew)) * CERTAIN
    return float(np.clip(_even_odds(smooth), -6, 6)) + 4 * skew - _REAL_PAPER_ODDS


def _even_odds(grey: NDArray[Any]) -> float:
    low, high = level_range(grey)
    return light_odds(grey, low, high) if high > low else 0.0


def lift_ink(grey: Picture, prior: float, faintest: float = MIN_CONTRAST) -> Picture:
    """The ink alone, from 0 for paper to 255; all 0 if nothing stands out from the paper.

    `prior` is the log odds for light ink before the picture is seen.
    """
    light = prior > 0 if abs(prior) >= FORCED else prior + picture_odds(grey) > 0
    inked = grey if light else ~grey
    low, high = level_range(inked)
    if high - low < faintest:
        solid = is_solid_ink(int(grey[0, 0]), len(grey), grey.shape[1], prior, True)
        return np.full_like(grey, 255 * solid)
    paper = flat_paper(inked, 0, low, high)
    if paper >= 0:
        return _ramp(inked, paper, high)
    return _lift_from_rough((255 - inked).astype(np.float32), faintest)


def stroke_width(mask: NDArray[Any]) -> float:
    """The mean width of the strokes in a mask: their area over their length."""
    across = np.count_nonzero(mask[:, 1:] > mask[:, :-1]) + np.count_nonzero(mask[:, 0])
    down = np.count_nonzero(mask[1:] > mask[:-1]) + np.count_nonzero(mask[0])
    return np.count_nonzero(mask) / max(float(np.hypot(across, down)), 1.0)


def _lift_from_rough(grey: Floats, faintest: float) -> Picture:
    """Dark ink from uneven paper: a rough pass finds the strokes, which set the second's blur."""
    window, rough = _narrowest_window(_blur(grey, min(max(0.8, max(grey.shape) / 120), 1.5)))
    strong = _strokes(rough, faintest)
    if strong is None:
        return np.zeros(grey.shape, np.uint8)
    bare = cv2.dilate(strong.view(np.uint8), _NEIGHBOURS) == 0
    if np.count_nonzero(bare) < 0.15 * bare.size:
        bare = ~strong
    depth = _depth(_blur(grey, _denoising_blur(grey, rough, strong, bare)), window)
    level = _quantile(depth[bare], 0.5)
    spread = (_quantile(depth[bare], 0.88) - level) / 1.175  # a pattern has a tail on one side only
    contrast = _quantile(depth[strong], 0.75) - level
    floor = min(max(2.3 * spread, 0.04 * contrast), 0.45 * contrast)
    sure = min(5 * spread + faintest / 2, 0.6 * contrast)
    ink = _ramp(depth, level + floor, level + 0.85 * contrast)
    return _parts_with(ink, depth > level + sure)


def _denoising_blur(grey: Floats, depth: Floats, strong: Bools, bare: Bools) -> float:
    """As much blur as the paper's grain asks for and the strokes can bear."""
    stroke = stroke_width(strong)
    grain = (grey - _blur(grey, 1.5))[bare].std() / (depth[strong].mean() - depth[bare].mean())
    bearable = min(0.25 * max(stroke, 2.5), 0.015 * max(*grey.shape, 100))
    return min(8 * float(grain) * max(1, stroke / 3), bearable)


def _parts_with(ink: Picture, seeds: Bools) -> Picture:
    """Hysteresis: faint ink counts only where it hangs together with ink that is beyond doubt."""
    count, labels = cv2.connectedComponents((ink > 25).view(np.uint8))
    parts = np.asarray(labels, np.int32)
    seeded = np.zeros(count, np.uint8)
    seeded[parts[seeds]] = 1
    seeded[0] = 0
    return ink * np.asarray(cv2.dilate(seeded[parts], _NEIGHBOURS), np.uint8)


def _narrowest_window(grey: Floats) -> tuple[int, Floats]:
    """A window that spans the thickest stroke but no trough of a shadow, and the depth under it."""
    side = max(grey.shape)
    window = max(min(side, 41), int(0.35 * min(side, 2 * min(grey.shape))))
    depth = _paper(grey, window) - grey
    while window > 40:
        narrower, peak = _paper(grey, window // 2) - grey, depth.max()
        holds = np.sum(narrower > 0.6 * peak) >= 0.97 * np.sum(depth > 0.6 * peak)
        if not holds and not _is_trough(depth - narrower):
            break
        window, depth = window // 2, narrower
    return window, depth


def _blur(grey: Floats, sigma: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(grey, (0, 0), sigma), np.float32) if sigma > 0.3 else grey


def _paper(grey: Floats, window: int) -> Floats:
    """The picture with everything dark that is narrower than `window` filled in."""
    square = np.ones((window | 1, window | 1), np.uint8)
    if _has_sharp_rim(grey):
        return np.asarray(cv2.morphologyEx(grey, cv2.MORPH_CLOSE, square), np.float32)
    # Carried on outward, a shadow that deepens toward the edge is too wide to be a stroke.
    pad = window // 2 + 1
    padded = cv2.copyMakeBorder(grey, pad, pad, pad, pad, cv2.BORDER_REPLICATE)
    closed = np.asarray(cv2.morphologyEx(padded, cv2.MORPH_CLOSE, square), np.float32)
    return closed[pad:-pad, pad:-pad]


def _depth(grey: Floats, window: int) -> Floats:
    """How much darker than its paper each pixel is, as if all paper were lit like the best."""
    paper = _paper(grey, window)
    brightest = max(float(paper.max()), 1.0)
    return np.asarray((paper - grey) * brightest / np.maximum(paper, 0.4 * brightest), np.float32)


def _is_trough(depth: Floats, share: float = 0.6) -> bool:
    """Whether the deepest thing is shallow and runs off a roomy picture, as where shadows meet."""
    peak = depth.max()
    if peak > _DEEPEST_TROUGH or min(depth.shape) <= 48:
        return False
    deep = (depth > share * peak).view(np.uint8)
    left, top, wide, tall = cv2.boundingRect(cv2.medianBlur(deep, 3))
    height, width = depth.shape
    margin = min(left / width, top / height, 1 - (left + wide) / width, 1 - (top + tall) / height)
    return bool(wide and margin < 0.03)


def _has_sharp_rim(grey: Floats) -> bool:
    """Whether a stroke may lie along the edge of a picture that is too small to tell otherwise."""
    if min(grey.shape) > 64:
        return False
    edges = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, _NEIGHBOURS)
    rim = max(edges[:2].max(), edges[-2:].max(), edges[:, :2].max(), edges[:, -2:].max())
    return bool(rim > max(0.6 * edges.max(), 20))


def _strokes(depth: Floats, faintest: float) -> Bools | None:
    """Where the ink surely is; None if there is nothing but noise or a pattern."""
    level, peak = _quantile(depth.ravel(), 0.5), float(depth.max())
    if peak - float(depth.min()) < faintest or (
        peak - level < 1.6 * faintest and _is_trough(depth, 0.35)
    ):
        return None
    strong = depth > _otsu(depth)
    if _is_texture(strong):
        crest = _quantile(depth[strong], 0.8)
        stands_out = peak - crest > max(faintest, 0.6 * (crest - level))
        if stands_out and peak > level + 5 * _spread(depth, level):
            return depth > crest + 0.3 * (peak - crest)
        if peak < _DEEPEST_PATTERN:
            return None
    if peak - level > max(6.5 * _spread(depth, level), faintest):
        return strong
    # So much of a tight crop is ink that none stands out; its levels still form two clear groups.
    share, gap = strong.mean(), depth[strong].mean() - depth[~strong].mean()
    separation = share * (1 - share) * gap * gap / depth.var()
    if gap < 0.7 * faintest or separation < 0.6:
        return None
    length = strong.sum() / stroke_width(strong) / np.sqrt(depth.size)
    return strong if separation > 0.7 or (length < 3.5 and gap > 1.3 * faintest) else None


def _is_texture(mask: Bools) -> bool:
    """Whether a mask runs out over the edges, and has more line in it than writing would."""
    rim = np.concatenate([mask[0], mask[-1], mask[:, 0], mask[:, -1]])
    length = np.count_nonzero(mask) / max(stroke_width(mask), 0.5)
    return bool(rim.mean() > 0.1 and length > 6 * max(mask.shape))


def _spread(depth: Floats, median: float) -> float:
    """A standard deviation that a little ink does not sway."""
    return 1.48 * _quantile(np.abs(depth - median).ravel(), 0.5)


def _quantile(values: Floats, share: float) -> float:
    values = values[:: 1 + len(values) // 20_000]
    rank = int(share * (len(values) - 1))  # numpy's own spends 50 microseconds on its arguments
    return float(np.partition(values, rank)[rank])


def _otsu(depth: Floats) -> float:
    step = max(float(depth.max()), 1e-3) / 255
    levels = cv2.convertScaleAbs(depth, alpha=1 / step)
    return (cv2.threshold(levels, 0, 1, cv2.THRESH_OTSU)[0] + 0.5) * step


def _ramp(values: NDArray[Any], low: float, high: float) -> Picture:
    scaled = (values - np.float32(low)) * np.float32(255 / max(high - low, 1e-3))
    return np.asarray(scaled.clip(0, 255) + 0.5, np.uint8)
