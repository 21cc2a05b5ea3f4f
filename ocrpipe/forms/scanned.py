"""What one scanned page says by itself, before the document that it belongs to is known."""

from dataclasses import dataclass, field
from typing import TypeAlias

import cv2

from ocrpipe.errors import ImageError
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutout, Cutter
from ocrpipe.forms.registration.geometry import Box, Sheet, View, darkness
from ocrpipe.io.images.reading import ImageSource, read_picture
from ocrpipe.io.images.sources import place_of
from ocrpipe.reject.fusion import Posterior

Bounds: TypeAlias = tuple[int, int, int, int]

_SIDE, _PATCH, _PRINT = 600, 30, 0.2  # pixels, and a darkness that print from the other side lacks
_EMPTY, _SEPARATOR = 0.005, 0.1  # shares of a page's patches that hold print


@dataclass
class FormPage:
    """`number` says which of the template's pages it is, from 0, and is None for any other.

    A separator is an empty back, or a sheet with little on it that is not of this form.
    """

    path: str
    page: int | None
    number: int | None = None
    posteriors: dict[str, Posterior] = field(default_factory=dict)
    boxes: dict[str, Bounds] = field(default_factory=dict)
    is_separator: bool = False
    error: str = ""


def scanned(cutter: Cutter, source: ImageSource, contents: Contents | None = None) -> FormPage:
    """Without `contents`, the page is only told from the form's others."""
    try:
        page = Sheet(read_picture(source))
    except ImageError as error:
        return FormPage(*place_of(source), error=str(error))
    found, _ = scan(cutter, page, contents)
    found.path, found.page = place_of(source)
    return found


def scan(cutter: Cutter, page: Sheet, contents: Contents | None) -> tuple[FormPage, Cutout | None]:
    """The same for a picture, without a path; and how it was cut, unless it is empty."""
    printed = _share_printed(page) if len(cutter.pages) > 1 else 1.0
    if printed < _EMPTY:
        return FormPage("", None, is_separator=True), None
    found = read_cutout(cutout := cutter.cut(page), contents)
    found.is_separator = found.number is None and printed < _SEPARATOR
    return found, cutout


def read_cutout(cutout: Cutout, contents: Contents | None) -> FormPage:
    """The same for a page that is cut already. It has no path."""
    if not cutout.alignment.is_this_form:
        return FormPage("", None)
    boxes = {name: Box.around(piece.corners) for name, piece in cutout.pieces.items()}
    bounds = {
        name: (round(x), round(y), round(w), round(h)) for name, (x, y, w, h) in boxes.items()
    }
    return FormPage(
        "", None, cutout.number, contents.read(cutout.pieces) if contents else {}, bounds
    )


def _share_printed(page: Sheet) -> float:
    inside = page.box.grown(-0.04 * min(page.width, page.height))  # without a scanner's edges
    printed = (darkness(page.draw(View(inside, _SIDE / page.side)), 9) > _PRINT).astype("f")
    patches = [max(side // _PATCH, 1) for side in printed.shape[::-1]]
    return float((cv2.resize(printed, patches, interpolation=cv2.INTER_AREA) > 0.01).mean())
