"""What scanners and handling do to real pages, and what that does to the answers.

python -m benchmarks.damage DATA [LAYOUT...] [--kinds KIND...] [--pages N] [--seed N] [--mistakes]

The damage here shares no code with that in `tools/`, which decisions are learned from.
"""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

import ocrpipe
from benchmarks.common import argument_parser, print_table
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.registration.geometry import Sheet
from ocrpipe.forms.template.file import load_template
from ocrpipe.forms.truth import load_truth, with_documents
from ocrpipe.io.images import read_picture
from ocrpipe.io.images.sources import pages_in
from ocrpipe.runtime.arrays import Bytes
from ocrpipe.runtime.parallel import thread_map, using_cores

TABLES = {"tally": ["test.csv"], "answer-sheets": ["clean.csv", "messy.csv"]}


def streaks(page: Bytes, rng: Generator) -> Bytes:
    """Dust on the glass of a feeder draws two lines from edge to edge."""
    width, shade = page.shape[1], np.ones(page.shape[1])
    for _ in range(2):
        middle, half = rng.uniform(0.1, 0.9) * width, rng.uniform(0.0005, 0.002) * width
        covered = (half + 0.5 - np.abs(np.arange(width) - middle)).clip(0, 1)
        shade *= 1 - rng.uniform(0.4, 0.95) * covered
    return (page * shade).astype(np.uint8)


def slip(page: Bytes, rng: Generator) -> Bytes:
    """A band of the page is stretched or squeezed by 1 to 3% of the page's height."""
    height = len(page)
    start, band = rng.uniform(0.1, 0.8) * height, rng.uniform(0.06, 0.15) * height
    more = rng.choice([-1, 1]) * rng.uniform(0.01, 0.03) * height
    known = [0, start, start + band + more, height + more], [0, start, start + band, height]
    rows = np.interp(np.arange(round(height + more)), *known)
    across, down = np.meshgrid(np.arange(page.shape[1]), rows)
    return _moved(page, across, down)


def fold(page: Bytes, rng: Generator) -> Bytes:
    """A crease across the page, with a thin shadow and paper that rises towards it."""
    (height, width), (down, across) = page.shape, np.indices(page.shape, np.float32)
    away = (down - rng.uniform(0.25, 0.75) * height - rng.uniform(-0.03, 0.03) * across) / height
    rise = np.exp(-np.abs(away) / 0.05)
    down += 0.006 * height * np.sign(away) * (1 - rise)
    across += 0.01 * rise * (width / 2 - across)
    shade = 1 - 0.3 * np.exp(-((away / 0.001) ** 2)) - 0.15 * rise * (away > 0)
    return (_moved(page, across, down) * shade).astype(np.uint8)


def shadow(page: Bytes, rng: Generator) -> Bytes:
    """That of a phone or a hand, with a fairly sharp edge."""
    (height, width), (down, across) = page.shape, np.indices(page.shape, np.float32)
    angle, (x, y) = rng.uniform(0, 2 * np.pi), rng.uniform(0.3, 0.7, 2)
    away = (across - x * width) * np.cos(angle) + (down - y * height) * np.sin(angle)
    return (page * (1 - rng.uniform(0.3, 0.55) * (away / (0.01 * width)).clip(0, 1))).astype("u1")


def black_and_white(page: Bytes, rng: Generator) -> Bytes:
    """As an office scanner does it, by a share of the paper's own brightness."""
    small = cv2.resize(page, None, fx=0.125, fy=0.125, interpolation=cv2.INTER_AREA)
    paper = cv2.resize(cv2.dilate(small, np.ones((9, 9), np.uint8)), page.shape[::-1])
    return np.where(page > rng.uniform(0.72, 0.82) * paper, 255, 0).astype(np.uint8)


DAMAGE = {each.__name__: each for each in (streaks, slip, fold, shadow, black_and_white)}


def _moved(page: Bytes, across: np.ndarray, down: np.ndarray) -> Bytes:
    maps = across.astype(np.float32), down.astype(np.float32)
    return cv2.remap(page, *maps, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


def outcomes(
    folder: Path, kinds: list[str], most: int, seed: int
) -> Iterator[tuple[str, Counter, list[str]]]:
    """For each document and kind of damage: counts of answers, and the accepted mistakes."""
    cutter = Cutter(load_template(folder / "form.yaml"))
    tables = (folder / each for each in TABLES.get(folder.name, ["truth.csv"]))
    reader, truth = FormReader(cutter, ocrpipe.load()), load_truth(cutter.template, *tables)
    truth = with_documents(truth, cutter) if len(cutter.pages) > 1 else truth

    def of_document(at: int) -> list[tuple[str, Counter, list[str]]]:
        pages = [Sheet(read_picture(each)).grey for each in pages_in(truth.images[at])]
        clean, found = reader.read_cutouts(list(map(cutter.cut, pages))).answers, []
        for kind in kinds:
            rng = np.random.default_rng([seed, at, *f"{kind}{folder.name}".encode()])
            row = reader.read_cutouts([cutter.cut(DAMAGE[kind](each, rng)) for each in pages])
            counts, mistakes = Counter[str](), []
            for name, true, answer, is_right, _ in reader.compare(row, truth.labels[at]):
                counts["before"] += bool(true) and clean[name].status == "accepted"
                if answer.status == "accepted":
                    counts["after"] += bool(true)
                    if not is_right and answer.label != clean[name].label:
                        mistakes.append(f"{at} {name}: {answer.label!r} for {true!r}")
            found.append((kind, counts, mistakes))
        return found

    chosen = np.unique(np.linspace(0, len(truth) - 1, min(most, len(truth))).round().astype(int))
    for found in thread_map(of_document, chosen.tolist()):
        yield from found


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("layouts", nargs="*", metavar="LAYOUT")
    parser.add_argument("--kinds", nargs="+", default=list(DAMAGE), choices=list(DAMAGE))
    parser.add_argument("--pages", type=int, default=1000, help="at most so many of each layout")
    parser.add_argument("--seed", type=int, default=0, help="settings are chosen with others")
    parser.add_argument("--mistakes", action="store_true", help="list the accepted wrong answers")
    given = parser.parse_args()
    warnings.simplefilter("ignore", ocrpipe.OcrpipeWarning)
    folders = [*sorted((given.data / "forms").iterdir()), *(given.data / each for each in TABLES)]
    totals: dict[str, dict[str, Counter]] = defaultdict(lambda: defaultdict(Counter))
    for folder in folders:
        if folder.is_dir() and folder.name in (given.layouts or [folder.name]):
            with using_cores(None):
                for kind, counts, wrong in outcomes(folder, given.kinds, given.pages, given.seed):
                    for name in (f"`{folder.name}`", "all"):
                        totals[name][kind] += counts + Counter(wrong=len(wrong))
                    for each in wrong if given.mistakes else ():
                        print(folder.name, kind, each)
    totals["all"] = totals.pop("all")
    print("The share of the accepted written fields that remains (accepted answers now wrong).")
    print_table(
        ["layout", *given.kinds],
        (
            [
                name,
                *(f"{c['after'] / max(c['before'], 1):.0%} ({c['wrong']})" for c in own.values()),
            ]
            for name, own in totals.items()
        ),
    )


if __name__ == "__main__":
    main()
