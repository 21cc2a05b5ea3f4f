"""The public data sets, and the one cut of each into what trains and what calibrates."""

import argparse
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ocrpipe import Recognizer
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.reject.folds import assign_folds

SAMPLES = Path(__file__).parents[1] / "sample_images"

# One in this many is held out. MNIST gives a third, which a promise of 0.1% needs.
_FOLDS = {"mnist": 3, "swiss-digits": 7, "pendigits": 8}
_USUAL_FOLDS = 10


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of data sets (see docs/benchmarks.md)")
    return parser


def load(folder: Path, name: str, part: str) -> Dataset:
    return load_dataset(folder / name / f"{part}.npz")


@cache
def parts(folder: Path, name: str) -> tuple[Dataset, Dataset]:
    """What shipped networks and models may train on, and what none of them does."""
    files = [part for part in ("train", "extra") if (folder / name / f"{part}.npz").exists()]
    sets = [load(folder, name, part) for part in files]
    if name == "mnist":
        sets = list(map(_without_samples, sets))
    cuts = [split(per_class(data, 7000), _FOLDS.get(name, _USUAL_FOLDS)) for data in sets]
    fitted_on, held_out = (
        joined([part if n == 0 else per_class(part, most) for n, part in enumerate(side)])
        for side, most in zip(zip(*cuts, strict=True), (2000, 200), strict=True)
    )
    return fitted_on, held_out


def split(dataset: Dataset, folds: int = 5, seed: int = 0) -> tuple[Dataset, Dataset]:
    """The data less one fold, and that fold; by writer where writers are known."""
    y = np.unique(dataset.labels, return_inverse=True)[1]
    held = assign_folds(y, dataset.writers, folds, seed) == 0
    return dataset.take(np.flatnonzero(~held)), dataset.take(np.flatnonzero(held))


def per_class(dataset: Dataset, count: int, seed: int = 0) -> Dataset:
    """`count` random images of each label."""
    rng, labels = np.random.default_rng(seed), np.array(dataset.labels)
    rows = [rng.permutation(np.flatnonzero(labels == label))[:count] for label in np.unique(labels)]
    return dataset.take(np.sort(np.concatenate(rows)))


def joined(sets: Sequence[Dataset]) -> Dataset:
    """An image of an unknown writer counts as a writer of its own."""
    writers = [
        data.writers[at] if data.writers else f"{number}/{at}"
        for number, data in enumerate(sets)
        for at in range(len(data))
    ]
    images = [image for data in sets for image in data.images]
    labels = [label for data in sets for label in data.labels]
    return Dataset(images, labels, writers if any(data.writers for data in sets) else None)


def error_rate(model: Recognizer, dataset: Dataset) -> float:
    results = model.recognize(dataset.images, no_reject=True)
    return float(
        np.mean([r.label != label for r, label in zip(results, dataset.labels, strict=True)])
    )


def _without_samples(data: Dataset) -> Dataset:
    """The images that the README tries the models on must be new to them."""
    samples = {
        (255 - read_picture(path)).tobytes() for path in load_dataset(SAMPLES / "test").images
    }
    return data.take(at for at, image in enumerate(data.images) if image.tobytes() not in samples)
