"""Every format but plain PNG: which library reads it, with its complaints turned into errors."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import IO

import numpy as np
from PIL import Image, UnidentifiedImageError

from ocrpipe.errors import ImageError
from ocrpipe.io.images import pillow_images
from ocrpipe.io.images.formats import format_of
from ocrpipe.io.images.samples import as_pictures
from ocrpipe.io.limits import TOO_MANY_PIXELS
from ocrpipe.runtime.arrays import Picture

# How the libraries say that a file is of a kind that they lack.
_LACKING = re.compile("unsupported|not supported|cannot handle", re.IGNORECASE)
_HIGH_BYTE_OF_14_BITS = 64


def decode_pages(
    file: str | bytes, head: bytes, only: int | None = None
) -> Iterator[Picture | ImageError]:
    """The pages of a file, given by path or by content; with `only`, just that one, from 1."""
    kind, number = format_of(head), 0
    try:
        for number, decode in enumerate(_pages(file, kind), 1):
            if only in (None, number):
                yield _attempt(decode, kind)
            if only == number:
                return
        if only is not None:
            raise ImageError(f"no page {only}: the file has {number}")
    except ImageError as error:
        yield error


def count_pages(file: str | bytes, head: bytes) -> int:
    """As many as `decode_pages` gives, with the one at which a file breaks off."""
    count = 0
    try:
        for _ in _pages(file, format_of(head)):
            count += 1
    except ImageError:
        return count + 1
    return count


def picture_of(image: Image.Image) -> Picture:
    """A Pillow image as a picture, with any failure to decode it as an `ImageError`."""
    with _explained(image.format or "image"):
        return pillow_images.decoded(image)


def _pages(file: str | bytes, kind: str | None) -> Iterator[Callable[[], Picture]]:
    """For each page, what decodes it. Other formats' further frames are animations or previews."""
    if kind is None:
        raise ImageError("not an image in a known format")
    with _explained(kind):
        if kind == "PDF":
            from ocrpipe.io.images import pdf

            yield from (partial(pdf.draw_page, file, at) for at in range(pdf.count_pages(file)))
        elif kind == "TIFF":
            from ocrpipe.io.images import tiff

            yield from tiff.pages(partial(_stream, file))
        elif kind == "HEIC":
            from ocrpipe.io.images import heic

            yield from heic.pages(partial(_stream, file))
        else:
            yield partial(_only_page, file, kind)


def _attempt(decode: Callable[[], Picture], kind: str | None) -> Picture | ImageError:
    try:
        with _explained(kind):
            return decode()
    except ImageError as error:
        return error


@contextmanager
def _explained(kind: str | None) -> Iterator[None]:
    pillow_images.silence_libraries()
    try:
        yield
    except ImageError:
        raise
    except Image.DecompressionBombError:
        raise ImageError(TOO_MANY_PIXELS) from None
    except ImportError as error:
        raise ImageError(f"reading {kind} needs a library that did not load: {error}") from None
    except MemoryError:
        raise ImageError("not enough memory to decode the image") from None
    except Exception as error:  # On damaged data the decoders raise errors of every kind.
        if isinstance(error, NotImplementedError) or _LACKING.search(str(error)):
            cause = " ".join(str(error).split())
            raise ImageError(
                f"this kind of {kind} cannot be read ({cause}); save it as PNG"
            ) from error
        raise ImageError(f"damaged or cut-off {kind} file") from error


def _stream(file: str | bytes) -> IO[bytes]:
    return BytesIO(file) if isinstance(file, bytes) else open(file, "rb")


def _only_page(file: str | bytes, kind: str) -> Picture:
    with _stream(file) as stream:
        image = _open(stream, kind)
        picture = pillow_images.decoded(image)
        if kind in ("PNG", "PPM", "JPEG2000") and _may_lack_low_bytes(image):
            stream.seek(0)
            samples = _full_depth(stream.read(), kind)
            if samples.dtype == np.uint16:
                picture = as_pictures(samples[None])[0]
                return pillow_images.upright(picture, pillow_images.orientation_of(image))
        return picture


def _open(stream: IO[bytes], kind: str) -> Image.Image:
    if kind == "AVIF" and ".avif" not in Image.registered_extensions():
        raise ImageError("reading AVIF needs Pillow 11.3 or later")
    try:
        return Image.open(stream, formats=[kind])
    except UnidentifiedImageError:
        if kind != "JPEG":
            raise
    from PIL.JpegImagePlugin import JpegImageFile

    stream.seek(0)
    return JpegImageFile(stream)  # It fails too, but says why.


def _may_lack_low_bytes(image: Image.Image) -> bool:
    """Of 16-bit colour Pillow keeps the high byte, which 10 to 14-bit data leaves almost black."""
    if image.mode not in ("RGB", "RGBA"):
        return False
    return not np.reshape(image.histogram(), (-1, 256))[:3, _HIGH_BYTE_OF_14_BITS + 1 :].any()


def _full_depth(content: bytes, kind: str) -> np.ndarray:
    if kind == "PPM":
        import cv2

        samples = cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_UNCHANGED)
        return np.asarray(samples)[..., ::-1]
    import imagecodecs

    return (imagecodecs.png_decode if kind == "PNG" else imagecodecs.jpeg2k_decode)(content)
