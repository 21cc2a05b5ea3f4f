"""The pages of a PDF, drawn by PDFium."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np
import pypdfium2 as pdfium
from pypdfium2 import raw

from ocrpipe.arrays import Picture
from ocrpipe.errors import ImageError
from ocrpipe.io import limits

DOTS_PER_INCH = 200
_POINTS_PER_INCH = 72
_LEAST_SHARE_OF_A_SCAN = 0.5  # of the page's area; a smaller image is an illustration

# No two threads may be inside PDFium, even with different documents.
_pdfium = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_pdfium.acquire, after_in_parent=_pdfium.release, after_in_child=_pdfium.release
    )


def count_pages(file: str | bytes) -> int:
    with _opened(file) as document:
        return len(document)


def draw_page(file: str | bytes, index: int) -> Picture:
    """Opens the file anew, since an open document keeps what it has parsed of every page."""
    with _opened(file) as document:
        document.init_forms()  # Else what was typed or ticked on a screen is not drawn.
        with closing(document[index]) as page:
            width, height = page.get_size()
            # A pixel to spare on each side, which is rounded up.
            most = math.sqrt(limits.MAX_PIXELS / (width * height))
            scale = min(_scale(page), most - 1 / min(width, height))
            # A scan's side must not be rounded up, as then every pixel would be resampled.
            scale -= 0.01 / max(width, height)
            with closing(page.render(scale, rev_byteorder=True)) as bitmap:
                picture = bitmap.to_numpy()
                is_grey = all(np.array_equal(picture[..., 0], picture[..., n]) for n in (1, 2))
                return (picture[..., 0] if is_grey else picture).copy()


@contextmanager
def _opened(file: str | bytes) -> Iterator[pdfium.PdfDocument]:
    with _pdfium:
        try:
            # PDFium's helper would take a leading ~ for the home folder.
            document = pdfium.PdfDocument(os.path.abspath(file) if isinstance(file, str) else file)
        except pdfium.PdfiumError as error:
            if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise ImageError("the PDF is locked; save a copy without its password") from None
            raise
        with closing(document):
            yield document


def _scale(page: pdfium.PdfPage) -> float:
    """Pixels to a point: a scan's own, but enough for anything that is drawn over it."""
    scanned, drawn = 0.0, raw.FPDFPage_GetAnnotCount(page) > 0
    for part in page.get_objects():
        if part.type == raw.FPDF_PAGEOBJ_IMAGE:
            area = _area(part)
            if area >= _LEAST_SHARE_OF_A_SCAN * math.prod(page.get_size()):
                scanned = max(scanned, math.sqrt(math.prod(part.get_px_size()) / area))
            else:
                drawn = True
        elif part.type == raw.FPDF_PAGEOBJ_TEXT:  # Scanners add an unseen layer to search in.
            drawn |= raw.FPDFTextObj_GetTextRenderMode(part) != raw.FPDF_TEXTRENDERMODE_INVISIBLE
        elif part.type != raw.FPDF_PAGEOBJ_FORM:
            drawn = True
    return scanned if scanned and not drawn else max(scanned, DOTS_PER_INCH / _POINTS_PER_INCH)


def _area(image: pdfium.PdfObject | None) -> float:
    """An image is a unit square, scaled by its own matrix and those of the groups around it."""
    area = 1.0
    while image is not None:
        matrix = image.get_matrix()
        area *= abs(matrix.a * matrix.d - matrix.b * matrix.c)
        image = image.container
    return area
