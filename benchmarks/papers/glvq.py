"""GLVQ on printed Chinese characters, as in its paper, and on handwritten digits."""

import ocrpipe
from benchmarks.chinese import FONTS, common_characters, find_fonts
from benchmarks.common import print_table
from benchmarks.papers.task import Setting, Task
from ocrpipe.reject.confidence import margins
from ocrpipe.synth import Specimens

CLASSES = 500
KOHONEN = {"start": "means", "rate": 0.05, "min_ratio": 0.65, "steps": 20 * CLASSES * len(FONTS)}
METHODS = {
    "class means": {"classifier": "nearest_mean"},
    "LVQ2": {"classifier": {"lvq2": KOHONEN}},
    "LVQ2.1": {"classifier": {"lvq21": KOHONEN}},
    "GLVQ": {},
}


def printed(setting: Setting) -> None:
    fonts = find_fonts(setting.fonts)
    labels = common_characters(CLASSES)
    seeds = 0, 1 if setting.validate else 2
    task = Task(*(Specimens(fonts, labels, copies=1, size=48, seed=s).dataset() for s in seeds))

    def row(method):
        scores = task.scores(task.fit("printed-glvq", METHODS[method]))
        wrong, lead = scores.argmax(axis=1) != task.y, margins(scores)
        widest = lead[wrong].max(initial=0)
        return (
            method,
            wrong.sum(),
            f"{wrong.mean():.2%}",
            f"{(lead <= widest).mean():.2%}",
            f"{-widest:.3f}",
        )

    header = ["method", f"errors in {len(task.y)}", "error", "rejection that leaves none", "at mu"]
    print_table(header, map(row, METHODS))


def digits(setting: Setting) -> None:
    """The whole pipeline, calibration included, as a user runs it."""
    train, test = setting.parts("mnist")
    model = ocrpipe.train(train, "glvq")
    found = ocrpipe.evaluate(model, test, reject_rate="3%")
    rates = 1 - found.accuracy, found.rejection_rate, found.error_rate, found.calibration_error
    print_table(
        ["error", "rejected at --reject-rate 3%", "error among accepted", "calibration error"],
        [[f"{rate:.2%}" for rate in rates]],
    )
