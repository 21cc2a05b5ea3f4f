"""Refitting a trained model's confidence and thresholds on other labelled images."""

from dataclasses import replace

import numpy as np

from ocrpipe.characters.branches import Predictor, joined
from ocrpipe.characters.scoring import Fit, ink_answers
from ocrpipe.errors import DataError, listed
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import label_numbers, short_name, writer_numbers
from ocrpipe.io.datasets.reading import UsableImages, read_dataset
from ocrpipe.labels.spelling import are_strings_of
from ocrpipe.normalize.ink import Pictures, Polarity
from ocrpipe.pipeline.model import FIELD_BASIS, Model
from ocrpipe.pipeline.protocol import Outcome
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.platt import Platt
from ocrpipe.reject.routes import Evidence
from ocrpipe.reject.rules import Rule
from ocrpipe.runtime.arrays import Bools, Floats


def calibrate(
    model: Model, dataset: Dataset, rule: Rule | None, polarity: Polarity | None = None
) -> Outcome:
    """The same classifier with its confidence and thresholds refitted on `dataset`."""
    read = (_by_routes if model.routes else _by_ink)(model, dataset, polarity)
    texts = [dataset.labels[row] for row in read.rows]
    y, notes = label_numbers(texts, model.labels), list(dataset.notes)
    if (y < 0).all():
        hint = ". For strings, add --field" * are_strings_of(texts, model.labels)
        raise DataError(
            f"{dataset.name}: the model knows none of its labels ({listed(sorted(set(texts)))}); "
            f"it knows {listed(model.labels)}{hint}"
        )
    if unknown := sorted(set(texts) - set(model.labels)):
        notes.append(f"The model does not know {listed(unknown)}; those images count as errors.")

    before, routes, writers = model.calibration, model.routes, writer_numbers(dataset, read.rows)
    if routes:
        evidence = joined(read.parts)
        right = evidence.probabilities.argmax(axis=1) == y
        routes = routes.refit(evidence, right)
        confidence = routes.scaled(evidence).probabilities.max(axis=1)
        novelty = evidence.novelty / np.where(evidence.by_picture, routes.limit, 1)
        held_out = HeldOut(confidence, right, novelty.astype(np.float32), True, writers)
        calibration = replace(before, held_out=held_out)
    else:
        table = np.concatenate(read.parts)
        logits, distances = table[:, :-1], table[:, -1]
        refitted = before.confidence.refit(logits, logits.argmax(axis=1) == y)
        calibration = Calibration.measure(
            refitted, logits, distances, y, True, writers, before.outsider
        )
    calibrated = replace(
        model,
        pipeline=model.pipeline.with_rule(rule),
        calibration=calibration,
        routes=routes,
        # Cutting rests on the old confidence; a line network does not.
        field_calibration=model.field_calibration if model.lines else None,
        info={key: value for key, value in model.info.items() if model.lines or key != FIELD_BASIS}
        | {"calibrated_on": short_name(dataset)},
    )
    return Outcome(calibrated, len(y), read.unreadable, read.blank, notes)


def _by_routes(model: Model, dataset: Dataset, polarity: Polarity | None) -> UsableImages:
    assert model.routes is not None
    unscaled = replace(model, routes=replace(model.routes, platt=Platt(), limit=1.0))

    def predict(pictures: Pictures) -> tuple[Evidence, Bools]:
        evidence = Predictor(unscaled, polarity=polarity).predict(pictures)
        return evidence.take(~evidence.is_blank()), evidence.is_blank()

    return read_dataset(dataset, predict)


def _by_ink(model: Model, dataset: Dataset, polarity: Polarity | None) -> UsableImages:
    def answer(pictures: Pictures) -> tuple[Floats, Bools]:
        planes = model.pipeline.ink.transform(pictures, polarity)
        table = ink_answers(Fit(model.pipeline.branch, model.novelty_detector, None), planes)
        return table[~planes.blank], planes.blank

    return read_dataset(dataset, answer)
