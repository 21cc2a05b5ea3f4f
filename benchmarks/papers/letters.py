"""DLVQ3 against LVQ_PAK's cascade, on NIST's letters."""

from benchmarks.common import print_table
from benchmarks.papers.task import Setting, Task, class_errors
from ocrpipe.characters.panels import branch_panels
from ocrpipe.report.inspection_sheet import save_sheet

MAX_ADDED = {"nist-upper": 10, "nist-lower": 2}
KEY = "classifier.dlvq3"
VARIANTS = {
    "DLVQ3": {},
    "DLVQ3, min_group 1": {f"{KEY}.min_group": 1},
    "GLVQ as the core": {f"{KEY}.core": "glvq"},
    "GLVQ as the core, no growth": {f"{KEY}.core": "glvq", f"{KEY}.max_added": 0},
}


def run(setting: Setting) -> None:
    header = ["data", "method", "prototypes", "training error", "variance of its class errors"]
    print_table([*header, "test error"], (row for name in MAX_ADDED for row in rows(setting, name)))


def rows(setting, name):
    task, case = Task(*setting.parts(name)), {f"{KEY}.max_added": MAX_ADDED[name]}
    for method, overrides in VARIANTS.items():
        dlvq = task.fit("letters-dlvq3", case | overrides)
        size = len(dlvq.classifier.prototypes_)
        yield name, method, f"{dlvq.classifier.unpruned_size_}, pruned {size}", *measure(task, dlvq)
        if method.startswith("DLVQ3"):
            cascade = task.fit("letters-lvq-pak", {"classifier.cascade.n_prototypes": size})
            yield name, "cascade", len(cascade.classifier.prototypes_), *measure(task, cascade)
        if setting.pictures and (name, method) == ("nist-upper", "DLVQ3"):
            picture = setting.pictures / "dlvq3-prototypes.png"
            save_sheet(picture, "letters-dlvq3 on nist-upper", [], branch_panels(dlvq))


def measure(task, branch):
    answers = branch.class_scores(task.train.planes).argmax(axis=1)
    training, spread = (answers != task.train.y).mean(), class_errors(answers, task.train.y).var()
    return f"{training:.2%}", f"{spread:.1f}", f"{task.error(branch):.2%}"
