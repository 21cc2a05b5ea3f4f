"""Where a file lies and what it holds. An export needs these, and no library for images."""

import hashlib
import os
from collections.abc import Callable


def location_of(path: str | bytes, resolved: Callable[[str], str] = os.path.realpath) -> bytes:
    """The same by whichever way its folder is reached. A link to a file is a file of its own."""
    folder, name = os.path.split(os.fsdecode(path))
    return os.fsencode(os.path.join(resolved(folder), name))


def digest_of(path: str | bytes) -> bytes:
    """The checksum of a file's content; empty for a pipe, and for what cannot be read."""
    try:
        if not os.path.isfile(path):
            return b""
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except (OSError, ValueError):
        return b""
