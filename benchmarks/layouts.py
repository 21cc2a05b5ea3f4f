"""Other people's forms, each read with its own template. See docs/forms.md.

python -m benchmarks.layouts DATA [LAYOUT...] [--found] [--mistakes] [--engine FILE.onnx]
"""

import warnings
from pathlib import Path

import numpy as np

import ocrpipe
from benchmarks.common import argument_parser, print_table
from ocrpipe.forms.finding.page import find_fields
from ocrpipe.forms.kinds.marks import Marks
from ocrpipe.forms.registration.geometry import Box, Sheet
from ocrpipe.forms.template.file import load_template

ONE_PAGE = ["survey", "questionnaire", "hotel-survey", "answer-card", "exam-sheet", "insurance"]
BLANKS = ["survey", "questionnaire", "insurance"]
OTHERS = ["insurance/form-on-filled-page.yaml", "survey-duplex", "score-card"]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("layouts", nargs="*", default=[*ONE_PAGE, *OTHERS], metavar="LAYOUT")
    parser.add_argument("--model", default="digits")
    parser.add_argument("--engine")
    parser.add_argument("--found", action="store_true", help="also find the fields on the blanks")
    parser.add_argument("--mistakes", action="store_true", help="list the wrong answers")
    options, rows, shares = parser.parse_args(), [], []
    warnings.simplefilter("ignore", ocrpipe.OcrpipeWarning)
    for layout in options.layouts:
        form = options.data / "forms" / layout
        form = form / "form.yaml" if form.is_dir() else form
        truth = form.with_name("truth.csv")
        found = ocrpipe.evaluate(options.model, truth, form=form, engine=options.engine)
        wrong = sum(each.status == "accepted" for each in found.mistakes)
        right, accepted = found.correct / found.samples, found.accepted / found.samples
        rows.append(
            [f"`{layout}`", f"{found.samples}", f"{right:.1%}", f"{accepted:.1%}", f"{wrong}"]
        )
        shares += [(right, accepted)] * (layout in ONE_PAGE)
        for each in found.mistakes if options.mistakes else ():
            print(layout, each.field, repr(each.read_as), "for", repr(each.label), each.status)
    if len(shares) == len(ONE_PAGE):
        rows.append(
            ["the first six, each alike", "", *map("{:.1%}".format, np.mean(shares, 0)), ""]
        )
    print_table(["layout", "fields", "right", "accepted", "wrong among those"], rows)
    if options.found:
        print_table(
            ["blank", "boxes and combs found"],
            [_found(options.data / "forms" / each) for each in BLANKS],
        )


def _found(folder: Path) -> list[str]:
    """A comb needs its number of cells, and each option counts by itself."""
    template = load_template(folder / "form.yaml")
    page, found = Sheet(template.pages[0]), find_fields(template.pages[0])
    choices = [each.box for each in found if each.places or "options" in each.keys]
    hits = []
    for region in template.regions:
        if isinstance(region, Marks):
            centres = region.found_on(page).centres.reshape(-1, 2)
            hits += [any(box.overlap(Box(*at, 1, 1)) > 0 for box in choices) for at in centres]
        else:
            alike = (each.box for each in found if each.keys.get("cells", 1) == region.slots)
            hits.append(any(box.overlap(region.box) > 0.5 for box in alike))
    return [f"`{folder.name}`", f"{np.mean(hits):.1%} ({sum(hits)} of {len(hits)})"]


if __name__ == "__main__":
    main()
