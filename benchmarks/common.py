"""What the benchmarks share: the data folder, validation splits and Markdown tables."""

from collections.abc import Iterable, Sequence

from tools.data_sets import argument_parser, error_rate, load, per_class, split

__all__ = ["argument_parser", "error_rate", "load", "per_class", "print_table", "split"]


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Each row is printed as soon as it is ready."""
    print()
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(map(str, row)) + " |")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
