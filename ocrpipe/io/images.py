"""Files, Pillow images and arrays to 8-bit grey or RGB pictures."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

from ocrpipe.arrays import Picture
from ocrpipe.errors import ImageError
from ocrpipe.io.png import decode_plain_png
from ocrpipe.io.samples import as_pictures, without_alpha
from ocrpipe.io.text import cause_of

if TYPE_CHECKING:
    import PIL.Image

__all__ = ["ImageSource", "Page", "as_pictures", "read_pages", "read_picture"]

ImageSource: TypeAlias = Union[str, os.PathLike, "PIL.Image.Image", np.ndarray]

_SMALL_FILE = 1 << 16
_READ_ONLY = os.O_RDONLY | getattr(os, "O_BINARY", 0)


@dataclass(frozen=True, slots=True)
class Page(os.PathLike):
    """One page, counted from 1, of a file that has several."""

    path: str
    number: int

    def __fspath__(self) -> str:
        return self.path


def read_pages(source: ImageSource) -> Iterable[Picture]:
    """Every page of `source`, upright and opaque. Iterating may raise `ImageError` too."""
    if isinstance(source, str):
        return _read_file(source, None)
    if isinstance(source, np.ndarray):
        return (as_pictures(source[None])[0],)
    if isinstance(source, os.PathLike):
        return _read_file(os.fsdecode(source), source.number if isinstance(source, Page) else None)

    from ocrpipe.io.decoders import Image, picture_of

    if not isinstance(source, Image.Image):
        raise ImageError(f"expected a path, a PIL image or an array, not {type(source).__name__}")
    return (picture_of(source),)


def read_picture(source: ImageSource) -> Picture:
    """The first page of `source`."""
    return next(iter(read_pages(source)))


def _read_file(path: str, page: int | None) -> Iterable[Picture]:
    try:
        descriptor = os.open(path, _READ_ONLY)
        try:
            head = os.read(descriptor, _SMALL_FILE)
        finally:
            os.close(descriptor)
    except (OSError, ValueError) as error:
        raise ImageError(cause_of(error)) from None
    if not head:
        raise ImageError("empty file")
    if page in (None, 1) and (samples := decode_plain_png(head)) is not None:
        has_alpha = samples.ndim == 3 and samples.shape[2] != 3
        return (without_alpha(samples) if has_alpha else samples,)

    from ocrpipe.io.decoders import decode_pages

    return decode_pages(head if len(head) < _SMALL_FILE else path, head, page)
