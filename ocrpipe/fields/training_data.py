"""What a line network learns from: a user's fields, and lines made beside or in place of them."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.characters.sample import read_sample
from ocrpipe.fields.decoder import Decoder
from ocrpipe.fields.network import (
    BOX,
    FIRST_LABELS,
    LineSample,
    boxes_along,
    character_frames,
    in_picture,
    run_views,
)
from ocrpipe.fields.passes import PassRunner, PassSettings, crop_to_learn, weights_of
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import label_numbers
from ocrpipe.io.images.sources import pages_of
from ocrpipe.labels.alphabet import PUNCTUATION, SPACE, UNREADABLE, is_numeric
from ocrpipe.nets.losses import softmax
from ocrpipe.nets.pretrained import HEIGHT, LabelledNetwork
from ocrpipe.normalize.ink import Polarity
from ocrpipe.normalize.picture import polarity_sign
from ocrpipe.normalize.view import LINE_STRETCH, Window, find_writing, grey_of
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.folds import of_each_class
from ocrpipe.reject.fusion import mixture
from ocrpipe.runtime.arrays import Floats, Picture
from ocrpipe.runtime.parallel import thread_map
from ocrpipe.synth.glyphs import Writing
from ocrpipe.synth.lines import Line, empty_line, line_scene, marks_of
from ocrpipe.synth.sampling import one_of
from ocrpipe.synth.strings import random_string

_NO_CHARACTERS = {*PUNCTUATION, SPACE}
_BLOCK = 64
_CROP_MARGIN = 0.15
_MOST_CHARACTERS = 20_000
_MOST_CROPS, _FEWEST_CROPS_PER_CLASS = 1200, 12


class LineCutter:
    """Makes samples of pictures, cut as reading with the network `start` cuts them."""

    def __init__(self, start: LabelledNetwork, polarity: Polarity | None) -> None:
        labels = [each for each in start.labels[len(FIRST_LABELS) :] if each not in _NO_CHARACTERS]
        decoder = Decoder(start.labels, labels, labels, RecognitionOptions(field=True))
        self._runner = PassRunner(start, decoder, polarity_sign(polarity), PassSettings())

    def samples(self, pictures: Sequence[Picture]) -> list[LineSample]:
        """They have no symbols yet."""
        greys = list(map(grey_of, pictures))
        return [
            LineSample.of_crop(grey, crop_to_learn(passes), (), self._runner.sign)
            for grey, passes in zip(greys, self._runner.run(greys), strict=True)
        ]

    def guesses(self, pictures: Sequence[Picture]) -> list[str]:
        """What the network reads in each picture before it is tuned."""
        guesses = []
        for passes in self._runner.run(list(map(grey_of, pictures))):
            strings = mixture([each.frames.strings for each in passes], weights_of(passes))
            best = max(strings, key=strings.__getitem__, default=())
            guesses.append(self._runner.decoder.allowed.spelled(best))
        return guesses


def with_boxes(reader: LabelledNetwork, samples: Sequence[LineSample]) -> list[LineSample]:
    """Each with the boxes that `reader` gives its characters, so that tuning keeps that skill."""
    numbers = {label: number for number, label in enumerate(reader.labels)}

    def boxed(sample: LineSample, output: Floats) -> LineSample:
        string = np.array([numbers[symbol] for symbol in sample.symbols], np.int64)
        frames = character_frames(softmax(output[:, :-BOX]), string)
        width = sample.view.shape[1]
        return sample._replace(
            boxes=boxes_along(output, Window(0, HEIGHT, 0, width), width)[frames]
        )

    def block(start: int) -> list[LineSample]:
        chosen = samples[start : start + _BLOCK]
        views = [sample.view * np.float32(1 / 255) for sample in chosen]
        return list(map(boxed, chosen, run_views(reader.network, views)))

    return [sample for part in thread_map(block, range(0, len(samples), _BLOCK)) for sample in part]


def replay_samples(samples: Sequence[LineSample], count: int, rng: Generator) -> list[LineSample]:
    """Empty fields and fields of two rows, which a set of labelled strings never shows."""
    found = [LineSample.of(*empty_line(rng)) for _ in range(count // 2)]
    for _ in range(count - len(found)):
        upper, lower = one_of(rng, samples).view, one_of(rng, samples).view
        both = np.vstack([upper, cv2.resize(lower, upper.shape[::-1])])
        size = max(upper.shape[1] // 2, 1), HEIGHT
        view = np.asarray(cv2.resize(both, size, interpolation=cv2.INTER_AREA), np.uint8)
        found.append(LineSample(view, [UNREADABLE]))
    return found


def crops_of(fields: Dataset, samples: Sequence[LineSample], rng: Generator) -> Dataset:
    """Some characters of each class, cut from the fields' pictures by the samples' boxes."""
    places = [
        (row, at)
        for row, sample in enumerate(samples)
        for at in range(len(sample.symbols))
        if sample.symbols[at] != SPACE
    ]
    classes, y = np.unique([samples[row].symbols[at] for row, at in places], return_inverse=True)
    most = max(_MOST_CROPS // len(classes), _FEWEST_CROPS_PER_CLASS)
    wanted: dict[int, list[int]] = {}
    for place in of_each_class(rng.permutation(len(y)), y, most).tolist():
        wanted.setdefault(places[place][0], []).append(places[place][1])

    rows, crops, labels, writers = list(wanted), [], [], []
    for entry, picture in pages_of([fields.images[row] for row in rows]):
        sample, writer = samples[row := rows[entry.index]], fields.writers
        if picture is None or sample.boxes is None or not sample.window or (entry.page or 1) > 1:
            continue
        boxes = in_picture(sample.boxes, sample.window, sample.view.shape[1])
        for at in wanted[row]:
            crops.append(_cut_out(picture, boxes[at]))
            labels.append(sample.symbols[at])
            writers.append(writer[row] if writer else str(row))
    return replace(
        fields, images=crops, labels=labels, writers=writers, left_out=[], notes=[], _places=None
    )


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
