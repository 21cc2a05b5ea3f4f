"""The two ways of seeing a character, and an image's route through them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ocrpipe.absence import Absence
from ocrpipe.arrays import Bools, Floats, Ints, Picture
from ocrpipe.normalize.ink import Ink, Pictures, Polarity
from ocrpipe.normalize.ink.crop import as_grey
from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.novelty import Novelty
from ocrpipe.planes import Planes
from ocrpipe.reject.blend import Opinions
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.confidence import restrict
from ocrpipe.reject.routes import Evidence, Routes

_ABSENT = np.float32(-1e20)
_FAR_BEHIND = np.float32(-40)


class Limits(NamedTuple):
    """Classes outside `allow` are taken as rare, and those outside `subset` as absent."""

    allow: Bools | None = None
    subset: Bools | None = None
    polarity: Polarity | None = None


@dataclass(frozen=True)
class InkWay:
    ink: Ink
    branch: Branch
    novelty: Novelty
    calibration: Calibration

    def weigh(self, planes: Planes, limits: Limits) -> Evidence:
        logits, vectors = self.branch.judge(planes)
        if limits.subset is not None:
            logits = np.where(limits.subset, logits, _ABSENT)
        distances = self.novelty.distances(vectors, logits.argmax(axis=1))
        return ink_evidence(self.calibration, logits, distances, planes.blank, limits.allow)

    def see(self, planes: Planes, limits: Limits) -> Evidence:
        """`weigh`, and whether each plane holds several characters."""
        return self.weigh(planes, limits)._replace(several=self.ink.several(planes))


def ink_evidence(
    calibration: Calibration,
    logits: Floats,
    distances: Floats,
    blank: Bools,
    allow: Bools | None = None,
) -> Evidence:
    probabilities = calibration.confidence.probabilities(logits)
    if allow is not None:
        probabilities = restrict(probabilities, allow)
    strangeness = distances / np.float32(calibration.distance_limit)
    calibration.discount(probabilities, strangeness)
    probabilities[blank] = 0
    no = np.zeros(len(logits), bool)
    chances = blank.astype(np.float32), no.astype(np.float32)
    return Evidence(probabilities, strangeness, logits, *chances, no, ~no, no.copy())


def opinions_of(ink: Evidence, sharpness: float, picture: Floats) -> Opinions:
    """`sharpness` is that of ink's confidence; `picture` has its own already."""
    behind = (ink.logits - ink.logits.max(axis=1, keepdims=True)) * np.float32(sharpness)
    blank = ink.blank > 0
    logits = np.where(blank[:, None], np.float32(0), np.maximum(behind, _FAR_BEHIND))
    oddness = np.where(blank, np.float32(1), np.log(ink.strangeness.clip(1, np.float32(math.e))))
    return Opinions(logits, oddness, blank | ink.several, picture)


@dataclass(frozen=True)
class PictureWay:
    branch: Branch
    routes: Routes

    def logits(self, pictures: Pictures, limits: Limits) -> Floats:
        views = PictureView().transform(pictures, limits.polarity)
        logits = self.branch.judge(views).logits * np.float32(self.routes.sharpness)
        if limits.subset is not None:
            logits[:, : -len(Absence)][:, ~limits.subset] = _ABSENT
        return logits


def see_both_ways(ink: InkWay, picture: PictureWay, pictures: Pictures, limits: Limits) -> Evidence:
    # Both ways start from the same grey; only ink's slow path has its own use for colour.
    greys = pictures if isinstance(pictures, np.ndarray) else _greyed(pictures)
    planes, messy = ink.ink.transform_plain(greys, limits.polarity)
    plain = np.ones(len(planes), bool)
    plain[messy] = False

    def by_ink(rows: Ints) -> Evidence:
        if not plain[rows[0]]:
            return ink.see(ink.ink.transform(_chosen(pictures, rows), limits.polarity), limits)
        return ink.see(planes if len(rows) == len(planes) else planes.take(rows), limits)

    def by_picture(rows: Ints) -> Floats:
        return picture.logits(_chosen(greys, rows), limits)

    sharpness = ink.calibration.confidence.sharpness
    return routed(picture.routes, plain, by_ink, by_picture, sharpness, limits.allow)


def routed(
    routes: Routes,
    plain: Bools,
    by_ink: Callable[[Ints], Evidence],
    by_picture: Callable[[Ints], Floats],
    sharpness: float,
    allow: Bools | None = None,
) -> Evidence:
    """Each image goes the way that suits it, and the other too if that leaves doubt."""

    def both(ink: Evidence, logits: Floats, plain: bool) -> Evidence:
        blend = routes.plain if plain else routes.messy
        found = routes.weigh(blend, opinions_of(ink, sharpness, logits), allow, plain)
        absent = found.strangeness > 1
        # No ink, and no character to the network: whatever else it took the paper for, it is bare.
        bare = np.where(absent & (ink.blank > 0), 1 - found.probabilities.sum(axis=1), 0)
        return found._replace(
            blank=np.maximum(found.blank, bare),
            crossed=found.crossed * (bare == 0),
            several=ink.several & absent,
            by_ink=ink.by_ink,
        )

    parts, order = [], (np.flatnonzero(plain), np.flatnonzero(~plain))
    if len(rows := order[0]):
        parts.append(found := by_ink(rows))
        if len(asked := np.flatnonzero(found.needs_picture(routes.plain_doubt))):
            found.put(asked, both(found.take(asked), by_picture(rows[asked]), True))
    if len(rows := order[1]):
        parts.append(found := routes.weigh_alone(logits := by_picture(rows), allow))
        if len(asked := np.flatnonzero(found.needs_ink(routes.messy_doubt))):
            found.put(asked, both(by_ink(rows[asked]), logits[asked], False))
    return joined(parts).take(np.argsort(np.concatenate(order))) if len(parts) > 1 else parts[0]


def joined(parts: Sequence[Evidence]) -> Evidence:
    if len(parts) == 1:
        return parts[0]
    return Evidence._make(map(np.concatenate, zip(*parts, strict=True)))


def as_pictures(planes: Planes) -> list[np.ndarray]:
    """Ink planes as clean pictures, dark on light."""
    framed = (
        np.pad(planes.plane(at), max(planes.shapes[at]) // 5 + 1) for at in range(len(planes))
    )
    return [(255 - 255 * plane.clip(0, 1)).astype(np.uint8) for plane in framed]


def _greyed(pictures: Sequence[Picture]) -> list[Picture]:
    return [picture if picture.ndim == 2 else as_grey(picture) for picture in pictures]


def _chosen(pictures: Pictures, rows: Ints) -> Pictures:
    return pictures[rows] if isinstance(pictures, np.ndarray) else [pictures[at] for at in rows]
