"""The words that a PDF holds as text."""

import re
from contextlib import closing
from typing import NamedTuple

from ocrpipe.io.images.formats import format_of_file
from ocrpipe.io.images.pdf_fields import in_pixels

_MOST_CHARACTERS = 50_000


class Word(NamedTuple):
    """`box` is left, top, width and height in pixels."""

    text: str
    box: tuple[int, int, int, int]


def words_of(path: str, number: int | None, size: tuple[int, int]) -> list[Word]:
    """Those of one page that is drawn at this width and height; none if the file is no PDF."""
    if not path or format_of_file(path) != "PDF":
        return []
    from pypdfium2 import raw

    from ocrpipe.io.images.pdf import opened

    with (
        opened(path) as document,
        closing(document[(number or 1) - 1]) as page,
        closing(page.get_textpage()) as layer,
    ):
        count = min(layer.count_chars(), _MOST_CHARACTERS)
        codes = (chr(min(raw.FPDFText_GetUnicode(layer, at), 0x10FFFF)) for at in range(count))
        text = "".join(each if each.isprintable() else " " for each in codes)
        words = []
        # A row of dots or underscores is a line to write on.
        for match in re.finditer(r"(?:(?!\.\.|[_…])\S)+", text):
            sides = map(layer.get_charbox, range(*match.span()))
            left, bottom, right, top = zip(*sides, strict=True)
            corners = (min(left), max(top)), (max(right), min(bottom))
            words.append(Word(match[0], in_pixels(page, size, *corners)))
        return words
