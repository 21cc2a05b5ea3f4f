"""Speed against the peers, all in one run on MNIST.

python -m benchmarks.speed DATA [--sklvq PYTHON] [--parts peers glvq files stages]
"""

import gc
import json
import sys
import tempfile
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import ocrpipe
from benchmarks.common import argument_parser, load, print_table
from benchmarks.peers.contenders import CONTENDERS
from benchmarks.processes import OCRPIPE, alternately, run, write_files
from ocrpipe.classifiers import GLVQ
from ocrpipe.features import PCA, Gradient
from ocrpipe.normalize import Ink, Moments
from ocrpipe.pipeline.registry import name_of

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "error-against-speed.png"
_IMPORTS = "import numpy, cv2, numba, sklearn.base"
_DECODE = """
import os, sys, cv2, numpy
cv2.setNumThreads(1)
for entry in os.scandir(sys.argv[1]):
    with open(entry.path, "rb") as file:
        cv2.imdecode(numpy.frombuffer(file.read(), numpy.uint8), cv2.IMREAD_UNCHANGED)
"""


def peers(options: Namespace) -> None:
    found = {}
    for name in options.contenders:
        done = run(sys.executable, "-m", "benchmarks.peers.contenders", options.data, name)
        found[name] = json.loads(done.output.splitlines()[-1]) | {"memory": done.megabytes}
    cnn = found["tuned CNN"]
    print_table(
        ["", "error", "images/s", "÷ CNN's", "training", "CNN's ÷", "peak memory", "model"],
        (
            [
                name,
                f"{own['error']:.2%}",
                f"{own['speed']:,.0f}",
                f"{own['speed'] / cnn['speed']:.2g}",
                f"{own['training']:.0f} s" if own["training"] else "",
                f"{cnn['training'] / own['training']:.2g}" if own["training"] else "",
                f"{own['memory']:,.0f} MB",
                f"{own['size'] / 1e6:.1f} MB" if own["size"] else "",
            ]
            for name, own in found.items()
        ),
    )
    _plot(found)


def glvq(options: Namespace) -> None:
    train = load(options.data, "mnist", "train")
    X = PCA(64).fit_transform(
        Gradient().transform(Moments().transform(Ink().transform(train.images)))
    )
    y = np.array(train.labels, int)
    # The difference of two lengths leaves out the start, which sklvq's figure hardly has.
    short, long = (min(_seconds(GLVQ(8, epochs=n).fit, X, y) for _ in range(2)) for n in (1, 41))
    ours = (long - short) / 40
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/pca.npz", X=X, y=y)
        script = Path(__file__).with_name("peers") / "sklvq_epoch.py"
        theirs = float(run(options.sklvq, script, f"{folder}/pca.npz").output)
    print_table(
        ["a GLVQ epoch", "sklvq's", "ratio"],
        [[f"{ours:.3f} s", f"{theirs:.1f} s", f"{theirs / ours:.0f}"]],
    )


def files(options: Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_files(
            np.asarray(load(options.data, "mnist", "train").images), Path(scratch, "png")
        )
        imports = [sys.executable, "-c", _IMPORTS]
        cases = [
            (
                "60,000 PNG files",
                ["recognize", folder, "-o", f"{scratch}/out.csv"],
                [sys.executable, "-c", _DECODE, folder],
                5,
            ),
            ("one image", ["recognize", folder / "0.png"], imports, 9),
            ("`--help`", ["--help"], imports, 9),
        ]
        timed = (
            (case, *alternately([*OCRPIPE, *words], baseline, rounds))
            for case, words, baseline, rounds in cases
        )
        print_table(
            ["whole process", "ocrpipe", "baseline", "ratio"],
            ([case, f"{a:.2f} s", f"{b:.2f} s", f"{a / b:.2f}"] for case, a, b in timed),
        )


def stages(options: Namespace) -> None:
    """Where `digits` spends its time on one core."""
    model, images = ocrpipe.load("digits"), load(options.data, "mnist", "test").images
    model.recognize(images, jobs=1)
    gc.collect()  # or its first full pass would count as a stage
    spent: Counter[str] = Counter()

    def clock(owner: Any, method: str, name: str) -> None:
        original = getattr(owner, method)

        def timed(*arguments: Any, **named: Any) -> Any:
            spent[name] -= time.perf_counter()
            value = original(*arguments, **named)
            spent[name] += time.perf_counter()
            return value

        object.__setattr__(owner, method, timed)

    first, *others = model.pipeline.branch.classifier.members
    clock(model.pipeline.ink, "transform_plain", "`ink`")
    clock(model.pipeline.second_way, "classify", "the picture's network, where ink is in doubt")
    for step in (*first.normalize, *first.features):
        clock(step, "transform", f"`{name_of(type(step))}`")
    clock(first.classifier, "class_scores", f"`{name_of(type(first.classifier))}`")
    for member in others:
        clock(member, "classify", "second classifier on doubtful images")
    clock(model.novelty_detector, "distances", "unfamiliar test")
    total = _seconds(lambda: model.recognize(images, jobs=1))
    spent["confidence, decisions and results"] = total - spent.total()
    print_table(
        ["stage", "µs an image", "share"],
        ([name, f"{s / len(images) * 1e6:.1f}", f"{s / total:.0%}"] for name, s in spent.items()),
    )


def _seconds(function: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def _plot(found: dict[str, dict[str, float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7, 4), dpi=110, layout="constrained")
    axes = figure.add_subplot(
        xscale="log", yscale="log", xlabel="images a second", ylabel="test error on MNIST"
    )
    for name, own in found.items():
        colour = "tab:blue" if name in ("digits", "default", "glvq") else "dimgrey"
        place, to_left = (own["speed"], own["error"]), name in ("tuned CNN", "digits")
        axes.plot(*place, "o", color=colour)
        offset = (-7, -3) if to_left else (7, -1)
        axes.annotate(
            name,
            place,
            offset,
            textcoords="offset points",
            color=colour,
            ha="right" if to_left else "left",
        )
    axes.margins(x=0.14, y=0.08)
    axes.set_yticks([0.003, 0.01, 0.03, 0.1, 0.3], ["0.3%", "1%", "3%", "10%", "30%"])
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.25)
    figure.savefig(PICTURE)


PARTS = {part.__name__: part for part in (peers, glvq, files, stages)}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--contenders", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument(
        "--sklvq", metavar="PYTHON", help="a Python with sklvq and scikit-learn 1.3.2"
    )
    arguments = parser.parse_args()
    for part in arguments.parts:
        if part != "glvq" or arguments.sklvq:
            PARTS[part](arguments)
