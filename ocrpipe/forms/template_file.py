"""Reading a template's YAML file. Every mistake is reported with its line."""

import math
import os
import re
from contextlib import suppress
from typing import Any

from ocrpipe.arrays import Picture
from ocrpipe.errors import ImageError, OcrpipeError, PipelineError, suggest
from ocrpipe.forms.geometry import Box
from ocrpipe.forms.template import PAGE_COLUMNS, REVIEW_COLUMNS, SEVERAL, Region, Template
from ocrpipe.io.formats import names_an_image
from ocrpipe.io.images import Page, read_picture
from ocrpipe.io.labels import normal_label
from ocrpipe.io.text import read_text
from ocrpipe.pipeline.nodes import Node, from_yaml
from ocrpipe.pipeline.options import Reading, valid_answers
from ocrpipe.pipeline.shipped import shipped_models
from ocrpipe.synth.strings import PUNCTUATION

_WRITTEN = ("model", "length", "allow", "pattern", "values", "punctuation", "cells")
_MARKED = ("options", "rows", "columns", "several")
_KEYS = ("box", *_WRITTEN, *_MARKED, "empty", "required", "same_as")
_RANGE = re.compile(r"(.*?)([0-9]{1,6})\s*\.\.\s*(?:\1)?([0-9]{1,6})")
_MOST_BYTES, _MOST_SLOTS, _MOST_MARKS = 4 << 20, 500, 1200
_SMALLEST_SIDE = 4  # pixels, of a box, a cell or a mark's place
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def load_template(source: str | os.PathLike) -> Template:
    path = os.fsdecode(source)
    return template_from(read_tree(path), path)


def read_tree(path: str) -> Node:
    if names_an_image(path):
        raise OcrpipeError(
            f"{path} is a page, not a template; make one with:"
            f" ocrpipe template {path} -o editor.html"
        )
    if path.lower().endswith((".html", ".htm")):
        raise OcrpipeError(f"{path}: open the editor in a browser, and name the YAML that it saves")
    try:
        return from_yaml(read_text(path, _MOST_BYTES), path)
    except PipelineError as error:
        message = str(error).replace("a pipeline file", "a template")
        raise OcrpipeError(message.replace("one pipeline", "one form")) from None


def template_from(root: Node, path: str) -> Template:
    top = root.fields(("name", "page", "page_number", "fields"), "key")
    page = blank_page(root, path)
    entries = top.get("fields", root)
    if "fields" not in top or not isinstance(entries.value, dict) or not entries.value:
        entries.fail("list the fields under 'fields:', as in  total: {box: [120, 80, 300, 50]}")
    regions = [_region(key, node, page, path) for key, node in entries.value.items()]
    _check_names(regions, list(entries.value.values()))
    name = _text(top["name"]) if "name" in top else os.path.splitext(os.path.basename(path))[0]
    return Template(name, path, page, tuple(regions))


def blank_page(root: Node, path: str) -> Picture:
    top = root.fields(("name", "page", "page_number", "fields"), "key")
    if "page" not in top:
        root.fail("name the picture of the blank form, as in  page: blank.png")
    file = _beside(path, _text(top["page"]))
    try:
        return read_picture(
            Page(file, _count(top["page_number"])) if "page_number" in top else file
        )
    except ImageError as error:
        top["page"].fail(f"{file}: {error}")


def _region(key: str, node: Node, page: Picture, path: str) -> Region:
    given = {name: each for name, each in node.fields(_KEYS, "key").items() if not each.is_null}
    if "box" not in given:
        node.fail(f"'{key}' needs a box: [left, top, width, height]")
    names, box = _names(key, node), _box(given["box"], page)
    is_marked = "options" in given
    for name in given.keys() & (_WRITTEN if is_marked else _MARKED):
        why = "is for written fields, not for marks" if is_marked else "needs 'options'"
        given[name].fail(f"'{name}' {why}")
    if len(names) > 1 and not is_marked:
        node.fail("a range of names is for rows or columns of marks, and needs 'options'")
    region = Region(
        names=names,
        where=node.where,
        box=box,
        required=_truth(given.get("required")),
        empty=_text(given["empty"], may_be_empty=True) if "empty" in given else None,
        same_as=_names(_text(given["same_as"]), given["same_as"]) if "same_as" in given else (),
        **(_marks(given, names, box) if is_marked else _writing(given, path)),
    )
    if region.empty is not None and region.kind == "line":
        given["empty"].fail("'empty' stands in for single cells or columns; add 'cells'")
    columns, rows = region.grid
    if min(box.width / columns, box.height / rows) < _SMALLEST_SIDE:
        given["box"].fail(f"the box is too small for {columns} by {rows} places")
    if columns * rows > _MOST_MARKS:
        node.fail(f"more than {_MOST_MARKS:,} marks in one box; split it")
    return region


def _marks(given: dict[str, Node], names: tuple[str, ...], box: Box) -> dict[str, Any]:
    listed = given["options"]
    is_list = isinstance(listed.value, list)
    options = tuple(map(_text, listed.value)) if is_list else tuple(_text(listed))
    if not options or len(set(options)) < len(options) or any(SEVERAL in o for o in options):
        listed.fail(
            f"options must differ and hold no '{SEVERAL}': give single characters as ABCD,"
            " and words as [yes, no]"
        )
    if not is_list and {" ", ","} & set(options):
        listed.fail("each character here is one option; give words as a list, such as [yes, no]")
    if "rows" in given and "columns" in given:
        given["columns"].fail("give 'rows' or 'columns', whichever holds one choice, not both")
    counted = given.get("rows") or given.get("columns")
    if counted is None and len(names) > 1:
        listed.fail(f"add 'rows: {len(names)}' or 'columns: {len(names)}', one for each name")
    slots = _count(counted, _MOST_SLOTS) if counted else 1
    if counted and len(names) not in (1, slots):
        counted.fail(f"there are {len(names)} names for {slots} rows or columns")
    return {
        "kind": "marks",
        "options": options,
        "slots": slots,
        "by_rows": "rows" in given or (counted is None and box.width >= box.height),
        "several": _truth(given.get("several")),
    }


