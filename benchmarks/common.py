"""What the benchmarks share: the data folder, validation splits and Markdown tables."""

from collections.abc import Iterable, Sequence

import numpy as np

from ocrpipe import Result
from tools.data_sets import argument_parser, error_rate, load, per_class, split

__all__ = ["argument_parser", "error_rate", "load", "per_class", "print_table", "split"]

FIGURES = ["error", "accepted", "wrong among those"]


def figures(results: Sequence[Result], labels: Sequence[str]) -> list[str]:
    """The `FIGURES` of these results. The error is that of the best guess, rejected or not."""
    wrong = np.not_equal([result.label for result in results], labels)
    accepted = np.equal([result.status for result in results], "accepted")
    among = (wrong & accepted).sum() / max(accepted.sum(), 1)
    return [f"{wrong.mean():.2%}", f"{accepted.mean():.1%}", f"{among:.2%}"]


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is ready."""
    print()
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(map(str, row)) + " |")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
