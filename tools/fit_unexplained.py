"""Learn how often unexplained ink misleads the reader of forms, and write that into the package.

    python -m tools.fit_unexplained DATA

It draws forms, fills them in with training images of `nist-digits` and `swiss-digits`,
and spoils some of their fields.
"""

import json
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

import ocrpipe
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.template.file import load_template
from ocrpipe.forms.unexplained import harm
from ocrpipe.runtime.arrays import Doubles
from ocrpipe.runtime.parallel import thread_map, using_cores
from tools.data_sets import argument_parser, load
from tools.drawn_forms import write_template
from tools.spoilt_forms import DrawnForm

_FORMS, _PAGES = 120, 12
_HANDS = "nist-digits", "swiss-digits"  # with broad pens, and with fine ones


def answers_of(seed: int, digits: Any, model: ocrpipe.Recognizer) -> Iterator[tuple[Any, ...]]:
    """Those with unexplained ink: the family, emptiness, measures, confidence and rightness."""
    rng: Generator = np.random.default_rng(seed)
    form = DrawnForm(rng, digits)
    with tempfile.TemporaryDirectory() as folder:
        cutter = Cutter(load_template(write_template(Path(folder), [form.blank], form.entries)))
    reader = FormReader(cutter, model)
    for _ in range(_PAGES):
        picture, truth = form.filled()
        pieces = cutter.cut(picture).pieces
        spoilt = {name: each for name, each in pieces.items() if each.unexplained is not None}
        plain = {name: each._replace(unexplained=None) for name, each in spoilt.items()}
        for name, read in reader.contents.read(plain).items():
            family, measures = cutter.template.region_of[name].family, spoilt[name].unexplained
            yield family, not read.label, measures, read.confidence, read.label == truth[name]


def rates_for(measures: Doubles, confidences: Doubles, is_right: Doubles) -> dict[str, float]:
    """By maximum likelihood, among the answers that are sure enough for it to matter."""
    sure = confidences > 0.8
    x, log_confidence = harm.saturated(measures[sure]), np.log(0.999 * confidences[sure])

    def loss(rates: Doubles) -> float:
        right = log_confidence - x @ rates
        return -float(np.where(is_right[sure], right, np.log(-np.expm1(right))).sum())

    rates = minimize(loss, np.full(x.shape[1], 0.1), bounds=[(0, 20)] * x.shape[1]).x
    found = {
        measure.name.lower(): round(float(rates[measure]), 3)
        for measure in harm.Measure
        if x[:, measure].any() and rates[measure] >= 0.001
    }
    print(f"  {sure.sum()} answers, {(~is_right[sure]).sum()} wrong: {found}")
    return found


def main() -> None:
    folder = argument_parser(__doc__).parse_args().data
    hands = [DrawnForm.inks_of(load(folder, name, "train")) for name in _HANDS]
    warnings.simplefilter("ignore", ocrpipe.OcrpipeWarning)
    model, groups = ocrpipe.load(), defaultdict(list)
    with using_cores(None):
        found = thread_map(
            lambda seed: list(answers_of(seed, hands[seed % 2], model)), range(_FORMS)
        )
    for family, is_empty, *rest in (each for some in found for each in some):
        groups[family, harm.EMPTY if is_empty else harm.FILLED].append(rest)
    rates: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
    for (family, state), rows in sorted(groups.items()):
        print(family, state)
        measures, confidences, is_right = map(np.array, zip(*rows, strict=True))
        if state == harm.FILLED:  # such ink may be an answer that was missed, but undoes none
            measures[:, [harm.Measure.NEARBY, harm.Measure.AT_OPTIONS]] = 0
        rates[family][state] = rates_for(measures, confidences, is_right)
    harm.RATES.write_text(json.dumps(rates, indent=2) + "\n")


if __name__ == "__main__":
    main()
