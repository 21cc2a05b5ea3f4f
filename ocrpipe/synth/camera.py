"""From a sheet to a picture: paper, light, lens, sensor and file.

The ranges here are meant to be wider than any one source of real pictures, and were not fitted to
one. Faults are scaled to the writing's own contrast, so that it stays legible.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.runtime.arrays import Bytes, Floats, Picture
from ocrpipe.synth.glyphs import UNIT
from ocrpipe.synth.sampling import around, between, log_between, one_of, sometimes
from ocrpipe.synth.sheet import Canvas

_COLOURED = 0.12  # the rest are grey, as the networks see them anyway


@dataclass(frozen=True)
class CameraConditions:
    """How pictures are taken. `softest` is the widest blur, as a share of a capital's height.

    The others are shares of the pictures: clean scans and screenshots, faint writing, security
    print, light writing on dark, and raised type that only its shadows show. `noise` scales
    the stains and the grain.
    """

    softest: float
    scanned: float = 0.14
    faint: float = 0.3
    patterned: float = 0.22
    inverted: float = 0.25
    embossed: float = 0.0
    noise: float = 1.0


def photograph(
    sheet: Canvas, height: float, conditions: CameraConditions, rng: Generator
) -> Picture:
    """`sheet` at a resolution that makes a capital `height` pixels high."""
    size = tuple(max(round(side * height / UNIT), 2) for side in (sheet.width, sheet.height))
    ink, printed, surround = (_shrunk(a, size) for a in (sheet.ink, sheet.printed, sheet.surround))
    if sometimes(rng, conditions.scanned):
        return _scanned(ink, printed, surround, rng)

    sharp = sometimes(rng, 0.7)
    blur = height * (
        log_between(rng, 0.008, 0.05) if sharp else between(rng, 0.02, conditions.softest)
    )
    if sometimes(rng, 0.5):  # uneven pressure, wear, or a display's fading segments
        ink *= 1 - between(rng, 0.1, 0.65) * _clouds(ink, height * log_between(rng, 0.1, 1), rng)
    strength = float(_blurred(ink, blur).max()) if sheet.ink.any() else between(rng, 0.3, 1)
    marks = _with_relief(ink, height, rng) if sometimes(rng, 0.15) else ink
    if sometimes(rng, conditions.embossed):
        marks = _embossed(ink, height, rng)
    lines = printed * np.float32(log_between(rng, 0.3, 1.8) * (-1 if sometimes(rng, 0.06) else 1))
    beyond = surround * np.float32(between(rng, -1.3, 1.6))
    if sheet.surround.any() and sometimes(rng, 0.5):
        beyond *= 0.4 + 1.2 * _clouds(ink, height * log_between(rng, 0.08, 0.8), rng)
    behind = (lines + beyond + strength * _paper(ink, height, rng, conditions)) * (1 - ink)

    faint = sometimes(rng, conditions.faint)
    contrast = log_between(rng, 14, 60) if faint else between(rng, 45, 200)
    contrast = min(contrast / max(strength, 0.25), 235)
    light = sometimes(rng, conditions.inverted)
    paper = between(rng, 0, 255 - contrast) if light else between(rng, contrast, 255)
    step = np.float32(contrast if light else -contrast)
    if sometimes(rng, _COLOURED):
        tints = (1 + rng.uniform(-0.45, 0.45, (3, 3)) * [[0.4], [1], [0.6]]).astype(np.float32)
        shades = marks[..., None] * tints[1] + behind[..., None] * tints[2]
        picture = np.float32(paper) * tints[0] + step * shades
    else:
        picture = np.float32(paper) + step * (marks + behind)
    picture = _lit(picture, ink, height, contrast * strength, rng)
    picture = _through_lens(picture, blur, height, rng)
    return _recorded(picture, contrast * strength, conditions.noise, height, rng)


def _shrunk(layer: Bytes, size: tuple[int, ...]) -> Floats:
    if not layer.any():
        return np.zeros(size[::-1], np.float32)
    return np.asarray(cv2.resize(layer, size, interpolation=cv2.INTER_AREA)) * np.float32(1 / 255)


def _scanned(ink: Floats, printed: Floats, surround: Floats, rng: Generator) -> Picture:
    cover = np.maximum(ink / max(ink.max(), 0.3), printed * between(rng, 0.4, 1))
    cover = np.maximum(cover, surround * between(rng, 0.3, 1))
    if sometimes(rng, 0.25):
        cover = cover + between(rng, 0, 0.1) * rng.standard_normal(cover.shape) > 0.36
    grey = cv2.convertScaleAbs(np.asarray(cover, np.float32), alpha=between(rng, 150, 255))
    return np.asarray(grey if sometimes(rng, 0.2) else 255 - grey)


def _clouds(like: Floats, cell: float, rng: Generator) -> Floats:
    """Smooth noise from 0 to 1 that varies over about `cell` pixels."""
    coarse = rng.random([int(side / max(cell, 1)) + 2 for side in like.shape], np.float32)
    return np.asarray(cv2.resize(coarse, like.shape[::-1], interpolation=cv2.INTER_CUBIC))


def _ramp(like: Floats, angle: float) -> Floats:
    rows, columns = (np.arange(side, dtype=np.float32) for side in like.shape)
    return columns * np.float32(np.cos(angle)) + rows[:, None] * np.float32(np.sin(angle))


def _paper(like: Floats, height: float, rng: Generator, conditions: CameraConditions) -> Floats:
    """Security print, halftone dots, grain and stains, as shares of the writing's contrast."""
    texture = np.zeros_like(like)
    if sometimes(rng, conditions.patterned):
        period, depth = max(height * log_between(rng, 0.08, 0.35), 2.2), between(rng, 0.08, 0.42)
        waves = []
        for _ in range(one_of(rng, (1, 2, 2))):
            bend = between(rng, 0, 0.5) * height * _clouds(like, 1.2 * height, rng)
            phase = (_ramp(like, between(rng, 0, np.pi)) + bend) * np.float32(2 * np.pi / period)
            waves.append((0.5 + 0.5 * np.cos(phase)) ** 2)
        join = np.multiply if sometimes(rng, 0.25) else np.maximum
        texture += depth * join(waves[0], waves[-1])
    if sometimes(rng, 0.45):
        texture += log_between(rng, 0.05, 0.5 * conditions.noise) * (
            _clouds(like, height * log_between(rng, 0.04, 0.7), rng) - 0.5
        )
    return texture


