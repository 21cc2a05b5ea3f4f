"""Finding the sheet of paper in a photograph."""

import cv2
import numpy as np
from cv2.typing import MatLike

from ocrpipe.forms.registration.geometry import Sheet, View
from ocrpipe.runtime.arrays import Bytes, Doubles, Picture

_SIDE = 360  # pixels, of a square with the area at which it is looked for
_PRINT = 15  # pixels: what is thinner lies on the paper
_EDGE = 5.0  # levels of CIELAB, in bytes, by which paper and table differ across their edge
_SHARES = (0.08, 0.93)  # of the picture, between which a sheet is taken for photographed


def find_paper(picture: Picture, holding: Doubles | None = None) -> Doubles | None:
    """The (n, 2) convex outline of the sheet, which holds these points. None for a scan."""
    scale = _SIDE / np.sqrt(np.prod(picture.shape[:2]))
    small = cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    colour = small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2RGB)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (_PRINT, _PRINT))
    bare = cv2.cvtColor(cv2.morphologyEx(colour, cv2.MORPH_CLOSE, disc), cv2.COLOR_RGB2LAB)
    levels = bare.reshape(-1, 3).astype(np.float32) * np.array([1, 2, 2], np.float32)
    centred = levels - levels.mean(axis=0)
    main_axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = cv2.normalize(centred @ main_axis, None, 0, 255, cv2.NORM_MINMAX).astype(np.uint8)
    parted = cv2.threshold(along.reshape(bare.shape[:2]), 0, 1, cv2.THRESH_OTSU)[1].astype(np.uint8)
    # Paper is the side that has less of the picture's border.
    border = np.concatenate([parted[0], parted[-1], parted[:, 0], parted[:, -1]]).mean()
    mask = cv2.morphologyEx(parted ^ int(border > 0.5), cv2.MORPH_OPEN, disc)
    if 0 < min(border, 1 - border) < 0.25:  # glare or another bright thing may hang on to it
        mask = _up_to_edges(mask, bare)
    contours = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    if not contours:
        return None
    largest = max(contours, key=cv2.contourArea)
    hull = cv2.convexHull(largest)
    share, inside = (
        cv2.contourArea(hull) / mask.size,
        cv2.fillConvexPoly(np.zeros_like(mask), hull, (1,)),
    )
    if not _SHARES[0] < share < _SHARES[1] or cv2.contourArea(largest) < 0.9 * share * mask.size:
        return None
    lightness = [np.median(bare[..., 0][inside == side]) for side in (0, 1)]
    if lightness[1] < 0.85 * lightness[0] or _contrast(bare, inside) < _EDGE:
        return None  # a tinted panel on the form, or a shadow
    outline = (hull[:, 0] + 0.5) / scale
    points = () if holding is None else holding * scale
    is_whole = all(cv2.pointPolygonTest(hull, point.tolist(), True) > -2 for point in points)
    return np.asarray(outline, float) if is_whole else None


def without_table(page: Sheet, outline: Doubles) -> Bytes:
    """The page with plain paper in place of all that lies around the sheet."""
    view = View(page.box, _SIDE / page.side)
    small = page.draw(view)
    inside = cv2.fillConvexPoly(
        np.zeros_like(small), view.from_blank(outline).astype(np.int32), (1,)
    )
    inside = cv2.erode(inside, np.ones((5, 5), np.uint8), borderValue=(1,)).astype(np.float32)
    paper = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((_PRINT, _PRINT), np.uint8))
    paper = np.minimum(paper, small + np.float32(3))
    sums = [
        cv2.GaussianBlur(each, (0, 0), 6) + 1e-3 * each.mean() for each in (paper * inside, inside)
    ]
    size = page.width, page.height
    around, share = cv2.resize(sums[0] / sums[1], size), cv2.resize(inside, size)
    return np.asarray(share * page.grey + (1 - share) * around, np.uint8)


def corners_of(outline: Doubles) -> Doubles:
    """The four corners of a sheet, clockwise from the one at the top left."""
    corners = outline.astype(np.float32)
    for share in np.geomspace(0.01, 0.3, 30) * cv2.arcLength(corners, True):
        if len(simple := cv2.approxPolyDP(corners, share, True)) <= 4:
            break
    found = simple if len(simple) == 4 else cv2.boxPoints(cv2.minAreaRect(corners))
    return _clockwise(np.asarray(found, float).reshape(4, 2))


def _clockwise(corners: Doubles) -> Doubles:
    away = corners - corners.mean(axis=0)
    corners = corners[np.argsort(np.arctan2(away[:, 1], away[:, 0]))]
    return np.roll(corners, -int(np.argmin(corners.sum(axis=1))), axis=0)


def _up_to_edges(mask: MatLike, bare: MatLike) -> Bytes:
    """The watershed between the middle of the mask, and all that is outside it or at the border."""
    depth = cv2.distanceTransform(np.pad(mask, 1), cv2.DIST_L2, 3)[1:-1, 1:-1]
    markers = np.where(
        cv2.dilate(mask, np.ones((7, 7), np.uint8)) == 0, 2, depth > 0.6 * depth.max()
    )
    markers[:2] = markers[-2:] = markers[:, :2] = markers[:, -2:] = 2
    return np.asarray(cv2.watershed(bare, markers.astype(np.int32)) == 1, np.uint8)


def _contrast(bare: MatLike, inside: MatLike) -> float:
    rim = cv2.morphologyEx(inside, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > 0
    steps = cv2.morphologyEx(bare, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8)).max(axis=2)
    return float(np.quantile(steps[rim], 0.25)) if rim.any() else 0.0
