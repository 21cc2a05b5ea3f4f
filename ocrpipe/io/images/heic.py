"""The pictures of a HEIC file, by the library of the `heic` extra."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import IO, Any

from ocrpipe.errors import ImageError
from ocrpipe.io.images import pillow_images
from ocrpipe.runtime.arrays import Picture


def pages(opened: Callable[[], IO[bytes]]) -> Iterator[Callable[[], Picture]]:
    """What decodes each picture. Thumbnails and depth maps are none."""
    with opened() as stream:
        count = _image(stream).n_frames
    return (partial(_page, opened, index) for index in range(count))


def _page(opened: Callable[[], IO[bytes]], index: int) -> Picture:
    with opened() as stream:
        image = _image(stream)
        image.seek(index)
        return pillow_images.decoded(image)


def _image(stream: IO[bytes]) -> Any:
    """Not registered with Pillow, which would change what the calling program can open."""
    for library in ("pillow_heif", "pi_heif"):  # the second came with earlier installs
        with suppress(ImportError):
            return import_module(library).HeifImageFile(stream)
    raise ImageError(
        "reading HEIC needs a further library; add it with: pip install 'ocrpipe[heic]'"
    )
