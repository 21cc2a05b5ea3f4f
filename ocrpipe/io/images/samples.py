"""Samples of any depth, with or without alpha, to 8-bit grey or RGB."""

import numpy as np
from numpy.typing import NDArray

from ocrpipe.errors import ImageError
from ocrpipe.io.limits import check_pixels
from ocrpipe.runtime.arrays import Picture

# What white means in masks, scikit-learn's digits, and 8, 10, 12, 14 and 16-bit data.
_WHITES = np.array([1, 16, 255, 1023, 4095, 16383, 65535], np.float64)
# Resampling a float image overshoots its range by up to this share.
_OVERSHOOT = 0.25
_SAMPLES_AT_ONCE = 1 << 22


def as_pictures(stack: NDArray) -> Picture:
    """N images of any dtype as (N, H, W) or (N, H, W, 3) uint8; no copy if they are that already.

    Each image is scaled by its own range, so that none depends on its neighbours.
    """
    stack = _channels_last(np.asarray(stack))
    if stack.dtype.kind not in "buif":
        raise ImageError(f"an image holds numbers, not values of type {stack.dtype}")
    check_pixels(stack.shape[2], stack.shape[1])
    if stack.ndim == 3 or stack.shape[3] == 3:
        return _eight_bits(stack)
    colours, alphas = _eight_bits(stack[..., :-1]), _eight_bits(stack[..., -1])
    flat = np.empty(colours.shape[: 4 if colours.shape[3] == 3 else 3], np.uint8)
    for index, (colour, alpha) in enumerate(zip(colours, alphas, strict=True)):
        flat[index] = without_alpha(np.dstack([colour, alpha]))
    return flat


def _channels_last(stack: NDArray) -> NDArray:
    if stack.ndim == 4 and stack.shape[3] > 4 and stack.shape[1] in (1, 3, 4):
        stack = np.moveaxis(stack, 1, 3)
    if stack.ndim == 3 or (stack.ndim == 4 and 2 <= stack.shape[3] <= 4):
        return stack
    if stack.ndim == 4 and stack.shape[3] == 1:
        return stack[..., 0]
    raise ImageError(
        f"an image is height x width, with up to 4 channels, not of shape {stack.shape[1:]}"
    )


def _eight_bits(stack: NDArray) -> Picture:
    within_image = tuple(range(1, stack.ndim))
    if stack.dtype == np.uint8:
        is_mask = stack.max(axis=within_image, keepdims=True) == 1
        if is_mask.any():
            stack = stack * np.where(is_mask, 255, 1).astype(np.uint8)
        return np.ascontiguousarray(stack)
    pictures = np.empty(stack.shape, np.uint8)
    step = max(1, _SAMPLES_AT_ONCE // int(np.prod(stack.shape[1:])))
    for start in range(0, len(stack), step):
        part = stack[start : start + step]
        black, white = _range(part, within_image)
        scaled = np.subtract(part, black, dtype=np.float32)
        scaled *= 255 / (white - black)
        pictures[start : start + step] = np.rint(scaled.clip(0, 255, out=scaled), out=scaled)
    return pictures


def _range(stack: NDArray, axes: tuple[int, ...]) -> tuple[NDArray, NDArray]:
    """Each image's black and white: the narrowest usual range that holds it, or else its own."""
    low = stack.min(axis=axes, keepdims=True).astype(np.float64)
    high = stack.max(axis=axes, keepdims=True).astype(np.float64)
    if not (np.maximum(-low, high) < 1e37).all():
        raise ImageError("the image holds values that are not finite")
    slack = _OVERSHOOT if stack.dtype.kind == "f" else 0.0
    usual = np.searchsorted(_WHITES * (1 + slack), high)
    white = _WHITES[np.minimum(usual, len(_WHITES) - 1)]
    unusual = (usual == len(_WHITES)) | (low < -slack * np.minimum(high, white) / 2)
    return np.where(unusual, low, 0), np.where(unusual, np.maximum(high, low + 1e-6), white)


def without_alpha(samples: Picture) -> Picture:
    """Lay a grey or RGB image whose last channel is alpha on a ground that shows its strokes."""
    alpha = samples[..., -1]
    colour = samples[..., :-1]
    if alpha.min() != alpha.max():
        ground = _ground(colour, alpha)
        cover = alpha[..., None].astype(np.uint16)
        colour = ((colour * cover + ground * (255 - cover) + 127) // 255).astype(np.uint8)
    return np.ascontiguousarray(colour[..., 0] if colour.shape[2] == 1 else colour)


def _ground(colour: Picture, alpha: Picture) -> NDArray[np.uint16]:
    """Around a cut-out sheet, more of its paper; behind bare strokes, white or black."""
    visible = alpha > alpha.max() // 2
    shown = colour[visible]
    shown = shown[:: 1 + len(shown) // 250_000]
    typical = np.median(shown, axis=0)
    deviation = np.abs(shown - typical).max(axis=1)
    if deviation.max() > 8 * np.median(deviation) + 16 and _is_convex(visible):
        return typical.astype(np.uint16)
    return np.full(len(typical), 255 if typical.mean() < 128 else 0, np.uint16)


def _is_convex(region: NDArray[np.bool_]) -> bool:
    """Whether the region is one piece in every row and column, and too broad to be a stroke."""
    area = np.count_nonzero(region)
    for lines in (region, region.T):
        lines = lines[lines.any(axis=1)]
        spans = lines.shape[1] - lines[:, ::-1].argmax(axis=1) - lines.argmax(axis=1)
        if area < 0.97 * spans.sum() or area < 0.4 * len(lines) ** 2:
            return False
    return True
