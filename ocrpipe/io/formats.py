"""How image files are known: by suffix when searching a folder, by content when decoding."""

import re

IMAGE_SUFFIXES = frozenset(
    {"png", "jpg", "jpeg", "jpe", "jfif", "tif", "tiff", "bmp", "dib", "gif", "webp"}
    | {"pbm", "pgm", "ppm", "pnm", "pfm", "jp2", "j2k", "avif", "heic", "heif", "hif"}
)
SIGNATURE_BYTES = 32

# The groups have Pillow's names for the formats.
_SIGNATURES = re.compile(
    rb"(?P<PNG>\x89PNG)|(?P<JPEG>\xff\xd8\xff)|(?P<TIFF>II[*+]\x00|MM\x00[*+])|(?P<GIF>GIF8[79]a)"
    rb"|(?P<BMP>BM.{12}[\x0c-\x7c]\x00\x00\x00)|(?P<WEBP>RIFF....WEBP)|(?P<PPM>P[1-6f]\s+[\d#])"
    rb"|(?P<JPEG2000>....jP  |\xff\x4f\xff\x51)|(?P<AVIF>....ftypavi[fs])"
    rb"|(?P<HEIC>....ftyp(?:he[iv][cxms]|m[is]f1))|(?P<PDF>%PDF-)",
    re.DOTALL,
)


def format_of(head: bytes) -> str | None:
    match = _SIGNATURES.match(head)
    return match.lastgroup if match else None
