"""Test pictures, made without ocrpipe's own maker of scenes."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont


def typed(text, size=40, margin=8):
    """Black on white, in the font that Pillow carries."""
    face = ImageFont.load_default(size)
    left, top, right, bottom = ImageDraw.Draw(Image.new("L", (1, 1))).textbbox((0, 0), text, face)
    page = Image.new("L", (right - left + 2 * margin, bottom - top + 2 * margin), 255)
    ImageDraw.Draw(page).text((margin - left, margin - top), text, 0, face)
    return np.array(page)


def photographed(clean, rng, ink=(170, 40, 40), blur=1.2):
    """A dark-on-light picture as a dim, soft colour photo of a table cell."""
    cover = np.pad(1 - cv2.resize(clean, (36, 36), interpolation=cv2.INTER_AREA) / 255, 10)
    lines = np.zeros_like(cover)
    lines[:, rng.integers(0, 5) :][:, :2] = lines[-rng.integers(2, 6) :][:2] = 0.8
    paper = np.array([135, 145, 130]) * np.linspace(0.85, 1.1, len(cover))[:, None, None]
    picture = (paper + cover[..., None] * (ink - paper)) * (1 - lines[..., None])
    soft = cv2.GaussianBlur(picture, (0, 0), blur) + rng.normal(0, 2, picture.shape)
    return soft.clip(0, 255).astype(np.uint8)


def empty_cell(rng):
    return photographed(np.full((8, 8), 255, np.uint8), rng)
