"""How often each form of an image gets the label of the clean one, with no option set.

python -m benchmarks.forms DATA
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import ocrpipe
from benchmarks.common import argument_parser, load, print_table
from benchmarks.image_forms import EMPTY_FORMS, FILE_FORMS, PICTURE_FORMS, Form, printed, scanned
from ocrpipe import Recognizer
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.runtime.arrays import Floats

SETS = {"digits": "mnist", "upper": "nist-upper", "arabic": "ahcd"}
LARGE_FRAMES = 50  # each takes a tenth of a second to make


def clean_inks(folder: Path, name: str, part: str, count: int) -> list[Floats]:
    images = np.asarray(load(folder, name, part).images)
    inks = images[np.random.default_rng(0).permutation(len(images))[:count]] / np.float32(255)
    inks = 1 - inks if inks.mean() > 0.5 else inks
    return [ink / ink.max() for ink in inks if ink.max() > 0.2]


def in_form(form: Form, inks: Sequence[Floats], folder: Path) -> Iterator[ImageSource]:
    rng = np.random.default_rng(0)
    for number, ink in enumerate(inks):
        image = form(ink, rng)
        if isinstance(image, bytes):
            path = folder / f"{number}.PNG"  # mostly the wrong suffix, and in capitals
            path.write_bytes(image)
            yield path
        else:
            yield image


def labels_in_form(model: Recognizer, form: Form, inks: Sequence[Floats]) -> np.ndarray:
    with TemporaryDirectory() as folder:
        images = in_form(form, inks, Path(folder))
        return np.array([model.recognize([image])[0].label for image in images])


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--models", nargs=3, default=list(SETS), metavar="MODEL")
    parser.add_argument("--count", type=int, default=1500, help="characters of each alphabet")
    parser.add_argument("--tune", action="store_true", help="leave the test images alone")
    options = parser.parse_args()
    models = [ocrpipe.load(name) for name in options.models]
    part = "train" if options.tune else "test"
    sets = [clean_inks(options.data, name, part, options.count) for name in SETS.values()]
    references = [
        labels_in_form(model, lambda ink, rng: printed(scanned(ink)), inks)
        for model, inks in zip(models, sets, strict=True)
    ]

    def same_label(name: str, form: Form) -> Iterator[str]:
        count = LARGE_FRAMES if "megapixel" in name else None
        for model, inks, clean in zip(models, sets, references, strict=True):
            yield f"{np.mean(labels_in_form(model, form, inks[:count]) == clean[:count]):.1%}"

    def blank(name: str) -> Iterator[str]:
        nothing = [np.zeros((1, 1), np.float32)] * 100
        for model in models:
            yield f"{np.mean(labels_in_form(model, PICTURE_FORMS[name], nothing) == ''):.0%}"

    forms = FILE_FORMS | PICTURE_FORMS
    print_table(["same label", *SETS], ([name, *same_label(name, forms[name])] for name in forms))
    print_table(["empty, and `blank`", *SETS], ([name, *blank(name)] for name in EMPTY_FORMS))


if __name__ == "__main__":
    main()
