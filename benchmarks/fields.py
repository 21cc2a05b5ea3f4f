"""Whole fields read by ocrpipe, and by Tesseract and RapidOCR.

python -m benchmarks.fields DATA [--peers PYTHON]

PYTHON is the interpreter of an environment with tesserocr, rapidocr and onnxruntime.
"""

import json
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image

import ocrpipe
from benchmarks import field_forms as forms
from benchmarks.cheques import cheque_fields
from benchmarks.common import argument_parser, load, print_table
from ocrpipe.arrays import Floats, Picture
from ocrpipe.io.datasets import Dataset
from ocrpipe.pipeline.recognizer import Recognizer
from ocrpipe.report.alignment import align

Layout = Callable[[list[Floats], Generator], Picture]


class Trial(NamedTuple):
    name: str
    pictures: list[Picture]
    labels: list[str]
    length: int | None = None


def boxed(touching: float, characters: list[Floats], rng: Generator) -> Picture:
    return forms.grey_scan(forms.in_box(forms.written(characters, rng, touching), rng), rng)


def heavy_form(characters: list[Floats], rng: Generator) -> Picture:
    sheet = forms.in_box(forms.written(characters, rng), rng, thickness=rng.integers(5, 8))
    return forms.black_and_white_scan(sheet, rng)


def celled(characters: list[Floats], rng: Generator) -> Picture:
    frame = rng.choice(["cells", "boxes", "comb"])
    return forms.grey_scan(forms.in_cells(characters, rng, frame), rng)


def slanted_amount(characters: list[Floats], rng: Generator) -> Picture:
    at = rng.integers(1, len(characters) + 1)
    marked = [*characters[:at], forms.punctuation(characters[at - 1], rng), *characters[at:]]
    line = forms.slanted(forms.written(marked, rng), rng.uniform(0.2, 0.5))
    return forms.grey_scan(forms.in_box(line, rng, frame="rule"), rng)


def made_up(
    digits: Dataset, layout: Layout, count: int, lengths: range, zoom: float = 4, seed: int = 0
) -> tuple[list[Picture], list[str]]:
    """Fields of one writer's digits each."""
    rng, writers = np.random.default_rng(seed), np.array(digits.writers)
    pictures, labels = [], []
    for writer in rng.choice(writers, count):
        rows = rng.choice(np.flatnonzero(writers == writer), rng.choice(lengths))
        inks = [forms.enlarged(1 - digits.images[row] / np.float32(255), zoom) for row in rows]
        pictures.append(layout(inks, rng))
        labels.append("".join(digits.labels[row] for row in rows))
    return pictures, labels


def trials(folder: Path, count: int, tune: bool) -> Iterator[Trial]:
    digits, five = load(folder, "nist-digits", "train" if tune else "test"), range(5, 6)
    make = partial(made_up, digits, count=count)
    yield Trial("five digits in a box, apart", *make(partial(boxed, 0), lengths=five), 5)
    yield Trial("the same, a fifth touching", *make(partial(boxed, 0.2), lengths=five), 5)
    yield Trial("2 to 10 digits, heavy box, 1-bit", *make(heavy_form, lengths=range(2, 11), zoom=5))
    yield Trial("3 to 7 digits in cells or combs", *make(celled, lengths=range(3, 8)))
    yield Trial("3 to 7 slanted, with punctuation", *make(slanted_amount, lengths=range(3, 8)))
    cheques = cheque_fields(folder, half=0 if tune else 1)
    yield Trial("cheque amounts", cheques.images, cheques.labels)


def read_own(model: Recognizer, length: int | None, files: list[str]) -> tuple[list[str], float]:
    ocrpipe.recognize_fields(model, files[:10], length=length)
    start = time.process_time()
    results = ocrpipe.recognize_fields(model, files, length=length, jobs=1)
    return [result.label for result in results], time.process_time() - start


def read_peer(python: str, engine: str, files: list[str]) -> tuple[list[str], float]:
    script = Path(__file__).with_name("peers") / "line_engines.py"
    run = subprocess.run([python, script, engine, *files], check=True, stdout=subprocess.PIPE)
    answer = json.loads(run.stdout.splitlines()[-1])
    return answer["labels"], answer["seconds"]


def scores(read: list[str], seconds: float, labels: list[str]) -> list[str]:
    pairs = list(zip(labels, read, strict=True))
    edits = sum(truth != guess for pair in pairs for truth, guess in align(*pair))
    right = np.mean([truth == guess for truth, guess in pairs])
    return [f"{right:.1%}", f"{edits / sum(map(len, labels)):.1%}", f"{len(read) / seconds:.0f}"]


def rows_of(trial: Trial, model: Recognizer, peers: str | None) -> Iterator[list[str]]:
    engines = {"ocrpipe": partial(read_own, model, trial.length)}
    if peers:
        engines |= {name: partial(read_peer, peers, name) for name in ("Tesseract", "RapidOCR")}
    with TemporaryDirectory() as folder:
        files = [f"{folder}/{number}.png" for number in range(len(trial.pictures))]
        for picture, file in zip(trial.pictures, files, strict=True):
            Image.fromarray(picture).save(file, compress_level=1)
        for number, (engine, read) in enumerate(engines.items()):
            name = "" if number else f"{trial.name} ({len(files)})"
            yield [name, engine, *scores(*read(files), trial.labels)]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="digits")
    parser.add_argument("--peers", metavar="PYTHON")
    parser.add_argument("--count", type=int, default=300, help="made-up fields of each kind")
    parser.add_argument("--tune", action="store_true", help="leave the test images alone")
    options = parser.parse_args()
    model = ocrpipe.load(options.model)
    every = trials(options.data, options.count, options.tune)
    print_table(
        ["fields", "reader", "wholly right", "character errors", "fields a second"],
        (row for trial in every for row in rows_of(trial, model, options.peers)),
    )


if __name__ == "__main__":
    main()
