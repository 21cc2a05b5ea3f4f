"""The pages of a PDF, drawn by PDFium."""

import logging
import math
import os
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from io import BytesIO
from typing import Any

import numpy as np
import pypdfium2 as pdfium
from pypdfium2 import raw

from ocrpipe.errors import ImageError
from ocrpipe.io import limits
from ocrpipe.runtime.arrays import Picture
from ocrpipe.runtime.forks import hold_while_forking

DOTS_PER_INCH = 200
_USUAL_SCALE = DOTS_PER_INCH / 72
_SMALLEST_PAGE = 400  # points; a smaller one may count in a larger unit
_LEAST_SHARE_OF_A_SCAN = 0.5  # of the page's area; a smaller image is an illustration

# No two threads may be inside PDFium, even with different documents.
_pdfium = threading.Lock()
hold_while_forking(_pdfium)
# One warns of every form that has XFA beside its plain fields, the other of every flaw that it
# mends.
for _name in ("pypdfium2", "pypdf"):
    logging.getLogger(_name).addHandler(logging.NullHandler())


def count_pages(file: str | bytes) -> int:
    """The number of pages of a PDF, given by path or by content."""
    with opened(file) as document:
        return len(document)


def draw_page(file: str | bytes, index: int) -> Picture:
    """Opens the file anew, since an open document keeps what it has parsed of every page."""
    with opened(file) as document, closing(_with_typed_values(document, index)) as page:
        width, height = page.get_size()
        # A pixel to spare on each side, which is rounded up.
        most = math.sqrt(limits.MAX_PIXELS / (width * height))
        scale = min(_scale(file, index, page), most - 1 / min(width, height))
        # A scan's side must not be rounded up, as then every pixel would be resampled.
        scale -= 0.01 / max(width, height)
        with closing(page.render(scale, rev_byteorder=True)) as bitmap:
            picture = bitmap.to_numpy()
            is_grey = all(np.array_equal(picture[..., 0], picture[..., n]) for n in (1, 2))
            return (picture[..., 0] if is_grey else picture).copy()


@contextmanager
def opened(file: str | bytes) -> Iterator[pdfium.PdfDocument]:
    """A document with its form fields, which no other thread's use of PDFium can disturb."""
    with _pdfium:
        try:
            # PDFium's helper would take a leading ~ for the home folder.
            document = pdfium.PdfDocument(os.path.abspath(file) if isinstance(file, str) else file)
        except pdfium.PdfiumError as error:
            if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise ImageError("the PDF is locked; save a copy without its password") from None
            raise
        with closing(document):
            if document.get_formtype() == raw.FORMTYPE_XFA_FULL:
                raise ImageError(
                    "a dynamic XFA form, which only Adobe Reader can draw; print it to a PDF there"
                )
            document.init_forms()
            yield document


def template_size(file: str, index: int) -> tuple[int, int]:
    """The width and height, in pixels, that a template's boxes on this page count in.

    Saved templates depend on it, so it heeds neither strips, masks nor `UserUnit`.
    """
    with opened(file) as document, closing(document[index]) as page:
        images, is_drawn = _contents(page)
        large = [scale for share, scale in images if share >= _LEAST_SHARE_OF_A_SCAN]
        is_plain = large and len(large) == len(images) and not is_drawn
        scale = max(large) if is_plain else max([*large, _USUAL_SCALE])
        width, height = page.get_size()
        return math.ceil(width * scale - 0.01), math.ceil(height * scale - 0.01)


