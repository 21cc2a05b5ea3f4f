"""How early `train --suspects` lists labels that were flipped on purpose."""

from dataclasses import replace

import numpy as np

from benchmarks.common import argument_parser, load, per_class, print_table
from ocrpipe.characters.training import train
from ocrpipe.pipeline.spec import load_pipeline
from ocrpipe.tasks.suspects import find_suspects

SETS = ("ahcd", "swiss-digits", "thai-digits", "nist-upper", "nist-lower", "hmbd")
FLIPPED = 0.02
MOST_IMAGES = 14_000
OTHER_ORDERS = {
    "by the guess's confidence": lambda each: -each.answer.confidence,
    "by the label's": lambda each: each.label_confidence,
    "by their difference": lambda each: each.label_confidence - each.answer.confidence,
}


def with_flips(dataset, seed):
    """Also the names of the images whose labels are now another, chosen at random."""
    rng, labels = np.random.default_rng(seed), list(dataset.labels)
    rows = rng.permutation(len(labels))[: round(FLIPPED * len(labels))].tolist()
    for row in rows:
        labels[row] = str(rng.choice(sorted(set(dataset.labels) - {labels[row]})))
    return replace(dataset, labels=labels), set(map(dataset.describe, rows))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--pipeline", default="default")
    parser.add_argument("--validate", action="store_true", help="other flips, and other orders")
    options = parser.parse_args()
    orders = OTHER_ORDERS if options.validate else {}

    def row(name):
        dataset = load(options.data, name, "all" if name == "thai-digits" else "train")
        if len(dataset) > MOST_IMAGES:
            dataset = per_class(dataset, MOST_IMAGES // len(set(dataset.labels)))
        dataset, flipped = with_flips(dataset, seed=int(options.validate))
        suspects = find_suspects(train(dataset, load_pipeline(options.pipeline)).folds.values())

        def found_in(listed, share):
            most = round(share * len(dataset))
            return f"{len(flipped & {each.path for each in listed[:most]}) / len(flipped):.1%}"

        counts = (f"{len(each):,}" for each in (dataset, flipped, suspects))
        others = (found_in(sorted(suspects, key=key), FLIPPED) for key in orders.values())
        return [name, *counts, *(found_in(suspects, s) for s in (1, 2 * FLIPPED, FLIPPED)), *others]

    header = ["data", "images", "flipped", "suspects", "flips among them", "in the first 4%", "2%"]
    print_table([*header, *orders], map(row, options.sets))


main()
