"""One OLVQ1 against three subset classifiers, on Arabic basic shapes."""

import numpy as np

from benchmarks.common import per_class, print_table
from benchmarks.papers.task import Setting, Task

FEW = 11
PAPER_SIZE = {"n_prototypes": 200, "steps": 7000}
STRUCTURE = {
    "features": ["structure"],
    "normalize": ["ink", {"linear": {"size": 48, "aspect": "sqrt"}}],
}
PCA = {"features": [{"gradient": {"zones": 6, "directions": 12}}, {"pca": {"components": 53}}]}
NO_DOTS = {"normalize": ["ink", "drop_dots", {"moments": {"size": 32, "aspect": "sqrt"}}]}


def learner(name, **settings):
    return {name: {"prototypes_per_class": 20, "balance": 1, **settings}}


def run(setting: Setting) -> None:
    train, test = setting.parts("arabic-shapes")
    everything, few = Task(train, test), Task(per_class(train, FEW), test)
    variants = {
        "as shipped": (everything, None, {}),
        "without balancing": (everything, learner("olvq1", balance=0), {}),
        "LVQ2 for OLVQ1": (everything, learner("lvq2"), {}),
        "LVQ2.1 for OLVQ1": (everything, learner("lvq21"), {}),
        "LVQ3 for OLVQ1": (everything, learner("lvq3"), {}),
        "PCA for LDA": (everything, None, PCA),
        "dots dropped": (everything, None, NO_DOTS),
        "12 structural features": (everything, None, STRUCTURE),
        f"{FEW} samples a shape": (few, None, {}),
        f"{FEW} samples, 200 prototypes, 7,000 steps": (few, learner("olvq1", **PAPER_SIZE), {}),
        f"{FEW} samples, 200 prototypes, without balancing": (
            few,
            learner("olvq1", balance=0, **PAPER_SIZE),
            {},
        ),
        f"{FEW} samples, 12 structural features": (few, None, STRUCTURE),
    }
    print_table(
        ["right", "one classifier", "subset given", "subset routed"],
        ([name, *accuracies(*variant)] for name, variant in variants.items()),
    )
    router = everything.fit("arabic-olvq1-single", {"classifier": "mqdf"})
    print(f"\nThe router's MQDF as the only classifier: {1 - everything.error(router):.1%} right")
    best = everything.fit("arabic-gmlvq")
    print(f"`arabic-gmlvq`, with no subset given: {1 - everything.error(best):.1%} right")


def accuracies(task, classifier, overrides):
    one, each = (
        {key: classifier} if classifier else {}
        for key in ("classifier", "classifier.subsets.classifier")
    )
    single = task.fit("arabic-olvq1-single", overrides | one)
    subsets = task.fit("arabic-olvq1", overrides | each)
    scores, group = task.scores(subsets), subsets.classifier.group_of_class_
    given = np.where(group == group[task.y, None], scores, -np.inf)
    return [
        f"{(s.argmax(axis=1) == task.y).mean():.1%}" for s in (task.scores(single), given, scores)
    ]
