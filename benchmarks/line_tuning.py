"""Brief against thorough tuning of the line network, on validation data.

python -m benchmarks.line_tuning DATA [SET...]
"""

import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

import ocrpipe
from benchmarks.cheques import cheque_fields
from benchmarks.common import argument_parser, load, print_table
from benchmarks.fields import tally_fields
from benchmarks.labelling import fields, some
from ocrpipe import Dataset
from ocrpipe.fields.tuning import BRIEF, THOROUGH
from ocrpipe.io.images import read_picture
from ocrpipe.normalize.view import grey_of

_LENGTH, _MOST_FIELDS = 3, 800


def in_rows(characters: Dataset) -> Dataset:
    """Strings of a script that the network does not know, under labels that it does not know."""
    chosen, names = some(characters, _LENGTH * _MOST_FIELDS), sorted(set(characters.labels))
    greys = (cv2.resize(grey_of(read_picture(each)), (40, 48)) for each in chosen.images)
    dark = [each if np.median(each) > 127 else 255 - each for each in greys]
    text = "".join(chr(ord("一") + names.index(label)) for label in chosen.labels)
    parts = [slice(at, at + _LENGTH) for at in range(0, len(text), _LENGTH)]
    pictures = [np.pad(np.hstack(dark[part]), 6, "edge") for part in parts]
    return Dataset(pictures, [text[part] for part in parts])


# Each with the numbers of fields to train on. The rest of its training part is read.
SETS: dict[str, tuple[Callable[[Path], Dataset], list[int]]] = {
    "tally": (lambda at: tally_fields(at, "train"), [30, 200]),
    "cheques": (lambda at: cheque_fields(at, 0), [80]),
    "clinic-cells": (lambda at: fields(at, "clinic-cells", "train"), [40, 300]),
    "names": (lambda at: fields(at, "names", "train"), [60]),
    "ahcd": (lambda at: in_rows(load(at, "ahcd", "train")), [200]),
}


def measure(folder: Path, name: str) -> Iterator[list[object]]:
    make, counts = SETS[name]
    data = some(make(folder), _MOST_FIELDS)
    for count in counts:
        row: list[object] = [name, count, len(data) - count]
        for settings in (THOROUGH, BRIEF):
            overrides = {f"fields.{key}": value for key, value in settings.items()}
            started = time.process_time()
            model = ocrpipe.train(data.take(range(count)), overrides=overrides, field=True)
            seconds = time.process_time() - started
            found = ocrpipe.evaluate(model, data.take(range(count, len(data))), field=True)
            shares = found.accuracy, 1 - found.rejection_rate, found.error_rate or 0
            row.append(", ".join([*(f"{each:.1%}" for each in shares), f"{seconds:.0f} s"]))
        yield row


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", default=list(SETS))
    given = parser.parse_args()
    warnings.simplefilter("ignore", ocrpipe.OcrpipeWarning)
    print("Wholly right, accepted, wrong among those, and CPU time.")
    rows = (row for name in given.sets for row in measure(given.data, name))
    print_table(["fields", "labelled", "read", "thorough", "brief"], rows)
