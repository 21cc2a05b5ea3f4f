"""Measuring a tuned model against the one that it started from, on the same held-out images."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from ocrpipe.io.datasets import Dataset
from ocrpipe.pipeline.level import Validation
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.spreading import read_batches
from ocrpipe.rows import Row
from ocrpipe.synth import characters_of
from ocrpipe.tasks.seen import unseen_rows


class Baseline(NamedTuple):
    """How many of `total` held-out images were read right `before` and `after` training."""

    total: int
    before: int
    after: int


def baseline_of(start: Reader, validation: Validation) -> Baseline:
    """Images that the start trained on are left out, since it would win on them unfairly."""
    rows = unseen_rows(start.model, validation.dataset)
    dataset = validation.dataset.take(rows)
    read = chain.from_iterable(read_batches(start.read, start.batches(dataset.images)))

    def is_right(row: Row, truth: str) -> bool:
        return bool(row.answers) and all(each.right for each in start.compare(row, truth))

    before = sum(map(is_right, read, dataset.labels))
    return Baseline(len(rows), before, int(np.sum(validation.right[rows])))


def labels_beyond(reader: Reader, dataset: Dataset) -> list[str]:
    """The characters in the data set's labels that `reader` cannot answer with."""
    wanted = set(dataset.labels)
    if reader.reads_strings:
        wanted = {each for label in wanted for each in characters_of("".join(label.split()))}
    return sorted(wanted - (reader.alphabet or wanted))
