"""Autoassociative networks on MNIST, with and without mirror images."""

from matplotlib.figure import Figure

from benchmarks.common import print_table
from benchmarks.papers.task import Setting, Task

MARGINS = (0, -0.1, -0.2, -0.25, -0.3, -0.4)
KEY = "classifier.autoassociative"


def run(setting: Setting) -> None:
    task = Task(*setting.parts("mnist"))
    variants = {
        "without mirror images": ("digits-autoassociative", {}),
        **{f"margin {margin}": ("digits-mirror", {f"{KEY}.margin": margin}) for margin in MARGINS},
        "margin -0.25, not alternated": ("digits-mirror", {f"{KEY}.alternate": 0}),
        "five layers, without mirror images": ("digits-autoassociative", {f"{KEY}.layers": 5}),
        "five layers, margin -0.25": ("digits-mirror", {f"{KEY}.layers": 5}),
    }
    curves = {}

    def row(name):
        branch = task.fit(*variants[name])
        curves[name] = getattr(branch.classifier, "held_out_errors_", [])
        return name, f"{task.error(branch):.2%}"

    print_table(["networks", "error"], map(row, variants))
    if setting.pictures:
        figure = Figure(figsize=(7, 3.4), dpi=90, layout="constrained")
        axes = figure.subplots()
        for name in (f"margin {margin}" for margin in MARGINS):
            axes.plot([100 * error for error in curves[name]], label=name)
        axes.set(xlabel="round of mirror image learning", ylabel="error on the held-out part, %")
        axes.set(ylim=(0.4, 2), xticks=range(0, len(curves[name]), 5))
        figure.legend(loc="outside right upper", frameon=False)
        figure.savefig(setting.pictures / "mirror-margins.png")
