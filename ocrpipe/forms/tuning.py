"""Tuning a model, and the last layer for marks, on the samples that pages gave."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ocrpipe.characters.level import CharacterLevel
from ocrpipe.fields.level import FieldLevel
from ocrpipe.forms.kinds.base import Models
from ocrpipe.forms.marks.network import PLACE, MarkNetwork, built_in_marks
from ocrpipe.forms.training_data import Crops, FormTrainingData, TrueMark
from ocrpipe.io.datasets import Dataset
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.runtime.arrays import Bytes, Doubles
from ocrpipe.synth.glyphs import UNIT
from ocrpipe.synth.strokes import CURSIVE, Lettering

_FEWEST_EXAMPLES, _FEWEST_OF_A_DIGIT = 20, 8
_WRONG_LABELS = 0.002  # the share of marks that contradict the table, by a slip of either hand
_PULL = 3.0  # towards the built-in last layer, in nats for a squared unit of weight


def tuned(data: FormTrainingData, origin: Dataset, models: Models, pipeline: Pipeline) -> Models:
    """`data` came from the pages of `origin`. What has too few samples stays as it was."""
    model = start = models.writing

    def learned(crops: Crops, is_field: bool) -> Model:
        crops = _with_every_digit(crops, start.labels, is_field, pipeline.seed)
        dataset = replace(origin, images=crops.images, labels=crops.labels, writers=crops.writers)
        first = start if start.network or (is_field and start.lines) else None
        options = RecognitionOptions(field=is_field, ink="dark")
        level = FieldLevel(options) if is_field else CharacterLevel(options)
        return level.train(dataset, pipeline, None, first).model

    if _is_enough(data.cells):
        of_cells = learned(data.cells, is_field=False)
        # Lines are read with the same labels, and must not lose one that they hold.
        if set("".join(data.lines.labels)) & set(start.labels) <= set(of_cells.labels):
            model = of_cells
    if _is_enough(data.lines):
        of_lines = learned(data.lines, is_field=True)
        is_whole = model is not start and of_lines.lines is not None
        if is_whole and set(filter(str.isalnum, of_lines.labels)) <= set(model.labels):
            model = replace(
                model, lines=of_lines.lines, field_calibration=of_lines.field_calibration
            )
        else:
            model = of_lines
    has_marks = sum(each.is_meant for each in data.marks) >= _FEWEST_EXAMPLES
    return models._replace(
        writing=model, marks=_tuned_marks(data.marks) if has_marks else models.marks
    )


def _is_enough(crops: Crops) -> bool:
    return len(crops.labels) >= _FEWEST_EXAMPLES and len(set("".join(crops.labels))) > 1


def _with_every_digit(samples: Crops, labels: Sequence[str], is_field: bool, seed: int) -> Crops:
    """A few pages may lack a digit by chance, so drawn ones keep it in the model."""
    rng, source, counts = (
        np.random.default_rng(seed),
        Lettering(CURSIVE),
        Counter("".join(samples.labels)),
    )
    more = Crops(list(samples.images), list(samples.labels), list(samples.writers))
    for digit in sorted(set(labels) & CURSIVE.keys()) if counts.keys() & CURSIVE.keys() else ():
        for number in range(_FEWEST_OF_A_DIGIT - counts[digit]):
            text, style = digit * (2 if is_field else 1), source.style(rng)
            more.add(_written([style(digit).ink for _ in text]), text, f"drawn {digit} {number}")
    return more


def _written(inks: list[Bytes]) -> Bytes:
    """Side by side on clean paper, as the cells and lines of a page are once its print is gone."""
    height, room = max(map(len, inks)), UNIT // 6
    parts = [np.pad(ink, ((room, room + height - len(ink)), (room, room))) for ink in inks]
    return np.asarray(255 - np.hstack(parts), np.uint8)


def _tuned_marks(marks: list[TrueMark]) -> MarkNetwork:
    """With the last layer near the built-in one that best says which marks were meant."""
    from scipy.optimize import minimize

    start, parts = built_in_marks(), range(0, len(marks), 1000)
    places = (np.array([each.place for each in marks[at : at + 1000]], PLACE) for at in parts)
    usual, descriptions = start.network.blocks[-1], np.vstack(list(map(start.describe, places)))
    inputs = np.column_stack([descriptions[:, :-1], np.ones(len(descriptions), np.float32)])
    meanings = np.array([start.meanings(False), start.meanings(True)])[
        [int(each.cancels) for each in marks]
    ]
    agreeing = np.where([[each.is_meant] for each in marks], meanings, 1 - meanings) + _WRONG_LABELS

    def changed(change: Doubles) -> MarkNetwork:
        return start.with_head(usual + change.reshape(usual.shape).astype(np.float32))

    def loss(change: Doubles) -> tuple[float, Doubles]:
        probabilities = changed(change).probabilities(descriptions)
        likelihood = (probabilities * agreeing).sum(axis=1, keepdims=True)
        slopes = inputs.T @ (probabilities - probabilities * agreeing / likelihood)
        value = _PULL * change @ change - np.log(likelihood).sum()
        return float(value), slopes.ravel() + 2 * _PULL * change

    found = minimize(
        loss, np.zeros(usual.size), jac=True, method="L-BFGS-B", options={"maxiter": 60}
    )
    return changed(found.x)
