"""One character, in each of the forms in which people really have them.

A form takes the clean ink (0 for paper, 1 for full ink, with a margin) and a random generator, and
returns a picture or the bytes of a file.
"""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image

from ocrpipe.runtime.arrays import Floats, Picture

Form = Callable[[Floats, Generator], Picture | bytes]
SCAN_HEIGHT = 60


def tight(ink: Floats, level: float = 0.25) -> Floats:
    left, top, wide, tall = cv2.boundingRect((ink > level * ink.max()).astype(np.uint8))
    return ink[top : top + tall, left : left + wide]


def resized(ink: Floats, factor: float) -> Floats:
    size = [max(1, round(side * factor)) for side in ink.shape[::-1]]
    how = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
    return cv2.resize(ink, size, interpolation=how).clip(0, 1)


def scanned(ink: Floats, size: int = SCAN_HEIGHT, sheet: int = 112) -> Floats:
    """The character at the size of a scan, in the middle of a square sheet."""
    out = np.zeros((sheet, sheet), np.float32)
    if not ink.any():
        return out
    character = tight(resized(ink, size / max(tight(ink, 0.1).shape)), 0.1)[:sheet, :sheet]
    tall, wide = character.shape
    out[(sheet - tall) // 2 :, (sheet - wide) // 2 :][:tall, :wide] = character
    return out


def printed(ink: Floats, pen: Any = 0, paper: Any = 255, noise: Any = 0) -> Picture:
    """`ink` written with `pen` on `paper`: grey levels, RGB colours or a sheet of grey levels."""
    cover = ink[..., None] if isinstance(pen, tuple) else ink
    levels = np.asarray(paper) * (1 - cover) + np.asarray(pen) * cover + noise
    return np.clip(levels + 0.5, 0, 255).astype(np.uint8)


def encoded(image: Any, format: str, mode: str | None = None, **options: Any) -> bytes:
    image = image if isinstance(image, Image.Image) else Image.fromarray(image)
    stream = io.BytesIO()
    (image.convert(mode, dither=Image.Dither.NONE) if mode else image).save(
        stream, format, **options
    )
    return stream.getvalue()


def _file(format: str, mode: str | None = None, **options: Any) -> Form:
    return lambda ink, rng: encoded(printed(scanned(ink)), format, mode, **options)


def _deep(format: str, dtype: Any, white: float) -> Form:
    return lambda ink, rng: encoded(((1 - scanned(ink)) * white).astype(dtype), format)


def _alpha_only(colour: int, ink: Floats, rng: Generator) -> bytes:
    alpha = printed(scanned(ink), 255, 0)
    return encoded(np.dstack([np.full_like(alpha, colour)] * 3 + [alpha]), "PNG")


def _turned(ink: Floats, rng: Generator) -> bytes:
    exif = Image.Exif()
    exif[0x0112] = 6
    return encoded(np.rot90(printed(scanned(ink))), "JPEG", exif=exif, quality=90)


def _pen(pen: Any, paper: Any, noise: float = 0) -> Form:
    def form(ink: Floats, rng: Generator) -> Picture:
        sheet = scanned(ink)
        return printed(sheet, pen, paper, rng.normal(0, noise, sheet.shape + np.shape(pen)))

    return form


def lighting(shape: tuple[int, ...], rng: Generator) -> Floats:
    """Light that falls off to one side, and the edge of a shadow across the picture."""
    y, x = np.ogrid[-1 : 1 : shape[0] * 1j, -1 : 1 : shape[1] * 1j]
    fall, edge = rng.uniform(0, 2 * np.pi, 2)
    beyond = x * np.cos(edge) + y * np.sin(edge) - rng.uniform(-0.4, 0.4)
    shade = 0.78 - 0.22 * np.tanh(beyond / rng.uniform(0.03, 0.3))
    return (shade * (0.85 + 0.1 * (x * np.cos(fall) + y * np.sin(fall)))).astype(np.float32)


def _shadow(ink: Floats, rng: Generator) -> Picture:
    sheet = scanned(ink)
    light = lighting(sheet.shape, rng)
    return printed(sheet, 50 * light, 240 * light, rng.normal(0, 3, sheet.shape))


def _patterned(ink: Floats, rng: Generator) -> Picture:
    sheet = scanned(ink)
    y, x = np.indices(sheet.shape)
    angle = rng.uniform(0, np.pi)
    waves = np.sin(
        (x * np.cos(angle) + y * np.sin(angle) + 3 * np.sin(x / 9)) / rng.uniform(0.8, 2)
    )
    return printed(sheet, 50, 220 - 60 * waves.clip(0, 1) ** 2, rng.normal(0, 3, sheet.shape))


def _large_frame(ink: Floats, rng: Generator) -> Picture:
    light = cv2.resize(printed(lighting((30, 40), rng), 240, 0), (4000, 3000))
    frame = light + np.tile(rng.integers(0, 9, (300, 400), np.uint8), (10, 10))
    top, left = rng.integers(0, 400), rng.integers(3400, 3888)
    patch = frame[top : top + 112, left : left + 112]
    patch[:] = printed(scanned(ink), 0.2 * patch, patch)
    return frame


def _hairline(ink: Floats, rng: Generator) -> Picture:
    from skimage.morphology import skeletonize

    large = scanned(ink, 150, 200)
    return printed(skeletonize(large > 0.35).astype(np.float32))


def _marker(ink: Floats, rng: Generator) -> Picture:
    return printed(cv2.dilate(scanned(ink), cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (4, 4))))


