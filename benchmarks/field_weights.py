"""Fit weights for cutting, on fields made from NIST's training digits.

Those in ocrpipe/fields/cutting/weights.py began as such a fit, and are not its result.

python -m benchmarks.field_weights DATA
"""

from functools import partial
from typing import NamedTuple

import cv2
import numba
import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

import ocrpipe
from benchmarks import field_forms as forms
from benchmarks.common import argument_parser, load
from benchmarks.fields import boxed, heavy_form, made_up
from ocrpipe.fields.cutting.reader import CuttingReader
from ocrpipe.fields.cutting.weights import WEIGHTS, Cues, Script, find_cues
from ocrpipe.runtime.arrays import Doubles, Floats, Ints, Picture

HOPELESS = 1e-3  # a field whose truth is less likely is mislabelled, or was not cut right
PULL = 0.03  # towards the present weights


class Example(NamedTuple):
    """A field's cues as matrices, with a column for each weight."""

    spans: Ints
    known: Doubles
    unknown: Doubles
    skips: Doubles
    truth: Doubles  # (candidates, true characters) the recognizer's chances


def unruly(characters: list[Floats], rng: Generator) -> Picture:
    """Digits of uneven size, some broken or touching, among points, commas and dashes."""
    stretch, marks = rng.uniform(0.8, 1.5), []
    for ink in characters:
        scale = rng.uniform(0.6, 1.3) if rng.random() < 0.35 else 1
        width, height = scale * stretch * rng.uniform(0.85, 1.15) * ink.shape[1], scale * len(ink)
        digit = cv2.resize(ink, (max(1, round(width)), round(height)))
        spare = 2 * len(ink) - len(digit)
        above = int(len(ink) * (1.15 - 0.65 * scale) + rng.normal(0, 2))
        marks.append(np.pad(digit, ((above, spare - above), (0, 0))))
        if rng.random() < 0.07:
            row = len(ink) + rng.integers(-12, 12)
            marks[-1][row : row + rng.integers(2, 5), rng.integers(2) * digit.shape[1] // 2 :] = 0
        if rng.random() < 0.25:
            marks.append(forms.punctuation(marks[-1], rng))
    if rng.random() < 0.15:
        marks.append(forms.equals_sign(marks[0], rng))
    line = np.pad(forms.slanted(forms.written(marks, rng, 0.15), rng.uniform(-0.1, 0.4)), 8)
    return forms.grey_scan(forms.resized(cv2.erode(line, np.ones((2, 2))), 0.75), rng)


def as_example(reader: CuttingReader, picture: Picture, label: str) -> Example | None:
    analysis = reader.analyse(picture)
    if analysis is None or analysis.lattice is None or analysis.evidence is None:
        return None
    script = Script.of(reader.model, None)
    cues = find_cues(analysis.pieces, analysis.lattice, analysis.evidence, script)

    def matrix(given: Cues) -> Doubles:
        nothing = np.zeros_like(next(iter(given.values())))
        return np.column_stack([given.get(name, nothing) for name in WEIGHTS])

    passes = cues.shape | cues.size
    return Example(
        analysis.lattice.spans,
        matrix(passes | cues.recognition),
        matrix(passes | {"unknown": cues.shape["character"]}),
        matrix(cues.skip),
        analysis.evidence.probabilities[:, [reader.model.labels.index(c) for c in label]],
    )


@numba.njit
def path_shares(spans: Ints, weights: Doubles, skips: Doubles, step: int) -> tuple:
    """The weight of all paths, and the share of it through each candidate and each skip.

    `weights` has a column for each character of a string (`step` 1), or one for any (`step` 0).
    """
    pieces, places = len(skips), weights.shape[1]
    before, after = np.zeros((2, pieces + 1, places + step))
    before[0, 0] = after[pieces, -1] = 1
    for piece in range(pieces):
        mirrored = pieces - 1 - piece
        before[piece + 1] += before[piece] * skips[piece]
        after[mirrored] += after[mirrored + 1] * skips[mirrored]
        for at in range(len(spans)):
            if spans[at, 0] == piece:
                before[spans[at, 1], step:] += before[piece, :places] * weights[at]
            if spans[at, 0] == mirrored:
                after[mirrored, :places] += after[spans[at, 1], step:] * weights[at]
    total = before[pieces, -1] + 1e-300
    used = (before[spans[:, 0]][:, :places] * weights * after[spans[:, 1]][:, step:]).sum(axis=1)
    return total, used / total, (before[:-1] * after[1:]).sum(axis=1) * skips / total


def loss(examples: list[Example], weights: Doubles) -> tuple[float, Doubles]:
    change = weights - list(WEIGHTS.values())
    value, gradient = PULL * change @ change, 2 * PULL * change
    for spans, known, unknown, skips, truth in examples:
        read, unread = (np.exp((cues @ weights).clip(-80, 20)) for cues in (known, unknown))
        skipped = np.exp((skips @ weights).clip(-80, 0))
        right, right_use, right_skips = path_shares(spans, read[:, None] * truth, skipped, 1)
        every, use, all_skips = path_shares(spans, (read + unread)[:, None], skipped, 0)
        slope = right_use @ known + ((right_skips - all_skips) * (skipped < 1)) @ skips
        slope -= (use * read / (read + unread)) @ known + (use * unread / (read + unread)) @ unknown
        value -= np.log(right / every + HOPELESS)
        gradient -= slope * right / (right + HOPELESS * every)
    return value, gradient


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="digits")
    options = parser.parse_args()
    reader, digits = (
        CuttingReader(ocrpipe.load(options.model)),
        load(options.data, "nist-digits", "train"),
    )
    examples = [
        example
        for layout, count in ((partial(boxed, 0.2), 250), (heavy_form, 150), (unruly, 800))
        for field in zip(*made_up(digits, layout, count, range(3, 7), seed=1), strict=True)
        if (example := as_example(reader, *field))
    ]
    fit = minimize(
        partial(loss, examples),
        list(WEIGHTS.values()),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": 50},
    )
    print(dict(zip(WEIGHTS, fit.x.round(1).tolist(), strict=True)))


if __name__ == "__main__":
    main()
