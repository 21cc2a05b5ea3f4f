"""The frame in which a sheet lies flat and level, from pictures in which it does not."""

from collections.abc import Sequence

import cv2
import numpy as np

from ocrpipe.forms.blank_making.sorting import LaidPage
from ocrpipe.forms.registration.geometry import Bend, Box, Sheet, View, Warp, project
from ocrpipe.runtime.arrays import Doubles

_STEPS = 60  # of the lattice, along a side
_SURVEYED_SIDE, _SHORTEST_RULE = 1200, 50  # pixels
_STEEPEST, _WOBBLE = 0.2, 0.006  # slopes: of a line that is meant to be level, and of its noise


def mean_frame(first: Sheet, pages: Sequence[LaidPage]) -> tuple[View, Warp]:
    """A view of the part that most pages show, and the warp from there to the `first` page.

    Each picture has its own folds and perspective, of which their mean shape has little.
    """
    step = first.side / _STEPS
    lattice = _lattice(first.box.grown(first.side / 8), step)
    printed = lattice[first.holds(lattice)]
    known = _complex(printed) - _complex(printed).mean()
    factors, offsets = [], []
    for page in pages:
        seen = _complex(page.warp(printed))
        factors.append(np.vdot(known, seen) / np.vdot(known, known))
        offsets.append(_complex(printed).mean() - seen.mean() / factors[-1])

    def flat(points: Doubles) -> Doubles:
        each = zip(pages, factors, offsets, strict=True)
        mean = np.mean([_complex(page.warp(points)) / a + b for page, a, b in each], axis=0)
        return np.stack([mean.real, mean.imag], axis=-1)

    origins = lattice
    for _ in range(4):  # a fixed point, as the shape differs little from the first page's
        origins = origins + lattice - flat(origins)
    to_first = Warp(np.eye(3), (Bend((origins - lattice).astype("f"), lattice[0, 0], step),))
    shown = np.mean([page.sheet.holds(page.warp(origins)) for page in pages], axis=0) >= 0.5
    # Beyond a sheet that was cut out of its photograph lies the table.
    shown &= first.holds(origins)
    columns, rows = (
        np.flatnonzero(shown.sum(axis=n) > 0.5 * shown.sum(axis=n).max()) for n in (0, 1)
    )
    box = Box.around(lattice[rows[[0, -1]], columns[[0, -1]]]).grown(step / 2)
    return View(box, float(np.clip(np.quantile(np.abs(factors), 0.75), 0.5, 2))), to_first


def levelling(sheet: Sheet) -> Warp:
    """The perspective into `sheet` from a frame in which its rules are level and upright."""
    from scipy.optimize import least_squares

    view = View(sheet.box, min(_SURVEYED_SIDE / sheet.side, 1))
    found = cv2.createLineSegmentDetector().detect(sheet.draw(view))[0]
    ends = np.zeros((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(float)
    steps = np.abs(ends[:, 1] - ends[:, 0])
    is_rule = (steps.max(axis=1) > _SHORTEST_RULE) & (
        steps.min(axis=1) < _STEEPEST * steps.max(axis=1)
    )
    ends = (view.to_blank(ends[is_rule]) - sheet.box.centre) / sheet.side
    aside, weights = steps[is_rule].argmin(axis=1), steps[is_rule].max(axis=1) / _SHORTEST_RULE

    def matrix(numbers: Doubles) -> Doubles:
        turn, shear, across, down = numbers
        return np.array([[1, shear - turn, 0], [turn, 1, 0], [across, down, 1]])

    def slopes(numbers: Doubles) -> Doubles:
        moved = np.diff(project(matrix(numbers), ends), axis=1)[:, 0] if len(ends) else ends[:, 0]
        own = moved[np.arange(len(moved)), aside] / np.abs(moved).max(axis=1)
        # Without rules to say otherwise, the sheet is only turned.
        return np.r_[np.arctan(own / _WOBBLE) * np.sqrt(weights), numbers * (1, 10, 10, 10)]

    frame = np.array(
        [[sheet.side, 0, sheet.width / 2], [0, sheet.side, sheet.height / 2], [0, 0, 1]]
    )
    starts = (least_squares(slopes, (turn, 0, 0, 0)) for turn in np.linspace(-0.1, 0.1, 9))
    best = matrix(min(starts, key=lambda each: each.cost).x)
    return Warp(frame @ np.linalg.inv(best) @ np.linalg.inv(frame))


def _lattice(box: Box, step: float) -> Doubles:
    across, down = (np.arange(box[at], box[at] + box[at + 2] + step, step) for at in (0, 1))
    return np.stack(np.meshgrid(across, down), axis=-1)


def _complex(points: Doubles) -> np.ndarray:
    """As complex numbers, in which a turn and a scale are one factor."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])
