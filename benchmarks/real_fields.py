"""Other people's fields, read by the built-in models and by RapidOCR. See docs/fields.md.

python -m benchmarks.real_fields DATA [--part train|test] [--peers PYTHON] [--engine FILE.onnx]

PYTHON is the interpreter of an environment with rapidocr and onnxruntime.
"""

import time
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ocrpipe
from benchmarks.cheques import cheque_fields
from benchmarks.common import argument_parser, print_table
from benchmarks.peers.engines import as_files, read_with
from ocrpipe.fields.readers import field_reader
from ocrpipe.forms.contents import with_type
from ocrpipe.forms.kinds.line import read_lines
from ocrpipe.forms.kinds.written import GUESSES
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.labels.alphabet import PUNCTUATION
from ocrpipe.labels.types import Number
from ocrpipe.normalize.view import grey_of
from ocrpipe.pipeline.options import RecognitionOptions

_MOST_TO_TUNE_ON = 600


class FieldSet(NamedTuple):
    name: str
    model: str = "digits"
    punctuation: bool = True

    def load(self, folder: Path, part: str) -> Dataset:
        """The cheques' first half stands for a training part."""
        if self.name == "cheques":
            return cheque_fields(folder, half=int(part == "test"))
        data = load_dataset(folder / "fields" / self.name / f"{part}.csv")
        data = data.take(range(min(len(data), _MOST_TO_TUNE_ON))) if part == "train" else data
        return replace(data, images=list(map(read_picture, data.images)))

    def label_of(self, text: str) -> str:
        """A peer's answer without what the labels cannot have."""
        if self.model == "upper":
            text = unicodedata.normalize("NFD", text.upper())
            return "".join(each for each in text if "A" <= each <= "Z")
        return "".join(
            each for each in text if each in "0123456789" + PUNCTUATION * self.punctuation
        )


SETS = [
    FieldSet("receipt-amounts"),
    FieldSet("clinic-cells"),
    FieldSet("lcd-windows"),
    FieldSet("names", "upper", punctuation=False),
    FieldSet("cheques", punctuation=False),
]
LEDGERS = FieldSet("notary-numbers")
"""`digits` has trained on these hands, so they do not count among the others."""


def read_own(
    fields: FieldSet, files: list[str], **options: Any
) -> tuple[list[ocrpipe.Result], float]:
    """The results, and the seconds that they took on one core."""
    model, options = ocrpipe.load(fields.model), options | {"punctuation": fields.punctuation}
    ocrpipe.recognize_fields(model, files[:20], jobs=1, **options)
    started = time.process_time()
    results = ocrpipe.recognize_fields(model, files, jobs=1, **options)
    return results, time.process_time() - started


def shares(right: np.ndarray, accepted: np.ndarray) -> list[str]:
    wrong = int((accepted & ~right).sum())
    return [
        f"{right.mean():.1%}",
        f"{accepted.mean():.1%}",
        f"{wrong / max(accepted.sum(), 1):.1%} ({wrong})",
    ]


def rows(folder: Path, part: str, peers: str | None, **options: Any) -> Iterator[list[str]]:
    every = []
    for fields in [*SETS, LEDGERS] if part == "test" else SETS:
        data = fields.load(folder, part)
        with as_files(data.images) as files:
            results, seconds = read_own(fields, files, **options)
            right = np.equal([result.label for result in results], data.labels)
            every.append((right, np.equal([result.status for result in results], "accepted")))
            row = [f"{fields.name} ({len(data)})", *shares(*every[-1])]
            if peers:
                texts, theirs = read_with(peers, "RapidOCR", files)
                their_right = np.equal(list(map(fields.label_of, texts)), data.labels)
                row += [f"{their_right.mean():.1%}", f"{seconds / theirs:.2f}"]
        yield row
        if fields == SETS[-1]:
            yield ["together", *shares(*map(np.concatenate, zip(*every, strict=True)))]
    yield _half_marks(folder, part, **options)


def _half_marks(
    folder: Path, part: str, min_confidence: float | None = None, **options: Any
) -> list[str]:
    """As a form reads `type: number, fractions: true`."""
    data, number = (
        load_dataset(folder / "photos" / "exam-marks" / f"{part}.csv"),
        Number(None, True),
    )
    asked = RecognitionOptions(pattern=number.pattern, top=GUESSES, **options)
    model = ocrpipe.load("digits")
    lines = read_lines(
        [grey_of(read_picture(each)) for each in data.images], field_reader(model, None, asked)
    )
    read = [with_type(each, number) for each in lines]
    accepted = [
        each.confidence >= (min_confidence or model.pipeline.rule.value) and not each.unfamiliar
        for each in read
    ]
    right = np.equal([each.label for each in read], data.labels)
    return [f"exam-marks ({len(data)})", *shares(right, np.array(accepted))]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--part", default="test", choices=["train", "test"])
    parser.add_argument("--peers", metavar="PYTHON")
    parser.add_argument("--engine", metavar="FILE.onnx")
    parser.add_argument("--min-confidence", type=float, metavar="P")
    parser.add_argument("--engine-below", type=float, metavar="P")
    options = parser.parse_args()
    header = ["fields", "wholly right", "accepted", "wrong among those"]
    header += ["RapidOCR right", "share of its time"] * bool(options.peers)
    reading = {name: vars(options)[name] for name in ("engine", "engine_below", "min_confidence")}
    print_table(header, rows(options.data, options.part, options.peers, **reading))


if __name__ == "__main__":
    main()
