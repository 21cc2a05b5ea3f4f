"""Sizes past which a file is refused, before the memory for it is taken."""

from ocrpipe.errors import ImageError

MAX_PIXELS = 120_000_000
MAX_ARRAY_BYTES = 4 << 30
MAX_PIPE_BYTES = 1 << 30
MAX_IMAGES = 50_000_000
MAX_TABLE_BYTES = 512 << 20
MAX_LABEL_LENGTH = 256

TOO_MANY_PIXELS = f"too large: the limit is {MAX_PIXELS:,} pixels"


def check_pixels(width: int, height: int) -> None:
    """Raise `ImageError` for an image that has no pixels, or more than `MAX_PIXELS`."""
    if width * height > MAX_PIXELS:
        raise ImageError(TOO_MANY_PIXELS)
    if width * height == 0:
        raise ImageError("the image has no pixels")


def size_in_words(count: int) -> str:
    """A number of bytes as a person reads it, such as "1.5 MB"."""
    for unit, size in (("GB", 1 << 30), ("MB", 1 << 20), ("kB", 1 << 10)):
        if count >= size:
            return f"{round(count / size, 1):,g} {unit}"
    return f"{count} bytes"
