"""What printing and scanning do to a glyph."""

import cv2
import numpy as np

from ocrpipe.runtime.arrays import Floats, Picture

OVERSAMPLING = 2
EM = 0.72
"""The font's size, as a share of the image's side."""

_LARGEST = 0.84  # a glyph that overflows its em is shrunk to this share of the side


def scan(glyph: Picture, size: int, variation: float, rng: np.random.Generator) -> Picture:
    """`glyph`, drawn at `OVERSAMPLING` times the scale, as dark ink on a square of paper."""
    ink = _place(glyph, size * OVERSAMPLING, variation, rng)
    if variation:
        ink = _spread(ink, variation, rng)
    ink = np.asarray(cv2.resize(ink, (size, size), interpolation=cv2.INTER_AREA), np.float32)
    tint, fading, grain = variation * rng.uniform(0, (35, 50, 5))
    noise = grain * rng.standard_normal(ink.shape, np.float32)
    return np.rint(255 - tint - (255 - tint - fading) * ink + noise).clip(0, 255).astype(np.uint8)


def _place(glyph: Picture, side: int, variation: float, rng: np.random.Generator) -> Floats:
    """A little turned, sheared, scaled and off centre."""
    turn, shear, zoom, stretch, *shift = variation * rng.uniform(-1, 1, 6)
    angle, scale = np.radians(3 * turn), 1 + 0.06 * zoom
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    linear = scale * rotation @ [[1 + 0.05 * stretch, 0.04 * shear], [0, 1]]
    extent = np.array(glyph.shape[::-1])
    linear *= min(1, _LARGEST * side / (np.abs(linear) @ extent).max())
    offset = (side - 1) / 2 + 0.025 * side * np.array(shift) - linear @ (extent - 1) / 2
    ink = glyph.astype(np.float32) / np.float32(255)
    return np.asarray(cv2.warpAffine(ink, np.column_stack([linear, offset]), (side, side)))


def _spread(ink: Floats, variation: float, rng: np.random.Generator) -> Floats:
    """Blur, roughen and darken by a random amount, so that strokes swell and lose corners."""
    blur, weight = variation * rng.uniform((0.004, -0.16), (0.012, 0.08))
    blurred = cv2.GaussianBlur(ink, (0, 0), blur * len(ink))
    darkest = max(float(blurred.max()), 1e-6)  # a hairline glyph must not vanish
    coarse = rng.standard_normal((32, 32), np.float32)
    roughness = np.float32(0.15 * variation) * cv2.resize(coarse, ink.shape)
    level = np.float32(2 * darkest * (0.45 + weight))
    return np.asarray((blurred * (1 + roughness) / level).clip(0, 1), np.float32)
