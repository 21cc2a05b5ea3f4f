"""This checkout's speed and memory against those of a release, the two taking turns.

python -m benchmarks.release DATA CHECKOUT [--rows NAME...] [--share 0.01]
"""

import csv
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.common import argument_parser, load, print_table
from benchmarks.processes import Run, run, write_files

HERE = Path(__file__).parents[1]
_SAMPLES = HERE / "sample_images"
_COMPILED = shutil.ignore_patterns("*.kernel")
_MOST_PAGES = 100
_IN_PYTHON = """
import sys, timeit, numpy, ocrpipe
stack, model = numpy.load(sys.argv[1])["images"], ocrpipe.load(*sys.argv[2:])
def best(images, calls):
    return min(timeit.repeat(lambda: model.recognize(images), number=calls, repeat=6)[1:]) / calls
"""


@dataclass(frozen=True)
class Bench:
    data: Path
    release: Path
    scratch: Path
    share: float
    rounds: int

    def by_turns(self, measure: Callable[[Path], float], warm_up: bool = True) -> list[float]:
        """The release's median, and ours."""
        checkouts = self.release, HERE
        figures = [[measure(each) for each in checkouts] for _ in range(self.rounds + warm_up)]
        return np.median(figures[warm_up:], axis=0).tolist()

    def recognizing(self, *arguments: object) -> list[float]:
        command = "recognize", *arguments, "-o", self.scratch / "out.csv"
        return self.by_turns(lambda checkout: ocrpipe_of(checkout, *command).seconds)

    def after_installing(self, *runs: tuple[object, ...]) -> list[float]:
        """The seconds of the last of these commands, which start with no kernels."""

        def last(checkout: Path) -> float:
            cache = (f"NUMBA_CACHE_DIR={tempfile.mkdtemp(dir=self.scratch)}",)
            # Kernels are also read from an install's __pycache__ folders.
            fresh = Path(tempfile.mkdtemp(dir=self.scratch))
            for part in ("ocrpipe", "pipelines"):
                shutil.copytree(checkout / part, fresh / part, ignore=_COMPILED)
            commands = (("-m", "ocrpipe", *arguments) for arguments in runs)
            return [_python(fresh, *each, settings=cache) for each in commands][-1].seconds

        return self.by_turns(last, warm_up=False)

    def reading_forms(self, name: str) -> list[float]:
        pages = sorted((self.data / name / "pages").iterdir())[:: round(1 / self.share)]
        return self.recognizing(*pages[:_MOST_PAGES], "--form", self.data / name / "form.yaml")

    def training_on(self, *arguments: object, warm_up: bool = True) -> list[float]:
        command = "train", *arguments, "-o", self.scratch / "model.ocrp"
        return self.by_turns(lambda checkout: ocrpipe_of(checkout, *command).seconds, warm_up)

    def first_rows(self, table: Path, count: int) -> Path:
        """A shorter copy of a table whose first column holds the images."""
        header, *rows = csv.reader(table.read_text("utf-8").splitlines())
        kept = rows[: max(round(count * self.share), 12)]
        with (copy := self.scratch / table.name).open("w", encoding="utf-8", newline="") as file:
            whole_paths = ([(table.parent / path).resolve(), *rest] for path, *rest in kept)
            csv.writer(file).writerows([header, *whole_paths])
        return copy

    def training(self, images: int, figure: Callable[[Run], float]) -> list[float]:
        def train(checkout: Path, data: Path) -> float:
            return figure(ocrpipe_of(checkout, "train", data, "-o", self.scratch / "model.ocrp"))

        few, many = self.mnist(6_000), self.mnist(images)
        for checkout in (self.release, HERE):
            train(checkout, few)  # to compile
        return self.by_turns(lambda checkout: train(checkout, many), warm_up=False)

    def in_python(self, figure: str) -> list[float]:
        code, images = f"{_IN_PYTHON}print({figure})", self.mnist(10_000)
        return self.by_turns(lambda at: float(_python(at, "-c", code, images).output), False)

    def mnist(self, count: int) -> Path:
        """A file of that many training images, repeated if need be."""
        digits, path = load(self.data, "mnist", "train"), self.scratch / f"{count}.npz"
        chosen = digits.take(np.arange(max(round(count * self.share), 100)) % len(digits))
        np.savez(path, images=chosen.images, labels=chosen.labels)
        return path


def _python(checkout: Path, *arguments: object, settings: tuple[str, ...] = ()) -> Run:
    # With -P, the working folder's package cannot take the place of the checkout's.
    return run("env", f"PYTHONPATH={checkout}", *settings, sys.executable, "-P", *arguments)


def ocrpipe_of(checkout: Path, *arguments: object) -> Run:
    return _python(checkout, "-m", "ocrpipe", *arguments)


def first_run(bench: Bench) -> list[float]:
    """first `recognize` of the samples after installing, s"""
    return bench.after_installing(("recognize", _SAMPLES / "test"))


def first_form(bench: Bench) -> list[float]:
    """first `recognize` of the sample forms, after that, s"""
    forms = _SAMPLES / "forms/pages", "--form", _SAMPLES / "forms/form.yaml"
    return bench.after_installing(("recognize", _SAMPLES / "test"), ("recognize", *forms))


def first_training(bench: Bench) -> list[float]:
    """first `train` on the samples after installing, s"""
    return bench.after_installing(("train", _SAMPLES / "train", "-o", bench.scratch / "first.ocrp"))


