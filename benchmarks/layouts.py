"""Other people's forms, each read with its own template. See docs/forms.md.

python -m benchmarks.layouts DATA [LAYOUT...] [--mistakes] [--engine FILE.onnx]
"""

import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np

import ocrpipe
from benchmarks.common import argument_parser, print_table
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.reader import Comparison
from ocrpipe.tasks.levels import level_for

ONE_PAGE = ["survey", "questionnaire", "hotel-survey", "answer-card", "exam-sheet", "insurance"]
HARD = ["kyc", "tick-boxes", "vote-count"]
OTHERS = ["insurance/form-on-filled-page.yaml", "survey-duplex", "score-card"]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("layouts", nargs="*", default=[*ONE_PAGE, *HARD, *OTHERS], metavar="LAYOUT")
    parser.add_argument("--model", default="digits")
    parser.add_argument("--engine")
    parser.add_argument("--mistakes", "-m", action="count", help="list them; twice, rejections too")
    options, rows, shares = parser.parse_args(), [], {}
    warnings.simplefilter("ignore", ocrpipe.OcrpipeWarning)
    for layout in options.layouts:
        form = options.data / "forms" / layout
        found = _compared(form / "form.yaml" if form.is_dir() else form, options)
        # Empty fields flatter, but a wrong answer to one counts.
        written = [each for each in found if each.truth]
        wrong = sum(each.answer.status == "accepted" and not each.right for each in found)
        shares[layout] = np.mean([(e.right, e.answer.status == "accepted") for e in written], 0)
        rows.append([f"`{layout}`", f"{len(written)}", *_percents(shares[layout]), f"{wrong}"])
        for name, truth, answer, is_right, _ in found if options.mistakes else ():
            if not is_right or (answer.reason and options.mistakes > 1):
                said = f"{answer.label!r} for {truth!r}, {answer.confidence:.3f}"
                print(layout, name, said, answer.reason or "ACCEPTED")
    for title, layouts in (("the first six", ONE_PAGE), ("the next three", HARD)):
        if shares.keys() >= set(layouts):
            mean = np.mean([shares[each] for each in layouts], 0)
            rows.append([f"{title}, each alike", "", *_percents(mean), ""])
    print_table(["layout", "written fields", "right", "accepted", "wrong and accepted"], rows)


def _percents(shares: np.ndarray) -> list[str]:
    return [f"{each:.1%}" for each in shares]


def _compared(form: Path, options: Namespace) -> list[Comparison]:
    level = level_for(RecognitionOptions(form=form, engine=options.engine))
    reader, truth = level.reader(load_model(options.model)), level.load(form.with_name("truth.csv"))
    pairs = zip(reader.read(truth.images), truth.labels, strict=True)
    return [each for row, values in pairs for each in reader.compare(row, values)]


if __name__ == "__main__":
    main()
