"""Many scenes, drawn on all cores. A pool depends on its recipe and size, not on the cores."""

import multiprocessing
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import cv2
import numpy as np

from ocrpipe.fields.network import LineSample
from ocrpipe.labels.alphabet import ABSENT_LABELS, SPACE, UNREADABLE, Absence
from ocrpipe.normalize.picture import PictureView
from ocrpipe.normalize.view import grey_of
from ocrpipe.planes import Planes
from ocrpipe.runtime.arrays import Picture
from ocrpipe.synth.lines import Line
from ocrpipe.synth.sampling import between, by_weight, one_of, sometimes
from ocrpipe.synth.scenes import character_scene, empty_scene, group_scene
from tools.scenes.lines import KINDS
from tools.scenes.sources import GlyphSources
from tools.scenes.texts import symbols_of

_BLOCK, _FRAMED = 500, 0.08
_SMALLEST_LEGIBLE = 5.5  # pixels of a view; the reader zooms in on what is smaller
_ABSENCES = {Absence.BLANK: 4, Absence.CROSSED: 2, Absence.OTHER: 4}

Mix = Mapping[str, float]
"""Weights for `GlyphSources`, and for "numbers", "absent" and "crossed" (bare crosses)."""

_job: Callable[[int], Any]


def character_pictures(
    sources: GlyphSources, mix: Mix, count: int, seed: int = 0
) -> tuple[list[Picture], list[str]]:
    rng, pictures, labels = _generator(sources, mix, seed), [], []
    writers = {kind: mix[kind] for kind in mix if kind not in ("numbers", "absent", "crossed")}
    for _ in range(count):
        kind = by_weight(rng, mix)
        if kind == "numbers":
            label = str(rng.integers(10, 100))
            picture = group_scene(sources.pick("digits", rng)[0], label, rng)
        elif kind in writers:
            source, known = sources.pick(kind, rng)
            picture = character_scene(source, label := one_of(rng, known), rng)
        else:
            absence, source = (
                by_weight(rng, _ABSENCES),
                sources.pick(by_weight(rng, writers), rng)[0],
            )
            picture, label = empty_scene(source, absence, rng, kind == "crossed"), absence.label
        pictures.append(picture)
        labels.append(label)
    return pictures, labels


def character_labels(sources: GlyphSources, mix: Mix) -> list[str]:
    """All that the pictures of this mix can be labelled with, sorted."""
    others = {
        "numbers": map(str, range(10, 100)),
        "absent": ABSENT_LABELS,
        "crossed": ABSENT_LABELS,
    }
    each = (others[kind] if kind in others else getattr(sources, kind)[1] for kind in mix)
    return sorted({label for labels in each for label in labels})


def character_views(
    sources: GlyphSources, mix: Mix, count: int, round: int = 0
) -> tuple[Planes, list[str]]:
    def block(seed: int) -> tuple[Planes, list[str]]:
        pictures, labels = character_pictures(sources, mix, _BLOCK, seed + round * count)
        return PictureView().transform(pictures).compact(), labels

    views, labels = zip(*_in_blocks(block, count), strict=True)
    return Planes.join(views), [label for part in labels for label in part]


def lines(sources: GlyphSources, mix: Mix, count: int, seed: int = 0) -> list[Line]:
    """`mix` weighs the `KINDS` of line. Their symbols are those of the line networks."""
    rng = _generator(sources, mix, seed)
    return [_spelled(_framed(KINDS[by_weight(rng, mix)](sources, rng), rng)) for _ in range(count)]


def line_samples(sources: GlyphSources, mix: Mix, count: int, round: int = 0) -> list[LineSample]:
    """The views of such lines."""

    def block(seed: int) -> list[LineSample]:
        return [_sample(line) for line in lines(sources, mix, _BLOCK, seed + round * count)]

    return [sample for part in _in_blocks(block, count) for sample in part]


def _framed(line: Line, rng: np.random.Generator) -> Line:
    """Now and then with flat paper around it, as the reader's second pass has a tight crop."""
    if not sometimes(rng, _FRAMED):
        return line
    grey = grey_of(line.picture)
    room = round(len(grey) * between(rng, 0.05, 0.16))
    framed = np.pad(grey, room, constant_values=np.median(grey))
    return Line(framed, line.symbols, None if line.boxes is None else line.boxes + room)


def _spelled(line: Line) -> Line:
    found = [(part, at) for at, written in enumerate(line.symbols) for part in symbols_of(written)]
    while found and found[-1][0] == SPACE:
        found.pop()
    boxes = None if line.boxes is None else line.boxes[[at for _, at in found]]
    return Line(line.picture, [symbol for symbol, _ in found], boxes)


def _sample(line: Line) -> LineSample:
    sample = LineSample.of(*line)
    if (boxes := sample.boxes) is None or not len(boxes):
        return sample
    if (boxes[:, 3] - boxes[:, 1]).max() > _SMALLEST_LEGIBLE or line.symbols == ["-"]:
        return sample
    around = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    return sample._replace(symbols=[UNREADABLE], boxes=around[None])


def _generator(sources: GlyphSources, mix: Mix, seed: int) -> np.random.Generator:
    return np.random.default_rng([seed, sources.held_out, zlib.crc32(str(mix).encode())])


def _in_blocks(block: Callable[[int], Any], count: int) -> list[Any]:
    """Drawing holds the GIL, so processes do it. The first block loads the sources for them all."""
    global _job
    _job = block
    cv2.setNumThreads(1)
    first = block(0)
    with multiprocessing.get_context("fork").Pool() as pool:
        return [first, *pool.map(_run, range(1, count // _BLOCK), chunksize=2)]


def _run(seed: int) -> Any:
    return _job(seed)
