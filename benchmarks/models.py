"""Test error of the built-in models.

python -m benchmarks.models DATA [NAME...]
"""

import string
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import ocrpipe
from benchmarks.cheques import cheque_digits
from benchmarks.common import FIGURES, argument_parser, figures, load, print_table
from ocrpipe import Dataset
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


def tight(image: np.ndarray, size: tuple[int, int] | None = None) -> np.ndarray:
    """Cropped to the ink, and scaled to `size`, or else to 16 pixels on its longer side."""
    left, top, width, height = cv2.boundingRect(image)
    kept = [max(1, round(side * 16 / max(width, height))) for side in (width, height)]
    crop = image[top : top + height, left : left + width]
    return cv2.resize(crop, size or kept, interpolation=cv2.INTER_AREA)


MNIST_FORMS = {
    "inverted": lambda image: 255 - image,
    "enlarged four times": lambda image: cv2.resize(image, None, fx=4, fy=4),
    "cropped tight, 16 pixels high": tight,
    "cropped tight, stretched to 16 x 16": partial(tight, size=(16, 16)),
}


def test_sets(name: str, labels: Sequence[str], folder: Path) -> Iterator[tuple[str, Dataset]]:
    def known(data: Dataset) -> Dataset:
        return data.take(np.flatnonzero(np.isin(data.labels, labels)))

    for data in HANDWRITING[name]:
        yield data, load(folder, data, "test")
    if name == "digits":
        mnist = load(folder, "mnist", "test")
        for form, change in MNIST_FORMS.items():
            yield f"mnist {form}", replace(mnist, images=list(map(change, mnist.images)))
        yield "cheque digits", cheque_digits(folder, half=1)
    if name in ("digits", "upper", "lower"):
        yield "spanish-letters", known(load(folder, "spanish-letters", name))
    if name != "arabic":
        yield "digilets", known(load(folder, "digilets", "test"))
        yield "print", Specimens(fonts.find(fonts.LATIN_UNSEEN), labels, 1, variation=0).dataset()


def _rows(folder: Path, names: Sequence[str]) -> Iterator[list[str]]:
    for name in names:
        model = ocrpipe.load(name)
        for title, data in test_sets(name, model.labels, folder):
            results = model.recognize(data.images)
            blanks = sum(result.reason == "blank" for result in results)
            yield [name, title, *figures(results, data.labels), str(blanks)]
            if name == "alphanumeric" and title in _KINDS:
                results = model.recognize(data.images, allow=_KINDS[title])
                yield [name, f"{title} with --allow", *figures(results, data.labels)]


def _with_a_tilde(folder: Path, name: str) -> str:
    data = load(folder, "spanish-letters", name)
    results = ocrpipe.load(name).recognize(
        data.take(np.flatnonzero(np.isin(data.labels, ["Ñ", "ñ"]))).images
    )
    accepted = sum(result.status == "accepted" for result in results)
    plain = sum(result.label in ("N", "n") for result in results)
    return f"{name}, {len(results)} Ñ: {accepted} accepted, {plain} with the plain letter as guess"


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("names", nargs="*", default=list(HANDWRITING), metavar="NAME")
    options = parser.parse_args()
    print_table(["model", "test data", *FIGURES, "blank"], _rows(options.data, options.names))
    for letters in sorted({"upper", "lower"} & set(options.names)):
        print(_with_a_tilde(options.data, letters))
