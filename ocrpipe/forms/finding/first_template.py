"""A first template for a blank form, as the plain data of its YAML file."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from ocrpipe.forms.cutting import blank_of
from ocrpipe.forms.finding.found import FoundField, around
from ocrpipe.forms.finding.page import find_fields
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.forms.template.file import blank_picture, template_from
from ocrpipe.forms.template.saving import as_tree
from ocrpipe.io.images.pdf_fields import Widget, widgets_of
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import named_picture, place_of, single_pages
from ocrpipe.io.results.page_table import PAGE_COLUMNS
from ocrpipe.io.results.table import REVIEW_COLUMNS
from ocrpipe.runtime.arrays import Picture

_MOST_PAGES = 12  # a longer file is a stack of filled forms, of which the first page is taken


def head_for(blanks: Sequence[str], path: str) -> dict[str, Any]:
    """The keys before `fields`, for a template that will be saved as `path`."""
    stem = os.path.splitext(os.path.basename(blanks[0]))[0]
    head: dict[str, Any] = {"name": "form" if stem.lower() in ("blank", "empty") else stem}
    names = [_relative(blank, path) for blank in blanks]
    if len(blanks) == 1 and not 1 < len(list(single_pages(blanks))) <= _MOST_PAGES:
        return head | {"page": names[0]}
    return head | {"pages": names}


def first_template(blanks: Sequence[str], path: str) -> dict[str, Any]:
    """With every field that is found on them."""
    head, sources = head_for(blanks, path), list(single_pages(blanks))
    sources = sources[: None if "pages" in head else 1]
    fields = named([fields_on(source, named_picture(source, blank_picture)) for source in sources])
    if fields:
        template = template_from(as_tree(head | {"fields": fields}, path), path)
        written = (
            blank_of(page, [each for each in template.regions if each.page == number], None)[1]
            for number, page in enumerate(template.pages)
        )
        if 4 * sum(map(len, written)) > len(template.names):
            head["filled"] = True
    return head | {"fields": fields}


def fields_on(source: ImageSource, picture: Picture) -> list[FoundField]:
    """Those that a PDF declares, or else those that the page shows."""
    height, width = picture.shape[:2]
    widgets = widgets_of(*place_of(source), (width, height))
    found = _declared(widgets) if widgets else find_fields(picture)
    inside = [each._replace(box=_within(each.box, width, height)) for each in found]
    return [
        each._replace(
            places=each.places and {k: _within(b, width, height) for k, b in each.places.items()}
        )
        for each in inside
        if min(each.box.height, each.box.width / each.keys.get("cells", 1)) > 6
    ]


def named(pages: Sequence[Iterable[FoundField]]) -> dict[str, dict[str, Any]]:
    """The entries of a template. Those without a name of their own are numbered."""
    entries: dict[str, dict[str, Any]] = {}
    counts: Counter[str] = Counter()
    taken = {*PAGE_COLUMNS, *REVIEW_COLUMNS}
    for number, fields in enumerate(pages, 1):
        for each in fields:
            stem = (
                "table"
                if "table" in each.keys
                else "q"
                if each.places or "options" in each.keys
                else "field"
            )
            name = re.sub(r"[^\w-]+", "_", each.name).strip("_")
            stem = f"{name}_" if name else stem
            while not name or name.lower() in taken:
                name, counts[stem] = f"{stem}{counts[stem] + 1}", counts[stem] + each.span
            taken.add(name.lower())
            place: dict[str, Any] = {"page": number} if number > 1 else {}
            if each.places:
                place["options"] = {
                    option: list(map(int, box)) for option, box in each.places.items()
                }
            else:
                place["box"] = list(map(int, each.box))
            entries[name + f"..{stem}{counts[stem]}" * (each.span > 1)] = place | each.keys
    return entries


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
