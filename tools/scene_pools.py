"""Many scenes, drawn on all cores. A pool depends on its recipe and size, not on the cores."""

import multiprocessing
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import cv2
import numpy as np

from ocrpipe.absence import Absence
from ocrpipe.arrays import Picture
from ocrpipe.fields.network import Strip
from ocrpipe.normalize.picture import PictureView
from ocrpipe.planes import Planes
from ocrpipe.synth.chance import by_weight, one_of, sometimes
from ocrpipe.synth.lines import Line, line_scene, marks_of
from ocrpipe.synth.scenes import character_scene, empty_scene, number_scene
from ocrpipe.synth.strings import random_string
from tools.hands import Hands

_BLOCK = 500
_HASTY = 0.6
_ABSENCES = {Absence.BLANK: 4, Absence.CROSSED: 2, Absence.OTHER: 4}

Mix = Mapping[str, float]
"""Weights for kinds of `Hands`, and for "numbers", "absent" and "crossed" (plain crosses too)."""

_job: Callable[[int], Any]


def character_pictures(
    hands: Hands, mix: Mix, count: int, seed: int = 0
) -> tuple[list[Picture], list[str]]:
    rng, pictures, labels = _generator(hands, mix, seed), [], []
    writers = {kind: mix[kind] for kind in mix if kind not in ("numbers", "absent", "crossed")}
    for _ in range(count):
        kind = by_weight(rng, mix)
        if kind == "numbers":
            label = str(rng.integers(10, 100))
            picture = number_scene(hands.pick("digits", rng)[0], label, rng)
        elif kind in writers:
            hand, known = hands.pick(kind, rng)
            picture = character_scene(hand, label := one_of(rng, known), rng)
        else:
            absence, hand = by_weight(rng, _ABSENCES), hands.pick(by_weight(rng, writers), rng)[0]
            picture, label = empty_scene(hand, absence, rng, kind == "crossed"), absence.label
        pictures.append(picture)
        labels.append(label)
    return pictures, labels


def character_views(hands: Hands, mix: Mix, count: int, round: int = 0) -> tuple[Planes, list[str]]:
    def block(seed: int) -> tuple[Planes, list[str]]:
        pictures, labels = character_pictures(hands, mix, _BLOCK, seed + round * count)
        return PictureView().transform(pictures).compact(), labels

    views, labels = zip(*_in_blocks(block, count), strict=True)
    return Planes.join(views), [label for part in labels for label in part]


def lines(hands: Hands, mix: Mix, count: int, seed: int = 0) -> list[Line]:
    rng, found = _generator(hands, mix, seed), []
    for _ in range(count):
        hand, labels = hands.pick(kind := by_weight(rng, mix), rng)
        string = random_string(labels, marks_of(hand), rng, numeric=kind.endswith("digits"))
        hasty = kind == "pen_digits" and sometimes(rng, _HASTY)
        found.append(line_scene(hand, string, rng, hands.pick("print", rng)[0], hasty=hasty))
    return found


def line_strips(hands: Hands, mix: Mix, count: int) -> list[Strip]:
    def block(seed: int) -> list[Strip]:
        return [Strip.of(*line) for line in lines(hands, mix, _BLOCK, seed)]

    return [strip for part in _in_blocks(block, count) for strip in part]


def _generator(hands: Hands, mix: Mix, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, hands.held_out, zlib.crc32(str(mix).encode())])


def _in_blocks(block: Callable[[int], Any], count: int) -> list[Any]:
    """Drawing holds the GIL, so processes do it. The first block loads the hands for them all."""
    global _job
    _job = block
    cv2.setNumThreads(1)
    first = block(0)
    with multiprocessing.get_context("fork").Pool() as pool:
        return [first, *pool.map(_run, range(1, count // _BLOCK), chunksize=2)]


def _run(seed: int) -> Any:
    return _job(seed)
