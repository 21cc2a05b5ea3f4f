"""First guesses at where the form lies in a picture, from SIFT points (Lowe, 2004).

Forms repeat themselves, so a point keeps several matches, and several guesses come out.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from ocrpipe.forms.registration.geometry import Sheet, View, darkness, project
from ocrpipe.runtime.arrays import Bools, Bytes, Doubles, Floats, Ints

_MATCHES_A_POINT = 4
_SEEDS = 250
_GUESSES = 8
_FEWEST_POINTS = 4
# How far two matches may differ and still tell of one pose: in the logarithm of scale and in
# radians together, and in place as a share of their distance. Lowe's bins are as wide.
_POSE_TOLERANCE, _PLACE_TOLERANCE = 0.4, 0.2
_RESIDUAL = 0.012  # of the picture's side: what folds leave unexplained by a plane
_POINTS_FOR_PERSPECTIVE = 12
_PAPER_REACH = 1 / 20  # of the picture's side


class Landmarks(NamedTuple):
    """Places as complex numbers; a pose is a point's size and direction as one."""

    places: NDArray[np.complex128]
    poses: NDArray[np.complex128]
    descriptors: Floats
    side: float


def find_landmarks(sheet: Sheet, side: float, most: int) -> Landmarks:
    """The `most` strongest, in a copy of the picture with the area of a square of this `side`."""
    view = View(sheet.box, side / sheet.side)
    grey = _evened(sheet.draw(view), side)
    points, descriptors = cv2.SIFT.create(most).detectAndCompute(grey, None)
    places = np.array([complex(*point.pt) + 0.25 + 0.25j for point in points], complex)
    poses = np.array([point.size * np.exp(1j * np.radians(point.angle)) for point in points])
    found = np.zeros((0, 128), np.float32) if descriptors is None else np.asarray(descriptors, "f")
    # RootSIFT (Arandjelovic and Zisserman, 2012): of unit length, so a product compares them.
    rooted = np.sqrt(found / np.maximum(found.sum(axis=1, keepdims=True), 1))
    return Landmarks(places / view.scale, poses / view.scale, rooted, sheet.side)


def guesses(blank: Landmarks, page: Landmarks) -> Iterator[tuple[Doubles, float]]:
    """Homographies from the blank into the page with their votes, the best supported first."""
    if min(len(blank.places), len(page.places)) <= _MATCHES_A_POINT:
        return
    ours, theirs, distinctness = _matches(blank, page)
    source, target = blank.places[ours], page.places[theirs]
    turn = page.poses[theirs] / blank.poses[ours]
    slack = _RESIDUAL * page.side

    # One match fixes a similarity. Each of the most distinct asks which others agree with it.
    seeds = np.argsort(-distinctness, kind="stable")[:_SEEDS]
    short = turn.astype(np.complex64)
    alike = _near(short, short[seeds, None], _POSE_TOLERANCE * np.abs(short[seeds, None]))
    seed, other = np.divmod(np.flatnonzero(alike), len(turn))
    expected = (source[other] - source[seeds[seed]]) * turn[seeds[seed]]
    offset = target[other] - target[seeds[seed]]
    reach = slack + _PLACE_TOLERANCE * np.minimum(np.abs(expected), page.side / 3)
    alike[seed, other] = _near(offset, expected, reach)

    votes = distinctness.astype(np.float32)
    agreeing = alike.astype(np.float32)
    for _ in range(_GUESSES):
        best = int(np.argmax((agreeing @ votes) * (votes[seeds] > 0)))
        members = alike[best] & (votes > 0)
        homography, explained = _grown(source, target, turn, members, slack)
        won = float(votes[explained].sum())
        votes[explained if homography is not None else members] = 0
        votes[seeds[best]] = 0
        if homography is not None:
            yield homography, won
            # Points in a narrow strip leave perspective ill known, and then less is more.
            if explained.sum() >= _POINTS_FOR_PERSPECTIVE:
                yield _similarity(source[explained], target[explained]), won


def _evened(grey: Bytes, side: float) -> Bytes:
    """Free of shadows and at full contrast, since SIFT's threshold on contrast is absolute."""
    dark = darkness(grey, _PAPER_REACH * side)
    darkest = max(float(np.quantile(dark[::2, ::2], 0.995)), 0.05)
    return (255 - 255 * np.minimum(dark / darkest, 1)).astype(np.uint8)


def _matches(blank: Landmarks, page: Landmarks) -> tuple[Ints, Ints, Floats]:
    """Pairs of points, and how much nearer each is than the first match that was not kept."""
    likeness = page.descriptors @ blank.descriptors.T
    rows, nearest, distances = np.arange(len(likeness)), [], []
    for _ in range(_MATCHES_A_POINT + 1):
        nearest.append(likeness.argmax(axis=1))
        distances.append(np.sqrt(np.maximum(2 - 2 * likeness[rows, nearest[-1]], 1e-6)))
        likeness[rows, nearest[-1]] = -1
    distinctness = 1.02 - np.concatenate(distances[:-1] / distances[-1])
    return np.concatenate(nearest[:-1]), np.tile(rows, _MATCHES_A_POINT), distinctness


def _grown(
    source: NDArray[np.complex128],
    target: NDArray[np.complex128],
    turn: NDArray[np.complex128],
    members: Bools,
    slack: float,
) -> tuple[Doubles | None, Bools]:
    """Fit the members, take in every match that the fit explains, and fit again."""
    ours, theirs = (np.column_stack([each.real, each.imag]) for each in (source, target))
    homography = None
    for attempt in range(4):
        distinct = len(np.unique(target[members].round()))
        if distinct < _FEWEST_POINTS:
            break
        pairs = ours[members], theirs[members]
        if attempt and distinct >= _POINTS_FOR_PERSPECTIVE:
            fitted = cv2.findHomography(*pairs, cv2.RANSAC, slack, maxIters=200)[0]
        else:
            free = distinct >= 2 * _FEWEST_POINTS
            estimate = cv2.estimateAffine2D if free else cv2.estimateAffinePartial2D
            fitted = estimate(*pairs, ransacReprojThreshold=slack, maxIters=200)[0]
            fitted = None if fitted is None else np.vstack([fitted, (0, 0, 1)])
        if fitted is None:
            break
        homography = np.asarray(fitted, float)
        landed = project(homography, ours) @ (1, 1j)
        local = project(homography, ours + np.array([1, 0])) @ (1, 1j) - landed
        members = _near(landed, target, 2 * slack) & _near(local / turn, 1, _POSE_TOLERANCE)
    return homography, members


def _similarity(source: NDArray[np.complex128], target: NDArray[np.complex128]) -> Doubles:
    turn, shift = np.linalg.lstsq(np.column_stack([source, np.ones(len(source))]), target)[0]
    rows = [[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]]
    return np.array(rows)


def _near(one: NDArray[Any], other: Any, reach: Any) -> Bools:
    gap = one - other
    return np.asarray(gap.real**2 + gap.imag**2 < reach**2)