def _writing(given: dict[str, Node], path: str) -> dict[str, Any]:
    slots = _count(given["cells"], _MOST_SLOTS) if "cells" in given else 1
    length = _count(given["length"]) if "length" in given else None
    if length and "cells" in given and length > slots:
        given["length"].fail(f"{length} characters do not fit in {slots} cells")
    pattern = _text(given["pattern"]) if "pattern" in given else None
    try:
        re.compile(pattern or "")
    except (re.error, OverflowError, RecursionError) as error:
        given["pattern"].fail(f"not a regular expression: {error}")
    model = _text(given["model"]) if "model" in given else None
    if model and model not in shipped_models():
        if not os.path.isfile(file := _beside(path, model)):
            hint = suggest(model, shipped_models())
            given["model"].fail(f"'{model}' is neither a file nor a built-in model. {hint}")
        model = file
    reading = Reading(
        field=True,
        length=length,
        pattern=pattern,
        allow=_texts(given["allow"]) if "allow" in given else None,
        values=_values(given["values"], path) if "values" in given else None,
        punctuation=_truth(given.get("punctuation")),
    )
    # Only the reader of lines knows points and signs, and it copes with cells.
    is_line = "cells" not in given or ("empty" not in given and _has_punctuation(reading))
    kind, slots = ("line", 1) if is_line else ("cells", slots)
    return {"kind": kind, "slots": slots, "model": model, "reading": reading}


def _has_punctuation(rules: Reading) -> bool:
    named = set("".join(rules.values or ()))
    if rules.pattern:
        import interegular

        with suppress(interegular.Unsupported, interegular.InvalidSyntax):
            named |= set(
                interegular.parse_pattern(rules.pattern).get_alphabet(interegular.REFlags(0))
            )
    return rules.punctuation or not named.isdisjoint(PUNCTUATION)


def _values(node: Node, path: str) -> tuple[str, ...] | None:
    listed = _texts(node)
    try:
        return valid_answers(_beside(path, listed) if isinstance(listed, str) else listed)
    except OcrpipeError as error:
        node.fail(str(error))


def _check_names(regions: list[Region], nodes: list[Node]) -> None:
    taken: dict[str, Region] = {}
    for region, node in zip(regions, nodes, strict=True):
        for name in region.names:
            if name.lower() in (*PAGE_COLUMNS, *REVIEW_COLUMNS):
                node.fail(f"the table of results has its own column '{name}'; pick another name")
            if name in taken:
                node.fail(f"the field '{name}' is given twice")
            taken[name] = region
    for region, node in zip(regions, nodes, strict=True):
        if region.same_as and len(region.same_as) != len(region.names):
            node.value["same_as"].fail("'same_as' must name as many fields as this entry has")
        for name in region.same_as:
            if name not in taken or taken[name] is region:
                others = taken.keys() - set(region.names)
                node.value["same_as"].fail(f"no other field is '{name}'. {suggest(name, others)}")
            if taken[name].same_as:
                node.value["same_as"].fail(f"'{name}' has a 'same_as' itself; name one without")


def _names(text: str, node: Node) -> tuple[str, ...]:
    text = normal_label(text).strip()
    if not text or not text.isprintable() or "," in text:
        node.fail("a field needs a name of visible characters, without a comma")
    if ".." not in text:
        return (text,)
    match = _RANGE.fullmatch(text)
    if not match or not 0 <= int(match[3]) - int(match[2]) < _MOST_SLOTS:
        node.fail(f"'{text}' is no range of names; write one like q1..q15")
    stem, first, last = match.groups()
    return tuple(f"{stem}{n:0{len(first)}}" for n in range(int(first), int(last) + 1))


def _box(node: Node, page: Picture) -> Box:
    try:
        box = Box(*(float(each.value) for each in node.value))
    except (TypeError, ValueError, AttributeError):
        node.fail("a box is four numbers: [left, top, width, height]")
    if not all(map(math.isfinite, box)) or min(box.width, box.height) <= 0:
        node.fail("a box's width and height must be above 0")
    height, width = page.shape[:2]
    if box.corners.min() < 0 or (box.corners[2] > (width + 1, height + 1)).any():
        node.fail(
            f"the box leaves the page, which has {width} x {height} pixels; its numbers are left,"
            " top, width and height"
        )
    return box


def _text(node: Node, may_be_empty: bool = False) -> str:
    if not isinstance(node.value, str) or not (node.value or may_be_empty):
        node.fail("expected a piece of text here; put it in quotes if it holds [ ] { } or a comma")
    return normal_label(node.value)


def _texts(node: Node) -> str | list[str]:
    return [_text(each) for each in node.value] if isinstance(node.value, list) else _text(node)


def _count(node: Node, most: int = 100_000) -> int:
    text = node.value if isinstance(node.value, str) else ""
    if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= most:
        node.fail(f"expected a whole number from 1 to {most:,}" + f", not '{text}'" * bool(text))
    return int(text)


def _truth(node: Node | None) -> bool:
    if node is not None and str(node.value).lower() not in _TRUTHS:
        node.fail("expected true or false")
    return node is not None and _TRUTHS[node.value.lower()]


def _beside(template: str, name: str) -> str:
    """A template that was written on Windows may have its slashes."""
    file = os.path.join(os.path.dirname(template), name)
    return file if os.path.exists(file) else file.replace("\\", "/")
