"""Saving the blanks that were made."""

import io
import itertools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PIL import ExifTags, Image, PngImagePlugin

from ocrpipe.io.atomic import atomic_write
from ocrpipe.runtime.arrays import Bytes

_MADE = "Made by ocrpipe from filled pages"


def page_names(first: str, count: int) -> list[str]:
    """blank.png, blank-2.png and so on."""
    stem, suffix = os.path.splitext(first)
    return [first, *(f"{stem}-{number}{suffix}" for number in range(2, count + 1))]


def save_blanks(pictures: Sequence[Bytes], names: Sequence[str]) -> None:
    """In the format that their suffix names."""
    for picture, name in zip(pictures, names, strict=True):
        with atomic_write(name) as file:
            file.write(_encoded(picture, name))


def free_names(pictures: Sequence[Bytes], template: str) -> list[str]:
    """Beside a template. Another picture keeps its name, as some template may depend on it."""
    stem, contents = os.path.splitext(template)[0], [_encoded(each, "a.png") for each in pictures]
    for attempt in itertools.count(1):
        names = page_names(f"{stem}{f'-{attempt}' * (attempt > 1)}-blank.png", len(pictures))
        pairs = zip(map(Path, names), contents, strict=True)
        if all(not file.exists() or file.read_bytes() == content for file, content in pairs):
            break
    return names


def is_made(path: str) -> bool:
    """Whether a file is one of these blanks, on which an answer may have stayed."""
    try:
        with Image.open(path) as image:
            note = image.info.get("comment") or image.getexif().get(ExifTags.Base.ImageDescription)
    except (OSError, ValueError, Image.DecompressionBombError):
        return False
    return note in (_MADE, _MADE.encode())


def _encoded(picture: Bytes, name: str) -> bytes:
    notes, stream = PngImagePlugin.PngInfo(), io.BytesIO()
    notes.add_text("comment", _MADE)
    options: dict[str, dict[str, Any]] = {
        "PNG": {"pnginfo": notes},
        "JPEG": {"comment": _MADE, "quality": 95},
        "TIFF": {"description": _MADE, "compression": "tiff_lzw"},
    }
    kind = Image.registered_extensions()[os.path.splitext(name)[1].lower()]
    Image.fromarray(picture).save(stream, kind, **options[kind])
    return stream.getvalue()
