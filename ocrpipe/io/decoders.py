"""Every image format but plain PNG, through Pillow, with its complaints turned into errors."""

import ctypes
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from io import BytesIO
from itertools import count

import numpy as np
from PIL import Image, UnidentifiedImageError

from ocrpipe.arrays import Picture
from ocrpipe.errors import ImageError
from ocrpipe.io.formats import format_of
from ocrpipe.io.limits import TOO_MANY_PIXELS, check_pixels
from ocrpipe.io.samples import as_pictures, without_alpha

_ORIENTATION, _SUBFILE_TYPE, _BITS_PER_SAMPLE = 274, 254, 258
_THUMBNAIL_OR_MASK = 0b101
# EXIF orientation: whether to mirror left and right, then the quarter turns anticlockwise.
_UPRIGHT = {2: (1, 0), 3: (0, 2), 4: (1, 2), 5: (1, 1), 6: (0, 3), 7: (1, 3), 8: (0, 1)}
_libtiff = threading.local()


def decode_pages(file: str | bytes, head: bytes, only: int | None = None) -> Iterator[Picture]:
    """The pages of a file, given by path or by content; with `only`, just that one, from 1."""
    kind = format_of(head)
    if kind is None:
        raise ImageError("not an image in a known format")
    number = 0
    with _explained(kind):
        if kind == "PDF":
            yield from _pdf_pages(file, only)
            return
        try:
            image = _open(file, kind)
        except UnidentifiedImageError:
            if kind != "TIFF":
                raise
            yield from _scientific_tiff(file, only)
            return
        with image:
            for number, page in enumerate(_pages(image), 1):
                if only in (None, number):
                    yield _picture(page, _has_deep_colour(page, head))
                if only == number:
                    return
    if only is not None:
        raise ImageError(f"no page {only}: the file has {number}")


def count_pages(file: str | bytes, head: bytes) -> int:
    kind = format_of(head)
    with _explained(kind or "image"):
        if kind == "PDF":
            from ocrpipe.io import pdf

            return pdf.count_pages(file)
        return sum(1 for _ in _pages(_open(file, kind))) if kind == "TIFF" else 1


def _pdf_pages(file: str | bytes, only: int | None) -> Iterator[Picture]:
    from ocrpipe.io import pdf

    count = pdf.count_pages(file)
    if only is not None and not 1 <= only <= count:
        raise ImageError(f"no page {only}: the file has {count}")
    for index in range(count) if only is None else [only - 1]:
        yield pdf.draw_page(file, index)


def _open(file: str | bytes, kind: str) -> Image.Image:
    source = BytesIO(file) if isinstance(file, bytes) else file
    if kind == "HEIC":
        # Not registered with Pillow, which would change what the calling program can open.
        from pi_heif import HeifImageFile

        return HeifImageFile(source)
    return Image.open(source, formats=[kind])


def picture_of(image: Image.Image) -> Picture:
    with _explained(image.format or "image"):
        return _picture(image, deep_colour=False)


@contextmanager
def _explained(kind: str) -> Iterator[None]:
    _silence_libraries()
    try:
        yield
    except ImageError:
        raise
    except Image.DecompressionBombError:
        raise ImageError(TOO_MANY_PIXELS) from None
    except MemoryError:
        raise ImageError("not enough memory to decode the image") from None
    except Exception as error:  # On damaged data the decoders raise errors of every kind.
        raise ImageError(f"damaged or cut-off {kind} file") from error


def _pages(image: Image.Image) -> Iterator[Image.Image]:
    """Only TIFF has pages: the further frames of other formats are animations or previews."""
    yield image
    if image.format != "TIFF":
        return
    for index in count(1):
        try:
            image.seek(index)
        except EOFError:
            return
        if not image.getexif().get(_SUBFILE_TYPE, 0) & _THUMBNAIL_OR_MASK:
            yield image


def _has_deep_colour(image: Image.Image, head: bytes) -> bool:
    if image.format == "PNG":
        return head[24] == 16
    return image.format == "TIFF" and image.getexif().get(_BITS_PER_SAMPLE) == (16, 16, 16)


def _picture(image: Image.Image, deep_colour: bool) -> Picture:
    check_pixels(*image.size)
    _libtiff.failed = False
    image.load()
    if _libtiff.failed and image.mode == "1":
        raise OSError("the fax decoder went on past a bad code word")
    if image.mode == "F" or image.mode.startswith("I"):
        picture = as_pictures(np.asarray(image)[None])[0]
    else:
        mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
        mode += "A" if image.has_transparency_data else ""
        picture = np.array(image if image.mode == mode else image.convert(mode))
        if deep_colour and picture[..., :3].max() < 16:
            picture *= 17  # Pillow keeps the high byte, in which 12-bit data fills four bits.
        if mode.endswith("A"):
            picture = without_alpha(picture)
    return _upright(picture, image)


def _upright(picture: Picture, image: Image.Image) -> Picture:
    mirror = turns = 0
    with suppress(Exception):  # Damaged EXIF data is no reason to lose the picture.
        mirror, turns = _UPRIGHT.get(image.getexif().get(_ORIENTATION, 1), (0, 0))
    if not (mirror or turns):
        return picture
    return np.ascontiguousarray(np.rot90(picture[:, ::-1] if mirror else picture, turns))


def _scientific_tiff(file: str | bytes, only: int | None) -> Iterator[Picture]:
    """Sample types that Pillow has no mode for, such as float64 and float colour."""
    import tifffile

    with tifffile.TiffFile(BytesIO(file) if isinstance(file, bytes) else file) as tiff:
        for index in range(max(1, len(tiff.pages))) if only is None else [only - 1]:
            page = tiff.pages[index].aspage()
            check_pixels(page.imagewidth, page.imagelength)
            check_pixels(page.size // 4 + 1, 1)
            yield as_pictures(page.asarray()[None])[0]


@cache
def _silence_libraries() -> object:
    """Keep the decoders off standard error. The cache keeps the returned C callback alive."""
    warnings.filterwarnings("ignore", module=r"PIL\.")
    for name in ("PIL", "tifffile"):
        logging.getLogger(name).addHandler(logging.NullHandler())
    handler = ctypes.CFUNCTYPE(None)(lambda: setattr(_libtiff, "failed", True))
    with suppress(OSError, AttributeError):  # Where libtiff is linked statically, it stays loud.
        ctypes.CDLL(Image.core.__file__).TIFFSetErrorHandler(handler)
    return handler
