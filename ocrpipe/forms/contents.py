"""What the pieces of a page say: cells by the character model, lines by its reader, and marks."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ocrpipe.arrays import Floats
from ocrpipe.errors import OcrpipeError
from ocrpipe.fields.choice import reader_for
from ocrpipe.forms import marks
from ocrpipe.forms.beliefs import CROSSED, NOTHING, Belief, Chances, choice, joined, ranked
from ocrpipe.forms.cutting import Piece
from ocrpipe.forms.template import Region, Template
from ocrpipe.pipeline.allowed import allowed_labels
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.reject.rules import Rule

_GUESSES = 5
_LEAST_CHANCE = 1e-5
_ONLY_UNFAMILIAR = Rule("min_confidence", 0.0)


class Contents:
    """`model` reads the written fields that name no other, and `head` is for `marks.kinds`."""

    def __init__(self, template: Template, model: Recognizer, head: Floats | None = None) -> None:
        self._template, self._head = template, head
        models = {None: model} | _named_models(template)
        self._writing: dict[Region, _Cells | _Line] = {}
        for region in template.regions:
            if region.kind != "marks":
                with _blamed_on(region):
                    kind = _Cells if region.kind == "cells" else _Line
                    self._writing[region] = kind(models[region.model], region)

    def slots(self, name: str, piece: Piece) -> list[Chances]:
        """What each cell, row or column of a field holds."""
        region = self._template.region_of[name]
        if piece.marks is None:
            cells = self._writing[region]
            assert isinstance(cells, _Cells)
            return cells.slots(piece)[0]
        meant = (marks.kinds(piece.marks, self._head) @ marks.MEANT).clip(0, 1 - 1e-6)
        return [choice(region.options, slot, region.several) for slot in meant.tolist()]

    def belief(self, name: str, piece: Piece) -> Belief:
        region = self._template.region_of[name]
        if piece.marks is None:
            return self._writing[region].belief(piece)
        return Belief(joined(self.slots(name, piece), region.empty, region.reading))


class _Cells:
    def __init__(self, model: Recognizer, region: Region) -> None:
        self._model, self._region = model, region
        self._allowed = allowed_labels(model.labels, region.reading.allow)

    def slots(self, piece: Piece) -> tuple[list[Chances], bool]:
        """And whether one of them is like nothing that the model knows."""
        slots: list[Chances] = [{NOTHING: 1.0} for _ in piece.crops]
        inked = {at: crop for at, crop in enumerate(piece.crops) if crop is not None}
        if not inked:
            return slots, False
        seen = self._model.see(list(inked.values()), self._allowed, polarity="dark")
        for row, at in enumerate(inked):
            chances = seen.probabilities[row]
            likely = [n for n in np.argsort(-chances)[:_GUESSES] if chances[n] > _LEAST_CHANCE]
            slots[at] = {self._model.labels[n]: float(chances[n]) for n in likely}
            slots[at] |= {NOTHING: float(seen.blank[row]), CROSSED: float(seen.crossed[row])}
        is_strange = (seen.strangeness > 1) & (seen.blank + seen.crossed < 0.5)
        return slots, bool(is_strange.any())

    def belief(self, piece: Piece) -> Belief:
        slots, unfamiliar = self.slots(piece)
        return Belief(joined(slots, self._region.empty, self._region.reading), unfamiliar)


class _Line:
    def __init__(self, model: Recognizer, region: Region) -> None:
        reading = replace(region.reading, top=_GUESSES, ink="dark")
        self._reader = reader_for(model, _ONLY_UNFAMILIAR, reading)

    def belief(self, piece: Piece) -> Belief:
        [crop] = piece.crops
        result = None if crop is None else self._reader.read([crop])[0]
        if result is None or result.reason == "blank":
            return Belief({NOTHING: 1.0}, text="")
        chances: Chances = defaultdict(float, {result.label: result.confidence})
        for guess in result.alternatives:
            chances[guess.label] += min(guess.confidence, result.confidence)
        return Belief(ranked(chances.items()), result.reason == "unfamiliar", text=result.text)


def _named_models(template: Template) -> dict[str | None, Recognizer]:
    models: dict[str | None, Recognizer] = {}
    for region in template.regions:
        if region.model is not None and region.model not in models:
            with _blamed_on(region):
                models[region.model] = load_model(region.model)
    return models


@contextmanager
def _blamed_on(region: Region) -> Iterator[None]:
    try:
        yield
    except OcrpipeError as error:
        raise OcrpipeError(f"{region.where}: {error}") from None
