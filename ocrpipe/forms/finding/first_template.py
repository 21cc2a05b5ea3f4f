"""A first template for a blank form, as the plain data of its YAML file."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ocrpipe.errors import OcrpipeError
from ocrpipe.forms.blank_making.common_print import CommonPrint
from ocrpipe.forms.blank_making.files import is_made
from ocrpipe.forms.cutting import blank_of
from ocrpipe.forms.finding.found import FoundField, around
from ocrpipe.forms.finding.from_writing import with_what_is_written
from ocrpipe.forms.finding.naming import with_names, with_printed_letters
from ocrpipe.forms.finding.page import find_fields
from ocrpipe.forms.finding.phrases import phrases_on
from ocrpipe.forms.registration.geometry import Box, Sheet
from ocrpipe.forms.template.file import blank_picture, template_from
from ocrpipe.forms.template.saving import as_tree
from ocrpipe.io.images.pdf_fields import Widget, widgets_of
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import named_picture, place_of, single_pages
from ocrpipe.io.results.page_table import PAGE_COLUMNS
from ocrpipe.io.results.table import REVIEW_COLUMNS
from ocrpipe.runtime.arrays import Picture

_SMALLEST_SIDE = 32  # pixels, below which no page is registered


def head_for(blanks: Sequence[str], path: str) -> dict[str, Any]:
    """The keys before `fields`, for a template that will be saved as `path`."""
    stem = re.sub(r"[-_ ]?(blank|empty)(-\d+)?$", "", Path(blanks[0]).stem, flags=re.IGNORECASE)
    names = [_relative(blank, path) for blank in blanks]
    is_one_page = len(list(islice(single_pages(blanks), 2))) == 1
    return {"name": stem or "form"} | ({"page": names[0]} if is_one_page else {"pages": names})


def first_template(
    blanks: Sequence[str],
    path: str,
    engine: str | None = None,
    made: Sequence[CommonPrint] = (),
) -> dict[str, Any]:
    """With every field that is found on them. They may have been `made` from filled pages.

    An `engine` reads the print that names the fields.
    """
    head = head_for(blanks, path)
    pages = [(each, named_picture(each, blank_picture)) for each in single_pages(blanks)]
    own: Sequence[CommonPrint | None] = made or [None] * len(pages)
    fields = named([fields_on(*pair, engine, each) for pair, each in zip(pages, own, strict=True)])
    if fields:
        template = template_from(as_tree(head | {"fields": fields}, path), path)
        written = (
            blank_of(page, [each for each in template.regions if each.page == number], None)[1]
            for number, page in enumerate(template.pages)
        )
        # On a blank that was printed so, a hint or a logo may pass for an answer.
        tolerated = 0 if any(map(is_made, blanks)) else len(template.names) / 4
        if sum(map(len, written)) > tolerated:
            head["filled"] = True
    return head | {"fields": fields}


def fields_on(
    source: ImageSource,
    picture: Picture,
    engine: str | None = None,
    made: CommonPrint | None = None,
) -> list[FoundField]:
    """Those that a PDF declares, or else those that the page shows."""
    height, width = picture.shape[:2]
    if min(height, width) < _SMALLEST_SIDE:
        size = f"{width} x {height} pixels"
        raise OcrpipeError(f"{place_of(source)[0]}: with {size}, it is too small for a form")
    widgets = widgets_of(*place_of(source), (width, height))
    found = _declared(widgets) if widgets else _shown(source, picture, engine, made)
    inside = [each._replace(box=_within(each.box, width, height)) for each in found]
    return [
        each._replace(
            places=each.places and {k: _within(b, width, height) for k, b in each.places.items()}
        )
        for each in inside
        if min(each.box.height, each.box.width / each.keys.get("cells", 1)) > 6
    ]


def _shown(
    source: ImageSource, picture: Picture, engine: str | None, made: CommonPrint | None
) -> list[FoundField]:
    blank = Sheet(picture)
    found = [with_printed_letters(each, blank) for each in find_fields(picture)]
    found = with_what_is_written(found, made) if made else found
    taken = [box for each in found for box in each.places_on(blank)]
    phrases = phrases_on(source, picture, taken, engine)
    return with_names(found, phrases, blank) if phrases else found


def named(pages: Sequence[Sequence[FoundField]]) -> dict[str, dict[str, Any]]:
    """The entries of a template. Those without a name of their own are numbered."""
    entries: dict[str, dict[str, Any]] = {}
    counts: Counter[str] = Counter()
    taken = {*PAGE_COLUMNS, *REVIEW_COLUMNS}
    for number, fields in enumerate(pages, 1):
        keys = {}
        for each in sorted(fields, key=lambda field: ".." not in field.name):
            names = next(e for e in _names_for(each, counts) if taken.isdisjoint(map(str.lower, e)))
            taken.update(map(str.lower, names))
            keys[each.box] = "..".join(dict.fromkeys([names[0], names[-1]]))
        for each in fields:
            entry: dict[str, Any] = {"page": number} if number > 1 else {}
            if each.places:
                entry["options"] = {name: list(map(int, box)) for name, box in each.places.items()}
            else:
                entry["box"] = list(map(int, each.box))
            # Without a model of its own, a field is read by the one that is trained for its form.
            entry |= {k: v for k, v in each.keys.items() if (k, v) != ("model", "digits")}
            if each.same_as:
                entry["same_as"] = keys[max(keys, key=each.same_as.overlap)]
            entries[keys[each.box]] = entry
    return entries


def _names_for(field: FoundField, counts: Counter[str]) -> Iterator[list[str]]:
    """Its own, and then numbered ones. `counts` has the last number after each stem."""
    name = re.sub(r"[^\w-]+", "_", field.name).strip("_")
    if match := re.fullmatch(r"q(\d+)\.\.q(\d+)", field.name):
        name = ""
        yield [f"q{at}" for at in range(int(match[1]), int(match[2]) + 1)]
    elif name and field.span == 1:
        yield [name]
    usual = "table" if "table" in field.keys else "q" if field.is_marked else "field"
    # The numbers of a range are likely those of its questions, so other choices keep out of them.
    stem = f"{name}_" if name else "choice" if usual == "q" and field.span == 1 else usual
    while True:
        counts[stem] += field.span
        yield [f"{stem}{counts[stem] - at}" for at in reversed(range(field.span))]


def _declared(widgets: list[Widget]) -> list[FoundField]:
    found = []
    choices: dict[str, list[Widget]] = {}
    for each in widgets:
        box = Box(*each.box)
        if each.kind == "choice":
            choices.setdefault(each.name, []).append(each)
        elif each.kind == "signature":
            found.append(FoundField(box, {"kind": "presence"}, name=each.name))
        else:
            keys = (
                {"cells": each.cells}
                if each.cells
                else {"kind": "person"}
                if each.kind == "lines"
                else {}
            )
            found.append(FoundField(box, dict(keys), name=each.name))
    for name, group in choices.items():
        values = [each.value.replace("|", "/").strip() for each in group]
        if len(group) == 1 or not all(values) or len(set(values)) < len(values):
            values = ["yes"] if len(group) == 1 else [str(at + 1) for at in range(len(group))]
        places = {
            value: Box(*each.box).grown(0.1 * each.box[3])
            for value, each in zip(values, group, strict=True)
        }
        found.append(FoundField(around(list(places.values())), {}, places, name=name))
    return sorted(found, key=lambda each: (each.box.top, each.box.left))


def _within(box: Box, width: int, height: int) -> Box:
    return Box.around(box.corners.round().clip(0, (width, height)))


def _relative(file: str, template: str) -> str:
    try:
        return os.path.relpath(file, os.path.dirname(template) or os.curdir).replace(os.sep, "/")
    except ValueError:  # on another drive
        return os.path.abspath(file)