def _specks(ink: Floats, rng: Generator) -> Picture:
    sheet = scanned(ink)
    for y, x, size in zip(*rng.integers(0, 111, (2, 10)), rng.integers(1, 4, 10), strict=True):
        sheet[y : y + size, x : x + size] = 1
    return printed(sheet)


def drawn_lines(shape: tuple[int, ...], corners: Any, thickness: int, turn: float) -> Floats:
    """A path through `corners` (x, y), turned about the sheet's middle by `turn` degrees."""
    fine = np.zeros((4 * shape[0], 4 * shape[1]), np.uint8)
    rotation = cv2.getRotationMatrix2D((shape[1] / 2, shape[0] / 2), turn, 1)
    points = 4 * (np.asarray(corners) @ rotation[:, :2].T + rotation[:, 2])
    cv2.polylines(fine, [points.round().astype(np.int32)], False, 255, 4 * thickness - 1)
    return resized(fine.astype(np.float32) / 255, 0.25)


def _box(ink: Floats, rng: Generator, inset: int = 10) -> Picture:
    sheet = scanned(ink)
    near, far = inset + rng.uniform(0, 3), 111 - inset - rng.uniform(0, 3)
    corners = [(near, near), (far, near), (far, far), (near, far), (near, near)]
    box = drawn_lines(sheet.shape, corners, rng.integers(1, 4), rng.uniform(-1.5, 1.5))
    return printed(np.maximum(sheet, box))


def _crossed_box(ink: Floats, rng: Generator) -> Picture:
    sheet = scanned(ink)
    bottom = np.flatnonzero(sheet.max(axis=1) > 0.5)[-1] - rng.uniform(0, 8)
    corners = [(12, 6), (100, 6), (100, bottom), (12, bottom), (12, 6)]
    return printed(np.maximum(sheet, drawn_lines(sheet.shape, corners, 2, rng.uniform(-1, 1))))


def _cut_on_box(ink: Floats, rng: Generator) -> Picture:
    return printed(np.pad(scanned(ink, sheet=90), rng.integers(1, 4), constant_values=1))


def _ruled(ink: Floats, rng: Generator) -> Picture:
    sheet = scanned(ink)
    y = np.flatnonzero(sheet.max(axis=1) > 0.5)[-1] + rng.uniform(-10, 10)
    rule = drawn_lines(sheet.shape, [(-9, y), (120, y)], rng.integers(1, 3), rng.uniform(-2, 2))
    return printed(np.maximum(sheet, rule * rng.uniform(0.5, 1)))


def _slivers(ink: Floats, rng: Generator) -> Picture:
    sheet = scanned(ink, sheet=96)
    neighbour = tight(sheet)
    tall, (left, right) = len(neighbour), np.minimum(rng.integers(3, 11, 2), neighbour.shape[1])
    sheet[18 : 18 + tall, :left] = neighbour[:, -left:]
    sheet[18 : 18 + tall, -right:] = neighbour[:, :right]
    return printed(sheet)


FILE_FORMS: dict[str, Form] = {
    "JPEG, quality 50": _file("JPEG", quality=50),
    "TIFF, fax-compressed": _file("TIFF", "1", compression="group4"),
    "BMP": _file("BMP", "RGB"),
    "GIF": _file("GIF"),
    "WebP": _file("WEBP"),
    "PGM": _file("PPM"),
    "PBM": _file("PPM", "1"),
    "PNG, 1-bit": _file("PNG", "1"),
    "PNG, palette": _file("PNG", "P"),
    "PNG, 16-bit": _deep("PNG", np.uint16, 65535),
    "PNG, 12 of 16 bits": _deep("PNG", np.uint16, 4095),
    "TIFF, float": _deep("TIFF", np.float32, 1),
    "JPEG, CMYK": _file("JPEG", "CMYK"),
    "black strokes in alpha": partial(_alpha_only, 0),
    "white strokes in alpha": partial(_alpha_only, 255),
    "EXIF rotation": _turned,
}

PICTURE_FORMS: dict[str, Form] = {
    "light on dark": _pen(255, 0),
    "tight crop, dark ink": lambda ink, rng: printed(tight(scanned(ink))),
    "tight crop, light ink": lambda ink, rng: printed(tight(scanned(ink)), 255, 0),
    "faint pencil": _pen(205, 240, noise=2),
    "yellow ink": _pen((250, 230, 30), (255, 255, 255)),
    "red ink on green paper": _pen((210, 60, 60), (70, 150, 80), noise=3),
    "blue ink on tinted paper": _pen((40, 60, 170), (235, 215, 170), noise=3),
    "noisy paper": _pen(60, 190, noise=20),
    "chalk on a board": _pen(200, 60, noise=10),
    "patterned paper": _patterned,
    "shadow": _shadow,
    "12-megapixel frame": _large_frame,
    "hairline": _hairline,
    "marker": _marker,
    "10 pixels high": lambda ink, rng: printed(resized(scanned(ink), 10 / SCAN_HEIGHT)),
    "dust specks": _specks,
    "printed box": _box,
    "box that the character crosses": _crossed_box,
    "crop along the box": _cut_on_box,
    "ruled line": _ruled,
    "slivers of neighbours": _slivers,
}

# These still make sense without a character.
EMPTY_FORMS = ("noisy paper", "patterned paper", "shadow", "dust specks", "printed box")
