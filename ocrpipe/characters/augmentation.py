"""Scenes drawn from a training set, to teach the picture branch what the set does not show."""

from typing import NamedTuple

import numpy as np

from ocrpipe.labels.alphabet import Absence
from ocrpipe.pipeline.examples import Examples
from ocrpipe.runtime.arrays import Ints, Picture
from ocrpipe.synth.glyphs import Writing
from ocrpipe.synth.sampling import by_weight, one_of
from ocrpipe.synth.scenes import character_scene, emptied, empty_scene, shadow_scene, static_scene

_ABSENCES = {Absence.BLANK: 4, Absence.CROSSED: 2, Absence.OTHER: 4}
_EMPTIED = 0.6
_SURFACES = 80
_MOST_GLYPHS = 4000


class Scenes(NamedTuple):
    """`kinds` number the labels and then each `Absence`; `folds` are those of their sources."""

    pictures: list[Picture]
    kinds: Ints
    folds: Ints


def draw_scenes(
    examples: Examples,
    rows: Ints,
    fold: int,
    counts: tuple[int, int],
    photographs: list[Picture],
    seed: int,
) -> Scenes:
    """As many characters, and absences, as `counts` says, written with the ink planes `rows`.

    Some of the blanks are `photographs` with their middle wiped, since a network could otherwise
    learn that only drawn pictures are ever empty.
    """
    rng = np.random.default_rng([seed, fold + 1])
    rows = rng.permutation(rows)[: max(_MOST_GLYPHS, 2 * counts[0])]
    # Named by number, so that a label such as "a" is not taken for a small letter.
    source = Writing(examples.planes.take(rows), [f"#{n}" for n in examples.y[rows]], traced=0.3)
    names, pictures, kinds = sorted(source.labels), [], []
    for name in np.resize(rng.permutation(names), counts[0]).tolist():
        pictures.append(character_scene(source, name, rng))
        kinds.append(int(name[1:]))
    for _ in range(counts[1]):
        kind = by_weight(rng, _ABSENCES)
        if kind is Absence.BLANK and photographs and rng.random() < _EMPTIED:
            pictures.append(emptied(one_of(rng, photographs), rng))
        else:
            pictures.append(empty_scene(source, kind, rng))
        kinds.append(len(examples.labels) + kind)
    return Scenes(pictures, np.array(kinds, np.int64), np.full(len(kinds), fold))


def draw_surfaces(classes: int, fold: int, seed: int) -> Scenes:
    """The shipped network takes noise for paper and a shadow's edge for a stroke.

    So its last layer needs many examples of both.
    """
    rng = np.random.default_rng(seed)
    pictures = [draw(rng) for draw in (static_scene, shadow_scene) for _ in range(_SURFACES)]
    kinds = classes + np.repeat([Absence.OTHER, Absence.BLANK], _SURFACES)
    return Scenes(pictures, kinds, np.full(len(kinds), fold))