def one_image(bench: Bench) -> list[float]:
    """one image, whole process, s"""
    return bench.recognizing(_SAMPLES / "test/3/1.png")


def files(bench: Bench) -> list[float]:
    """60,000 clean PNG files, whole process, s"""
    images = np.load(bench.mnist(60_000))["images"]
    return bench.recognizing(write_files(images, bench.scratch / "files"))


def sudoku(bench: Bench) -> list[float]:
    """the 2,316 `sudoku` cells, whole process, s"""
    folder = bench.data / "photos/sudoku/img"
    cells = sorted(path for path in folder.rglob("*") if path.is_file())
    return bench.recognizing(*[folder] if bench.share == 1 else cells[:: round(1 / bench.share)])


def cheques(bench: Bench) -> list[float]:
    """the 402 cheque amounts, whole process, s"""
    fields = sorted((bench.data / "cheques/fields").iterdir())[:: round(1 / bench.share)]
    return bench.recognizing(*fields, "--field")


def tally(bench: Bench) -> list[float]:
    """100 `tally` pages, whole process, s"""
    return bench.reading_forms("tally")


def answer_sheets(bench: Bench) -> list[float]:
    """the 23 `answer-sheets`, whole process, s"""
    return bench.reading_forms("answer-sheets")


def score_card(bench: Bench) -> list[float]:
    """the photograph of `score-card`, whole process, s"""
    folder = bench.data / "forms/score-card"
    return bench.recognizing(folder / "card.jpg", "--form", folder / "form.yaml")


def survey_duplex(bench: Bench) -> list[float]:
    """the scans of `survey-duplex`, whole process, s"""
    folder = bench.data / "forms/survey-duplex"
    return bench.recognizing(folder / "scans", "--form", folder / "form.yaml")


def train(bench: Bench) -> list[float]:
    """`train` on MNIST, s"""
    return bench.training(60_000, lambda done: done.seconds)


def train_samples(bench: Bench) -> list[float]:
    """`train` on the 300 samples, s"""
    return bench.training_on(_SAMPLES / "train")


def train_fields(bench: Bench) -> list[float]:
    """`train --field` on 300 of `notary-numbers`, s"""
    table = bench.first_rows(bench.data / "fields/notary-numbers/train.csv", 300)
    return bench.training_on(table, "--field")


def train_form(bench: Bench) -> list[float]:
    """`train --form` on `tally`, s"""
    table = bench.first_rows(bench.data / "tally/train.csv", 200)
    return bench.training_on(table, "--form", bench.data / "tally/form.yaml", warm_up=False)


def arrays(bench: Bench) -> list[float]:
    """10,000 clean images in memory, ms"""
    return bench.in_python("1000 * best(stack, 1)")


def arrays_trained(bench: Bench) -> list[float]:
    """the same with a `default` that each has trained on MNIST, ms"""
    images, timed = bench.mnist(60_000), bench.mnist(10_000)
    models = {each: bench.scratch / f"{at}.ocrp" for at, each in enumerate((bench.release, HERE))}
    for checkout, model in models.items():
        ocrpipe_of(checkout, "train", images, "-o", model)
    code = f"{_IN_PYTHON}print(1000 * best(stack, 1))"
    return bench.by_turns(
        lambda at: float(_python(at, "-c", code, timed, models[at]).output), False
    )


def array_list(bench: Bench) -> list[float]:
    """a list of arrays, as a multiple of the time for the same images in one stack"""
    return bench.in_python("best(list(stack), 1) / best(stack, 1)")


def one_call(bench: Bench) -> list[float]:
    """one `recognize` call on one small array, ms"""
    return bench.in_python("1000 * best(stack[0], 50)")


def memory(bench: Bench) -> list[float]:
    """peak memory to train on 600,000 images, GB"""
    return bench.training(600_000, lambda done: done.megabytes / 1024)


_IMAGES = first_run, first_form, one_image, files, sudoku, cheques
_FORMS = tally, answer_sheets, score_card, survey_duplex
_TRAINING = first_training, train, train_samples, train_fields, train_form
_OTHERS = arrays, arrays_trained, array_list, one_call, memory
ROWS = {row.__name__: row for row in (*_IMAGES, *_FORMS, *_TRAINING, *_OTHERS)}


def _row(name: str, bench: Bench) -> list[object]:
    before, now = ROWS[name](bench)
    return [ROWS[name].__doc__, f"{before:.3g}", f"{now:.3g}", f"{now / before:.2f}"]


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the release")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--rounds", type=int, default=3, help="turns that each side takes")
    parser.add_argument(
        "--share", type=float, default=1.0, help="of each row's images, for a trial"
    )
    options = parser.parse_args()
    if not (options.release / "ocrpipe/__init__.py").is_file():
        parser.error(f"{options.release} is no checkout of ocrpipe")
    if options.rounds < 1 or not 0 < options.share <= 1:
        parser.error("--rounds must be at least 1, and --share above 0 and at most 1")
    with tempfile.TemporaryDirectory() as folder:
        release = options.release.resolve()
        bench = Bench(options.data, release, Path(folder), options.share, options.rounds)
        title = "" if options.share == 1 else f"on {options.share:.1%} of the images"
        print_table([title, "release", "now", "ratio"], (_row(n, bench) for n in options.rows))
