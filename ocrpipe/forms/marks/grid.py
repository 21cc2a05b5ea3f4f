"""Where the marks of a box are printed, and how large, for a box that was drawn by hand."""

from typing import NamedTuple

import numpy as np

from ocrpipe.forms.outlines import Outline, find_broken_outlines, find_outlines
from ocrpipe.forms.registration.geometry import Box, Sheet, View, darkness
from ocrpipe.runtime.arrays import Doubles, Ints

_PLACE = 48  # pixels, to which the smaller side of a mark's place is drawn
_USUAL_SIZE = 0.7  # of that side, taken where no outline is found
_FOUND, _WELL_FOUND = 0.6, 0.8  # shares of the places that have an outline of one size
_SPANS = 0.5  # of a box's longer side
_ALIKE = 0.2  # outlines of one size differ by less than this share


class Grid(NamedTuple):
    """The (rows, columns, 2) `centres` and `sizes` of marks, and the share that had an outline."""

    centres: Doubles
    sizes: Doubles
    share_found: float = 0.0
    is_square: bool = False
    lacks_a_line: bool = False


def find_marks(blank: Sheet, box: Box, columns: int, rows: int) -> Grid:
    """The printed outlines, however they are spaced; without them, even parts of the box."""
    pitch = np.array([box.width / columns, box.height / rows])
    index = np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), axis=-1)
    even = (index + 0.5) * pitch + box[:2]
    unit = float(pitch.min())
    view = View(box.grown(0.8 * unit), min(_PLACE / unit, 3))
    dark, drawn = darkness(blank.draw(view), 1.3 * unit * view.scale), unit * view.scale
    widest, tallest = np.minimum(1.3 * pitch, 4.5 * unit) * view.scale
    outlines = [
        each
        for each in find_outlines(dark, 0.22 * drawn, (widest, tallest))
        if max(each.box[2:]) < 3.5 * min(each.box[2:])
        and (each.is_hollow or min(each.box[2:]) > 0.35 * drawn)
    ]
    # A lone outline has no peers to vouch for it. Unless it is plainly one, it must span its box,
    # or it may be a part of a word that is to be circled.
    least = _SPANS * max(box[2:]) * view.scale if columns * rows == 1 else 0
    outlines = [e for e in outlines if (e.is_hollow and e.stands_alone) or max(e.box[2:]) > least]
    grid = _best_grid(_on_the_blank(outlines, view), box, even)
    if not grid or grid.share_found < _WELL_FOUND:
        sizes = drawn * np.geomspace(0.35, 1, 10)
        broken = find_broken_outlines(dark, sizes[sizes > least], columns * rows)
        broken += [each for each in outlines if not each.is_hollow]
        other = _best_grid(_on_the_blank(broken, view), box, even)
        grid = other if other and (not grid or other.share_found > grid.share_found) else grid
    return grid or Grid(even, np.full(even.shape, _USUAL_SIZE * unit))


def _best_grid(outlines: list[Outline], box: Box, even: Doubles) -> Grid | None:
    grids, unit = [], min(box.width / even.shape[1], box.height / len(even))
    for alike in _by_size(outlines, _FOUND * even[..., 0].size):
        points = np.array([each.box.centre for each in alike])
        size = np.median([each.box[2:] for each in alike], axis=0)
        if found := _lattice(points, size, box, even):
            is_square = 2 * sum(each.is_square for each in alike) > len(alike)
            stands_alone = 2 * sum(each.stands_alone for each in alike) > len(alike)
            grid = Grid(found[0], np.broadcast_to(size, even.shape), found[1], is_square, found[2])
            # A table's cells are larger than the bubbles in them, and the letters smaller.
            is_large = size.min() > 0.3 * unit
            grids.append(((stands_alone and is_large, size.prod()), grid))
    return max(grids, key=lambda each: each[0])[1] if grids else None


def find_option(blank: Sheet, box: Box) -> Grid:
    """For a box around one option: its outline, or else all of it, as for a word to be circled."""
    found = find_marks(blank, box, 1, 1)
    return found if found.share_found else found._replace(sizes=0.85 * np.array([[box[2:]]]))


def _on_the_blank(outlines: list[Outline], view: View) -> list[Outline]:
    return [each._replace(box=Box.around(view.to_blank(each.box.corners))) for each in outlines]


