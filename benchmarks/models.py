"""Test error of the built-in models.

python -m benchmarks.models DATA
"""

import string
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

import ocrpipe
from benchmarks.cheques import cheque_digits
from benchmarks.common import argument_parser, error_rate, load, print_table
from ocrpipe import Recognizer
from ocrpipe.synth import Specimens
from tools import fonts

HANDWRITING = {
    "digits": ["mnist", "nist-digits"],
    "upper": ["nist-upper"],
    "lower": ["nist-lower"],
    "alphanumeric": ["nist-digits", "nist-upper", "nist-lower"],
    "arabic": ["ahcd"],
}
_KINDS = {
    "nist-digits": string.digits,
    "nist-upper": string.ascii_uppercase,
    "nist-lower": string.ascii_lowercase,
}


def figures(name: str, model: Recognizer, folder: Path) -> Iterator[tuple[str, float]]:
    for data in HANDWRITING[name]:
        test = load(folder, data, "test")
        yield data, error_rate(model, test)
        if name == "alphanumeric":
            told = ocrpipe.evaluate(model, test, allow=_KINDS[data])
            yield f"{data} with --allow", 1 - told.accuracy
    if name == "digits":
        yield "swiss-digits", error_rate(model, load(folder, "swiss-digits", "test"))
        yield "cheque digits", error_rate(model, cheque_digits(folder))
    if name != "arabic":
        traces = load(folder, "digilets", "test")
        known = traces.take(np.flatnonzero(np.isin(traces.labels, model.labels)))
        yield "digilets", error_rate(model, known)
        unseen = Specimens(fonts.find(fonts.LATIN_UNSEEN), model.labels, 1, variation=0).dataset()
        yield "print in unseen fonts", error_rate(model, unseen)


def _tight_and_small(image: np.ndarray) -> np.ndarray:
    left, top, width, height = cv2.boundingRect(image)
    size = [max(1, round(side * 16 / max(width, height))) for side in (width, height)]
    return cv2.resize(
        image[top : top + height, left : left + width], size, interpolation=cv2.INTER_AREA
    )


def _rows(folder: Path) -> Iterator[list[str]]:
    for name in HANDWRITING:
        for data, error in figures(name, ocrpipe.load(name), folder):
            yield [name, data, f"{error:.2%}"]
    model, test = ocrpipe.load("digits"), load(folder, "mnist", "test")
    for form, change in {
        "inverted": lambda image: 255 - image,
        "enlarged four times": lambda image: cv2.resize(image, None, fx=4, fy=4),
        "cropped tight, 16 pixels": _tight_and_small,
    }.items():
        changed = replace(test, images=list(map(change, test.images)))
        yield ["digits", f"mnist {form}", f"{error_rate(model, changed):.2%}"]


if __name__ == "__main__":
    print_table(["model", "test data", "error"], _rows(argument_parser(__doc__).parse_args().data))
