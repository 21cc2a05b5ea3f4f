"""Naming fields, options and headings after the print beside them."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from string import ascii_uppercase, digits

import numpy as np

from ocrpipe.characters.branches import Predictor
from ocrpipe.forms.finding.found import FoundField, around
from ocrpipe.forms.finding.phrases import Phrase
from ocrpipe.forms.registration.geometry import Box, Sheet, View
from ocrpipe.pipeline.model_file import load_model

Side = tuple[int, int]
_LEFT, _RIGHT, _ABOVE = (0, -1), (0, 1), (1, -1)  # an axis and a direction
# Distances, in heights of a phrase.
_BESIDE_A_FIELD, _BESIDE_A_MARK, _OVER, _NEXT_LINE = 40, 12, 3.5, 0.9
_CLEARLY_NEARER = 1.5
_MOST_WORDS, _LONGEST_NAME = 4, 32
_RIM, _LEGIBLE = 0.17, 0.25  # a share of a bubble, and a geometric mean of probabilities
_RUNS = (ascii_uppercase, digits, "1234567890", "TF", "YN", "MF")


def with_printed_letters(field: FoundField, blank: Sheet) -> FoundField:
    """With the options that are printed in its bubbles, if they are one of the usual runs."""
    if "options" not in field.keys or len(field.keys["options"]) < 2:
        return field
    crops = [
        np.mean([_inside(blank, box) for box in same], axis=0).astype(np.uint8)
        for same in zip(*field.marks_on(blank), strict=True)
    ]
    labels, seen = _letters().model.labels, _letters().predict(crops).probabilities

    def likelihood(run: str) -> float:
        # A ring's O is a 0, and a bare stroke is as much an I as a 1.
        twins = [
            {"0": "0Oo", "1": "1Il", "O": "0Oo", "I": "1Il"}.get(e, e + e.lower()) for e in run
        ]
        each = [row[np.isin(labels, list(own))].sum() for row, own in zip(seen, twins, strict=True)]
        return float(np.exp(np.log(np.add(each, 0.02)).mean()))

    runs = [run[: len(crops)] for run in _RUNS if len(run) >= len(crops)]
    if not runs or likelihood(best := max(runs, key=likelihood)) < _LEGIBLE:
        return field
    return field._replace(keys=field.keys | {"options": best}, is_lettered=True)


def with_names(fields: list[FoundField], phrases: list[Phrase], blank: Sheet) -> list[FoundField]:
    """A grid whose rows have words for labels becomes a field for each row."""
    labels = _Labels(phrases, [box for each in fields for box in each.places_on(blank)])
    named = [part for each in fields for part in labels.parts_named(each, blank)]
    return [each if each.name else labels.field_named(each) for each in named]


def as_a_name(text: str) -> str:
    """A few words of it in small letters, without its number or a remark in brackets."""
    text = re.sub(r"^\W*(\w[.)-]|\d+(\.\d+)*[.)]?)\s+(?=\w)|\([^)]*\)?", " ", text).strip() or text
    words = re.findall(r"\w+", text.lower().replace("'", ""))
    return "_".join(words[:_MOST_WORDS])[:_LONGEST_NAME].strip("_")


class _Labels:
    """A phrase names nothing beyond one of the `obstacles`. One that names an option is used up."""

    def __init__(self, phrases: list[Phrase], obstacles: list[Box]) -> None:
        self._free = [each for each in phrases if re.search(r"\w", each.text)]
        self._obstacles = [Phrase(box, "") for box in obstacles]
        self._names: dict[Box, str] = {}
        self._with_labels: dict[
            Box, Box
        ] = {}  # a choice's box, and that around its options' labels

    def parts_named(self, field: FoundField, blank: Sheet) -> Iterator[FoundField]:
        if "table" in field.keys:
            yield self._table_named(field)
        elif field.is_marked:
            marks = field.marks_on(blank)
            if len(marks[0]) > 1 and not field.is_lettered:
                field = field.with_options(self._options(field.box, marks))
            yield from self._rows_named(field, marks) if field.span > 1 else [field]
        else:
            yield field

    def field_named(self, field: FoundField) -> FoundField:
        """After its label, or else like the field that it continues."""
        box = self._with_labels.get(field.box, field.box)
        is_a_scale = field.is_marked and field.box not in self._with_labels
        left, above = self._label_before(box, is_a_scale), self._next(box, _ABOVE, _OVER)
        is_one_box = field.is_marked and len(field.places or field.keys["options"]) == 1
        right = self._next(box, _RIGHT, _BESIDE_A_MARK) if is_one_box else None
        is_tall = left and box.height > (3 if field.is_marked else 6) * left[1].box.height
        if best := right or (above or left if is_tall else left or above):
            name = as_a_name(best[1].text)
        else:
            gap, neighbour = self._nearest(box, _ABOVE if field.is_marked else _LEFT)
            is_close = neighbour and gap < 3 * neighbour.box.height
            name = self._names.get(neighbour.box, "") if neighbour and is_close else ""
        self._names[field.box] = name
        return field._replace(name=name)

    def _label_before(self, box: Box, is_a_scale: bool) -> tuple[float, Phrase] | None:
        """The words at both ends of a scale, such as never and daily, do not name it."""
        left = self._next(box, _LEFT, _BESIDE_A_FIELD)
        has_ends = is_a_scale and all(self._next(box, side, _OVER) for side in (_LEFT, _RIGHT))
        if left and has_ends and re.search(r"[^\W\d]", left[1].text):
            return self._next(left[1].box, _LEFT, 2 * _BESIDE_A_FIELD) or self._next(
                around([box, left[1].box]), _ABOVE, _OVER
            )
        return left

    def _options(self, box: Box, marks: list[list[Box]]) -> list[str] | None:
        """None unless one side of the marks has a label for each, and plainly is the side meant."""
        is_a_row = np.ptp([each.centre for each in marks[0]], axis=0).argmax() == 0
        last = marks[0] if is_a_row else marks[-1]
        sides = [(marks[0], _ABOVE, _OVER)] * bool(is_a_row)
        if len(marks) == 1 or not is_a_row:
            sides += [(marks[0], _LEFT, _BESIDE_A_MARK), (last, _RIGHT, _BESIDE_A_MARK)]
        whole = []
        for boxes, side, reach in sides:
            found = [each for mark in boxes if (each := self._next(mark, side, reach))]
            if side == _ABOVE:  # a heading is not much wider than its column
                pitch = box.width / max(len(boxes) - 1, 1)
                found = [each for each in found if each[1].box.width < 2 * pitch]
            if len({phrase for _, phrase in found}) == len(boxes):
                whole.append((sum(gap for gap, _ in found), side, [phrase for _, phrase in found]))
        whole.sort(key=lambda each: each[0])
        if not whole or (len(whole) > 1 and whole[1][0] < _CLEARLY_NEARER * whole[0][0]):
            return None
        _, side, phrases = whole[0]
        texts = [self._heading(each) if side == _ABOVE else each.text for each in phrases]
        names = [" ".join(re.sub(r"\(.*|[|,]", " ", each).split()).strip(" :*.") for each in texts]
        if not all(names) or len(set(names)) < len(names):
            return None
        self._with_labels[box] = around([box, *(each.box for each in phrases)])
        self._free = [each for each in self._free if each not in phrases]
        return names

    def _rows_named(self, field: FoundField, marks: list[list[Box]]) -> Iterator[FoundField]:
        found = [self._label_before(around(row), True) for row in marks]
        texts = [each[1].text if each else "" for each in found]
        starts = [
            int(m[1]) - at for at, e in enumerate(texts) if (m := re.fullmatch(r"(\d+)\W?", e))
        ]
        first = max(starts, key=starts.count, default=0)
        if first >= 0 and 2 * starts.count(first) > len(marks):
            yield field._replace(name=f"q{first}..q{first + len(marks) - 1}")
        elif "rows" in field.keys and len(set(map(as_a_name, texts)) - {""}) == len(marks):
            for row, text in zip(marks, texts, strict=True):
                box = around(row).grown(0.15 * row[0].height)
                yield FoundField(box, field.keys | {"rows": 1}, name=as_a_name(text))
        else:
            yield field

    def _table_named(self, field: FoundField) -> FoundField:
        table = dict(field.keys["table"])
        for key, side, reach in (("rows", _LEFT, _BESIDE_A_FIELD), ("columns", _ABOVE, _OVER)):
            parts = field.box.split(**{key: table[key]})
            found = [each[1] for part in parts if (each := self._next(part, side, reach))]
            names = [as_a_name(self._heading(e) if side == _ABOVE else e.text) for e in found]
            if len(set(names) - {""}) == len(parts):
                self._free = [each for each in self._free if each not in found]
                is_counted = names == [str(at + 1) for at in range(len(parts))]
                table[key] = table[key] if is_counted else names
        return field._replace(keys=field.keys | {"table": table})

    def _heading(self, phrase: Phrase) -> str:
        """With the line above it, if that is about as narrow."""
        over = self._next(phrase.box, _ABOVE, _NEXT_LINE)
        is_own = over and over[1].box.width < 2 * max(phrase.box.width, 4 * phrase.box.height)
        return f"{over[1].text} {phrase.text}" if over and is_own else phrase.text

    def _next(self, box: Box, side: Side, reach: float) -> tuple[float, Phrase] | None:
        """The phrase on one side of a box and its distance, if that is within `reach`."""
        gap, phrase = self._nearest(box, side)
        return (gap, phrase) if phrase and phrase.text and gap < reach * phrase.box.height else None

    def _nearest(self, box: Box, side: Side) -> tuple[float, Phrase | None]:
        (axis, direction), others = side, [*self._free, *self._obstacles]
        sides: Sequence[Box] = [each.box for each in others]
        starts, sizes = np.hsplit(np.reshape(sides, (-1, 4)), 2)
        gaps = np.abs(starts + sizes / 2 - box.centre) - (sizes + box[2:]) / 2
        is_beyond = direction * (starts + sizes / 2 - box.centre)[:, axis] > box[axis + 2] / 2
        is_in_line = -gaps[:, 1 - axis] > 0.4 * np.minimum(sizes[:, 1 - axis], box[3 - axis])
        if not len(ahead := np.flatnonzero(is_beyond & is_in_line)):
            return 0, None
        nearest = ahead[gaps[ahead, axis].argmin()]
        return max(float(gaps[nearest, axis]), 1), others[nearest]


@cache
def _letters() -> Predictor:
    return Predictor(load_model("alphanumeric"), None, polarity="dark")


def _inside(blank: Sheet, box: Box) -> np.ndarray:
    """What a bubble holds, on white paper."""
    side = 48
    square = Box.around(box.centre[None]).grown(box.height / 2)
    drawn = blank.draw(View(square, side / box.height))
    away = np.hypot(*(np.indices(drawn.shape) - (side - 1) / 2))
    return np.where(away < (0.5 - _RIM) * side, drawn, np.quantile(drawn, 0.9))
