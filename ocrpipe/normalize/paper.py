"""Take the paper out of a grey picture: its tint, shadows, noise and printed pattern."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from ocrpipe.arrays import Floats, Picture
from ocrpipe.normalize.polarity import CERTAIN, light_odds
from ocrpipe.normalize.survey import FORCED, MIN_CONTRAST, flat_paper, level_range

_REAL_PAPER_ODDS = 2.0  # paper with a texture is a scan or a photograph, and those have dark ink
T = dict(blur=0.25, sig=2.5, cap=0.9, hi=75, seed=0.6, ss=5, sm=1.0)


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
        return np.zeros_like(grey)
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
    """Dark ink from uneven paper: a rough pass finds the strokes' width, which sets the second."""
    side = max(grey.shape)
    window = max(min(side, 21), int(0.35 * min(side, 2 * min(grey.shape))))
    rough = _depth(_blur(grey, max(0.8, min(side / 120, 1.5))), window)
    threshold = _otsu(rough)
    strong = (rough > threshold).view(np.uint8)
    if not _stands_out(rough, strong, faintest):
        return np.zeros(grey.shape, np.uint8)
    stroke = stroke_width(strong)
    bare = cv2.dilate(strong, np.ones((3, 3), np.uint8)) == 0
    if np.count_nonzero(bare) < 0.15 * bare.size:
        bare = strong == 0
    contrast = float(rough[strong > 0].mean() - rough[bare].mean())
    grain = float((grey - _blur(grey, 1.5))[bare].std()) / contrast
    blur = min(T["blur"] * max(stroke, 2.5), 8 * grain * max(1.0, stroke / 3))
    depth = _depth(_blur(grey, blur), min(window, max(int(5 * stroke), 15)))

    level, spread = _level_and_spread(depth[bare])
    full = _quantile(depth[strong > 0], T["hi"] / 100)
    floor = min(level + T["sig"] * spread, level + T["cap"] * (_otsu(depth) - level))
    floor = max(floor, level + 0.04 * (full - level))
    sure = min(level + T["ss"] * spread + faintest / 2, level + T["seed"] * (full - level))
    ink = _ramp(depth, floor, full)
    count, parts = cv2.connectedComponents((ink > 25).view(np.uint8))
    real = np.zeros(count, np.uint8)
    real[parts[depth > sure]] = 1
    real[0] = 0
    return ink * cv2.dilate(real[parts], np.ones((3, 3), np.uint8))


def _blur(grey: Floats, sigma: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(grey, (0, 0), sigma)) if sigma > 0.3 else grey


def _depth(grey: Floats, window: int) -> Floats:
    """How much darker than its paper each pixel is, as if all paper were lit like the best."""
    square = np.ones((window | 1, window | 1), np.uint8)
    if _has_sharp_rim(grey):
        paper = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, square)
    else:
        # Carried on outward, a shadow that deepens toward the edge is too wide to be a stroke.
        pad = window // 2 + 1
        padded = cv2.copyMakeBorder(grey, pad, pad, pad, pad, cv2.BORDER_REPLICATE)
        paper = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, square)[pad:-pad, pad:-pad]
    brightest = max(float(paper.max()), 1.0)
    return np.asarray((paper - grey) * brightest / np.maximum(paper, 0.4 * brightest), np.float32)


def _has_sharp_rim(grey: Floats) -> bool:
    """Whether a stroke may lie along the edge of a picture that is too small to tell otherwise."""
    if min(grey.shape) > 64:
        return False
    edges = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    rim = max(edges[:2].max(), edges[-2:].max(), edges[:, :2].max(), edges[:, -2:].max())
    return bool(rim > max(0.6 * edges.max(), 20))


def _stands_out(depth: Floats, strong: Picture, faintest: float) -> bool:
    """Whether there is ink: a few pixels far above the noise, or one large shape above the rest."""
    level, spread = _level_and_spread(depth.ravel())
    peak = float(depth.max())
    if peak - float(depth.min()) < faintest or not strong.any():
        return False
    if peak - level > max(6.5 * spread, faintest):
        return True
    share = float(strong.mean())
    gap = float(depth[strong > 0].mean() - depth[strong == 0].mean())
    separation = share * (1 - share) * gap * gap / float(depth.var())
    areas = cv2.connectedComponentsWithStats(strong)[2][1:, cv2.CC_STAT_AREA]
    whole = areas.max() / areas.sum()
    T["dbg"] = (separation, whole, (peak - level) / spread, gap, len(areas))
    return gap > 0.7 * faintest and separation + 0.2 * whole > 0.82


def _level_and_spread(values: Floats) -> tuple[float, float]:
    """The median, and a standard deviation that outliers do not sway."""
    sample = values[:: 1 + len(values) // 20_000]
    level = _quantile(sample, 0.5)
    return level, 1.48 * _quantile(np.abs(sample - level), 0.5)


def _quantile(values: Floats, share: float) -> float:
    rank = int(share * (len(values) - 1))  # numpy's own spends 50 microseconds on its arguments
    return float(np.partition(values, rank)[rank])


def _otsu(depth: Floats) -> float:
    step = max(float(depth.max()), 1e-3) / 255
    levels = cv2.convertScaleAbs(depth, alpha=1 / step)
    return (cv2.threshold(levels, 0, 1, cv2.THRESH_OTSU)[0] + 0.5) * step


def _ramp(values: NDArray[Any], low: float, high: float) -> Picture:
    scaled = (values - np.float32(low)) * np.float32(255 / max(high - low, 1e-3))
    return np.asarray(scaled.clip(0, 255) + 0.5, np.uint8)
