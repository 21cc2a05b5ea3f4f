"""Time and memory as the files, the samples and the classes multiply.

python -m benchmarks.scale DATA
"""

import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.chinese import FONTS, common_characters, find_fonts
from benchmarks.common import argument_parser, load, print_table
from benchmarks.processes import OCRPIPE, Run, run, write_files
from ocrpipe import Dataset
from ocrpipe.synth import Specimens
from tools.fonts import ROOT


def _row(name: str, done: Run, base: Run | None = None, error: str = "") -> list[str]:
    ratios = (
        f"{done.seconds / base.seconds:.1f}, {done.megabytes / base.megabytes:.2f}" if base else ""
    )
    return [name, f"{done.seconds:.1f} s", f"{done.megabytes:,.0f} MB", ratios, error]


def files(mnist: Dataset, scratch: Path) -> Iterator[list[str]]:
    few, many = write_files(np.asarray(mnist.images), scratch / "few"), scratch / "many"
    many.mkdir()
    for name in os.listdir(few):
        for copy in range(10):
            os.link(few / name, many / f"{copy}-{name}")
    _, base, large = (
        run(*OCRPIPE, "recognize", f, "-o", scratch / "out.csv") for f in (few, few, many)
    )
    yield _row("`recognize`, 60,000 files", base)
    yield _row("`recognize`, 600,000 files in one folder", large, base)


def samples(mnist: Dataset, scratch: Path) -> Iterator[list[str]]:
    base = None
    for copies in (1, 10):
        _save(mnist.take(np.tile(np.arange(len(mnist)), copies)), scratch / "train.npz")
        done = run(*OCRPIPE, "train", scratch / "train.npz", "-o", scratch / "model.ocrp")
        yield _row(f"`train`, {copies * len(mnist):,} images", done, base)
        base = done


def classes(_mnist: Dataset, scratch: Path) -> Iterator[list[str]]:
    drawn = Specimens(find_fonts(ROOT), common_characters(3755), copies=2).dataset()
    _save(drawn.take(range(0, len(drawn), 2)), scratch / "train.npz")
    _save(drawn.take(range(1, len(drawn), 2)), scratch / "test.npz")
    done = run(*OCRPIPE, "train", scratch / "train.npz", "-o", scratch / "model.ocrp")
    report = run(*OCRPIPE, "evaluate", scratch / "test.npz", "-m", scratch / "model.ocrp", "--json")
    error = f"{1 - json.loads(report.output)['accuracy']:.2%}"
    yield _row(f"`train`, 3,755 Chinese classes in {len(FONTS)} fonts", done, error=error)


def _save(data: Dataset, path: Path) -> None:
    np.savez(path, images=data.images, labels=data.labels)


PARTS = {part.__name__: part for part in (files, samples, classes)}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    digits = load(options.data, "mnist", "train")
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["run", "time", "peak memory", "ratios to the row above", "test error"],
            (row for part in options.parts for row in PARTS[part](digits, Path(folder))),
        )
