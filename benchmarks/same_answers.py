"""Whether this checkout gives a release's labels, statuses and confidences, on real images.

python -m benchmarks.same_answers DATA CHECKOUT
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import argument_parser, load, print_table
from benchmarks.processes import write_files
from benchmarks.release import HERE, ocrpipe_of


def commands(data: Path, scratch: Path) -> dict[str, list[object]]:
    """The arguments of `recognize` for each set."""
    card, duplex = data / "forms/score-card", data / "forms/survey-duplex"
    return {
        "MNIST, test part": [write_files(load(data, "mnist", "test").images, scratch / "mnist")],
        "sudoku": [data / "photos/sudoku/img"],
        "cheques": [data / "cheques/fields", "--field"],
        "tally": [data / "tally/pages", "--form", data / "tally/form.yaml"],
        "score-card": [card / "card.jpg", "--form", card / "form.yaml"],
        "survey-duplex": [duplex / "scans", "--form", duplex / "form.yaml"],
    }


def answers(checkout: Path, arguments: list[object]) -> list[dict]:
    """Each with all that JSON says of it."""
    lines = ocrpipe_of(checkout, "recognize", *arguments, "--format", "jsonl").output.splitlines()
    rows = map(json.loads, lines)
    return [answer for row in rows for answer in row.get("fields", {"": row}).values()]


def rows(data: Path, release: Path, scratch: Path) -> Iterator[list[object]]:
    for name, arguments in commands(data, scratch).items():
        before, now = answers(release, arguments), answers(HERE, arguments)
        differing = sum(old != new for old, new in zip(before, now, strict=True))
        yield [name, f"{len(now):,}", f"{differing:,}"]


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the release")
    options = parser.parse_args()
    if not (options.release / "ocrpipe/__init__.py").is_file():
        parser.error(f"{options.release} is no checkout of ocrpipe")
    with tempfile.TemporaryDirectory() as folder:
        table = rows(options.data, options.release.resolve(), Path(folder))
        print_table(["", "answers", "that differ"], table)
