"""What one page of a form says by itself, before the document that it belongs to is known."""

from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import cv2

from ocrpipe.errors import ImageError
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutout, Cutter
from ocrpipe.forms.pictures import shown_box
from ocrpipe.forms.registration.geometry import Box, Sheet, View, darkness
from ocrpipe.io.images.reading import ImageSource, read_picture
from ocrpipe.io.images.sources import place_of
from ocrpipe.pipeline.pages import KeptPage, PageReading, ShownBox
from ocrpipe.reject.fusion import Posterior
from ocrpipe.runtime.arrays import Picture

Bounds: TypeAlias = tuple[int, int, int, int]

_SIDE, _PATCH, _PRINT = 600, 30, 0.2  # pixels, and a darkness that print from the other side lacks
_EMPTY, _SEPARATOR = 0.005, 0.1  # shares of a page's patches that hold print
_NEGLIGIBLE = 1e-7

# The sizes of the pictures that a job keeps, in pixels.
_USUAL_PAGE, _LARGEST_PAGE, _SEPARATOR_PAGE = 2_000_000, 8_000_000, 100_000
_SMALLEST_CELL = 28  # a side that a form's smallest cell keeps, if the scan has it


@dataclass(kw_only=True)
class FormPage(PageReading):
    """The `posteriors` of the fields that could be placed on it, and their `boxes`.

    For its review, a job also keeps the fields that have `moved` with the writing, and the outlines
    of `unexplained` ink. Both are in shares of the blank's sides.
    """

    posteriors: dict[str, Posterior] = field(default_factory=dict)
    boxes: dict[str, Bounds] = field(default_factory=dict)
    moved: dict[str, ShownBox] = field(default_factory=dict)
    unexplained: list[list[list[float]]] = field(default_factory=list)

    def record(self) -> dict[str, Any]:
        posteriors = {name: _written(each) for name, each in self.posteriors.items()}
        return vars(self) | {"posteriors": posteriors}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        posteriors = {name: Posterior(**each) for name, each in record["posteriors"].items()}
        boxes = {name: tuple(box) for name, box in record["boxes"].items()}
        moved = {name: ShownBox(*each) for name, each in record.get("moved", {}).items()}
        values: dict[str, Any] = {
            **record,
            "posteriors": posteriors,
            "boxes": boxes,
            "moved": moved,
        }
        return cls(**values)


def read_page(cutter: Cutter, source: ImageSource, contents: Contents | None = None) -> FormPage:
    """Without `contents`, the page is only told from the form's others."""
    try:
        page, _ = _read_sheet(cutter, Sheet(read_picture(source)), contents)
    except ImageError as error:
        page = FormPage(error=str(error))
    page.path, page.page = place_of(source)
    return page


def read_to_keep(cutter: Cutter, picture: Picture, contents: Contents) -> KeptPage[FormPage]:
    """The page is kept in the frame of its blank, so that any field can be cut from it."""
    sheet = Sheet(picture)
    page, cutout = _read_sheet(cutter, sheet, contents)
    if cutout is None or (warp := cutout.alignment.warp) is None:
        return KeptPage(page, sheet.grey, _SEPARATOR_PAGE if page.is_separator else _USUAL_PAGE)
    height, width = cutter.template.pages[cutout.number].shape[:2]
    page.moved = {
        name: shown_box(cutter, name, each.box) for name, each in cutout.pieces.items() if each.box
    }
    page.unexplained = [(each / (width, height)).round(4).tolist() for each in cutout.unexplained]
    frame, area = sheet.box._replace(width=width, height=height), width * height
    unit = min((region.unit for region in cutter.pages[cutout.number].cutters), default=height)
    wanted = max((_USUAL_PAGE / area) ** 0.5, _SMALLEST_CELL / unit)
    wanted = min(wanted, (_LARGEST_PAGE / area) ** 0.5)
    scale = min(wanted, 1.3 * warp.scale_at(frame.centre) or wanted)  # little above the scan's own
    return KeptPage(page, sheet.draw(View(frame, scale), warp, beyond=0), _LARGEST_PAGE)


def read_cutout(cutout: Cutout, contents: Contents | None) -> FormPage:
    """For a page that is cut already. It has no path."""
    if not cutout.alignment.is_this_form:
        return FormPage()
    boxes = {name: Box.around(piece.corners) for name, piece in cutout.pieces.items()}
    posteriors = contents.read(cutout.pieces) if contents else {}
    for name in posteriors.keys() & cutout.washed_out:
        posteriors[name] = posteriors[name].times(cutout.alignment.share_found)
    return FormPage(
        number=cutout.number,
        posteriors=posteriors,
        boxes={
            name: (round(x), round(y), round(w), round(h)) for name, (x, y, w, h) in boxes.items()
        },
    )


def _read_sheet(
    cutter: Cutter, sheet: Sheet, contents: Contents | None
) -> tuple[FormPage, Cutout | None]:
    """The page, and how it was cut unless it is empty."""
    printed = _share_printed(sheet) if len(cutter.pages) > 1 else 1.0
    if printed < _EMPTY:
        return FormPage(is_separator=True), None
    cutout = cutter.cut(sheet)
    page = read_cutout(cutout, contents)
    page.is_separator = page.number is None and printed < _SEPARATOR
    return page, cutout


def _share_printed(page: Sheet) -> float:
    inside = page.box.grown(-0.04 * min(page.width, page.height))  # without a scanner's edges
    printed = (darkness(page.draw(View(inside, _SIDE / page.side)), 9) > _PRINT).astype("f")
    patches = [max(side // _PATCH, 1) for side in printed.shape[::-1]]
    return float((cv2.resize(printed, patches, interpolation=cv2.INTER_AREA) > 0.01).mean())


def _written(posterior: Posterior) -> dict[str, Any]:
    return {
        "probabilities": {
            label: float(probability)
            for label, probability in posterior.probabilities.items()
            if probability > _NEGLIGIBLE or label == posterior.label
        },
        "unfamiliar": bool(posterior.unfamiliar),
        "disputed": bool(posterior.disputed),
        "text": posterior.text,
    }
