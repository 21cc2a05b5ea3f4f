"""`train --field` on real fields, and its accuracy against the number that are labelled.

python -m benchmarks.field_training DATA [--counts 30 100] [--plot PICTURE.png]
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import ocrpipe
from benchmarks.cheques import cheque_fields
from benchmarks.common import argument_parser, load, print_table
from benchmarks.fields import tally_fields
from ocrpipe import Dataset

Curves = dict[str, dict[int, float]]


def measure(folder: Path, counts: list[int], curves: Curves) -> Iterator[list[str]]:
    sets = {
        "tally": (tally_fields(folder, "train"), tally_fields(folder, "test")),
        "cheques": (cheque_fields(folder, 0), cheque_fields(folder, 1)),
    }
    ocrpipe.train(sets["cheques"][0].take(range(12)), field=True)  # to compile
    started = time.perf_counter()
    ocrpipe.train(load(folder, "mnist", "train"))
    unit = time.perf_counter() - started
    for name, (train, test) in sets.items():
        curves[name] = {0: ocrpipe.evaluate("digits", test, field=True).accuracy}
        for count in [*(count for count in counts if count < len(train)), len(train)]:
            started = time.perf_counter()
            model = ocrpipe.train(_some(train, count), field=True)
            ratio = (time.perf_counter() - started) / unit
            found = ocrpipe.evaluate(model, test, field=True)
            curves[name][count] = found.accuracy
            shares = found.accuracy, 1 - found.rejection_rate, found.error_rate or 0
            yield [name, str(count), *(f"{share:.1%}" for share in shares), f"{ratio:.1f}"]


def _some(fields: Dataset, count: int) -> Dataset:
    return fields.take(np.sort(np.random.default_rng(0).permutation(len(fields))[:count]))


def plot(curves: Curves, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, curve in curves.items():
        axes.plot(list(curve), 100 * np.array(list(curve.values())), "o-", label=name)
    axes.set_xscale("symlog", linthresh=30)
    ticks = sorted({count for curve in curves.values() for count in curve})
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.minorticks_off()
    axes.set(xlabel="labelled fields (0: the built-in digits)", ylabel="fields wholly right, %")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--counts", nargs="*", type=int, default=[30, 100])
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    found: Curves = {}
    header = ["fields", "labelled", "wholly right", "accepted", "wrong among those"]
    print_table([*header, "times MNIST's training"], measure(options.data, options.counts, found))
    if options.plot:
        plot(found, options.plot)
