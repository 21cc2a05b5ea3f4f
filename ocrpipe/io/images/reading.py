"""Files, Pillow images and arrays to 8-bit grey or RGB pictures."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, TypeAlias, Union

import numpy as np

from ocrpipe.errors import ImageError
from ocrpipe.io.images import native
from ocrpipe.io.images.formats import SIGNATURE_BYTES, format_of
from ocrpipe.io.images.png import decode_plain_pngs
from ocrpipe.io.images.samples import as_pictures, without_alpha
from ocrpipe.io.limits import MAX_PIPE_BYTES, size_in_words
from ocrpipe.io.text import cause_of
from ocrpipe.runtime.arrays import Picture

if TYPE_CHECKING:
    import PIL.Image

__all__ = [
    "ImageSource",
    "Page",
    "as_pictures",
    "count_pages",
    "fetched",
    "pages_or_errors",
    "read_pages",
    "read_picture",
]

ImageSource: TypeAlias = Union[str, os.PathLike, "PIL.Image.Image", np.ndarray]

_FILES_AT_ONCE = 256
FEWEST_FOR_KERNELS = 64  # Pillow reads fewer files in less time than the kernels take to load


@dataclass(frozen=True, slots=True)
class Page(os.PathLike):
    """One page, counted from 1, of a file that has several."""

    path: str
    number: int

    def __fspath__(self) -> str:
        return self.path


class _Fetched(NamedTuple):
    """A file's samples if it is a plain PNG; else its first bytes, if they could be read."""

    path: str
    samples: Picture | None = None
    head: bytes | None = None
    pipe: BinaryIO | None = None


def fetched(sources: Sequence[ImageSource]) -> Iterator[ImageSource | _Fetched]:
    """`sources` for `read_pages`, with the files among them read a batch at a time."""
    if not native.AVAILABLE or len(sources) < FEWEST_FOR_KERNELS:
        yield from sources
        return
    for start in range(0, len(sources), _FILES_AT_ONCE):
        batch = sources[start : start + _FILES_AT_ONCE]
        paths = [
            os.fsdecode(source) if isinstance(source, str | PurePath) else None for source in batch
        ]
        files = _fetch([path for path in paths if path is not None])
        for source, path in zip(batch, paths, strict=True):
            yield source if path is None else next(files)


def read_pages(source: ImageSource | _Fetched) -> Iterable[Picture]:
    """Every page of `source`, upright and opaque. Iterating may raise `ImageError` too."""
    pages = _pages(source)
    return pages if isinstance(pages, tuple) else map(_or_raise, pages)


def pages_or_errors(source: ImageSource | _Fetched) -> Iterable[Picture | ImageError]:
    """Like `read_pages`, but an error takes its page's place, and the later pages follow."""
    try:
        return _pages(source)
    except ImageError as error:
        return (error,)


def _or_raise(page: Picture | ImageError) -> Picture:
    if isinstance(page, ImageError):
        raise page
    return page


def _pages(source: ImageSource | _Fetched) -> tuple[Picture] | Iterator[Picture | ImageError]:
    if isinstance(source, _Fetched):
        if source.samples is None:
            return _read_file(source.path, None, source.head, source.pipe)
        has_alpha = source.samples.ndim == 3 and source.samples.shape[2] != 3
        return (without_alpha(source.samples) if has_alpha else source.samples,)
    if isinstance(source, np.ndarray):
        return (as_pictures(source[None])[0],)
    if isinstance(source, str | os.PathLike):
        return _read_file(os.fsdecode(source), source.number if isinstance(source, Page) else None)

    from ocrpipe.io.images.decoders import Image, picture_of

    if not isinstance(source, Image.Image):
        raise ImageError(f"expected a path, a PIL image or an array, not {type(source).__name__}")
    return (picture_of(source),)


def read_picture(source: ImageSource) -> Picture:
    """The first page of a file, a Pillow image or an array, upright and opaque.

    It is uint8, (height, width) if grey and (height, width, 3) if RGB. What cannot be read raises
    `ImageError`.

    Examples
    --------
    >>> picture = read_picture(np.eye(2))
    >>> picture.dtype.name, picture.tolist()
    ('uint8', [[255, 0], [0, 255]])
    """
    # A copy, so that it can be written, and keeps no buffer alive.
    return next(iter(read_pages(next(fetched([source]))))).copy()


def count_pages(source: ImageSource) -> int:
    """How many pages `source` has, without decoding any. A file that cannot be read has one."""
    if isinstance(source, Page) or not isinstance(source, str | os.PathLike):
        return 1
    path = os.fsdecode(source)
    if not os.path.isfile(path):  # A pipe can be read only once.
        return 1
    try:
        with open(path, "rb") as file:
            head = file.read(SIGNATURE_BYTES)
        if format_of(head) not in ("PDF", "TIFF", "HEIC"):
            return 1
        from ocrpipe.io.images import decoders

        return decoders.count_pages(path, head)
    except OSError:
        return 1


def _fetch(paths: list[str]) -> Iterator[_Fetched]:
    content, places, pipes = native.read_heads(paths)
    pictures = zip(paths, decode_plain_pngs(content, places), places.tolist(), strict=True)
    for index, (path, samples, (start, length)) in enumerate(pictures):
        if samples is not None:
            yield _Fetched(path, samples)
        elif length >= 0:
            yield _Fetched(path, head=content[start : start + length].tobytes())
        else:
            yield _Fetched(path, pipe=pipes.get(index))


def _read_file(
    path: str, page: int | None, head: bytes | None = None, pipe: BinaryIO | None = None
) -> Iterator[Picture | ImageError]:
    is_whole = False
    if head is None:
        try:
            with pipe or open(path, "rb") as file:
                is_whole = not file.seekable()
                head = _drained(file) if is_whole else file.read(native.HEAD)
        except (OSError, ValueError) as error:
            raise ImageError(cause_of(error)) from None
    if not head:
        raise ImageError("empty file")

    from ocrpipe.io.images.decoders import decode_pages

    return decode_pages(head if is_whole or len(head) < native.HEAD else path, head, page)


def _drained(pipe: BinaryIO) -> bytes:
    content = bytearray()
    while block := pipe.read(1 << 20):
        content += block
        if len(content) > MAX_PIPE_BYTES:
            raise ImageError(f"too large: the limit for a pipe is {size_in_words(MAX_PIPE_BYTES)}")
    return bytes(content)
