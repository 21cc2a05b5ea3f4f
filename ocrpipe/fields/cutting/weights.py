"""How likely each candidate character is, and each piece's being no character: a log-linear model.

Lengths are in character heights, and masses in strokes of that length. No script gives these
weights: they began as a likelihood fit on made-up digit fields, and were then adjusted by eye, on
letters and on one half of the real cheques. They stay as they are, since saved models must keep
their answers.
"""

import unicodedata
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ocrpipe.fields.cutting.lattice import Lattice
from ocrpipe.fields.cutting.pieces import Pieces
from ocrpipe.normalize.ink.clutter import BOLDEST
from ocrpipe.pipeline.model import Model
from ocrpipe.reject.routes import Evidence
from ocrpipe.runtime.arrays import Bools, Doubles

Cues: TypeAlias = dict[str, Doubles]

WEIGHTS = {
    "strange": -2.0,
    "unfamiliar": -1.5,
    "doubtful": -1.4,
    "unknown": -10.7,
    "character": -3.8,
    "cut": -0.6,
    "shaving": -8.0,
    "wide": -3.0,
    "gap": -11.2,
    "broken": -2.0,
    "abreast": -0.2,
    "short": -1.2,
    "stubby": -5.8,
    "low": -28.3,
    "light": -1.0,
    "skip": -2.4,
    "skip heavy": -7.7,
    "skip tall": -4.0,
    "skip cut": 3.0,
    "skip high": -5.6,
    "skip flat": 1.9,
}
_SKIPPING_A_DOT = -5.0


class Script(NamedTuple):
    """What the shapes of a model's characters are like, as far as cutting depends on it."""

    dotted: bool  # characters may have detached marks
    abreast: int  # the most tall parts that one has side by side
    widest: float
    small: Bools  # the labels that may be as small as a point or a dash

    @classmethod
    def of(cls, model: Model, allow: Bools | None) -> Self:
        ink = model.pipeline.ink
        possible = np.array(model.labels)[slice(None) if allow is None else allow]
        small = np.array([_may_be_small(label) for label in model.labels])
        if all(label.isascii() and label.isdigit() for label in possible):
            # Other scripts' digits go by these labels too, and their zero may be a dot.
            small = np.array(model.labels) == ("" if ink.boldness.dust else "0")
            return cls(False, 1, 1.45, small)
        return cls(ink.boldness.specks < BOLDEST.specks, ink.abreast_, min(ink.widest_, 2.5), small)


def _may_be_small(label: str) -> bool:
    return len(label) == 1 and (unicodedata.category(label)[0] in "PS" or label in "٠۰一ー")


class Weights(NamedTuple):
    """Of reading a candidate as each class or as something unknown, and of skipping a piece."""

    classes: Doubles
    unknown: Doubles
    skips: Doubles


class FieldCues(NamedTuple):
    """What the weights multiply. `size` does not count against labels that may be small."""

    recognition: Cues
    shape: Cues
    size: Cues
    skip: Cues


def find_cues(pieces: Pieces, lattice: Lattice, evidence: Evidence, script: Script) -> FieldCues:
    """The features of each candidate character, and of each piece that may be skipped."""
    unfamiliar = np.log(np.maximum(evidence.novelty, 0.05), dtype=np.float64)
    recognition = {
        "strange": unfamiliar,
        "unfamiliar": np.maximum(unfamiliar + 0.2, 0),
        "doubtful": 1.0 - evidence.probabilities.max(axis=1),
    }
    wide, tall = (lattice.boxes[:, 2:] - lattice.boxes[:, :2]).T / pieces.height
    traits, loose = lattice.traits, 1 if script.abreast == 1 else 0.25
    shape = {
        "character": np.ones(len(wide)),
        "cut": traits["cuts"],
        "shaving": traits["cuts"] * np.maximum(0.4 - wide, 0),
        "wide": np.maximum(wide - 0.6 * script.widest, 0),
        "gap": traits["gap"] * loose,
        "broken": (traits["parts"] - 1) * (not script.dotted),
        "abreast": np.maximum(traits["tall_parts"] - script.abreast, 0) * loose,
    }
    middle = _middle_line(pieces)
    lowest = np.minimum(middle[lattice.spans[:, 0]], middle[lattice.spans[:, 1] - 1])
    sunk = (lattice.boxes[:, 1] - lowest) / pieces.height
    size = {
        "short": np.maximum(0.7 - (np.maximum(tall, 0.8 * wide) if script.dotted else tall), 0),
        "stubby": np.maximum(0.45 - traits["tallest"], 0) * (not script.dotted),
        "low": np.maximum(sunk + 0.2, 0) * (0.3 if script.dotted else 1),
        "light": np.maximum(1 - traits["mass"], 0),
    }
    return FieldCues(recognition, shape, size, _skip_cues(pieces, middle, script))


def weigh(cues: FieldCues, pieces: Pieces, evidence: Evidence, script: Script) -> Weights:
    """From those features to the weight of each candidate and of each skip."""
    recognition, shape, size, skip = (
        np.sum([WEIGHTS[name] * cue for name, cue in group.items()], axis=0) for group in cues
    )
    if script.dotted:
        skip = skip + _SKIPPING_A_DOT * _overlaps(pieces)
    by_size = np.exp(size[:, None] * np.where(script.small, 0.1, 1))
    classes = np.exp(recognition + shape)[:, None] * by_size * evidence.probabilities
    not_allowed = np.maximum(1 - evidence.probabilities.sum(axis=1), 0) * np.exp(recognition)
    unknown = np.exp(shape + size) * (not_allowed + np.exp(WEIGHTS["unknown"]))
    return Weights(classes, unknown, np.exp(np.minimum(skip, 0)))


def _skip_cues(pieces: Pieces, middle: Doubles, script: Script) -> Cues:
    wide, tall = (pieces.boxes[:, 2:] - pieces.boxes[:, :2]).T / pieces.height
    flat = (pieces.part_heights < 0.4) * np.clip(wide / tall - 1, 0, 1) * (not script.dotted)
    return {
        "skip": np.ones(len(wide)),
        "skip heavy": pieces.mass,
        "skip tall": np.maximum(tall - 0.25, 0),
        "skip cut": pieces.cut.any(axis=1) * 1.0,
        "skip high": np.clip((middle - pieces.boxes[:, 1]) / pieces.height, 0, 0.5),
        "skip flat": flat * (1 - _overlaps(pieces)),
    }


def _middle_line(pieces: Pieces) -> Doubles:
    """The y of the writing's middle at each piece, from the heavy pieces around it."""
    x, y = (pieces.boxes[:, :2] + pieces.boxes[:, 2:]).T / 2
    heft = pieces.mass * (pieces.boxes[:, 3] - pieces.boxes[:, 1]) ** 2
    weights = heft / (1 + ((x[:, None] - x) / (1.5 * pieces.height)) ** 2) ** 2
    return weights @ y / weights.sum(axis=1)


def _overlaps(pieces: Pieces) -> Doubles:
    """The share of each piece's width that lies over or under a much taller part."""
    left, right = pieces.boxes[:, 0], pieces.boxes[:, 2]
    shared = np.minimum(right[:, None], right) - np.maximum(left[:, None], left)
    taller = pieces.part_heights > 1.5 * pieces.part_heights[:, None]
    return np.minimum((shared.clip(0) * taller).sum(axis=1) / (right - left), 1)
