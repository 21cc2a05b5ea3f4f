"""Reading a template's YAML file. Every mistake is reported with its line."""

import os
from dataclasses import replace

import numpy as np
from PIL import Image

from ocrpipe.errors import ImageError, OcrpipeError
from ocrpipe.forms.kinds import KINDS
from ocrpipe.forms.kinds.base import Region
from ocrpipe.forms.template.entry import FieldEntry, beside, count_in, field_names, text_in, type_in
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.template.links import Links
from ocrpipe.io.images.formats import format_of_file, names_an_image
from ocrpipe.io.images.reading import ImageSource, Page, read_picture
from ocrpipe.io.images.sources import place_of, single_pages
from ocrpipe.io.text import read_text
from ocrpipe.pipeline.nodes import Node, from_yaml
from ocrpipe.runtime.arrays import Picture

TOP_KEYS = ("name", "page", "page_number", "pages", "filled", "cancel", "fields")
_COMMON_KEYS = ("page", "box", "required", "unique", "same_as")
MOST_BYTES, _MOST_PAGES = 4 << 20, 50
_SMALLEST_SIDE = 4  # pixels, of a box, a cell or a mark's place
_SMALLEST_PAGE = 300  # pixels; no template can have worked on a smaller one


def load_template(source: str | os.PathLike) -> Template:
    """The checked template in a YAML file."""
    path = os.fsdecode(source)
    return template_from(read_tree(path), path)


def read_tree(path: str) -> Node:
    """A template's file as it is written, not yet checked."""
    if names_an_image(path):
        raise OcrpipeError(
            f"{path} is a page, not a template; make one with: ocrpipe template {path} -o form.yaml"
        )
    if path.lower().endswith((".html", ".htm")):
        raise OcrpipeError(f"{path}: open the editor in a browser, and name the YAML that it saves")
    return from_yaml(read_text(path, MOST_BYTES), path, kind="template")


def template_from(root: Node, path: str) -> Template:
    """The checked template that the tree of the file `path` describes."""
    top = root.fields(TOP_KEYS, "key")
    pages = tuple(picture for _, picture in blank_pages(root, path))
    listed = top.get("fields", root)
    if "fields" not in top or not isinstance(listed.value, dict) or not listed.value:
        listed.fail("list the fields under 'fields:', as in  total: {box: [120, 80, 300, 50]}")
    head = FieldEntry(root, {key: each for key, each in top.items() if not each.is_null}, path)
    if head.text("cancel") not in (None, "filled"):
        head.fail("cancel", "the one way to take a mark back is 'cancel: filled'")
    entries = {
        key: _entry(node, path, "cancel" in head.given) for key, node in listed.value.items()
    }
    links = Links(entries, {key: _region(key, entry, pages) for key, entry in entries.items()})
    name = text_in(top["name"]) if "name" in top else os.path.splitext(os.path.basename(path))[0]
    filled = head.flag("filled") if "filled" in head.given else None
    return Template(name, path, pages, tuple(links.regions), filled, links.sums())


def blank_pages(root: Node, path: str) -> list[tuple[ImageSource, Picture]]:
    """The pages that the tree of the file `path` names."""
    return [(source, _picture(source, node)) for source, node in _blank_sources(root, path)]


def _blank_sources(root: Node, path: str) -> list[tuple[ImageSource, Node]]:
    """The pictures that a template's `page` or `pages` names, each with the node that does."""
    top = root.fields(TOP_KEYS, "key")
    if "pages" not in top:
        if "page" not in top:
            root.fail("name the picture of the blank form, as in  page: blank.png")
        file, number = beside(path, text_in(top["page"])), top.get("page_number")
        return [(Page(file, count_in(number)) if number else file, top["page"])]
    if other := top.get("page") or top.get("page_number"):
        other.fail("give either 'pages' or 'page'")
    nodes = top["pages"].value if isinstance(top["pages"].value, list) else [top["pages"]]
    sources = [
        (each, node) for node in nodes for each in single_pages([beside(path, text_in(node))])
    ]
    if not 0 < len(sources) <= _MOST_PAGES:
        top["pages"].fail(f"a form has from 1 to {_MOST_PAGES} pages")
    return sources


def blank_picture(source: ImageSource) -> Picture:
    """A page of a template, at the size that its boxes count in."""
    picture, (path, number) = read_picture(source), place_of(source)
    if format_of_file(path) != "PDF":
        return picture
    from ocrpipe.io.images.pdf import template_size

    size = template_size(path, (number or 1) - 1)
    if size == picture.shape[1::-1] or min(size) < _SMALLEST_PAGE or size[0] > picture.shape[1]:
        return picture
    return np.asarray(Image.fromarray(picture).resize(size, Image.Resampling.BOX))


def _picture(source: ImageSource, node: Node) -> Picture:
    try:
        return blank_picture(source)
    except ImageError as error:
        node.fail(f"{place_of(source)[0]}: {error}")


def _entry(node: Node, path: str, cancels: bool) -> FieldEntry:
    known = node.fields({*_COMMON_KEYS, *(name for kind in KINDS for name in kind.keys)}, "key")
    return FieldEntry(
        node, {key: each for key, each in known.items() if not each.is_null}, path, cancels
    )


def _region(key: str, entry: FieldEntry, pages: tuple[Picture, ...]) -> Region:
    if (number := entry.count("page") or 1) > len(pages):
        entry.fail(
            "page",
            f"there is no page {number}; the template has {len(pages)}. List them under 'pages'",
        )
    entry, kind = (
        replace(entry, page=pages[number - 1]),
        next(kind for kind in KINDS if kind.claims(entry)),
    )
    if (named := entry.text("kind")) and named != kind.kind:
        kinds = ", ".join(each.kind for each in KINDS if "kind" in each.keys)
        entry.fail("kind", f"'kind' is one of {kinds}; the other kinds are told by their keys")
    names, box = field_names(key, entry.node), kind.box_in(entry)
    if box is None:
        entry.node.fail(f"'{key}' needs a box: [left, top, width, height]")
    for name in entry.given:
        if name not in (*_COMMON_KEYS, *kind.keys, "kind"):
            owner = next(other for other in KINDS[::-1] if name in other.keys)
            entry.fail(name, f"'{name}' {owner.misplaced_in(kind)}")
    if len(names) > 1 and not kind.takes_ranges:
        entry.node.fail("a range of names is for rows or columns of marks, and needs 'options'")
    common = {"key": key, "names": names, "where": entry.node.where, "page": number - 1, "box": box}
    common |= {flag: entry.flag(flag) for flag in ("required", "unique")} | {"type": type_in(entry)}
    region = kind(**common | kind.parse(entry, names, box))  # type: ignore[arg-type]
    if region.unit < _SMALLEST_SIDE:
        entry.fail("box", "the box is too small for {} by {} places".format(*region.grid))
    return region
