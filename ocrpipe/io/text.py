"""Text files as editors and spreadsheets save them, and text that is safe to show."""

import json
import os
import re

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.limits import size_in_words

# Control codes, line separators, direction overrides, and bytes of a name that were not text.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def read_text(path: str | os.PathLike, max_bytes: int) -> str:
    """A Unicode text file in any of its encodings, with every line ending as a line feed."""
    content = read_bytes(path, max_bytes)
    try:
        return re.sub("\r\n?", "\n", decode_unicode(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise OcrpipeError(f"{path}, line {line}: not Unicode text; save it as UTF-8") from None


def read_bytes(path: str | os.PathLike, max_bytes: int) -> bytes:
    """A file's content, or an error that names it if it cannot be read or is too large."""
    content = bytearray()
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe or a device states no size, so count what arrives as well.
            while size <= max_bytes and (block := file.read(1 << 20)):
                content += block
                size = max(size, len(content))
    except (OSError, ValueError) as error:
        raise OcrpipeError(f"{path}: {cause_of(error)}") from None
    if size > max_bytes:
        raise OcrpipeError(f"{path}: too large: the limit is {size_in_words(max_bytes)}")
    return bytes(content)


def decode_unicode(content: bytes) -> str:
    """The text in UTF-8, UTF-16 or UTF-32, without its byte-order mark."""
    return content.decode(json.detect_encoding(content)).lstrip("\ufeff")


def printable(text: str) -> str:
    """`text` with control and escape codes spelled out, so that a terminal obeys none of them."""
    return _UNPRINTABLE.sub(lambda match: repr(match[0])[1:-1], text)


def cause_of(error: Exception) -> str:
    """The system's words for what went wrong, without its number or the file's name."""
    words = getattr(error, "strerror", None) or str(error)
    return words[:1].lower() + words[1:]
