"""What a finished table costs a person in `ocrpipe label`, beside a review that does not learn.

python -m benchmarks.labelling DATA [PILE...] [--validation] [--runs N] [--overlooks 0.02] [--peer]

A scripted person gives each set's labels. An action is a page, or a guess that is changed; a page
without a guess takes its commonest label. Settings are chosen on the `--validation` piles.
"""

import resource
import tempfile
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from PIL import Image

import ocrpipe
from benchmarks.common import argument_parser, load, print_table
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.datasets.dataset import joined
from ocrpipe.io.images import read_picture
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.table_rows import table_rows
from ocrpipe.labelling.rounds import Rounds
from tools.data_sets import parts


class Case(NamedTuple):
    """`start` is the built-in model that a review without learning would read the pile with."""

    data: Callable[[Path], Dataset]
    max_error: float = 0.01
    is_fields: bool = False
    start: str | None = None


def some(data: Dataset, count: int) -> Dataset:
    return data.take(np.random.default_rng(0).permutation(len(data))[:count])


def fields(folder: Path, name: str, *files: str) -> Dataset:
    return load_dataset(*(folder / "fields" / name / f"{each}.csv" for each in files))


def some_classes(data: Dataset, count: int) -> Dataset:
    chosen = np.random.default_rng(0).choice(sorted(set(data.labels)), count, replace=False)
    return data.take(np.flatnonzero(np.isin(data.labels, chosen)))


_PARTS = "train", "test"
REPORTED = {
    "thai-digits": Case(lambda at: load(at, "thai-digits", "all"), start="digits"),
    "ahcd": Case(lambda at: load(at, "ahcd", "test"), start="arabic"),
    "nist-digits": Case(lambda at: some(load(at, "nist-digits", "test"), 20_000), start="digits"),
    "notary-numbers": Case(lambda at: fields(at, "notary-numbers", "train", "test"), 0.02, True),
    "swiss-digits": Case(lambda at: load(at, "swiss-digits", "test"), start="digits"),
    "nist-upper": Case(lambda at: load(at, "nist-upper", "test"), start="upper"),
    "arabic-shapes": Case(lambda at: load(at, "arabic-shapes", "test"), 0.02),
    "clinic-cells": Case(lambda at: fields(at, "clinic-cells", "train", "test"), 0.02, True),
    "100k": Case(lambda at: some(joined([load(at, "nist-digits", n) for n in _PARTS]), 100_000)),
}
# The shipped networks have learned from no image of these. `notary-numbers` is reported whole, so
# its training part is all that is left to choose on.
VALIDATION = {
    "hmbd": Case(lambda at: some(some_classes(load(at, "hmbd", "train"), 20), 3500)),
    "nist-digits": Case(lambda at: parts(at, "nist-digits")[1]),
    "mnist": Case(lambda at: parts(at, "mnist")[1]),
    "nist-upper": Case(lambda at: some(parts(at, "nist-upper")[1], 4000)),
    "ahcd": Case(lambda at: parts(at, "ahcd")[1], 0.02),
    "sudoku": Case(lambda at: load_dataset(at / "photos/sudoku/train.csv")),
    "notary-numbers": Case(lambda at: fields(at, "notary-numbers", "train"), 0.02, True),
}


class Effort(NamedTuple):
    """Shares of the pile, except that `unseen_wrong` is one of the answers that nobody saw."""

    actions: float
    seen: float
    wrong: float
    unseen_wrong: float
    longest_wait: float


def written(data: Dataset, folder: Path) -> dict[str, str]:
    """The pile as files whose names and order say nothing, and the label of each."""
    folder.mkdir()
    truth = {}
    for number, at in enumerate(np.random.default_rng(0).permutation(len(data)).tolist()):
        Image.fromarray(read_picture(data.images[at])).save(path := folder / f"{number}.png")
        truth[str(path)] = data.labels[at]
    return truth


def effort_for(
    path: Path, truth: dict[str, str], case: Case, overlooks: float, seed: int
) -> Effort:
    rng, actions, seen, waits = np.random.default_rng(seed), 0, [], []
    with ocrpipe.Job(path) as job:
        last = None
        for batch in job.batches(case.max_error):
            waits.append(time.perf_counter() - last if last else 0)
            labels = [truth[each.path] for each in batch.answers]
            guesses = [each.label for each in batch.answers]
            if not (case.is_fields or any(guesses)):
                guesses = [Counter(labels).most_common(1)[0][0]] * len(labels)
            labels = [
                g if rng.random() < overlooks else t for g, t in zip(guesses, labels, strict=True)
            ]
            actions += 1 + sum(g != t for g, t in zip(guesses, labels, strict=True))
            seen += [each.path for each in batch.answers]
            last = time.perf_counter()
            batch.decide(labels)
    with open_job(path) as job:
        rows = [each.row for batch in table_rows(job) for each in batch]
    assert all(row.status == "accepted" for row in rows)
    wrong = {row.path for row in rows if row.answers[""].label != truth[row.path]}
    unseen, count = truth.keys() - set(seen), len(truth)
    among_unseen = len(wrong & unseen) / max(len(unseen), 1)
    return Effort(actions / count, len(seen) / count, len(wrong) / count, among_unseen, max(waits))


def measure(name: str, case: Case, given: Namespace) -> list[str]:
    """The peer is the same loop with the same proof, on a built-in model that learns nothing."""
    model = given.model if case.is_fields else (case.start or "digits") if given.peer else None
    with tempfile.TemporaryDirectory() as scratch:
        truth, efforts = written(case.data(given.data), Path(scratch, "pile")), []
        has_signs = case.is_fields and not all(map(str.isalnum, truth.values()))
        for run in range(given.runs):
            path = Path(scratch, f"{run}.db")
            ocrpipe.Job(path).add(
                Path(scratch, "pile"), model=model, field=case.is_fields, punctuation=has_signs
            )
            with patch.object(Rounds, "keep_up") if given.peer else nullcontext():
                efforts.append(effort_for(path, truth, case, given.overlooks, run))
    mean, worst = Effort(*np.mean(efforts, axis=0)), Effort(*np.max(efforts, axis=0))
    return [
        f"`{name}`",
        f"{len(truth):,}",
        f"{case.max_error:.0%}",
        f"{mean.actions:.1%} ({worst.actions:.1%})",
        f"{mean.seen:.1%} ({worst.seen:.1%})",
        f"{mean.wrong:.2%} ({worst.wrong:.2%})",
        f"{mean.unseen_wrong:.2%} ({worst.unseen_wrong:.2%})",
        f"{worst.longest_wait:.1f} s",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10:,} MB",
    ]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("piles", nargs="*")
    parser.add_argument("--validation", action="store_true")
    parser.add_argument("--runs", type=int, default=1, help="each draws other samples")
    parser.add_argument("--overlooks", type=float, default=0, help="the share of wrong guesses")
    parser.add_argument("--peer", action="store_true", help="start from a model, and learn nothing")
    parser.add_argument("--model", default="digits", help="that piles of fields start from")
    given = parser.parse_args()
    cases = VALIDATION if given.validation else REPORTED
    header = ["pile", "answers", "rate", "actions (worst)", "seen", "wrong", "wrong of the unseen"]
    rows = (measure(name, cases[name], given) for name in given.piles or cases)
    print_table([*header, "longest round", "peak memory so far"], rows)


if __name__ == "__main__":
    main()
