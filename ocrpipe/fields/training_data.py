"""What a line network learns from beside, or in place of, a user's labelled strings."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.characters.sample import read_sample
from ocrpipe.fields.network import BOX, LineSample, boxes_along, character_frames, run_views
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import label_numbers
from ocrpipe.io.images.sources import pages_of
from ocrpipe.labels.alphabet import SPACE, UNREADABLE, is_numeric
from ocrpipe.nets.losses import softmax
from ocrpipe.nets.pretrained import HEIGHT, LabelledNetwork
from ocrpipe.normalize.ink import Polarity
from ocrpipe.normalize.view import LINE_STRETCH, Window, find_writing, grey_of
from ocrpipe.pipeline.model import Model
from ocrpipe.reject.folds import of_each_class
from ocrpipe.runtime.arrays import Floats, Picture
from ocrpipe.runtime.parallel import thread_map
from ocrpipe.synth.glyphs import Writing
from ocrpipe.synth.lines import Line, empty_line, line_scene, marks_of
from ocrpipe.synth.sampling import one_of
from ocrpipe.synth.strings import random_string

_BLOCK = 64
_CROP_MARGIN = 0.15
_MOST_CHARACTERS = 20_000
_MOST_CROPS, _FEWEST_CROPS_PER_CLASS = 1200, 12


def with_boxes(reader: LabelledNetwork, strips: Sequence[LineSample]) -> list[LineSample]:
    """Each with the boxes that `reader` gives its characters, so that tuning keeps that skill."""
    numbers = {label: number for number, label in enumerate(reader.labels)}

    def boxed(strip: LineSample, output: Floats) -> LineSample:
        string = np.array([numbers[symbol] for symbol in strip.symbols], np.int64)
        frames = character_frames(softmax(output[:, :-BOX]), string)
        width = strip.view.shape[1]
        return strip._replace(boxes=boxes_along(output, Window(0, HEIGHT, 0, width), width)[frames])

    def block(start: int) -> list[LineSample]:
        chosen = strips[start : start + _BLOCK]
        views = [strip.view * np.float32(1 / 255) for strip in chosen]
        return list(map(boxed, chosen, run_views(reader.network, views)))

    return [strip for part in thread_map(block, range(0, len(strips), _BLOCK)) for strip in part]


def replay_samples(strips: Sequence[LineSample], count: int, rng: Generator) -> list[LineSample]:
    """Empty fields and fields of two rows, which a set of labelled strings never shows."""
    found = [LineSample.of(*empty_line(rng)) for _ in range(count // 2)]
    for _ in range(count - len(found)):
        upper, lower = one_of(rng, strips).view, one_of(rng, strips).view
        both = np.vstack([upper, cv2.resize(lower, upper.shape[::-1])])
        size = max(upper.shape[1] // 2, 1), HEIGHT
        view = np.asarray(cv2.resize(both, size, interpolation=cv2.INTER_AREA), np.uint8)
        found.append(LineSample(view, [UNREADABLE]))
    return found


def crops_of(fields: Dataset, strips: Sequence[LineSample], rng: Generator) -> Dataset:
    """Some characters of each class, cut from the fields' pictures by the strips' boxes."""
    places = [
        (row, at)
        for row, strip in enumerate(strips)
        for at in range(len(strip.symbols))
        if strip.symbols[at] != SPACE
    ]
    classes, y = np.unique([strips[row].symbols[at] for row, at in places], return_inverse=True)
    most = max(_MOST_CROPS // len(classes), _FEWEST_CROPS_PER_CLASS)
    wanted: dict[int, list[int]] = {}
    for place in of_each_class(rng.permutation(len(y)), y, most).tolist():
        wanted.setdefault(places[place][0], []).append(places[place][1])

    rows, crops, labels, writers = list(wanted), [], [], []
    for entry, picture in pages_of([fields.images[row] for row in rows]):
        strip, writer = strips[row := rows[entry.index]], fields.writers
        if picture is None or strip.boxes is None or (entry.page or 1) > 1:
            continue
        top, bottom, left, right = find_writing(grey_of(picture), line=True)
        zoom = np.array([(right - left) / strip.view.shape[1], (bottom - top) / HEIGHT] * 2)
        for at in wanted[row]:
            crops.append(_cut_out(picture, strip.boxes[at] * zoom + (left, top) * 2))
            labels.append(strip.symbols[at])
            writers.append(writer[row] if writer else str(row))
    return replace(fields, images=crops, labels=labels, writers=writers, left_out=[], notes=[])


def lines_from_characters(
    model: Model, characters: Dataset, count: int, polarity: Polarity | None, rng: Generator
) -> list[Line]:
    """Lines written with the ink of plain images, and rows of the other images as they are."""
    y = label_numbers(characters.labels, model.labels)
    most = _MOST_CHARACTERS // len(model.labels) + 1
    characters = characters.take(of_each_class(rng.permutation(len(y)), y, most))
    (planes, _, plain), read = read_sample(characters, model.pipeline.ink, polarity, True)
    characters, plain = characters.take(read.rows), plain & ~planes.blank
    written, pictured = np.flatnonzero(plain), np.flatnonzero(~plain)
    pen = characters.take(written)
    source = Writing(planes.take(written).compact(), pen.labels, pen.writers, traced=0.3)
    alphabet, marks = sorted(source.labels), marks_of(source) - set(model.labels)
    # Punctuation that the alphabet's own characters could be mistaken for would only do harm.
    numeric = is_numeric(alphabet)

    def draw(seed: int) -> Line:
        own = np.random.default_rng(seed)
        if own.random() < plain.mean():
            return line_scene(source, random_string(alphabet, marks if numeric else (), own), own)
        return _side_by_side(characters.take(own.choice(pictured, own.integers(2, 8))), own)

    return thread_map(draw, rng.integers(2**63, size=count).tolist())


def _side_by_side(characters: Dataset, rng: Generator) -> Line:
    parts, symbols, height = [], [], 2 * HEIGHT
    for entry, picture in pages_of(list(characters.images)):
        if picture is not None:
            top, bottom, left, right = find_writing(grey := grey_of(picture))
            width = (right - left) * height / (bottom - top) * rng.uniform(0.9, LINE_STRETCH)
            size = max(round(width), 4), height
            part = cv2.resize(grey[top:bottom, left:right], size, interpolation=cv2.INTER_AREA)
            parts.append((part - np.median(part)) / (part.std() + 3))
            symbols.append(characters.labels[entry.index])
    edges = np.cumsum([0, *(part.shape[1] for part in parts)])
    inset = 0.15 * np.diff(edges)
    rows = np.full((2, len(parts)), [[0.15 * height], [0.85 * height]])
    boxes = np.stack([edges[:-1] + inset, rows[0], edges[1:] - inset, rows[1]], axis=1)
    return Line((128 + 30 * np.hstack(parts)).clip(0, 255).astype(np.uint8), symbols, boxes)


def _cut_out(picture: Picture, box: Floats) -> Picture:
    """A character's left, top, right and bottom, with a margin; at least one pixel."""
    margin = _CROP_MARGIN * max(box[3] - box[1], box[2] - box[0]) + 1
    left, top = (box[:2] - margin).astype(int).clip(0, np.array(picture.shape[1::-1]) - 1)
    right, bottom = np.maximum((box[2:] + margin + 1).astype(int), (left + 1, top + 1))
    return picture[top:bottom, left:right].copy()
