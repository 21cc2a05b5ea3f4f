"""Refitting a trained model's confidence and thresholds on other labelled images."""

from dataclasses import replace

import numpy as np

from ocrpipe.characters.branches import Predictor, joined
from ocrpipe.characters.scoring import Fit, ink_scores
from ocrpipe.errors import DataError, listed
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import is_fair_sample, label_numbers, short_name, writer_numbers
from ocrpipe.io.datasets.reading import UsableImages, read_dataset
from ocrpipe.labels.alphabet import UNREADABLE
from ocrpipe.labels.spelling import are_strings_of
from ocrpipe.normalize.ink import Pictures, Polarity
from ocrpipe.pipeline.level import Outcome
from ocrpipe.pipeline.model import Model
from ocrpipe.reject.calibration import ALL_LABELS, Calibration, Conditions
from ocrpipe.reject.confidence import distance_limit_for
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.ink_confidence import InkConfidence
from ocrpipe.reject.routes import Evidence, Routes
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime.arrays import Bools, Floats, Ints


def calibrate(
    model: Model, dataset: Dataset, rule: Rule | None, polarity: Polarity | None = None
) -> Outcome:
    """The same classifier with its confidence and thresholds refitted on `dataset`.

    Nothing is fitted that could change the order of the answers, so their bound is exact.
    """
    read = (_read_by_routes if model.routes else _read_by_ink)(model, dataset, polarity)
    texts = [dataset.labels[row] for row in read.rows]
    y, notes = label_numbers(texts, model.labels), list(dataset.notes)
    if (y < 0).all():
        hint = ". For strings, add --field" if are_strings_of(texts, model.labels) else ""
        given = sorted(set(texts) - {UNREADABLE})
        raise DataError(
            f"{dataset.name}: the model knows none of its labels ({listed(given)}); "
            f"it knows {listed(model.labels)}{hint}"
        )
    if unknown := sorted(set(texts) - {*model.labels, UNREADABLE}):
        notes.append(f"The model does not know {listed(unknown)}; those images count as errors.")

    if discarded := texts.count(UNREADABLE):
        notes.append(f"{discarded:,} of the images hold no character, so their answers are errors.")

    writers = writer_numbers(dataset, read.rows)
    conditions = Conditions(constraints=ALL_LABELS, is_fair=is_fair_sample(dataset))
    if model.routes:
        routes, answers = _refitted_routes(model.routes, joined(read.parts), y, writers)
        model = replace(model, routes=routes, calibration=Calibration.fit(answers, conditions))
    else:
        assert model.ink_confidence is not None
        scores = np.concatenate(read.parts)
        of_ink, answers = _refitted_ink(model.ink_confidence, scores, y, writers)
        calibration = Calibration.fit(answers, conditions, rescale=False)
        model = replace(model, ink_confidence=of_ink, calibration=calibration)
    if model.lines is None:  # a field that is cut into characters rests on their old confidence
        model = replace(model, field_calibration=None, engine_fit=None)
    provenance = replace(model.provenance, calibrated_on=short_name(dataset))
    model = replace(model, pipeline=model.pipeline.with_rule(rule), provenance=provenance)
    return Outcome(model, len(y), read.unreadable, read.blank, notes)


def _read_by_routes(model: Model, dataset: Dataset, polarity: Polarity | None) -> UsableImages:
    assert model.routes is not None
    predictor = Predictor(
        replace(model, routes=replace(model.routes, limit=1.0)), polarity=polarity
    )

    def predict(pictures: Pictures) -> tuple[Evidence, Bools]:
        evidence = predictor.predict_uncalibrated(pictures)
        return evidence.take(~evidence.is_blank()), evidence.is_blank()

    return read_dataset(dataset, predict)


def _refitted_routes(
    routes: Routes, evidence: Evidence, y: Ints, writers: Ints | None
) -> tuple[Routes, HeldOut]:
    routes, probabilities = routes.with_limit_for(evidence), evidence.probabilities
    novelty = (evidence.novelty / np.where(evidence.by_picture, routes.limit, 1)).astype(np.float32)
    right = probabilities.argmax(axis=1) == y
    return routes, HeldOut(probabilities.max(axis=1), right, novelty, True, writers)


def _read_by_ink(model: Model, dataset: Dataset, polarity: Polarity | None) -> UsableImages:
    def score(pictures: Pictures) -> tuple[Floats, Bools]:
        planes = model.pipeline.ink.transform(pictures, polarity)
        scores = ink_scores(Fit(model.pipeline.branch, model.novelty_detector, None), planes)
        return scores[~planes.blank], planes.blank

    return read_dataset(dataset, score)


def _refitted_ink(
    before: InkConfidence, scores: Floats, y: Ints, writers: Ints | None
) -> tuple[InkConfidence, HeldOut]:
    logits, distances = scores[:, :-1], scores[:, -1]
    confidence = before.confidence.refit(logits, logits.argmax(axis=1) == y)
    of_ink = InkConfidence(confidence, distance_limit_for(distances), before.outsider)
    return of_ink, of_ink.held_out(logits, distances, y, True, writers)
