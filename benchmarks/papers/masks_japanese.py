"""Gaussian, learned and Gabor filters on the paper's own pairs, drawn from fonts."""

from itertools import product

import numpy as np

from benchmarks.common import print_table
from benchmarks.japanese import drawn_pair
from benchmarks.papers.masks import errors_by_classifier
from benchmarks.papers.task import Setting, Task

GAUSSIAN_ERRORS = {"ぼぽ": 0.061, "間問": 0.115}  # in the paper
BENDS = (0.01, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06)
LONG = 300
AS_IN_THE_PAPER = {"augment": []}


def run(setting: Setting) -> None:
    header = ["pair", "test fonts", "images", "bend", "Gaussian", "Gabor", "learned, 10 epochs"]
    cases = [*product(GAUSSIAN_ERRORS, (True, False), [2000]), ("間問", False, 8000)]
    rows = (row(setting, *case) for case in cases)
    print_table([*header, f"learned, {LONG} epochs", "its training error"], rows)


def row(setting, pair, new_fonts, count):
    bend = bend_like_the_paper(setting, pair, new_fonts)
    task = Task(*drawn_pair(pair, setting.fonts, bend, new_fonts, setting.validate, count))
    gaussian, gabor = (mean_error(task, name) for name in ("pair-gaussian", "pair-gabor"))
    cells = [f"{gaussian:.1%}", f"{gabor:.1%}"]
    for epochs in (10, LONG):
        overrides = AS_IN_THE_PAPER | {"classifier.filter_masks.epochs": epochs}
        learner = task.fit("pair-learned-masks", overrides)
        error = mean_of(task, learner, learner.classifier.respond)
        cells.append(f"{error:.1%} ({error / gaussian - 1:+.0%})")
    missed = learner.class_scores(task.train.planes).argmax(axis=1) != task.train.y
    fonts = "new" if new_fonts else "the same"
    return ["/".join(pair), fonts, f"{count:,}", bend, *cells, f"{missed.mean():.1%}"]


def bend_like_the_paper(setting, pair, new_fonts):
    """The one at which Gaussian masks err on validation data about as often as in the paper."""
    gaps = {}
    for bend in BENDS:
        task = Task(*drawn_pair(pair, setting.fonts, bend, new_fonts, validate=True))
        gaps[bend] = mean_error(task, "pair-gaussian") - GAUSSIAN_ERRORS[pair]
        if gaps[bend] > 0:
            break
    return min(gaps, key=lambda bend: abs(gaps[bend]))


def mean_error(task, pipeline):
    branch = task.fit(pipeline, AS_IN_THE_PAPER)
    return mean_of(task, branch, branch.features[0].transform)


def mean_of(task, branch, extract):
    """The paper's measure: the mean error of three classifiers on the same features."""
    return np.mean(list(errors_by_classifier(task, branch, extract).values())) / len(task.y)
