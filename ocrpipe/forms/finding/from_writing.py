"""What the writing on filled pages says about a form's fields: where they are, and of what kind."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from ocrpipe.characters.branches import Predictor
from ocrpipe.fields.reader import FieldReader
from ocrpipe.fields.readers import own_reader
from ocrpipe.forms.barcodes import located
from ocrpipe.forms.blank_making.common_print import CommonPrint
from ocrpipe.forms.finding.found import FoundField, around, holds, in_reading_order, option_names
from ocrpipe.forms.finding.printed import LINE, PrintedPage, filtered, inside, lines_in
from ocrpipe.forms.registration.geometry import UNMOVED, Box, Sheet
from ocrpipe.forms.strokes import CellStencil
from ocrpipe.labels.spelling import bare
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.runtime.arrays import Bools, Bytes
from ocrpipe.runtime.parallel import thread_map

# A proposal is checked by a person, so these are set by judgement.
_MODELS = {"digits": 1.0, "upper": 0.97, "alphanumeric": 0.85}  # and how far each is preferred
_READABLE, _PLAINLY_READABLE = 0.6, 0.8  # mean probabilities of a character
_USUALLY, _NOW_AND_THEN = 0.75, 0.15  # shares of the answers
_FEWEST_ANSWERS, _MOST_SAMPLES = 3, 90
_OUTLINED = 0.06  # the share of a mark that its line covers at least
_MARKED = 0.07  # how much darker than on the blank a mark's place is


class _Content(NamedTuple):
    """The `model` that reads a field best, how `sure` it is, and the `texts` that it reads."""

    model: str
    sure: float
    texts: list[str]


def with_what_is_written(found: list[FoundField], made: CommonPrint) -> list[FoundField]:
    """The fields that were `found` on the blank, as the pages show them to be, and further ones."""
    pages = _FilledPages(made, [each.box for each in found])
    codes = pages.barcodes()
    found = [each for each in found if not any(holds(e.box, each.box.centre) for e in codes)]
    kept = [each for each in thread_map(pages.confirmed, found) if each]
    free = thread_map(pages.unprinted_field, list(pages.written_areas([*kept, *codes])))
    return pages.linked(in_reading_order([*kept, *filter(None, free), *codes], pages.line))


class _FilledPages:
    def __init__(self, made: CommonPrint, found: list[Box]) -> None:
        self._blank, self._writing = Sheet(made.picture), made.writing
        self._pages, self._printed = list(map(Sheet, made.pages)), PrintedPage.of(made.picture)
        self.line = LINE / self._printed.scale
        self._all_writing = np.asarray(np.sum(made.writing, axis=0), np.uint8)
        self._stray_writing = self._all_writing.copy()
        for box in found:
            inside(self._stray_writing, box)[:] = 0

    def barcodes(self) -> list[FoundField]:
        """Those that are not the same on all pages."""
        seen = [
            each for codes in thread_map(located, [e.grey for e in self._pages]) for each in codes
        ]
        fields: list[FoundField] = []
        for _, box in seen:
            own = [
                (text, other) for text, other in seen if holds(box.grown(self.line), other.centre)
            ]
            if len(dict(own)) > 1 and not any(holds(each.box, box.centre) for each in fields):
                place = Box(*np.median([other for _, other in own], axis=0)).grown(0.4 * self.line)
                fields.append(FoundField(place, {"kind": "barcode"}, name="code"))
        return fields

    def confirmed(self, field: FoundField) -> FoundField | None:
        """With the kind and the model that suit it; None if it is likely no field."""
        if field.is_marked:
            return self._as_a_comb(field) or self._as_marked(field)
        if field.has_unruled_rows:
            field = self._with_written_rows(field)
        crops, is_solid = self._crops(field), self._is_solid(field.box)
        inked = np.array([[crop is not None for crop in page] for page in crops])
        if "kind" in field.keys or not inked.any():
            is_regular = field.keys.get("cells", 0) > 3 or "table" in field.keys
            return field if is_solid or is_regular else None
        content = _content([crop for page in crops for crop in page], "cells" in field.keys)
        if ticked := _as_ticked(field, inked, content):
            return ticked if is_solid else None
        if content.sure > (_READABLE if is_solid or "cells" in field.keys else _PLAINLY_READABLE):
            keys = _keys_for(content, "cells" in field.keys, inked)
            is_a_fragment = not is_solid and self._is_amid_writing(field.box)
            return None if is_a_fragment else field._replace(keys=field.keys | keys)
        if not is_solid:
            return field if field.keys.get("cells", 0) > 3 else None
        return field if field.keys else field._replace(keys={"kind": "person"})

    def written_areas(self, fields: list[FoundField]) -> Iterator[Box]:
        """Where several people wrote one line, outside these fields."""
        reach = np.ones((round(self.line / 6) | 1, round(1.2 * self.line) | 1), np.uint8)
        near = sum(cv2.dilate(each.view(np.uint8), reach) for each in self._writing)
        common = np.asarray(near) >= max(2, 0.3 * len(self._writing))
        common = filtered(common, cv2.MORPH_CLOSE, (1, 2 * self.line))
        for each in fields:
            inside(common, each.box.grown(self.line / 3))[:] = False
        for sides in cv2.connectedComponentsWithStats(common.view(np.uint8))[2][1:, :4].tolist():
            box = Box(*sides)
            if 0.5 < box.height / self.line < 2.5 and box.width > 1.5 * self.line:
                yield box.grown(self.line / 5)

    def unprinted_field(self, box: Box) -> FoundField | None:
        """Only what can be read counts, since shadows and creases differ between pages too."""
        crops = [page[0] for page in self._crops(FoundField(box, {}))]
        content = _content(crops, False)
        if content.sure < _PLAINLY_READABLE or len(set(content.texts)) < _FEWEST_ANSWERS:
            return None
        if self._is_amid_writing(box):
            return None
        return FoundField(box, _keys_for(content, False, np.ones((1, 1), bool)))

    def linked(self, fields: list[FoundField]) -> list[FoundField]:
        """Bubbles that repeat the digits in the comb above them are the same as that."""
        fields = list(fields)
        for at, grid in enumerate(fields):
            for number, comb in enumerate(fields) if "columns" in grid.keys else ():
                is_above = np.abs(comb.box.corners[3] - grid.box.corners[0]).max() < 2 * self.line
                if is_above and comb.keys.get("cells") == grid.keys["columns"]:
                    keys = self._keys_of_a_link(comb, grid)
                    if keys is not None:
                        fields[number] = comb._replace(keys=comb.keys | keys)
                        fields[at] = grid._replace(keys=grid.keys | keys, same_as=comb.box)
        return fields

    def _keys_of_a_link(self, comb: FoundField, grid: FoundField) -> dict[str, str] | None:
        crops, marked = self._crops(comb), self._marked(grid)
        pairs = [
            (crop, grid.keys["options"][int(column.argmax())])
            for page, columns in zip(crops, marked, strict=True)
            for crop, column in zip(page, columns, strict=True)
            if crop is not None and column.sum() == 1
        ]
        if len(pairs) < _FEWEST_ANSWERS or "model" not in comb.keys:
            return None
        read = _characters(comb.keys["model"], [crop for crop, _ in pairs])[0]
        if (
            np.mean(
                [
                    option in (text, "0" * (text == "X"))
                    for text, (_, option) in zip(read, pairs, strict=True)
                ]
            )
            < 0.6
        ):
            return None
        ends = [page[-1] is not None for page in crops if any(each is not None for each in page)]
        is_right_aligned = np.mean(ends) > _USUALLY
        return {"empty": "0"} if is_right_aligned and comb.keys["model"] == "digits" else {}

    def _with_written_rows(self, table: FoundField) -> FoundField:
        """The fullest pages show how many rows there are."""
        columns = table.box.split(table.shape[0])
        counts = [
            np.median([lines_in(inside(page, column).sum(axis=1)) for column in columns])
            for page in self._writing
        ]
        if (rows := int(np.quantile(counts, 0.8, method="nearest"))) < _FEWEST_ANSWERS:
            return table
        return table._replace(keys={"table": table.keys["table"] | {"rows": rows}})

    def _as_marked(self, field: FoundField) -> FoundField | None:
        marked = self._marked(field)
        boxes = [Box(*np.multiply(e, self._printed.scale)) for e in field.places_on(self._blank)]
        if len(boxes) < _FEWEST_ANSWERS and min(map(self._printed.share_black, boxes)) < _OUTLINED:
            return None  # some cells of a faint grid
        ones, crosswise = (_share_of_ones(marked.sum(axis=axis)) for axis in (2, 1))
        if min(marked.shape[1:]) > 1 and crosswise > ones + _NOW_AND_THEN:
            return self._as_marked(field.transposed())
        keys = {key: value for key, value in field.keys.items() if key != "several"}
        if marked.any(axis=2).sum() < _FEWEST_ANSWERS:
            return field
        has_several = ones < 0.5 and (field.span > 1 or len(marked[0]) == 1)
        return field._replace(keys=keys | {"several": True} if has_several else keys)

    def _as_a_comb(self, field: FoundField) -> FoundField | None:
        """Squares in a row that people write digits in."""
        [marks, *others] = field.marks_on(self._blank)
        steps = np.diff([each.centre for each in marks], axis=0)
        if (
            others
            or not self._is_solid(marks[0])
            or not (np.abs(steps - (1.3 * marks[0].width, 0)) < 0.6 * marks[0].width).all()
        ):
            return None
        comb = FoundField(around(marks).grown(1), {"cells": len(marks)})
        crops = [crop for page in self._crops(comb) for crop in page if crop is not None]
        if len(crops) < max(_FEWEST_ANSWERS, 0.5 * len(marks) * len(self._pages)):
            return None
        texts, sure = _characters("digits", crops)
        is_varied = len(set(texts) - {"1", "0", "8"}) >= _FEWEST_ANSWERS  # strokes, rings and blots
        return (
            comb._replace(keys=comb.keys | {"model": "digits"})
            if is_varied and sure > _PLAINLY_READABLE
            else None
        )

    def _marked(self, field: FoundField) -> Bools:
        """By page, choice and option."""
        marks = [
            [box.grown(-0.15 * box.height) for box in row] for row in field.marks_on(self._blank)
        ]
        blank, *pages = (
            np.array([[inside(sheet.grey, box).mean() for box in row] for row in marks]) / 255
            for sheet in (self._blank, *self._pages)
        )
        darker = blank - np.array(pages)
        darker -= np.quantile(darker, 0.25, axis=(1, 2), keepdims=True) * (blank.size > 3)
        return np.asarray(
            darker > np.maximum(_MARKED, 0.4 * darker.max(axis=(1, 2), keepdims=True))
        )

    def _crops(self, field: FoundField) -> list[list[Bytes | None]]:
        """By page and cell. Only cells in which the page has what the other pages have not."""
        cells = field.cells
        stencil = CellStencil(self._blank, cells)
        found: list[list[Bytes | None]] = []
        for page, writing in zip(self._pages, self._writing, strict=True):
            amounts = (inside(writing, each.grown(-0.1 * min(each[2:]))).sum() for each in cells)
            is_written = [amount > (self.line / 8) ** 2 for amount in amounts]
            crops = (
                stencil.crops(*stencil.ink(page, UNMOVED))
                if any(is_written)
                else [None] * len(cells)
            )
            found.append(
                [crop if own else None for crop, own in zip(crops, is_written, strict=True)]
            )
        return found

    def _is_amid_writing(self, box: Box) -> bool:
        """Whether much writing around it is in no field, as for one cell of a faint grid."""
        around_it = inside(self._stray_writing, box.grown(box.height)).sum()
        around_it -= inside(self._stray_writing, box).sum()
        return bool(around_it > 0.5 * inside(self._all_writing, box).sum())

    def _is_solid(self, box: Box) -> bool:
        """Whether it has four plain sides, or is a long line to write on and nothing else."""
        printed = self._printed
        place, rim = Box(*np.multiply(box, printed.scale)), LINE // 3
        black, ruled = (
            inside(each, place.grown(rim / 3)) for each in (printed.black, printed.ruled)
        )
        top, right, bottom, left = (np.rot90(black, n)[:rim].any(axis=0).mean() for n in range(4))
        has_sides = max(np.rot90(ruled, n)[:rim].any(axis=0).mean() for n in (1, 3)) > _USUALLY
        is_a_line = bottom > 0.3 and place.width > 3 * LINE and not has_sides
        return bool(min(top, right, bottom, left) > _USUALLY or is_a_line)


def _as_ticked(field: FoundField, inked: Bools, content: _Content) -> FoundField | None:
    """Cells of which people cross one in each row."""
    columns, rows = field.shape
    counts = inked.reshape(len(inked), rows, columns).sum(axis=2)
    are_strokes = 2 * sum(set(each) <= set("XV/") for each in content.texts) > len(content.texts)
    if (counts == 1).sum() < 2 * _FEWEST_ANSWERS:
        return None
    is_a_choice = columns > 1 or field.box.width < 2 * field.box.height / rows
    if (
        not is_a_choice
        or _share_of_ones(counts) < _USUALLY
        or (content.sure > _READABLE and not are_strokes)
    ):
        return None
    options = option_names(columns) if columns > 1 else ["yes"]
    return FoundField(field.box, {"options": options, "rows": rows}, span=rows)


def _share_of_ones(counts: np.ndarray) -> float:
    return float((counts == 1).sum() / max(np.count_nonzero(counts), 1))


def _content(crops: list[Bytes | None], are_characters: bool) -> _Content:
    inked = [crop for crop in crops if crop is not None]
    inked = inked[:: 1 + len(inked) // _MOST_SAMPLES]
    if not inked:
        return _Content("digits", 0.0, [])
    read = _characters if are_characters else _lines
    found = [_Content(name, *read(name, inked)[::-1]) for name in _MODELS]
    return max(found, key=lambda each: each.sure * _MODELS[each.model])


def _characters(model: str, crops: list[Bytes]) -> tuple[list[str], float]:
    """A crossed cell is as good as a digit, since it says that there is none."""
    seen = _predictor(model).predict(crops)
    sure = seen.probabilities.max(axis=1) * (seen.novelty <= 1) + seen.crossed * (model == "digits")
    labels = np.array(_predictor(model).model.labels)[seen.probabilities.argmax(axis=1)]
    written = seen.blank < 0.5
    texts = np.where(seen.crossed > 0.5, "X", labels).tolist()
    return texts, float(sure[written].mean()) if written.any() else 0.0


def _lines(model: str, crops: list[Bytes]) -> tuple[list[str], float]:
    read = _line_reader(model).decode(crops)
    # For each character, so that long answers count like short ones.
    sure = [
        (e.novelty <= 1) * e.confidence ** (2 / max(len(e.label), 2)) for e in read if not e.blank
    ]
    return [each.text for each in read if not each.blank], float(np.mean(sure or [0]))


def _keys_for(content: _Content, has_cells: bool, inked: Bools) -> dict[str, Any]:
    def often(signs: str) -> bool:
        count = sum(not set(signs).isdisjoint(each) for each in content.texts)
        return count > _NOW_AND_THEN * len(content.texts)

    keys: dict[str, Any] = {"model": content.model}
    if content.model != "digits":
        has_gaps = (
            np.mean((np.diff(inked.astype(int), prepend=0) > 0).sum(axis=1) > 1) > _NOW_AND_THEN
        )
        return keys | {"spaces": True} if (has_gaps if has_cells else often(" ")) else keys
    if not has_cells and often("½¼¾"):
        return keys | {"type": "number", "fractions": True}
    # Without this key, a point that one person in ten writes would be dropped.
    has_marks = any(bare(each) != each.replace(" ", "") for each in content.texts)
    return keys | {"punctuation": True} if has_marks and not has_cells else keys


@cache
def _predictor(model: str) -> Predictor:
    return Predictor(load_model(model), None, polarity="dark")


@cache
def _line_reader(model: str) -> FieldReader:
    options = RecognitionOptions(field=True, punctuation=True, spaces=True, ink="dark")
    return own_reader(load_model(model), None, options)
