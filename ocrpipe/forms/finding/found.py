"""A field that was found, and what the finders share."""

from collections.abc import Iterable, Sequence
from string import ascii_uppercase, digits
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.forms.marks.grid import find_marks
from ocrpipe.forms.registration.geometry import Box, Sheet
from ocrpipe.runtime.arrays import Bools, Doubles


class FoundField(NamedTuple):
    """`keys` are those of its entry but its place. `places` are its options' own boxes, if any.

    `span` is how many names it takes. It `is_lettered` if its options are printed in its marks, and
    may be the `same_as` the field that has this box. A table that `has_unruled_rows` has only a
    guess at their number.
    """

    box: Box
    keys: dict[str, Any]
    places: dict[str, Box] | None = None
    span: int = 1
    name: str = ""
    is_lettered: bool = False
    has_unruled_rows: bool = False
    same_as: Box | None = None

    @property
    def is_marked(self) -> bool:
        """Whether it is a choice, and not a place to write."""
        return bool(self.places) or "options" in self.keys

    @property
    def shape(self) -> tuple[int, int]:
        """The columns and rows of places in its box."""
        if table := self.keys.get("table"):
            return table["columns"], table["rows"]
        if "options" not in self.keys:
            return self.keys.get("cells", 1), 1
        count = len(self.keys["options"])
        return (count, self.keys["rows"]) if "rows" in self.keys else (self.keys["columns"], count)

    @property
    def cells(self) -> list[Box]:
        """Row by row."""
        return self.box.split(*self.shape)

    def marks_on(self, blank: Sheet) -> list[list[Box]]:
        """The boxes of its marks, by choice and then by option."""
        if self.places:
            return [list(self.places.values())]
        centres, sizes, *_ = find_marks(blank, self.box, *self.shape)
        sides = np.concatenate([centres - sizes / 2, sizes], axis=-1)
        rows = (sides if "rows" in self.keys else sides.swapaxes(0, 1)).tolist()
        return [[Box(*each) for each in row] for row in rows]

    def places_on(self, blank: Sheet) -> list[Box]:
        """All that people write or mark in, without the labels between."""
        return (
            [box for row in self.marks_on(blank) for box in row] if self.is_marked else [self.box]
        )

    def with_options(self, names: list[str] | None) -> "FoundField":
        """With these names for its options, if there are any."""
        if names and self.places:
            return self._replace(places=dict(zip(names, self.places.values(), strict=True)))
        return self._replace(keys=self.keys | {"options": names}) if names else self

    def transposed(self) -> "FoundField":
        """The same grid, with its choices the other way."""
        columns, rows = self.shape
        if "rows" in self.keys:
            options = digits if rows == len(digits) else option_names(rows)
            return FoundField(self.box, {"options": options, "columns": columns})
        return FoundField(self.box, {"options": option_names(columns), "rows": rows}, span=rows)

    def scaled(self, factor: float) -> "FoundField":
        """In pixels that many times as small."""
        places = self.places and {
            key: Box(*np.multiply(box, factor)) for key, box in self.places.items()
        }
        return self._replace(box=Box(*np.multiply(self.box, factor)), places=places)


def around(boxes: Sequence[Box]) -> Box:
    """The smallest box that holds them all."""
    return Box.around(np.vstack([box.corners for box in boxes]))


def holds(box: Box, point: Doubles) -> bool:
    """Whether a point lies inside."""
    return bool((np.abs(point - box.centre) < np.array(box[2:]) / 2).all())


def in_reading_order(fields: Iterable[FoundField], line: float) -> list[FoundField]:
    """`line` is the usual height of one."""
    return sorted(fields, key=lambda each: (round(each.box.top / line * 1.5), each.box.left))


def option_names(count: int) -> str | list[str]:
    """For options that nothing else names."""
    return ascii_uppercase[:count] if count <= 26 else [str(number + 1) for number in range(count)]


def sides_of(boxes: Sequence[Box]) -> Doubles:
    """Four arrays: left, top, right and bottom."""
    return np.array([box.corners[::2].ravel() for box in boxes]).reshape(-1, 4).T


def groups_of(linked: Bools) -> list[list[int]]:
    """The connected components of an (n, n) relation."""
    from scipy.sparse.csgraph import connected_components

    count, groups = connected_components(linked, directed=False) if len(linked) else (0, None)
    return [np.flatnonzero(groups == group).tolist() for group in range(count)]


def in_rows(boxes: Sequence[Box]) -> list[list[Box]]:
    """From the top down, and each from the left. A row may lean a little."""
    rows: list[list[Box]] = []
    for box in sorted(boxes):
        misses = [abs(row[-1].centre[1] - box.centre[1]) for row in rows]
        if misses and min(misses) < 0.5 * box.height:
            rows[int(np.argmin(misses))].append(box)
        else:
            rows.append([box])
    return sorted(rows, key=lambda row: row[0].top)
