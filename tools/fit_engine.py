"""Fit how much our reader and an engine each count, on the training parts of the real fields.

python -m tools.fit_engine DATA ENGINE.onnx
"""

import json
from dataclasses import asdict, replace
from pathlib import Path

import ocrpipe
from ocrpipe.fields.engine.source import CANDIDATES, USUAL_WEIGHTS, EngineSource
from ocrpipe.fields.readers import own_reader
from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images import read_picture
from ocrpipe.labels.spelling import bare
from ocrpipe.pipeline.engine_fit import Candidates, ReaderWeights
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.runtime.parallel import thread_map, using_cores
from tools.data_sets import argument_parser

_NUMBERS = ("receipt-amounts", "clinic-cells", "lcd-windows")
_MOST_OF_A_SET = 400
_EVEN = ReaderWeights(own=0.7, engine=0.7, own_floor=-6, engine_floor=-6)


def candidates(folder: Path, name: str, model: str, engine: str) -> list[tuple[Candidates, str]]:
    data, reading = load_dataset(folder / "fields" / name / "train.csv"), ocrpipe.load(model)
    options = RecognitionOptions(top=CANDIDATES, punctuation=model == "digits", engine=engine)
    if model == "alphanumeric":  # as for plates, of which no real set is at hand
        options, data = (
            replace(options, allow="0-9A-Z"),
            replace(data, labels=[*map(bare, data.labels)]),
        )
    own, source = own_reader(reading, None, options), EngineSource(reading, options)

    def read(row: int) -> tuple[Candidates, str]:
        picture = read_picture(data.images[row])
        return source.beside(own.hypotheses([picture])[0], picture).candidates, data.labels[row]

    # A small set is repeated, so that each source counts about alike.
    found = thread_map(read, range(min(len(data), _MOST_OF_A_SET)))
    return found * round(_MOST_OF_A_SET / len(found))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("engine")
    options = parser.parse_args()
    with using_cores(None):
        numbers = [
            each
            for name in _NUMBERS
            for each in candidates(options.data, name, "digits", options.engine)
        ]
        letters = candidates(options.data, "names", "upper", options.engine)
        codes = [
            each
            for name in (*_NUMBERS, "names")
            for each in candidates(options.data, name, "alphanumeric", options.engine)
        ]
    fitted = {"numbers": _EVEN.fit(*zip(*numbers, strict=True))}
    fitted["letters"] = fitted["numbers"].fit(*zip(*letters, strict=True))
    # Only here is our reader often lost where the engine is not. Elsewhere a handover accepted
    # fewer fields, and more wrong ones.
    fitted["codes"] = replace(fitted["letters"], handover=0.3).fit(*zip(*codes, strict=True))
    rounded = {
        kind: {name: round(x, 2) for name, x in asdict(each).items()}
        for kind, each in fitted.items()
    }
    # Saved models are read with these too, so a kind that has its weights keeps them.
    kept = json.loads(USUAL_WEIGHTS.read_text())
    USUAL_WEIGHTS.write_text(json.dumps(rounded | kept, indent=2) + "\n")
    print(rounded)


if __name__ == "__main__":
    main()
