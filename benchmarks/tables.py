"""What a sheet's own sums add to reading its tables, and what they cost. See docs/documents.md.

python -m benchmarks.tables DATA
"""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.random import Generator

import ocrpipe
from benchmarks.common import argument_parser, print_table
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.template.file import load_template
from ocrpipe.forms.template.layout import Template
from ocrpipe.forms.truth import load_truth
from ocrpipe.runtime.arrays import Bytes
from ocrpipe.runtime.parallel import using_cores
from ocrpipe.tasks.recognize import recognize
from tools.data_sets import load
from tools.drawn_forms import Paper, curved, write_template

_WIDTH, _HEIGHT, _LEFT, _TOP = 104, 46, 50, 150  # of a cell, and where the first one lies
_PAGES, _MISADDED = 40, 0.08
_BINS = (0, 0.5, 0.9, 0.95, 0.99, 1)


class Ledger:
    """A ruled table of numbers below 100, with the sums of its rows and of its columns."""

    def __init__(self, rows: int, columns: int, digits: dict) -> None:
        self._shape, self._digits = (rows, columns), digits
        size = _WIDTH * (columns + 1), _HEIGHT * (rows + 1)
        self._blank = Paper(1, size[0] + 2 * _LEFT, size[1] + 2 * _TOP)
        self._blank.box([_LEFT, _TOP, *size], columns + 1, rows + 1)

        def table(left: int, top: int, across: int, down: int) -> dict:
            box = [_LEFT + left * _WIDTH, _TOP + top * _HEIGHT, across * _WIDTH, down * _HEIGHT]
            return {
                "box": box,
                "table": {"rows": down, "columns": across},
                "type": "number",
                "decimals": 0,
            }

        fields = {
            "cell": table(0, 0, columns, rows),
            "row": table(columns, 0, 1, rows) | {"sum_of": "cell"},
            "column": table(0, rows, columns, 1) | {"sum_of": "cell"},
        }
        with tempfile.TemporaryDirectory() as folder:
            self.template = load_template(write_template(Path(folder), [self._blank], fields))

    def filled(self, rng: Generator) -> tuple[Bytes, dict[str, str], list[str]]:
        """A page, what is written on it, and the totals that its writer got wrong."""
        cells, page = rng.integers(0, 100, self._shape), self._blank.copy()
        values = [*cells.ravel(), *cells.sum(axis=1), *cells.sum(axis=0)]
        written, misadded = {}, []
        for name, value in zip(self.template.names, values, strict=True):
            if not name.startswith("cell") and rng.random() < _MISADDED:
                value = abs(
                    value + rng.choice([-1, 1]) * rng.choice([1, 10, 100, rng.integers(2, 60)])
                )
                misadded.append(name)
            written[name] = str(value)
            page.write(str(value), self.template.region_of[name].box_of(name), rng, 0, self._digits)
        return curved(page.grey, 4, 0.01), written, misadded


def readers(template: Template) -> Iterator[tuple[str, FormReader]]:
    for label, each in (("without", replace(template, sums=())), ("with", template)):
        yield label, FormReader(Cutter(each), ocrpipe.load())


def answers(reader: FormReader, pages: list, truths: list[dict]) -> dict[tuple[int, str], tuple]:
    """Each field's confidence, whether it is right, and whether it is accepted.

    Empty fields flatter, so they count only if they are accepted and wrong.
    """
    rows = chain.from_iterable(recognize(reader, pages))
    return {
        (number, each.name): (each.answer.confidence, each.right, each.answer.status == "accepted")
        for number, (row, truth) in enumerate(zip(rows, truths, strict=True))
        for each in reader.compare(row, truth)
        if each.truth or not (each.right or each.answer.reason)
    }


def summary(found: dict) -> list[str]:
    _, right, accepted = np.array(list(found.values())).T
    return [
        f"{len(right):,}",
        f"{right.mean():.1%}",
        f"{accepted.mean():.1%}",
        f"{accepted @ (1 - right):.0f}",
    ]


def main() -> None:
    data = argument_parser(__doc__).parse_args().data
    real, rng = load(data, "nist-digits", "test"), np.random.default_rng(0)
    inks = np.abs(np.asarray(real.images, np.float32) - real.images[0][0, 0]) / 255
    digits = {label: inks[np.array(real.labels) == label] for label in set(real.labels)}
    ledger, card = Ledger(8, 5, digits), data / "forms" / "score-card"
    pages, truths, misadded = zip(*(ledger.filled(rng) for _ in range(_PAGES)), strict=True)
    rows, template = [], load_template(card / "form.yaml")
    truth = load_truth(template, card / "truth.csv")
    for label, reader in readers(template):
        rows.append(["`score-card`", label, *summary(answers(reader, truth.images, truth.labels))])
    for label, reader in readers(ledger.template):
        rows.append(["drawn", label, *summary(found := answers(reader, list(pages), list(truths)))])
    print_table(["table", "sums", "cells", "right", "accepted", "wrong among those"], rows)

    slips = [found[number, name] for number, names in enumerate(misadded) for name in names]
    taken = sum(accepted for *_, accepted in slips)
    print(f"\nOf {len(slips)} totals that were added wrongly, {taken} are accepted.")
    confidence, right, _ = np.array(list(found.values())).T
    bins = np.digitize(confidence, _BINS[1:-1])
    print_table(
        ["confidence, with sums", "cells", "mean", "right"],
        [
            [
                f"{_BINS[at]} to {_BINS[at + 1]}",
                f"{own.sum():,}",
                f"{confidence[own].mean():.1%}",
                f"{right[own].mean():.1%}",
            ]
            for at in np.unique(bins)
            for own in [bins == at]
        ],
    )

    ledger, seconds = Ledger(25, 16, digits), {"with": [], "without": []}
    page, both = ledger.filled(rng)[0], list(readers(ledger.template))
    with using_cores(1):
        for label, reader in both * 3:
            started = time.process_time()
            reader.read([page])
            seconds[label].append(time.process_time() - started)
    ratio = min(seconds["with"]) / min(seconds["without"])
    print(f"\n400 cells take {ratio:.2f} times as long with sums both ways as without.")


if __name__ == "__main__":
    main()
