"""One face of a font file, and the ink of its glyphs."""

import os
import unicodedata
from pathlib import Path

import numpy as np
from fontTools.ttLib import TTFont
from PIL import Image, ImageDraw, ImageFont

from ocrpipe.errors import DataError
from ocrpipe.io.text import cause_of
from ocrpipe.runtime.arrays import Picture

_WIDEST = 32  # ems; a glyph beyond this is a damaged one


class Font:
    """`source` is a file, with `#N` after it for face N of a collection; `em` is in pixels."""

    def __init__(self, source: str | os.PathLike, em: int) -> None:
        self.source = os.fspath(source)
        path, _, number = self.source.rpartition("#")
        if os.path.exists(self.source) or not (path and number.isdecimal()):
            path, number = self.source, "0"
        face = int(number)
        self.name = Path(path).stem + (f"-{face}" if face else "")
        try:
            with open(path, "rb") as file:
                if face and file.read(4) != b"ttcf":
                    raise ValueError("it is not a collection, so it has only face 0")
                tables = TTFont(file, fontNumber=face, lazy=True)
                glyphs = tables.getBestCmap() or {}
                self._code_points = {code for code in glyphs if tables.getGlyphID(glyphs[code])}
            self._face = ImageFont.truetype(path, em, index=face)
        except OSError as error:
            raise DataError(f"{self.source}: cannot be used as a font: {cause_of(error)}") from None
        except Exception as error:  # the table parsers fail in many ways on a damaged file
            raise DataError(f"{self.source}: cannot be used as a font: {error}") from None

    def ink(self, label: str) -> Picture | None:
        """`label` cropped to its ink, which is 255; None if the font has no visible glyph."""
        found = self.ink_and_top(label)
        return found[0] if found else None

    def ink_and_top(self, label: str) -> tuple[Picture, int] | None:
        """Also the ink's first row, counted down from the baseline."""
        needed = (ord(part) for part in label if unicodedata.category(part) != "Cf")
        if not self._code_points.issuperset(needed):
            return None
        try:
            left, top, right, bottom = map(int, self._face.getbbox(label))
            if max(right - left, bottom - top) > _WIDEST * self._face.size:
                return None
            canvas = Image.new("L", (right - left + 2, bottom - top + 2))
            ImageDraw.Draw(canvas).text((1 - left, 1 - top), label, fill=255, font=self._face)
        except OSError:  # FreeType refuses this one outline
            return None
        box = canvas.getbbox()
        ascent = self._face.getmetrics()[0]
        return (np.asarray(canvas.crop(box)), box[1] - 1 + top - ascent) if box else None