def _with_relief(ink: Floats, height: float, rng: Generator) -> Floats:
    """The shadow of raised type or of a display's glass, a glow, or a bright edge."""
    shift = np.array([[1, 0, around(rng, 0.05 * height)], [0, 1, around(rng, 0.05 * height)]])
    shadow = cv2.warpAffine(_blurred(ink, height * between(rng, 0, 0.08)), shift, ink.shape[::-1])
    return np.asarray(ink + between(rng, -0.7, 0.55) * shadow * (1 - ink), np.float32)


def _embossed(ink: Floats, height: float, rng: Generator) -> Floats:
    """One flank is lit and the other in shade; the foil on top may have worn off."""
    down, across = np.gradient(_blurred(ink, max(height * between(rng, 0.02, 0.05), 0.5)))
    angle = between(rng, 0, 2 * np.pi)
    flanks = down * np.cos(angle) + across * np.sin(angle)
    flanks *= between(rng, 0.5, 1) * ink.max() / max(np.abs(flanks).max(), 1e-3)
    return np.asarray(flanks + between(rng, 0.15, 0.9) * ink, np.float32)


def _lit(picture: Floats, like: Floats, height: float, contrast: float, rng: Generator) -> Floats:
    def spread(field: Floats) -> Floats:
        return field[..., None] if picture.ndim == 3 else field

    depth = min(2.5 * contrast / max(float(picture.mean()), 20), 0.7)
    if sometimes(rng, 0.7):
        shade = _clouds(like, height * between(rng, 1, 4), rng)
        picture = picture * spread(1 - between(rng, 0, depth) * shade)
    if sometimes(rng, 0.15):  # the edge of a shadow
        ramp = _ramp(like, one_of(rng, (0, np.pi / 2, between(rng, 0, np.pi))))
        ramp -= np.float32(between(rng, ramp.min(), ramp.max()))
        edge = np.tanh(ramp * np.float32(one_of(rng, (1, -1)) / height / between(rng, 0.02, 0.4)))
        picture = picture * spread(1 - between(rng, 0, 0.4 * depth) * (1 + edge))
    if sometimes(rng, 0.14):  # glare
        across, down = (
            (_ramp(like, angle) - between(rng, 0, side)) / (height * log_between(rng, 0.1, 1.2))
            for angle, side in zip((0, np.pi / 2), like.shape[::-1], strict=True)
        )
        glare = between(rng, 0.2, 0.85) * np.exp(-np.minimum(across**2 + down**2, 20))
        picture = picture + spread(glare) * (min(picture.mean() + 3 * contrast, 275) - picture)
    return np.asarray(picture, np.float32)


def _blurred(picture: Floats, sigma: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(picture, (0, 0), sigma)) if sigma > 0.3 else picture


def _through_lens(picture: Floats, blur: float, height: float, rng: Generator) -> Floats:
    if sometimes(rng, 0.12):  # a shaking hand
        path, reach = np.zeros((9, 9), np.float32), min(height * between(rng, 0.02, 0.08), 4)
        end = np.array([np.cos(angle := between(rng, 0, np.pi)), np.sin(angle)]) * reach
        cv2.polylines(path, [np.rint([4 - end, 4 + end]).astype(np.int32)], False, 1)
        picture, blur = np.asarray(cv2.filter2D(picture, -1, path / path.sum())), blur / 2
    picture = _blurred(picture, blur)
    if sometimes(rng, 0.25):  # the sharpening of phones and small cameras, with its halo
        soft = _blurred(picture, max(height * between(rng, 0.03, 0.1), 0.7))
        picture = picture + between(rng, 0.4, 2.2) * (picture - soft)
    return picture


def _recorded(
    picture: Floats, contrast: float, noise: float, height: float, rng: Generator
) -> Picture:
    grain = contrast * log_between(rng, 0.008, 0.16 * noise) * min(height / 25, 1)
    noisy = picture + np.float32(grain) * rng.standard_normal(picture.shape, np.float32)
    levels = noisy.clip(0, 255).astype(np.uint8)
    if sometimes(rng, 0.5):
        quality = between(rng, 25 if contrast > 50 and height > 18 else 65, 95)
        encoded = cv2.imencode(".jpg", levels, [cv2.IMWRITE_JPEG_QUALITY, int(quality)])[1]
        return np.asarray(cv2.imdecode(encoded, cv2.IMREAD_UNCHANGED))
    return levels