def _by_size(outlines: list[Outline], fewest: float) -> list[list[Outline]]:
    """Groups of one size, the commonest first. A blot joins one, and starts none."""
    groups, sizes = [], np.array([each.box[2:] for each in outlines]).reshape(-1, 2)
    alike = (np.abs(sizes[:, None] / sizes - 1) < _ALIKE).all(axis=2)
    waiting = np.array([each.is_hollow for each in outlines], bool)
    while waiting.any():
        members = alike[np.argmax(np.where(waiting, (alike & waiting).sum(axis=1), 0))]
        waiting &= ~members
        if members.sum() >= fewest:
            groups.append([outlines[at] for at in np.flatnonzero(members)])
    return groups


def _lattice(
    points: Doubles, size: Doubles, box: Box, even: Doubles
) -> tuple[Doubles, float, bool] | None:
    """Every place's centre, from those of the `points` that make up its rows and columns.

    Then the share of the places that have a point, and whether a whole row or column has none.
    """
    shape = np.array(even.shape[1::-1])
    pitch = np.array(box[2:]) / shape
    upright = without_lean(points - box.centre) + box.centre
    lines = [
        _lines(upright[:, axis], size[axis], box[axis], pitch[axis], shape[axis]) for axis in (0, 1)
    ]
    places = np.column_stack(lines)
    inside = np.flatnonzero((places >= 0).all(axis=1))
    inside = inside[np.unique(places[inside], axis=0, return_index=True)[1]]
    if len(inside) < _FOUND * shape.prod():
        return None

    # Each column and each row shifts by itself, on top of what perspective does to all of them.
    index = np.stack(np.meshgrid(*map(np.arange, shape)), axis=-1).reshape(-1, 2)
    x, y = ((index + 0.5) / shape - 0.5).T
    own = [np.eye(count)[index[:, axis]] for axis, count in enumerate(shape)]
    terms = np.column_stack([*own, 30 * np.ones_like(x), 10 * x, 10 * y, 3 * x * y])
    rows = places[inside] @ (1, shape[0])
    shifts, used = points[inside] - even.reshape(-1, 2)[rows], np.ones(len(rows), bool)
    for _ in range(2):
        known = terms[rows[used]]
        normal = known.T @ known + 0.02 * np.eye(terms.shape[1])
        fitted = terms @ np.linalg.solve(normal, known.T @ shifts[used])
        misses = np.abs((fitted[rows] - shifts) / size).max(axis=1)
        used = misses <= max(0.12, float(np.median(misses)))
    lacks_a_line = any(
        len(set(each)) < count for each, count in zip(places[inside].T, shape, strict=True)
    )
    return even + fitted.reshape(even.shape), len(inside) / shape.prod(), lacks_a_line


def without_lean(points: Doubles) -> Doubles:
    """Sheared so that neighbours lie level or upright, as they do not in a photograph."""
    steps = (points[:, None] - points).reshape(-1, 2)
    slopes = []
    for along, aside in (steps.T, steps.T[::-1]):
        ahead = (along > 0) & (np.abs(aside) < 0.25 * along)
        nearest = np.argsort(np.where(ahead, along, np.inf))[: min(len(points), ahead.sum())]
        if len(nearest):
            nearest = nearest[along[nearest] < 1.6 * np.median(along[nearest])]
        slopes.append(float(np.median(aside[nearest] / along[nearest])) if len(nearest) else 0.0)
    return np.asarray(np.linalg.solve([[1, slopes[1]], [slopes[0], 1]], points.T).T)


def _lines(positions: Doubles, size: float, start: float, pitch: float, count: int) -> Ints:
    """The row, or the column, of each position; -1 for one that is not in the box."""
    order = np.argsort(positions)
    line = np.empty(len(order), np.int64)
    line[order] = np.append(0, np.cumsum(np.diff(positions[order]) > 0.45 * size))
    members = np.bincount(line)
    middles = (np.bincount(line, positions) / members - start) / pitch
    beyond = np.maximum(-middles, middles - count)
    worth = np.where((beyond < 0.25) & (3 * members >= members.max()), members, 0)
    if np.count_nonzero(worth) >= count:
        chosen = np.sort(np.argsort(-(worth * np.where(beyond < 0, 1, 0.3)), kind="stable")[:count])
        numbers = np.full(len(members), -1)
        numbers[chosen] = np.arange(count)
        return numbers[line]
    # With one missing, only even spacing can say which.
    numbers = np.floor((positions - start) / pitch).astype(np.int64)
    return np.where(numbers < count, numbers, -1)
