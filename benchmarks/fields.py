"""Whole fields read by ocrpipe, and by RapidOCR or Tesseract.

python -m benchmarks.fields DATA [--peers PYTHON]

PYTHON is the interpreter of an environment with tesserocr, rapidocr and onnxruntime.
"""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import ocrpipe
from benchmarks import field_forms as forms
from benchmarks.cheques import cheque_fields
from benchmarks.common import argument_parser, load, print_table
from benchmarks.peers.engines import as_files, digits_of, read_with
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.runtime.arrays import Floats, Picture
from ocrpipe.tasks.alignment import align
from tools import fonts

Layout = Callable[[list[Floats], Generator], Picture]
PUNCTUATED = ["__.__", "___,__", "-__._", "+_.__", "$___.__", "_,___.__", "__%", "_._%"]
PUNCTUATED += ["__/__/__", "_/__/____", "__.__.____", "____-__-__", "__:__", "_:__", "__:__:__"]


class Trial(NamedTuple):
    name: str
    pictures: list[Picture]
    labels: list[str]
    length: int | None = None
    punctuated: bool = False
    model: str | None = None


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


def punctuated(
    digits: Dataset, count: int, handwritten: bool, seed: int = 0
) -> tuple[list[Picture], list[str]]:
    """Amounts, dates and times, in one writer's digits or in a font that no model trained on."""
    rng, writers, labels = (
        np.random.default_rng(seed),
        np.array(digits.writers),
        np.array(digits.labels),
    )
    faces, pictures, texts = fonts.find(fonts.LATIN_UNSEEN), [], []
    while len(texts) < count:
        text = re.sub("_", lambda _: str(rng.integers(10)), rng.choice(PUNCTUATED))
        own = writers == rng.choice(writers)
        if handwritten and set(labels[own]) >= set(digits_of(text)):
            rows = {c: np.flatnonzero(own & (labels == c)) for c in digits_of(text)}
            inks = {c: [1 - digits.images[at] / np.float32(255) for at in rows[c]] for c in rows}
            line = forms.with_marks(text, inks, rng)
        elif not handwritten:
            line = forms.typeset(text, rng.choice(faces), rng)
        else:
            continue
        pictures.append(
            forms.grey_scan(forms.in_box(line, rng, frame=rng.choice(["box", "rule"])), rng)
        )
        texts.append(text)
    return pictures, texts


def printed_codes(count: int, seed: int = 0) -> tuple[list[Picture], list[str]]:
    """Capitals and digits, but for I and O, which most codes leave out."""
    rng, faces = np.random.default_rng(seed), fonts.find(fonts.LATIN_UNSEEN)
    signs = list("0123456789" * 2 + "ABCDEFGHJKLMNPQRSTUVWXYZ")
    texts = ["".join(rng.choice(signs, rng.integers(5, 9))) for _ in range(count)]
    lines = (forms.typeset(text, rng.choice(faces), rng) for text in texts)
    return [forms.grey_scan(forms.in_box(line, rng, 3), rng) for line in lines], texts


def tally_fields(folder: Path, part: str) -> Dataset:
    fields = load_dataset(folder / "tally" / f"fields-{part}.csv")
    return replace(fields, images=list(map(read_picture, fields.images)))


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
    for name, by_hand in (("handwritten", True), ("printed", False)):
        pictures, texts = punctuated(digits, count, by_hand, seed=tune)
        yield Trial(f"amounts, dates and times, {name}", pictures, texts, punctuated=True)
    yield Trial("printed codes", *printed_codes(count, tune), model="alphanumeric")


def real_trials(folder: Path, tune: bool) -> Iterator[Trial]:
    cheques = cheque_fields(folder, half=0 if tune else 1)
    yield Trial("cheque amounts", cheques.images, cheques.labels)
    # Below 100, a leading zero may be a cross or nothing.
    tally = tally_fields(folder, "train" if tune else "test")
    tally = tally.take(at for at, label in enumerate(tally.labels) if int(label) >= 100)
    yield Trial("photographed counts of 100 and more", tally.images, tally.labels, 3)


def read_own(trial: Trial, model: str, files: list[str]) -> list[str]:
    allow = "0-9A-Z" if trial.model else None
    read = partial(
        ocrpipe.recognize_fields,
        ocrpipe.load(trial.model or model),
        length=trial.length,
        allow=allow,
    )
    read(files[:10])
    start = time.process_time()
    results = read(files, jobs=1)
    seconds = time.process_time() - start
    answers = [result.text if trial.punctuated else result.label for result in results]
    accepted = np.equal([result.status for result in results], "accepted")
    wrong = np.not_equal(answers, trial.labels)[accepted].sum() / max(accepted.sum(), 1)
    return [*scores(answers, seconds, trial.labels), f"{accepted.mean():.1%}", f"{wrong:.1%}"]


def read_peer(trial: Trial, python: str, engine: str, files: list[str]) -> list[str]:
    texts, seconds = read_with(python, engine, files)
    answers = texts if trial.punctuated or trial.model else list(map(digits_of, texts))
    return [*scores(answers, seconds, trial.labels), "", ""]


def scores(read: list[str], seconds: float, labels: list[str]) -> list[str]:
    pairs = list(zip(labels, read, strict=True))
    edits = sum(truth != guess for pair in pairs for truth, guess in align(*pair))
    right = np.mean([truth == guess for truth, guess in pairs])
    return [f"{right:.1%}", f"{edits / sum(map(len, labels)):.1%}", f"{len(read) / seconds:.0f}"]


def rows_of(trial: Trial, model: str, peers: str | None, engines: list[str]) -> Iterator[list[str]]:
    with as_files(trial.pictures) as files:
        yield [f"{trial.name} ({len(files)})", "ocrpipe", *read_own(trial, model, files)]
        for engine in engines if peers else ():
            yield ["", engine, *read_peer(trial, peers, engine, files)]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="digits")
    parser.add_argument("--peers", metavar="PYTHON")
    parser.add_argument("--engines", nargs="+", default=["RapidOCR"], help="Tesseract too")
    parser.add_argument("--count", type=int, default=300, help="made-up fields of each kind")
    parser.add_argument("--tune", action="store_true", help="leave the test images alone")
    options = parser.parse_args()
    every = chain(
        real_trials(options.data, options.tune), trials(options.data, options.count, options.tune)
    )
    print_table(
        [
            "fields",
            "reader",
            "wholly right",
            "character errors",
            "a second",
            "accepted",
            "of those wrong",
        ],
        (
            row
            for trial in every
            for row in rows_of(trial, options.model, options.peers, options.engines)
        ),
    )


if __name__ == "__main__":
    main()
