"""What the benchmarks share: the data folder, validation splits and Markdown tables."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.pipeline.folds import assign_folds
from ocrpipe.pipeline.recognizer import Recognizer


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of data sets (see docs/benchmarks.md)")
    return parser


def load(folder: Path, name: str, part: str) -> Dataset:
    return load_dataset(folder / name / f"{part}.npz")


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


def error_rate(model: Recognizer, dataset: Dataset) -> float:
    results = model.recognize(dataset.images, no_reject=True)
    return float(
        np.mean([r.label != label for r, label in zip(results, dataset.labels, strict=True)])
    )


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is ready."""
    print()
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(map(str, row)) + " |")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
