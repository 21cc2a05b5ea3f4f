"""Real photographs of single characters, beside RapidOCR and a small CNN.

python -m benchmarks.photos DATA [--parts built-in trained] [--peers PYTHON] [--cnn]

PYTHON is the interpreter of an environment with rapidocr; --cnn needs PyTorch in this one.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

import ocrpipe
from benchmarks.common import FIGURES, argument_parser, figures, load, print_table
from benchmarks.peers.engines import as_files, digits_of, read_with
from ocrpipe import Dataset, Recognizer
from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images import read_picture

DIGIT_SETS = ["sudoku", "meter-wheels", "meter-lcd"]
TRAINED_SETS = ["sudoku", "meter-wheels", "exam-marks"]
_CNN_SIDE, _CNN_SHOWN = 32, 100_000


def photographs(folder: Path, name: str, part: str) -> Dataset:
    data = load_dataset(folder / "photos" / name / f"{part}.csv")
    return replace(data, images=list(map(read_picture, data.images)))


def empty_cells(folder: Path) -> list[np.ndarray]:
    return list(map(read_picture, sorted((folder / "photos" / "sudoku-empty").glob("*.png"))))


def read(model: Recognizer, data: Dataset) -> list[str]:
    return figures(model.recognize(data.images), data.labels)


def of_empty_cells(model: Recognizer, folder: Path) -> str:
    results = model.recognize(empty_cells(folder))
    accepted = np.mean([result.status == "accepted" for result in results])
    not_blank = np.mean([result.reason != "blank" for result in results])
    return f"{len(results)} empty cells: {accepted:.2%} accepted, {not_blank:.2%} not blank"


def built_in(folder: Path, model: Recognizer, peers: str | None) -> Iterator[list[str]]:
    for name in DIGIT_SETS:
        data = photographs(folder, name, "test")
        row = [f"{name} ({len(data):,})", *read(model, data)]
        if peers:
            with as_files(data.images) as files:
                texts, theirs = read_with(peers, "RapidOCR", files)
            started = time.process_time()
            model.recognize(data.images, jobs=1)
            ratio = theirs / (time.process_time() - started)
            error = np.not_equal(list(map(digits_of, texts)), data.labels).mean()
            row += [f"{error:.2%}", f"{ratio:.0f}"]
        yield row
    yield ["swiss-digits", *read(model, load(folder, "swiss-digits", "test"))]


def trained(folder: Path, pipeline: str, with_cnn: bool) -> Iterator[list[str]]:
    mnist = load(folder, "mnist", "train")
    ocrpipe.train(photographs(folder, "sudoku", "train").take(range(60)), pipeline)  # to compile
    started = time.perf_counter()
    of_clean = ocrpipe.train(mnist, pipeline)
    unit = time.perf_counter() - started
    for name in TRAINED_SETS:
        train, test = (photographs(folder, name, part) for part in ("train", "test"))
        started = time.perf_counter()
        model = ocrpipe.train(train, pipeline)
        row = [name, *read(model, test), f"{(time.perf_counter() - started) / unit:.1f}"]
        yield row + ([_cnn_error(train, test)] if with_cnn else [])
    for name in DIGIT_SETS:
        data = photographs(folder, name, "test")
        yield [f"{name}, after training on MNIST ({unit:.0f} s)", *read(of_clean, data)]
    yield [of_empty_cells(of_clean, folder)]


def _cnn_error(train: Dataset, test: Dataset) -> str:
    from benchmarks.peers import cnn

    def prepared(data: Dataset) -> np.ndarray:
        greys = (p if p.ndim == 2 else cv2.cvtColor(p, cv2.COLOR_RGB2GRAY) for p in data.images)
        small = (cv2.resize(g, (_CNN_SIDE,) * 2, interpolation=cv2.INTER_AREA) for g in greys)
        return np.stack([cv2.normalize(g, None, 0, 255, cv2.NORM_MINMAX) for g in small])

    cnn.FEWEST_SHOWN = _CNN_SHOWN
    predict, _ = cnn.train("tuned", prepared(train), np.array(train.labels))
    return f"{np.mean(predict(prepared(test)) != test.labels):.2%}"


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", default=["built-in", "trained"])
    parser.add_argument("--model", default="digits")
    parser.add_argument("--pipeline", default="default")
    parser.add_argument("--peers", metavar="PYTHON")
    parser.add_argument("--cnn", action="store_true")
    options = parser.parse_args()
    if "built-in" in options.parts:
        model, peer = ocrpipe.load(options.model), ["RapidOCR's error", "times its speed"]
        header = ["test part", *FIGURES, *peer * bool(options.peers)]
        print_table(header, built_in(options.data, model, options.peers))
        print(of_empty_cells(model, options.data))
    if "trained" in options.parts:
        header = ["test part", *FIGURES, "times MNIST's training", *["CNN's error"] * options.cnn]
        print_table(header, trained(options.data, options.pipeline, options.cnn))


if __name__ == "__main__":
    main()
