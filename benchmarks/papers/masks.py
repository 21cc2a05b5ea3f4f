"""Gaussian, learned and Gabor filters on pairs of look-alikes."""

from dataclasses import replace

import numpy as np

from benchmarks.common import print_table
from benchmarks.papers.task import Setting, Task
from ocrpipe.characters.panels import branch_panels
from ocrpipe.classifiers import MQDF, SVM
from ocrpipe.pipeline.examples import through
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.report.inspection_sheet import save_sheet

PAIRS = {"ahcd": ("تث", "رز", "فق", "عغ"), "nist-upper": ("UV", "DO", "OQ", "HN")}
PICTURED = "OQ"
SEEDS = (1, 2)


def run(setting: Setting) -> None:
    columns = {}
    for name, pairs in PAIRS.items():
        parts = setting.parts(name)
        for pair in pairs:
            task = Task(*(p.take(np.flatnonzero(np.isin(p.labels, list(pair)))) for p in parts))
            learner = task.fit("pair-learned-masks")
            columns["/".join(pair)] = count_errors(task, learner)
            if pair == PICTURED and setting.pictures:
                picture = setting.pictures / "learned-masks.png"
                save_sheet(picture, "pair-learned-masks on O and Q", [], branch_panels(learner))
    rows = {
        row: [column[row] for column in columns.values()] for row in columns["/".join(PICTURED)]
    }
    print_table(["errors", *columns, "sum"], ([row, *n, sum(n)] for row, n in rows.items()))
    total = {
        name: sum(sum(n) for row, n in rows.items() if row.startswith(f"{name}, "))
        for name in ("Gaussian", "learned", "Gabor")
    }
    for name in ("learned", "Gabor"):
        share = 1 - total[name] / total["Gaussian"]
        print(f"\nOver the three classifiers, {name} filters remove {share:.0%} of the errors")


def count_errors(task, learner):
    gaussian, gabor = task.fit("pair-gaussian"), task.fit("pair-gabor")
    extractors = {
        "Gaussian": gaussian.features[0].transform,
        "learned": learner.classifier.respond,
        "Gabor": gabor.features[0].transform,
    }
    counts = {"test images": len(task.y)}
    for name, extract in extractors.items():
        for method, errors in errors_by_classifier(task, learner, extract).items():
            counts[f"{name}, {method}"] = errors
    counts["`pair-gaussian`"], counts["`pair-gabor`"] = task.errors(gaussian), task.errors(gabor)
    counts["`pair-learned-masks`"] = task.errors(learner)
    for seed in SEEDS:
        counts[f"the same, seed {seed}"] = task.errors(task.fit("pair-learned-masks", seed=seed))
    plain = task.fit("pair-learned-masks", {"augment": []})
    return counts | {"the same, no distortions": task.errors(plain)}


def errors_by_classifier(task, branch, extract):
    """On what `extract` makes of the planes and their copies, as `branch` saw them."""
    X = extract(replace(task.train, augment=branch.augment).with_copies(branch.normalize))
    y, unseen = np.resize(task.train.y, len(X)), extract(through(branch.normalize, task.test))
    classifiers = {
        "LVQ": load_pipeline("pair-gaussian").branch.classifier,
        "SVM": SVM(),
        "MQDF": MQDF(),
    }
    return {
        method: np.count_nonzero(classifier.fit(X, y).predict(unseen) != task.y)
        for method, classifier in classifiers.items()
    }
