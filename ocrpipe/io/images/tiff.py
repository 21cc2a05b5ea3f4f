"""The pages of a TIFF. tifffile finds them, and decodes those that Pillow would get wrong."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from typing import IO

import numpy as np
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC, TIFF, TiffFile, TiffPage

from ocrpipe.errors import ImageError
from ocrpipe.io.images import pillow_images
from ocrpipe.io.images.pillow_images import ORIENTATION, X_RESOLUTION, Y_RESOLUTION
from ocrpipe.io.images.samples import as_pictures
from ocrpipe.io.limits import check_pixels
from ocrpipe.runtime.arrays import Picture

_THUMBNAIL_OR_MASK = 0b101
_SIGNED_OR_FLOAT = (2, 3)
_JPEG = (6, 7)  # whose decoder turns YCbCr into RGB
_COLOURS: dict[int, int] = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.SEPARATED: 4,
}


def pages(opener: Callable[[], IO[bytes]]) -> Iterator[Callable[[], Picture]]:
    """For each page, what decodes it. Each library gets a stream of its own from `opener`."""
    with opener() as stream, opener() as second, TiffFile(stream) as tiff:
        pillow, found = _Pillow(second), False
        for index, page in enumerate(_directories(tiff)):
            if not (page.subfiletype & _THUMBNAIL_OR_MASK or page.photometric == PHOTOMETRIC.MASK):
                found = True
                yield partial(_picture, page, index, pillow)
        if not found:  # A thumbnail is better than nothing.
            yield partial(_picture, tiff.pages[0].aspage(), 0, pillow)


def _directories(tiff: TiffFile) -> Iterator[TiffPage]:
    seen = set()
    for index in count():
        try:
            page = tiff.pages[index].aspage()
        except IndexError:
            break
        if page.offset in seen:
            return
        seen.add(page.offset)
        yield page
    # tifffile ends the list without a word where the next page is missing.
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    link = tiff.filehandle.read(tiff.tiff.offsetsize)
    if int.from_bytes(link, "little" if tiff.byteorder == "<" else "big") not in {0, *seen}:
        raise OSError("a page lies outside the file")


class _Pillow:
    """One open image for all pages, as finding a page from the start takes ever longer."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._image: Image.Image | None = None

    def at(self, index: int) -> Image.Image | None:
        """None if Pillow has no mode or codec for this page, or for the file's first."""
        try:
            self._image = self._image or Image.open(self._stream, formats=["TIFF"])
            self._image.seek(index)
        except Exception:
            self._image = None
        return self._image


def _picture(page: TiffPage, index: int, pillow: _Pillow) -> Picture:
    check_pixels(page.imagewidth, page.imagelength)
    in_planes = page.shaped[0] > 1 and page.photometric in _COLOURS
    is_deep = np.max(page.bitspersample) > 8 or page.sampleformat in _SIGNED_OR_FLOAT
    if not (in_planes or is_deep) and (image := pillow.at(index)):
        return pillow_images.decoded(image)
    picture = _eight_bits(_samples(page), page)
    with suppress(TypeError, ZeroDivisionError):
        (x, x_unit), (y, y_unit) = map(page.tags.valueof, (X_RESOLUTION, Y_RESOLUTION))
        picture = pillow_images.with_square_pixels(picture, x * y_unit / (y * x_unit))
    return pillow_images.upright(picture, page.tags.valueof(ORIENTATION))


def _samples(page: TiffPage) -> np.ndarray:
    """Height x width x samples."""
    if page.compression not in TIFF.DECOMPRESSORS:
        raise _not_read("compression", page.compression)
    if page.dtype is None or page.dtype.kind == "c":
        raise _not_read("sample format", page.sampleformat)
    if page.imagedepth > 1:
        raise _not_read("depth", page.imagedepth)
    check_pixels(page.size // 4 + 1, 1)
    check_pixels(page.tilewidth * page.tilelength + 1, 1)
    planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    return np.moveaxis(planes, 0, 2).reshape(page.imagelength, page.imagewidth, -1)


def _eight_bits(samples: np.ndarray, page: TiffPage) -> Picture:
    kind = page.photometric
    if (kind == PHOTOMETRIC.YCBCR and page.compression in _JPEG) or (
        kind == PHOTOMETRIC.MINISBLACK and samples.shape[2] == 3  # colour, saved as a bare array
    ):
        kind = PHOTOMETRIC.RGB
    if kind not in _COLOURS:
        raise _not_read("colour space", kind)
    if kind == PHOTOMETRIC.PALETTE:
        return as_pictures(np.asarray(page.colormap).T[samples[None, ..., 0].astype(np.uint16)])[0]
    if kind == PHOTOMETRIC.SEPARATED:
        inks = as_pictures(samples[..., :4].reshape(1, len(samples), -1))
        size = page.imagewidth, page.imagelength
        return pillow_images.decoded(Image.frombytes("CMYK", size, inks.tobytes()))
    has_alpha = EXTRASAMPLE.UNSPECIFIED not in page.extrasamples[:1]
    picture = as_pictures(samples[None, ..., : _COLOURS[kind] + has_alpha])[0]
    return 255 - picture if kind == PHOTOMETRIC.MINISWHITE else picture


def _not_read(what: str, value: object) -> ImageError:
    name = getattr(value, "name", value)
    return ImageError(f"a TIFF with {what} {name} cannot be read; save it as PNG")
