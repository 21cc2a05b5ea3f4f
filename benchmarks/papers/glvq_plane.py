"""GLVQ's two-dimensional experiments: who converges, and what the sigmoid gains."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import print_table
from benchmarks.papers.task import Setting
from ocrpipe.classifiers import GLVQ, LVQ21
from ocrpipe.classifiers.codebook import Codebook, nearest
from ocrpipe.classifiers.lvq import Run, TrainingData

SAMPLES, EPOCHS = 1000, 300
POWERS = (0, 0.5, 1, 1.5, 2, 3)


def run(setting: Setting) -> None:
    rng = np.random.default_rng(0)
    y = np.arange(SAMPLES) % 2
    centres = np.array([(0.3, 0.5), (0.7, 0.5)])
    X = (centres[y] + rng.normal(0, (0.1, 0.2), (SAMPLES, 2))).astype(np.float32)
    bent = X + np.abs(X[:, 1:] - 0.5) * np.float32([1, 0])

    distances = {k: separation(k, TrainingData(X, y, np.random.default_rng(1))) for k in POWERS}
    print_table(
        ["k", "distance after 10 epochs", f"after {EPOCHS // 2}", f"after {EPOCHS}"],
        ([k, *(f"{d[at]:.3g}" for at in (10, EPOCHS // 2, EPOCHS))] for k, d in distances.items()),
    )
    paper = {"rate": 0.004, "decay": False}
    learners = {
        "GLVQ, sigmoid cost": GLVQ(denominator=2, time_start=1, time_end=100, **paper),
        "GLVQ, linear cost": GLVQ(denominator=2, cost="linear", **paper),
        "LVQ2.1": LVQ21(min_ratio=0.8, **paper),
    }
    errors = {
        name: error_counts(learner, TrainingData(bent, y, np.random.default_rng(1)))
        for name, learner in learners.items()
    }
    ideal = np.count_nonzero((X[:, 0] > 0.5) != y)
    rows = [[name, min(counts), f"{np.mean(counts[-50:]):.0f}"] for name, counts in errors.items()]
    print_table(
        [f"errors in {SAMPLES}", "fewest", "mean of the last 50 epochs"],
        [*rows, ["the ideal boundary", ideal, ideal]],
    )
    if setting.pictures:
        draw(distances, bent, y, errors, ideal).savefig(setting.pictures / "glvq-plane.png")


def history(learner, start, classes, data):
    """The codebook at the start and after each epoch."""
    codebook = Codebook(np.array(start, np.float32), np.array(classes))
    yield codebook
    for epoch in range(EPOCHS):
        stretch = Run(len(data.y), epoch / EPOCHS, (epoch + 1) / EPOCHS)
        yield (codebook := learner.refine(codebook, data, stretch))


def separation(k, data):
    """The distance between two prototypes under equations 15 and 16."""
    learner = GLVQ(rate=0.001, decay=False, cost="linear", k=k, denominator=0)
    codebooks = history(learner, [(0.3, 0.5), (0.7, 0.5)], [0, 1], data)
    return [float(np.linalg.norm(vectors[0] - vectors[1])) for vectors, _ in codebooks]


def error_counts(learner, data):
    start = [(0.3, 0.4), (0.3, 0.6), (0.7, 0.4), (0.7, 0.6)]
    return [
        np.count_nonzero(classes[nearest(data.X, vectors)] != data.y)
        for vectors, classes in history(learner, start, [0, 0, 1, 1], data)
    ]


def draw(distances, bent, y, errors, ideal):
    figure = Figure(figsize=(12, 3.6), dpi=90, layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    for k, series in distances.items():
        left.plot(series, label=f"k = {k}")
    left.set(title="Distance between two prototypes", xlabel="epoch", ylim=(0, 4))
    middle.scatter(*bent.T, c=np.where(y, "#c2410c", "#2457c5"), s=4)
    middle.plot([1.1, 0.5, 1.1], [-0.1, 0.5, 1.1], "k--", linewidth=1)
    middle.set(title="Two classes with a bent boundary")
    for name, counts in errors.items():
        right.plot(counts, label=name, linewidth=1)
    right.axhline(ideal, color="black", linestyle="--", linewidth=1, label="ideal boundary")
    right.set(title="Errors on those classes", xlabel="epoch", ylim=(0, None))
    for axes in (left, right):
        axes.legend(loc="upper right", fontsize=8)
    return figure
