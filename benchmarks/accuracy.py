"""Test error of `default`, `accurate` and the tuned CNN on real handwriting.

For a pipeline, the share accepted and the error among those follow the error.

python -m benchmarks.accuracy DATA [--sets mnist ahcd] [--contenders default few]
"""

import time
from pathlib import Path

import numpy as np

import ocrpipe
from benchmarks.common import argument_parser, error_rate, figures, load, per_class, print_table

SETS = ["mnist", "nist-upper", "nist-lower", "ahcd", "hmbd"]
CROPPED_FOR_THE_CNN = ("nist-upper", "nist-lower")  # a letter is a third of its frame high
FEW = (5, 10, 50)
_SPECIALISTS = Path(__file__).with_name("specialists.yaml")


def measure(contender: str, train: ocrpipe.Dataset, test: ocrpipe.Dataset) -> str:
    started = time.perf_counter()
    if contender == "few":
        return ", ".join(_figures(ocrpipe.train(per_class(train, count)), test) for count in FEW)
    if contender == "cnn":
        from benchmarks.peers import cnn

        crop = Path(train.name).parent.name in CROPPED_FOR_THE_CNN
        predict, _ = cnn.train("tuned", np.asarray(train.images), np.array(train.labels), crop)
        seconds = time.perf_counter() - started
        return f"{np.mean(predict(np.asarray(test.images)) != test.labels):.2%} ({seconds:.0f} s)"
    model = ocrpipe.train(train, _SPECIALISTS if contender == "specialists" else contender)
    seconds = time.perf_counter() - started
    if contender == "specialists":
        helped, combiner = error_rate(model, test), model.pipeline.branch.classifier
        kept = len(combiner.pairs_)
        combiner.mixtures_[:] = (1, 0)  # the same base, with its specialists silenced
        return f"{error_rate(model, test):.2%} to {helped:.2%} ({kept} pairs)"
    return f"{_figures(model, test)} ({seconds:.0f} s)"


def _figures(model: ocrpipe.Recognizer, test: ocrpipe.Dataset) -> str:
    return " / ".join(figures(model.recognize(test.images), test.labels))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--sets", nargs="+", default=SETS)
    parser.add_argument(
        "--contenders",
        nargs="+",
        default=["default", "accurate", "cnn", "few", "specialists"],
        help=f"pipelines, cnn, specialists, or few: default with {FEW} images a class",
    )
    options = parser.parse_args()

    def row(name: str) -> list[str]:
        train, test = (load(options.data, name, part) for part in ("train", "test"))
        return [name, *(measure(contender, train, test) for contender in options.contenders)]

    print_table(["data", *options.contenders], map(row, options.sets))


if __name__ == "__main__":
    main()
