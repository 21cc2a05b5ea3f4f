"""A Pillow image as a picture: opaque, upright and with square pixels."""

import ctypes
import logging
import threading
import warnings
from contextlib import suppress
from functools import cache

import numpy as np
from PIL import Image

from ocrpipe.io.images.samples import as_pictures, without_alpha
from ocrpipe.io.limits import check_pixels
from ocrpipe.runtime.arrays import Picture

ORIENTATION, X_RESOLUTION, Y_RESOLUTION = 274, 282, 283
# EXIF orientation: whether to mirror left and right, then the quarter turns anticlockwise.
_UPRIGHT = {2: (1, 0), 3: (0, 2), 4: (1, 2), 5: (1, 1), 6: (0, 3), 7: (1, 3), 8: (0, 1)}
# A fine fax has 204 x 196 dpi, which is near enough; beyond 408 x 98, a tag is taken to be wrong.
_LEAST_STRETCH, _MOST_STRETCH = 1.1, 4.5
_libtiff = threading.local()


def decoded(image: Image.Image) -> Picture:
    """Load `image`, and give it as an opaque, upright picture with square pixels."""
    check_pixels(*image.size)
    aspect = 1.0
    if image.format == "TIFF":
        with suppress(Exception):  # Damaged tags are no reason to lose the picture.
            tags = image.getexif()
            aspect = float(tags[X_RESOLUTION]) / float(tags[Y_RESOLUTION])
            aspect = 1 / aspect if tags.get(ORIENTATION) in (5, 6, 7, 8) else aspect
    _load(image)
    if image.mode == "F" or image.mode.startswith("I"):
        picture = as_pictures(np.asarray(image)[None])[0]
    else:
        mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
        mode += "A" if image.has_transparency_data else ""
        picture = np.array(image if image.mode == mode else image.convert(mode))
        if mode.endswith("A"):
            picture = without_alpha(picture)
    return with_square_pixels(upright(picture, orientation_of(image)), aspect)


def orientation_of(image: Image.Image) -> object:
    """What is left to do once `image` is loaded; Pillow turns a TIFF by itself."""
    try:
        return image.getexif().get(ORIENTATION)
    except Exception:
        return None


def upright(picture: Picture, orientation: object) -> Picture:
    """`picture` turned and mirrored as its EXIF `orientation` asks."""
    mirror, turns = _UPRIGHT.get(orientation, (0, 0)) if isinstance(orientation, int) else (0, 0)
    if not (mirror or turns):
        return picture
    return np.ascontiguousarray(np.rot90(picture[:, ::-1] if mirror else picture, turns))


def with_square_pixels(picture: Picture, aspect: float) -> Picture:
    """`aspect` is a pixel's height over its width. The coarser side is stretched."""
    if not (aspect > 0 and _LEAST_STRETCH < max(aspect, 1 / aspect) < _MOST_STRETCH):
        return picture
    size = round(picture.shape[1] * max(1 / aspect, 1)), round(picture.shape[0] * max(aspect, 1))
    check_pixels(*size)
    return np.array(Image.fromarray(picture).resize(size, Image.Resampling.BILINEAR))


def _load(image: Image.Image) -> None:
    _libtiff.failed = False
    if image.format == "TIFF" and (name := getattr(image, "filename", "")):
        # Pillow maps a file whose name it knows into memory, with a turned image's sides swapped.
        vars(image)["filename"] = ""
        try:
            image.load()
        finally:
            vars(image)["filename"] = name
    image.load()
    if _libtiff.failed and image.mode == "1":
        raise OSError("the fax decoder went on past a bad code word")


@cache
def silence_libraries() -> object:
    """Keep the decoders off standard error. The cache keeps the returned C callback alive."""
    warnings.filterwarnings("ignore", module=r"PIL\.")
    for name in ("PIL", "tifffile", "imagecodecs"):
        logging.getLogger(name).addHandler(logging.NullHandler())
    handler = ctypes.CFUNCTYPE(None)(lambda: setattr(_libtiff, "failed", True))
    with suppress(OSError, AttributeError):  # Where libtiff is linked statically, it stays loud.
        ctypes.CDLL(Image.core.__file__).TIFFSetErrorHandler(handler)
    return handler
