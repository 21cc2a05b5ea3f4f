"""Pictures that are no character: scribbles, crossings-out and noise."""

import cv2
import numpy as np
from scipy.interpolate import CubicSpline

SIDE = 96


def scribble(rng: np.random.Generator) -> np.ndarray:
    """One pen line through four to ten random points, smooth or jagged."""
    points = rng.uniform(0.15, 0.85, (rng.integers(4, 11), 2)) * SIDE
    if rng.random() < 0.5:
        times = np.linspace(0, len(points) - 1, 150)
        points = CubicSpline(np.arange(len(points)), points, bc_type="natural")(times)
    return _drawn(np.full((SIDE, SIDE), 255, np.uint8), points, int(rng.integers(2, 8)))


def crossed_out(picture: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`picture`, dark on light, under a zigzag or a cross."""
    page = cv2.resize(picture, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
    width = int(rng.integers(3, 8))
    if rng.random() < 0.3:
        for ends in ([[0.2, 0.15], [0.8, 0.85]], [[0.8, 0.15], [0.2, 0.85]]):
            _drawn(page, (ends + rng.normal(0, 0.04, (2, 2))) * SIDE, width)
        return page
    turns = int(rng.integers(5, 10))
    points = np.stack([0.2 + 0.6 * (np.arange(turns) % 2), np.linspace(0.2, 0.8, turns)], axis=1)
    points = points[:, :: rng.choice([1, -1])] + rng.normal(0, 0.04, points.shape)
    return _drawn(page, points * SIDE, width)


def noise(rng: np.random.Generator) -> np.ndarray:
    """Black and white blotches of a random grain."""
    field = cv2.GaussianBlur(rng.standard_normal((SIDE, SIDE)), (0, 0), rng.uniform(0.3, 4))
    return np.where(field > np.quantile(field, rng.uniform(0.5, 0.9)), 0, 255).astype(np.uint8)


def empty_paper(rng: np.random.Generator) -> np.ndarray:
    shadow = np.linspace(0, rng.uniform(0, 60), SIDE)
    grain = rng.normal(0, rng.uniform(0, 8), (SIDE, SIDE))
    return (rng.uniform(180, 255) - shadow + grain).clip(0, 255).astype(np.uint8)


def _drawn(page: np.ndarray, points: np.ndarray, width: int) -> np.ndarray:
    return cv2.polylines(page, [points.round().astype(np.int32)], False, 0, width, cv2.LINE_AA)
