"""Learn how far a comb's cells and its reading as a line each count, and print the two powers.

    python -m tools.fit_combs DATA

The combs are drawn, with random strings in hands that no built-in model has learned.
"""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import ocrpipe
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.kinds import cells
from ocrpipe.forms.kinds.base import Models
from ocrpipe.forms.kinds.slots import SlottedRegion
from ocrpipe.forms.registration.geometry import Box
from ocrpipe.forms.template.file import load_template
from ocrpipe.io.datasets import Dataset
from ocrpipe.reject.fusion import Posterior
from tools.data_sets import argument_parser, parts
from tools.drawn_forms import Paper, write_template
from tools.spoilt_forms import DrawnForm

_SETS = {"nist-upper": "upper", "nist-digits": "digits", "swiss-digits": "digits"}
_PAGES, _CELLS = 20, 20
_BOXES = [Box(80, 160 + 56 * row, 40 * _CELLS, 44) for row in range(18)]


def doubtful_combs(data: Dataset, model: str) -> Iterator[tuple[Posterior, Posterior, str]]:
    """What the cells say, what the line says, and the truth."""
    rng, blank, inks = np.random.default_rng(0), Paper(0, 1000, 1300), DrawnForm.inks_of(data)
    for box in _BOXES:
        blank.box(box, _CELLS, tone=140)
    entries = {f"f{at}": {"box": list(box), "cells": _CELLS} for at, box in enumerate(_BOXES)}
    with tempfile.TemporaryDirectory() as folder:
        cutter = Cutter(load_template(write_template(Path(folder), [blank], entries)))
    region = cutter.template.regions[0]
    assert isinstance(region, cells.Cells)
    loaded = region.load(Models(ocrpipe.load(model)))
    for _ in range(_PAGES):
        page, truth = blank.copy(), {}
        for name, box in zip(entries, _BOXES, strict=True):
            truth[name] = "".join(rng.choice(sorted(inks), rng.integers(2, _CELLS)))
            page.write(truth[name], box, rng, _CELLS, inks)
        for name, piece in cutter.cut(page.grey).pieces.items():
            own = SlottedRegion.read(region, piece, loaded)
            if own.confidence < cells.SURE_ENOUGH and not own.unfamiliar:
                yield own, cells.read_as_a_line(piece, loaded.line), truth[name]


def main() -> None:
    folder = argument_parser(__doc__).parse_args().data
    warnings.simplefilter("ignore", ocrpipe.OcrpipeWarning)
    combs = [
        each
        for name, model in _SETS.items()
        for each in doubtful_combs(parts(folder, name)[1], model)
    ]

    def answers(powers: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
        both = [(cells.with_second_opinion(*each[:2], powers), each[2]) for each in combs]
        confidences = np.clip([each.confidence for each, _ in both], 1e-6, 1 - 1e-6)
        return confidences, np.array([each.label == truth for each, truth in both])

    def loss(powers: tuple[float, float]) -> float:
        found = (cells.with_second_opinion(*each[:2], powers).probabilities for each in combs)
        true = [own.get(e[2], 1 - sum(own.values())) for own, e in zip(found, combs, strict=True)]
        return -float(np.log(np.maximum(true, 1e-6)).mean())

    best = tuple(minimize(loss, (1, 0.3), method="Nelder-Mead").x.round(2).tolist())
    for powers in ((1.0, 0.0), best):
        confidences, is_right = answers(powers)
        is_accepted = confidences >= 0.95
        print(
            f"{powers}: of {len(combs)} doubtful combs, {is_right.mean():.1%} are right,"
            f" {is_accepted.mean():.1%} accepted, and {(is_accepted & ~is_right).sum()} both"
            " accepted and wrong"
        )


if __name__ == "__main__":
    main()
