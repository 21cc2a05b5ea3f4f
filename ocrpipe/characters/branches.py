"""The ink branch and the picture branch of a model, and an image's route through them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ocrpipe.labels.alphabet import Absence
from ocrpipe.normalize.ink import Pictures, Polarity
from ocrpipe.normalize.ink.crop import as_grey
from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.model import Model
from ocrpipe.planes import Planes
from ocrpipe.reject.blend import Predictions
from ocrpipe.reject.fusion import restrict
from ocrpipe.reject.ink_confidence import InkConfidence
from ocrpipe.reject.routes import Evidence, Routes
from ocrpipe.runtime.arrays import Bools, Floats, Ints, Picture

_ABSENT = np.float32(-1e20)
_FAR_BEHIND = np.float32(-40)


@dataclass(frozen=True)
class Predictor:
    """A model's two branches, applied to pictures of single characters.

    Classes outside `allow` are taken as rare, and those outside `subset` as absent.
    """

    model: Model
    allow: Bools | None = None
    subset: Bools | None = None
    polarity: Polarity | None = None

    def predict(self, pictures: Pictures) -> Evidence:
        """The calibrated evidence for at least one picture."""
        evidence = self.predict_uncalibrated(pictures)
        return evidence._replace(
            probabilities=self.model.calibration.probabilities(evidence.probabilities)
        )

    def predict_uncalibrated(self, pictures: Pictures) -> Evidence:
        """The same with the branches' own confidence, before the model's `calibration`."""
        routes, ink = self.model.routes, self.model.pipeline.ink
        if routes is None:
            return self._by_ink(ink.transform(pictures, self.polarity))
        if self.model.ink_confidence is None:
            return routes.weigh_alone(self._by_picture(pictures), self.allow)
        return self._by_both(routes, self.model.ink_confidence, pictures)

    def predict_planes(self, planes: Planes) -> Evidence:
        """The evidence for ink that has been cut out already."""
        model = self.model
        if model.novelty_detector is None or model.ink_confidence is None:
            return replace(self, polarity=None).predict(as_pictures(planes))
        logits, vectors = model.pipeline.branch.classify(planes)
        if self.subset is not None:
            logits = np.where(self.subset, logits, _ABSENT)
        distances = model.novelty_detector.distances(vectors, logits.argmax(axis=1))
        return ink_evidence(model.ink_confidence, logits, distances, planes.blank, self.allow)

    def _by_ink(self, planes: Planes) -> Evidence:
        return self.predict_planes(planes)._replace(several=self.model.pipeline.ink.several(planes))

    def _by_picture(self, pictures: Pictures) -> Floats:
        branch, routes = self.model.pipeline.picture_branch, self.model.routes
        assert branch is not None and routes is not None
        views = PictureView().transform(pictures, self.polarity)
        logits = branch.classify(views).logits * np.float32(routes.inverse_temperature)
        if self.subset is not None:
            logits[:, : -len(Absence)][:, ~self.subset] = _ABSENT
        return logits

    def _by_both(self, routes: Routes, of_ink: InkConfidence, pictures: Pictures) -> Evidence:
        # Both branches start from the same grey; only ink's slow path has a use for colour.
        ink = self.model.pipeline.ink
        greys = pictures if isinstance(pictures, np.ndarray) else _greyed(pictures)
        planes, messy = ink.transform_plain(greys, self.polarity)
        plain = np.ones(len(planes), bool)
        plain[messy] = False

        def by_ink(rows: Ints) -> Evidence:
            if not plain[rows[0]]:
                return self._by_ink(ink.transform(_chosen(pictures, rows), self.polarity))
            return self._by_ink(planes if len(rows) == len(planes) else planes.take(rows))

        def by_picture(rows: Ints) -> Floats:
            return self._by_picture(_chosen(greys, rows))

        inverse_temperature = of_ink.confidence.inverse_temperature
        return routed(routes, plain, by_ink, by_picture, inverse_temperature, self.allow)


def ink_evidence(
    of_ink: InkConfidence,
    logits: Floats,
    distances: Floats,
    blank: Bools,
    allow: Bools | None = None,
) -> Evidence:
    """From the ink branch's scores and distances to probabilities."""
    probabilities = of_ink.confidence.probabilities(logits)
    if allow is not None:
        probabilities = restrict(probabilities, allow)
    novelty = of_ink.novelty(distances)
    of_ink.discount(probabilities, novelty)
    probabilities[blank] = 0
    return Evidence(
        probabilities=probabilities,
        novelty=novelty,
        logits=logits,
        blank=blank.astype(np.float32),
        crossed=np.zeros(len(logits), np.float32),
        several=np.zeros(len(logits), bool),
        by_ink=np.ones(len(logits), bool),
        by_picture=np.zeros(len(logits), bool),
    )


def predictions_of(ink: Evidence, inverse_temperature: float, picture: Floats) -> Predictions:
    """`inverse_temperature` is that of ink's confidence; `picture` has its own already."""
    behind = (ink.logits - ink.logits.max(axis=1, keepdims=True)) * np.float32(inverse_temperature)
    blank = ink.blank > 0
    logits = np.where(blank[:, None], np.float32(0), np.maximum(behind, _FAR_BEHIND))
    log_novelty = np.where(blank, np.float32(1), np.log(ink.novelty.clip(1, np.float32(math.e))))
    return Predictions(logits, log_novelty, blank | ink.several, picture)


def routed(
    routes: Routes,
    plain: Bools,
    by_ink: Callable[[Ints], Evidence],
    by_picture: Callable[[Ints], Floats],
    inverse_temperature: float,
    allow: Bools | None = None,
) -> Evidence:
    """Each image goes to the branch that suits it, and to the other too if that leaves doubt."""

    def both(ink: Evidence, logits: Floats, plain: bool) -> Evidence:
        blend = routes.plain if plain else routes.messy
        found = routes.weigh(blend, predictions_of(ink, inverse_temperature, logits), allow, plain)
        absent = found.novelty > 1
        # No ink, and no character to the network: whatever else it took the paper for, it is bare.
        bare = np.where(absent & (ink.blank > 0), 1 - found.probabilities.sum(axis=1), 0)
        return found._replace(
            blank=np.maximum(found.blank, bare),
            crossed=found.crossed * (bare == 0),
            several=ink.several & absent,
            by_ink=ink.by_ink,
        )

    parts, plain_rows, messy_rows = [], np.flatnonzero(plain), np.flatnonzero(~plain)
    if len(plain_rows):
        found = by_ink(plain_rows)
        if len(asked := np.flatnonzero(found.needs_picture(routes.plain_doubt))):
            found.put(asked, both(found.take(asked), by_picture(plain_rows[asked]), plain=True))
        parts.append(found)
    if len(messy_rows):
        logits = by_picture(messy_rows)
        found = routes.weigh_alone(logits, allow)
        if len(asked := np.flatnonzero(found.needs_ink(routes.messy_doubt))):
            found.put(asked, both(by_ink(messy_rows[asked]), logits[asked], plain=False))
        parts.append(found)
    if len(parts) == 1:
        return parts[0]
    return joined(parts).take(np.argsort(np.concatenate([plain_rows, messy_rows])))


def joined(parts: Sequence[Evidence]) -> Evidence:
    """The evidence for several batches as one."""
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
