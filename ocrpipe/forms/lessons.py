"""Turning a field's true value into labelled cells, lines and marks, and tuning on those."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ocrpipe.arrays import Bytes, Doubles, Floats
from ocrpipe.fields.choice import train_as
from ocrpipe.forms import marks
from ocrpipe.forms.beliefs import CROSSED, NOTHING, Chances
from ocrpipe.forms.contents import Contents
from ocrpipe.forms.cutting import Cutout, Piece
from ocrpipe.forms.reader import listed
from ocrpipe.forms.template import SEVERAL, Region, Template
from ocrpipe.forms.truth import Known
from ocrpipe.io.datasets import Dataset
from ocrpipe.pipeline.options import Reading
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.synth.glyphs import UNIT
from ocrpipe.synth.strokes import CURSIVE, Lettering

_FEWEST_EXAMPLES, _FEWEST_OF_A_DIGIT = 20, 8
_UNKNOWN = 1e-3  # the chance given to a character that the model lacks or does not see
_WRONG_LABELS = 0.002  # the share of marks that contradict the table, by a slip of either hand
_PULL = 3.0  # towards the built-in last layer, in nats for a squared unit of weight


@dataclass
class _Samples:
    images: list[Bytes] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    writers: list[str] = field(default_factory=list)

    def add(self, image: Bytes, label: str, writer: str) -> None:
        self.images.append(image)
        self.labels.append(label)
        self.writers.append(writer)

    @property
    def is_enough(self) -> bool:
        return len(self.labels) >= _FEWEST_EXAMPLES and len(set("".join(self.labels))) > 1


class Lessons:
    """`contents` tells which slots are empty, where a value is shorter than its field."""

    def __init__(self, template: Template, contents: Contents, name: str) -> None:
        self.template, self._contents, self.name = template, contents, name
        self.cells, self.lines = _Samples(), _Samples()
        self.marks: list[Floats] = []
        self.meant: list[bool] = []

    def add(self, known: Known, cutout: Cutout) -> None:
        for value, truth in known.values.items():
            witnesses = self.template.witnesses[value]
            for name in witnesses:
                region, piece = self.template.region_of[name], cutout.pieces.get(name)
                if piece is None or region.model is not None:
                    continue
                if region.kind == "line":
                    if truth and piece.crops[0] is not None:
                        self.lines.add(piece.crops[0], truth, known.writer)
                    continue
                slots = self._contents.slots(name, piece)
                is_untouched = all(slot.get(NOTHING, 0) > 0.5 for slot in slots)
                if not (is_untouched and truth and len(witnesses) > 1):
                    self._add_slots(region, piece, spread(truth, slots, region), known.writer)

    def _add_slots(self, region: Region, piece: Piece, texts: list[str], writer: str) -> None:
        for at, text in enumerate(texts):
            if piece.marks is not None:
                self.marks += list(piece.marks[at])
                self.meant += [option in text.split(SEVERAL) for option in region.options]
            elif text and (crop := piece.crops[at]) is not None:
                self.cells.add(crop, text, writer)


def spread(truth: str, slots: list[Chances], region: Region) -> list[str]:
    """The likeliest way for the slots to spell `truth`: what each holds, or none if they cannot."""
    if len(slots) == 1 and region.kind == "marks":
        return [truth]
    stand_in = region.empty or ""
    best: dict[int, tuple[float, list[str]]] = {0: (0.0, [])}  # by how much is spelled
    for slot in slots:
        vacant = slot.get(NOTHING, 0) + slot.get(CROSSED, 0)
        grown: dict[int, tuple[float, list[str]]] = {}
        for done, (score, texts) in best.items():
            symbols = region.options or tuple(truth[done : done + 1])
            steps = [(symbol, symbol, slot.get(symbol, 0)) for symbol in symbols]
            for spelled, text, chance in [*steps, (stand_in if truth else "", NOTHING, vacant)]:
                end, total = done + len(spelled), score + np.log(chance + _UNKNOWN)
                if truth.startswith(spelled, done) and total > grown.get(end, (-np.inf,))[0]:
                    grown[end] = total, [*texts, text]
        best = grown
    return best.get(len(truth), (0.0, []))[1]


def tuned(
    lessons: Lessons, start: Recognizer, pipeline: Pipeline
) -> tuple[Recognizer, Floats | None, list[str]]:
    """A model, a last layer for marks, and notes. What has too few examples stays as it was."""
    model, notes = start, []
    pipeline = replace(pipeline, name=lessons.template.name)

    def learned(samples: _Samples, is_field: bool) -> Recognizer:
        samples = _with_every_digit(samples, start.labels, is_field, pipeline.seed)
        data = Dataset(samples.images, samples.labels, samples.writers, lessons.name)
        first = start if start.network or (is_field and start.lines) else None
        return train_as(data, pipeline, Reading(field=is_field, ink="dark"), first).model

    if lessons.cells.is_enough:
        of_cells = learned(lessons.cells, is_field=False)
        # Lines are read with the same labels, and must not lose one that they hold.
        if set("".join(lessons.lines.labels)) & set(start.labels) <= set(of_cells.labels):
            model = of_cells
    if lessons.lines.is_enough:
        of_lines = learned(lessons.lines, is_field=True)
        is_whole = model is not start and of_lines.lines is not None
        if is_whole and set(filter(str.isalnum, of_lines.labels)) <= set(model.labels):
            model = replace(
                model, lines=of_lines.lines, field_calibration=of_lines.field_calibration
            )
        else:
            model = of_lines
    if lost := [label for label in start.labels if label not in model.labels]:
        notes.append(f"The pages hold no {listed(lost, 10)}, so the new model cannot read that.")
    if others := [r.names[0] for r in lessons.template.regions if r.model is not None]:
        notes.append(f"Fields that name their own model keep it, untuned: {listed(others)}.")
    has_marks = sum(lessons.meant) >= _FEWEST_EXAMPLES
    head = _tuned_head(np.array(lessons.marks), np.array(lessons.meant)) if has_marks else None
    return model, head, notes


def _with_every_digit(
    samples: _Samples, labels: Sequence[str], is_field: bool, seed: int
) -> _Samples:
    """A few pages may lack a digit by chance, so drawn ones keep it in the model."""
    rng, hand, counts = (
        np.random.default_rng(seed),
        Lettering(CURSIVE),
        Counter("".join(samples.labels)),
    )
    more = _Samples(list(samples.images), list(samples.labels), list(samples.writers))
    for digit in sorted(set(labels) & CURSIVE.keys()) if counts.keys() & CURSIVE.keys() else ():
        for number in range(_FEWEST_OF_A_DIGIT - counts[digit]):
            text, style = digit * (2 if is_field else 1), hand.style(rng)
            more.add(_written([style(digit).ink for _ in text]), text, f"drawn {digit} {number}")
    return more


def _written(inks: list[Bytes]) -> Bytes:
    """Side by side on clean paper, as the cells and lines of a page are once its print is gone."""
    height, room = max(map(len, inks)), UNIT // 6
    parts = [np.pad(ink, ((room, room + height - len(ink)), (room, room))) for ink in inks]
    return np.asarray(255 - np.hstack(parts), np.uint8)


def _tuned_head(descriptions: Floats, meant: Doubles) -> Floats:
    """The last layer near the built-in one that best says which marks were meant."""
    from scipy.optimize import minimize

    usual = marks.built_in_network().blocks[-1]
    inputs = np.column_stack([descriptions[:, :-1], np.ones(len(descriptions), np.float32)])
    agreeing = np.where(meant[:, None], marks.MEANT, 1 - marks.MEANT) + _WRONG_LABELS

    def loss(change: Doubles) -> tuple[float, Doubles]:
        chances = marks.kinds(descriptions, usual + change.reshape(usual.shape).astype(np.float32))
        likelihood = (chances * agreeing).sum(axis=1, keepdims=True)
        slopes = inputs.T @ (chances - chances * agreeing / likelihood)
        value = _PULL * change @ change - np.log(likelihood).sum()
        return float(value), slopes.ravel() + 2 * _PULL * change

    found = minimize(
        loss, np.zeros(usual.size), jac=True, method="L-BFGS-B", options={"maxiter": 60}
    )
    return np.asarray(usual + found.x.reshape(usual.shape), np.float32)
