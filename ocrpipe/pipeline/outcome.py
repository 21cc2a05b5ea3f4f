"""What training and calibration hand back, and how they speak of their data."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ocrpipe.arrays import Ints
from ocrpipe.io.datasets import Dataset
from ocrpipe.pipeline.recognizer import Recognizer


@dataclass(frozen=True)
class Outcome:
    """A new model, with what the user should hear about its data."""

    model: Recognizer
    unreadable: list[str] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def writer_numbers(dataset: Dataset, rows: Ints) -> Ints | None:
    if not dataset.writers:
        return None
    return np.unique([dataset.writers[row] for row in rows.tolist()], return_inverse=True)[1]


def label_numbers(texts: Sequence[str], labels: Sequence[str]) -> Ints:
    number = {label: position for position, label in enumerate(labels)}
    return np.array([number.get(text, -1) for text in texts], np.int64)


def short_name(dataset: Dataset) -> str:
    """Enough to recognize the data by, without putting the user's folders into a shared model."""
    paths = (os.path.normpath(name).split(os.sep) for name in dataset.name.split(" + "))
    return " + ".join("/".join(parts[-2:]) for parts in paths) if dataset.name else "arrays"


def listed(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - 10:,} more" if len(labels) > 10 else ""
    return ", ".join(f"'{label}'" for label in labels[:10]) + more
