"""Tuning the model for writing, and each kind of field, on the samples that pages gave."""

from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from ocrpipe.characters.level import CharacterLevel
from ocrpipe.classifiers.network import TunedNetwork
from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.level import FieldLevel
from ocrpipe.forms.kinds import KINDS
from ocrpipe.forms.kinds.base import Models
from ocrpipe.forms.training_data import Crops, FormTrainingData
from ocrpipe.io.datasets import Dataset
from ocrpipe.normalize.distort import Distort
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.runtime.arrays import Bytes
from ocrpipe.synth.glyphs import UNIT
from ocrpipe.synth.strokes import CURSIVE, Lettering

_FEWEST_EXAMPLES, _FEWEST_OF_A_DIGIT = 20, 8
_CELLS_HELD_OUT = 300
_BRIEF_TUNING = 8000  # samples; held-out pages of `tally` are read no better after 32,000


def tuned(data: FormTrainingData, origin: Dataset, models: Models, pipeline: Pipeline) -> Models:
    """`data` came from the pages of `origin`. What has too few samples stays as it was."""
    learned = dict(models.learned)
    for kind in KINDS:
        if (samples := data.by_kind.get(kind.kind)) and (arrays := kind.tune(samples)):
            learned[kind.kind] = arrays
    writing = _tuned_writing(data, origin, models.writing, pipeline)
    return models._replace(writing=writing, learned=learned)


def shortened(pipeline: Pipeline, cells: int, is_final: bool) -> Pipeline:
    """The pages' own calibration comes on top, so that of the characters may be a rough one.

    A model that is not final serves only for that, and is fitted once, on fewer distorted copies.
    """
    pipeline = deepcopy(pipeline)
    pipeline.cross_fit.set_params(samples=_CELLS_HELD_OUT, refit=is_final)
    for step in () if is_final else pipeline.branch.augment:
        if isinstance(step, Distort):
            step.copies = step.copies_for(max(cells, 1)) // 4
    return pipeline


def _tuned_writing(
    data: FormTrainingData, origin: Dataset, start: Model, pipeline: Pipeline
) -> Model:
    def trained_on(crops: Crops, is_field: bool) -> Model:
        crops = _with_every_digit(crops, start.labels, is_field, pipeline.seed)
        dataset = replace(origin, images=crops.images, labels=crops.labels, writers=crops.writers)
        first = start if start.network or (is_field and start.lines) else None
        options = RecognitionOptions(field=is_field, ink="dark")
        level = FieldLevel(options) if is_field else CharacterLevel(options)
        is_known = first is not None and set(crops.labels) <= set(start.labels)
        own = _tuning_briefly(pipeline) if is_known and not is_field else pipeline
        return level.train(dataset, own, None, first).model

    model = start
    if _is_enough(data.cells):
        if start.network and not pipeline.has_network:
            raise OcrpipeError(
                f"a form's cells are learned by tuning the network of '{start.name}', and the"
                " pipeline that was given has none. Leave out -p, or use 'photos'"
            )
        of_cells = trained_on(data.cells, is_field=False)
        # Lines are read with the same labels, and must not lose one that they hold.
        if set("".join(data.lines.labels)) & set(start.labels) <= set(of_cells.labels):
            model = of_cells
    if not _is_enough(data.lines):
        return model
    of_lines = trained_on(data.lines, is_field=True)
    knows_their_labels = set(filter(str.isalnum, of_lines.labels)) <= set(model.labels)
    if model is start or of_lines.lines is None or not knows_their_labels:
        return of_lines
    return replace(model, lines=of_lines.lines, field_calibration=of_lines.field_calibration)


def _tuning_briefly(pipeline: Pipeline) -> Pipeline:
    """Cells have lost their print, so a network that knows their labels has little to learn."""
    pipeline = deepcopy(pipeline)
    for step in pipeline.picture_branch.networks() if pipeline.picture_branch else ():
        if isinstance(step, TunedNetwork) and step.max_samples == TunedNetwork.max_samples:
            step.max_samples = _BRIEF_TUNING
    return pipeline


def _is_enough(crops: Crops) -> bool:
    return len(crops.labels) >= _FEWEST_EXAMPLES and len(set("".join(crops.labels))) > 1


def _with_every_digit(samples: Crops, labels: Sequence[str], is_field: bool, seed: int) -> Crops:
    """A few pages may lack a digit by chance, so drawn ones keep it in the model."""
    rng, source = np.random.default_rng(seed), Lettering(CURSIVE)
    counts = Counter("".join(samples.labels))
    if not counts.keys() & CURSIVE.keys():
        return samples
    more = Crops(list(samples.images), list(samples.labels), list(samples.writers))
    for digit in sorted(set(labels) & CURSIVE.keys()):
        for number in range(_FEWEST_OF_A_DIGIT - counts[digit]):
            text, style = digit * (2 if is_field else 1), source.style(rng)
            more.add(_written([style(digit).ink for _ in text]), text, f"drawn {digit} {number}")
    return more


def _written(inks: list[Bytes]) -> Bytes:
    """Side by side on clean paper, as the cells and lines of a page are once its print is gone."""
    height, room = max(map(len, inks)), UNIT // 6
    parts = [np.pad(ink, ((room, room + height - len(ink)), (room, room))) for ink in inks]
    return np.asarray(255 - np.hstack(parts), np.uint8)
