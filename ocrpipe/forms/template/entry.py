"""One field's entry in a template file, and the types of value that its keys take."""

import math
import os
import re
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NoReturn

from ocrpipe.forms.registration.geometry import Box
from ocrpipe.labels.spelling import normal_label
from ocrpipe.labels.types import TEXT, Date, Number, ValueType
from ocrpipe.pipeline.nodes import Node
from ocrpipe.runtime.arrays import Picture

MOST_SLOTS = 500
TYPE_KEYS = ("type", "decimals", "fractions", "order", "min", "max")
_ORDERS = tuple(map("".join, permutations("DMY")))
_MOST_DECIMALS = 9
_RANGE = re.compile(r"(.*?)([0-9]{1,9})\s*\.\.\s*(?:\1)?([0-9]{1,9})")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class FieldEntry:
    """`given` has the keys that are not null, and `path` is the template's file. `cancels` is
    its `cancel: filled`, and `page` the picture that the field is on.

    Each method gives None, or False, for a key that is not given, and reports a bad value with its
    line.
    """

    node: Node
    given: dict[str, Node]
    path: str
    cancels: bool = False
    page: Picture | None = None

    def fail(self, key: str, problem: str) -> NoReturn:
        """Report a mistake at the line of `key`."""
        self.given.get(key, self.node).fail(problem)

    def text(self, key: str, may_be_empty: bool = False) -> str | None:
        """A piece of text."""
        return text_in(self.given[key], may_be_empty) if key in self.given else None

    def texts(self, key: str) -> str | list[str] | None:
        """A piece of text, or a list of them."""
        if key in self.given and isinstance(items := self.given[key].value, list):
            return list(map(text_in, items))
        return self.text(key)

    def count(self, key: str, most: int = 100_000) -> int | None:
        """A whole number from 1 to `most`."""
        return count_in(self.given[key], most) if key in self.given else None

    def box(self, node: Node) -> Box:
        """Four numbers that lie on the field's page."""
        assert self.page is not None
        return box_in(node, self.page)

    def flag(self, key: str) -> bool:
        """True or false."""
        written = str(self.given[key].value).lower() if key in self.given else "false"
        if written not in _TRUTHS:
            self.fail(key, "expected true or false")
        return _TRUTHS[written]


def field_names(text: str, node: Node) -> tuple[str, ...]:
    """One name, or all those of a range such as q1..q15."""
    text = normal_label(text).strip()
    if not text or not text.isprintable() or "," in text:
        node.fail("a field needs a name of visible characters, without a comma")
    if ".." not in text:
        return (text,)
    match = _RANGE.fullmatch(text)
    if not match or int(match[3]) < int(match[2]):
        node.fail(f"'{text}' is no range of names; write one like q1..q15")
    if int(match[3]) - int(match[2]) >= MOST_SLOTS:
        node.fail(f"a range has at most {MOST_SLOTS} names; split '{text}' into several entries")
    stem, first, last = match.groups()
    return tuple(f"{stem}{n:0{len(first)}}" for n in range(int(first), int(last) + 1))


def box_in(node: Node, page: Picture) -> Box:
    """A box that lies on `page`."""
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


def text_in(node: Node, may_be_empty: bool = False) -> str:
    """A piece of text."""
    if not isinstance(node.value, str) or not (node.value or may_be_empty):
        node.fail("expected a piece of text here; put it in quotes if it holds [ ] { } or a comma")
    return normal_label(node.value)


def count_in(node: Node, most: int = 100_000) -> int:
    """A whole number from 1 to `most`."""
    text = node.value if isinstance(node.value, str) else ""
    if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= most:
        node.fail(
            f"expected a whole number from 1 to {most:,}" + (f", not '{text}'" if text else "")
        )
    return int(text)


def beside(template: str, name: str) -> str:
    """A file that a template names. One that was written on Windows may have its slashes."""
    file = os.path.join(os.path.dirname(template), name)
    return file if os.path.exists(file) else file.replace("\\", "/")


def type_in(entry: FieldEntry) -> ValueType:
    """The type that an entry's `TYPE_KEYS` give."""
    found, limits = _unlimited_type_in(entry), {}
    for key in filter(entry.text, ("min", "max")):
        if found is TEXT:
            entry.fail(key, f"'{key}' needs 'type: number' or 'type: date'")
        limits[key] = found.typed(entry.text(key) or "")
        if limits[key] is None:
            entry.fail(key, f"expected {found.description}")
    if not limits:
        return found
    found = replace(found, lowest=limits.get("min"), highest=limits.get("max"))
    if found.limit_broken_by(found.highest or ""):
        entry.fail("max", "'max' is below 'min'")
    return found


def _unlimited_type_in(entry: FieldEntry) -> ValueType:
    name = entry.text("type") or "text"
    if name not in ("text", "number", "date"):
        entry.fail("type", f"a type is number, date or text, not '{name}'")
    for key, needed in (("decimals", "number"), ("fractions", "number"), ("order", "date")):
        if key in entry.given and name != needed:
            entry.fail(key, f"'{key}' needs 'type: {needed}'")
    if name == "number":
        decimals = entry.text("decimals")
        if decimals not in (None, *map(str, range(_MOST_DECIMALS + 1))):
            entry.fail("decimals", f"expected a whole number from 0 to {_MOST_DECIMALS}")
        if decimals == "0" and entry.flag("fractions"):
            entry.fail("fractions", "a number with 'decimals: 0' has no fraction")
        return Number(None if decimals is None else int(decimals), entry.flag("fractions"))
    if name == "date":
        if (order := (entry.text("order") or "").upper()) not in _ORDERS:
            entry.fail(
                "order" if order else "type", "say how a date is written: 'order: DMY', MDY or YMD"
            )
        return Date(order)
    return TEXT
