"""How image files are known: by suffix when searching a folder, by content when decoding."""

import os
import re

IMAGE_SUFFIXES = frozenset(
    {"png", "jpg", "jpeg", "jpe", "jfif", "tif", "tiff", "bmp", "dib", "gif", "webp"}
    | {"pbm", "pgm", "ppm", "pnm", "pfm", "jp2", "j2k", "avif", "heic", "heif", "hif"}
)
SIGNATURE_BYTES = 1029  # PDF readers allow 1,024 bytes before the header

# The groups have Pillow's names for the formats.
_SIGNATURES = re.compile(
    rb"(?P<PNG>\x89PNG)|(?P<JPEG>\xff\xd8\xff)|(?P<TIFF>II[*+]\x00|MM\x00[*+])|(?P<GIF>GIF8[79]a)"
    rb"|(?P<BMP>BM.{12}[\x0c-\x7c]\x00\x00\x00)|(?P<WEBP>RIFF....WEBP)|(?P<PPM>P[1-6f]\s+[\d#])"
    rb"|(?P<JPEG2000>....jP  |\xff\x4f\xff\x51)|(?P<AVIF>....ftyp(?:mif1(?:....){1,4})?avi[fs])"
    rb"|(?P<DIB>(?:\x0c\0{3}.{4}|[\x28\x34\x38\x40\x6c\x7c]\0{3}.{8})\x01\0[\x01-\x20]\0)"
    rb"|(?P<HEIC>....ftyp(?:he[iv][cxms]|m[is]f1))|(?P<PDF>.{0,1024}?%PDF-)",
    re.DOTALL,
)


def format_of(head: bytes) -> str | None:
    """The name of the format of a file that starts with `head`, or None if it is unknown."""
    match = _SIGNATURES.match(head)
    return match.lastgroup if match else None


def format_of_file(path: str) -> str | None:
    """The same for a file; None also if it cannot be read, or only once, as a pipe."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            return format_of(file.read(SIGNATURE_BYTES))
    except OSError:
        return None


def names_an_image(cell: str) -> bool:
    """Whether a table's cell ends in the suffix of an image or a PDF."""
    _, dot, suffix = cell.strip().lower().rpartition(".")
    return bool(dot) and (suffix in IMAGE_SUFFIXES or suffix == "pdf")
