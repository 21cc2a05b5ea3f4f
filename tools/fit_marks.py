"""Train the network that reads marks, and write its weights into the package.

    python -m tools.fit_marks DATA

DATA/marks/train.npz holds the photographed bubbles and tick boxes of ODK Scan (odk-x/scan,
Apache 2.0), labelled as "bubbles/empty" or "checkboxes/check". The rest is drawn.
"""

import argparse
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize_scalar

from ocrpipe.forms.exposure import Exposures
from ocrpipe.forms.marks import network as marks
from ocrpipe.forms.marks.network import Mark
from ocrpipe.nets.descent import minibatches
from ocrpipe.nets.losses import cross_entropy, softmax
from ocrpipe.nets.network import Network
from ocrpipe.nets.training import Minibatch, Schedule, train
from ocrpipe.runtime.arrays import Bytes, Floats, Ints
from ocrpipe.runtime.parallel import using_cores
from tools.drawn_marks import draw_mark, window_of
from tools.muon import Muon

_DRAWN, _DRAWN_HELD_OUT = 100_000, 4_000
_COPIES = 8  # of each photographed mark
_PHOTOGRAPHED_SIZE = 18  # pixels of a printed mark, in ODK Scan's pictures
_STEPS, _BATCH = 14_000, 96
_CLASSES = {"filled": Mark.FILLED, "partial": Mark.SCRIBBLE, "empty": Mark.EMPTY}

Examples = tuple[Floats, Ints]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    rng = np.random.default_rng(0)
    real, real_held_out = _photographed(parser.parse_args().data / "marks" / "train.npz", rng)
    drawn_held_out = _drawn(_DRAWN_HELD_OUT, rng)
    maps, y = map(np.concatenate, zip(_drawn(_DRAWN, rng), real, strict=True))

    def batch(rows: Ints) -> Minibatch:
        chosen = maps[rows].astype(np.float32)
        chosen = chosen[:, :: rng.choice((1, -1)), :: rng.choice((1, -1))]
        return Minibatch(np.ascontiguousarray(chosen), cross_entropy(y[rows], 0.0))

    steps = ([partial(batch, rows)] for rows in minibatches(len(y), _BATCH, _STEPS, rng))
    start = Network.random(marks.ARCHITECTURES[-1].plan, rng)
    with using_cores(1):
        network = train(start, steps, Schedule(_STEPS, rate=6e-3, optimizer=Muon))
    held_out = {"photographed": real_held_out, "drawn": drawn_held_out}
    network = _calibrated(network, *map(np.concatenate, zip(*held_out.values(), strict=True)))
    head = network.blocks[-1].copy()
    head[-1] += np.log(marks.USUAL_SHARES * len(y) / np.bincount(y))  # the examples have more marks
    np.save(marks.WEIGHTS, network.with_last(head).flat().astype(np.float16))
    for name, (pictures, truth) in held_out.items():
        probabilities = softmax(_logits(network, pictures))
        print(f"{name}: rows are {[mark.name for mark in Mark]}; columns what they were read as")
        pairs = len(Mark) * truth + probabilities.argmax(axis=1)
        print(np.bincount(pairs, minlength=len(Mark) ** 2).reshape(len(Mark), -1))
        print(f"mean confidence {probabilities.max(axis=1).mean():.4f}")


def _drawn(count: int, rng: Generator) -> Examples:
    maps, y = np.empty((count, marks.SIDE, marks.SIDE, 2), np.float16), np.empty(count, np.int64)
    for at in range(count):
        maps[at], y[at] = draw_mark(rng)
    return maps, y  # type: ignore[return-value]


def _photographed(path: Path, rng: Generator) -> tuple[Examples, Examples]:
    """Copies of three quarters to learn from, and the rest. An empty mark serves as the blank."""
    with np.load(path) as file:
        images, labels = file["images"], file["labels"].tolist()

    def examples(rows: Ints, copies: int) -> Examples:
        maps, y = [], []
        for row in np.repeat(rows, copies):
            shape, kind = labels[row].split("/")
            blanks = [at for at in rows if labels[at] == f"{shape}/empty" and at != row]
            zoom, turns = rng.uniform(0.88, 1.12), rng.integers(4)
            page, blank = (_window(images[at], zoom) for at in (row, rng.choice(blanks)))
            pair = page, Exposures(blank).like(page) if rng.random() < 0.5 else blank
            maps.append(np.rot90(marks.maps_of(*pair), turns))
            y.append(_CLASSES.get(kind, Mark.SCRIBBLE if shape == "bubbles" else Mark.STROKE))
        return np.array(maps, np.float16), np.array(y)  # type: ignore[return-value]

    order = rng.permutation(len(images))
    return examples(order[len(order) // 4 :], _COPIES), examples(order[: len(order) // 4], 1)


def _window(image: Bytes, zoom: float) -> Floats:
    scale = zoom * marks.SIDE / marks.WINDOW / _PHOTOGRAPHED_SIZE
    shift = marks.SIDE - 0.5 - scale * (len(image) - 1) / 2
    matrix = np.array([[scale, 0, shift], [0, scale, shift]])
    size = (2 * marks.SIDE,) * 2
    return window_of(cv2.warpAffine(image, matrix, size, borderMode=cv2.BORDER_REPLICATE))


def _logits(network: Network, maps: Floats) -> Floats:
    return network.run(maps.astype(np.float32)).reshape(len(maps), -1)


def _calibrated(network: Network, maps: Floats, y: Ints) -> Network:
    """Temperature scaling (Guo and others, 2017), folded into the last layer."""
    logits = _logits(network, maps)

    def log_loss(inverse_temperature: float) -> float:
        return float(-np.log(softmax(inverse_temperature * logits)[np.arange(len(y)), y]).mean())

    return network.with_last(network.blocks[-1] * minimize_scalar(log_loss, bounds=(0.2, 3)).x)


if __name__ == "__main__":
    main()
