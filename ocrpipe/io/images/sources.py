"""From image sources to what is made of them, holding only a few full-size pictures at a time."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ocrpipe.errors import ImageError
from ocrpipe.io.images.discover import images_in
from ocrpipe.io.images.reading import (
    ImageSource,
    Page,
    as_pictures,
    count_pages,
    fetched,
    pages_or_errors,
    read_picture,
)
from ocrpipe.runtime.arrays import Picture
from ocrpipe.runtime.parallel import available_cores

LARGEST_BATCH = 1024  # smaller ones leave threads waiting for the GIL
_FIRST_BATCH, _LARGEST_STACK = 32, 2560
_PIXELS_AT_ONCE = 8_000_000

Part = TypeVar("Part")


class Entry(NamedTuple):
    """One page of the source at `index`; `error` says why it has no picture."""

    index: int  # type: ignore[assignment]
    path: str
    page: int | None = None
    error: str = ""


@dataclass(frozen=True, slots=True)
class Document(os.PathLike):
    """Pages that are known to belong together. It goes by the place of the first."""

    pages: tuple[ImageSource, ...]

    def __fspath__(self) -> str:
        return place_of(self.pages[0])[0]


def pages_in(source: ImageSource) -> tuple[ImageSource, ...]:
    """Those of a document; any other source is its own only page."""
    return source.pages if isinstance(source, Document) else (source,)


def sources_of(images: Any, pdfs: bool = False) -> Iterable[ImageSource]:
    """What a Python caller passed, as a series of images, with folders opened as by `images_in`."""
    if isinstance(images, np.ndarray) and images.dtype.kind in "biuf":
        single = images.ndim < 3 or (images.ndim == 3 and images.shape[2] in (1, 3, 4))
        return [images] if single else images
    if isinstance(images, str | bytes | os.PathLike) or not isinstance(images, Iterable):
        images = [images]
    if isinstance(images, list) and set(map(type, images)) == {np.ndarray}:
        return images
    return chain.from_iterable(
        images_in(os.fsdecode(image), pdfs)
        if isinstance(image, str | os.PathLike) and os.path.isdir(image)
        else (image,)
        for image in images
    )


def single_pages(sources: Iterable[ImageSource]) -> Iterator[ImageSource]:
    """A file of several pages as each of them, so that they spread over cores and fail alone."""
    for source in sources:
        if not isinstance(source, Document) and (count := count_pages(source)) > 1:
            yield from (Page(place_of(source)[0], number + 1) for number in range(count))
        else:
            yield source


def place_of(source: ImageSource) -> tuple[str, int | None]:
    """The `path` and `page` of a source's row of results."""
    source = pages_in(source)[0]
    path = os.fsdecode(source) if isinstance(source, str | os.PathLike) else ""
    return path, source.number if isinstance(source, Page) else None


def named_picture(
    source: ImageSource, read: Callable[[ImageSource], Picture] = read_picture
) -> Picture:
    """The picture, or an error that names its file."""
    try:
        return read(source)
    except ImageError as error:
        raise ImageError(f"{place_of(source)[0]}: {error}") from None


def source_at(path: str, page: int | None) -> str | Page:
    """The inverse of `place_of`."""
    return Page(path, page) if page else path


def batches(
    sources: Iterable[ImageSource], largest: int = LARGEST_BATCH
) -> Iterator[Sequence[ImageSource]]:
    """Batches that start small and grow, so that a few large photos still use all cores.

    Arrays start at two batches for each core of the machine, however many of those are in use.
    """
    stack: Any = sources if isinstance(sources, np.ndarray) else None
    remaining, done, first = iter(sources), 0, _FIRST_BATCH
    if isinstance(sources, np.ndarray | list) and all(type(x) is np.ndarray for x in sources[:1]):
        # Nothing is decoded or written here, so what a batch costs by itself weighs more.
        first = max(first, math.ceil(len(sources) / (2 * available_cores())))
        largest = _LARGEST_STACK if largest == LARGEST_BATCH else largest
    while True:
        size = min(max(done // 2, first), largest)
        batch = list(islice(remaining, size)) if stack is None else stack[done : done + size]
        if not len(batch):
            return
        done += len(batch)
        yield batch


def pages_of(sources: Sequence[ImageSource]) -> Iterator[tuple[Entry, Picture | None]]:
    """Every page of every source, and an entry without a picture for each that fails."""
    for index, (source, ready) in enumerate(zip(sources, fetched(sources), strict=True)):
        path, named = place_of(source)
        # A page is held back until the next shows whether the file has several.
        count, held = 0, None
        for page in pages_or_errors(ready):
            if held is not None:
                yield _entry(index, path, count, held)
            count, held = count + 1, page
        if held is not None:
            yield _entry(index, path, count if count > 1 else named, held)


def _entry(
    index: int, path: str, number: int | None, page: Picture | ImageError
) -> tuple[Entry, Picture | None]:
    if isinstance(page, ImageError):
        return Entry(index, path, number, str(page)), None
    return Entry(index, path, number), page


def read_with(
    sources: Sequence[ImageSource], make: Callable[[Any], Part]
) -> tuple[list[Entry], list[Part]]:
    """An entry for every page, and `make` of the pictures of those without an error, in parts."""
    if (stack := _as_stack(sources)) is not None:
        try:
            return _STACK_ENTRIES[: len(stack)], [make(as_pictures(stack))]
        except ImageError:
            pass  # one by one, so that only the bad ones are lost
    entries, parts, pictures, pixels = [], [], [], 0
    for entry, picture in pages_of(sources):
        entries.append(entry)
        if picture is not None:
            pictures.append(picture)
            pixels += picture.size
            if pixels > _PIXELS_AT_ONCE:
                parts.append(make(pictures))
                pictures, pixels = [], 0
    if pictures:
        parts.append(make(pictures))
    return entries, parts


def _as_stack(sources: Any) -> np.ndarray | None:
    """Small arrays of one kind are read as one, which saves the work on each."""
    if not isinstance(sources, np.ndarray):
        if len(sources) > _LARGEST_STACK or set(map(type, sources)) != {np.ndarray}:
            return None
        alike = len(set(map(_KIND, sources))) == 1 and sources[0].ndim > 1
        if not alike or len(sources) * sources[0].size > _PIXELS_AT_ONCE:
            return None
        return np.concatenate(sources).reshape(len(sources), *sources[0].shape)
    return sources if sources.size <= _PIXELS_AT_ONCE else None


_KIND = attrgetter("shape", "dtype")
_STACK_ENTRIES = [Entry(index, "") for index in range(_LARGEST_STACK)]