def _with_typed_values(document: pdfium.PdfDocument, index: int) -> pdfium.PdfPage:
    """Merging or splitting drops a file's list of fields, and PDFium then draws none of them."""
    page = document[index]
    if document.formenv or not (count := raw.FPDFPage_GetAnnotCount(page)):
        return page
    with closing(page):
        for at in range(count):
            field = raw.FPDFPage_GetAnnot(page, at)
            is_lost = (
                raw.FPDFAnnot_GetSubtype(field) == raw.FPDF_ANNOT_WIDGET
                and raw.FPDFAnnot_GetValueType(field, b"V") == raw.FPDF_OBJECT_STRING
                and raw.FPDFAnnot_GetStringValue(field, b"V", None, 0) > 2  # its terminator
                and not raw.FPDFAnnot_HasKey(field, b"AP")
            )
            raw.FPDFPage_CloseAnnot(field)
            if is_lost:
                raise ImageError(
                    "it has typed values that it does not draw; read the file that it was merged"
                    " or split from"
                )
        raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY)
    return document[index]


def _scale(file: str | bytes, index: int, page: pdfium.PdfPage) -> float:
    """Pixels to a point: a scan's own, but enough for anything that is drawn over it."""
    images, is_drawn = _contents(page)
    layers: dict[float, float] = defaultdict(float)  # the strips of one scan have one scale
    for share, scale in images:
        layers[next((each for each in layers if abs(each / scale - 1) < 0.01), scale)] += share
    large = [scale for scale, share in layers.items() if share >= _LEAST_SHARE_OF_A_SCAN]
    scanned, usual = max(large, default=0.0), _USUAL_SCALE
    is_layered = sum(layers.values()) > 1.5 or 0 < scanned < _USUAL_SCALE / 2
    if is_layered or max(page.get_size()) < _SMALLEST_PAGE:
        unit, mask = _unit_and_mask(file, index)
        scanned = max(scanned, math.sqrt(mask / math.prod(page.get_size())))
        usual *= unit
    return scanned if large and len(large) == len(layers) and not is_drawn else max(scanned, usual)


def _contents(page: pdfium.PdfPage) -> tuple[list[tuple[float, float]], bool]:
    """Each image's share of the page and its pixels to a point; and whether there is more."""
    images, is_drawn = [], raw.FPDFPage_GetAnnotCount(page) > 0
    for part in page.get_objects():
        if part.type == raw.FPDF_PAGEOBJ_IMAGE:
            if (area := _area(part)) and (pixels := math.prod(part.get_px_size())):
                images.append((area / math.prod(page.get_size()), math.sqrt(pixels / area)))
        elif part.type == raw.FPDF_PAGEOBJ_TEXT:  # Scanners add an unseen layer to search in.
            is_drawn |= raw.FPDFTextObj_GetTextRenderMode(part) != raw.FPDF_TEXTRENDERMODE_INVISIBLE
        elif part.type != raw.FPDF_PAGEOBJ_FORM:
            is_drawn = True
    return images, is_drawn


def _unit_and_mask(file: str | bytes, index: int) -> tuple[float, int]:
    """What PDFium does not tell: a page's `UserUnit`, and the pixels of its images' finest mask.

    A layered scan has coarse colours, and its sharp text in such a mask.
    """
    from pypdf import PdfReader
    from pypdf.generic import DictionaryObject

    def masks(owner: Any, depth: int) -> Iterator[int]:
        for each in owner["/Resources"].get("/XObject", DictionaryObject()).get_object().values():
            part = each.get_object()
            for mask in (part[key] for key in ("/SMask", "/Mask") if key in part):
                yield mask["/Width"] * mask["/Height"] if isinstance(mask, dict) else 0
            if depth and "/Resources" in part:
                yield from masks(part, depth - 1)

    unit, pixels = 1.0, 0
    # PDFium has opened the file, so what pypdf cannot parse is still drawn.
    with (
        suppress(Exception),
        BytesIO(file) if isinstance(file, bytes) else open(file, "rb") as stream,
    ):
        page = PdfReader(stream).pages[index]
        unit = max(float(page.user_unit), 1.0)
        pixels = max(masks(page, 3), default=0)
    return unit, pixels


def _area(image: pdfium.PdfObject | None) -> float:
    """An image is a unit square, scaled by its own matrix and those of the groups around it."""
    area = 1.0
    while image is not None:
        matrix = image.get_matrix()
        area *= abs(matrix.a * matrix.d - matrix.b * matrix.c)
        image = image.container
    return area
