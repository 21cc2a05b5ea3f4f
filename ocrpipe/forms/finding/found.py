"""A field that was found, and what the finders share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.forms.registration.geometry import Box
from ocrpipe.runtime.arrays import Bools, Doubles


class FoundField(NamedTuple):
    """`keys` are those of its entry but its place. `places` are its options' own boxes, if any.

    `span` is how many names it takes.
    """

    box: Box
    keys: dict[str, Any]
    places: dict[str, Box] | None = None
    span: int = 1
    name: str = ""

    def scaled(self, factor: float) -> "FoundField":
        """In pixels that many times as small."""
        places = self.places and {
            key: Box(*np.multiply(box, factor)) for key, box in self.places.items()
        }
        return self._replace(box=Box(*np.multiply(self.box, factor)), places=places)


def around(boxes: Sequence[Box]) -> Box:
    """The smallest box that holds them all."""
    return Box.around(np.vstack([box.corners for box in boxes]))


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
