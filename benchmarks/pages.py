"""Whole pages: photographed election tallies, and scanned answer sheets. See docs/forms.md."""

import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import cv2
import numpy as np

import ocrpipe
from benchmarks.common import argument_parser, print_table
from ocrpipe.forms.cutting import Cutter
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.template.file import load_template
from ocrpipe.forms.truth import load_truth
from ocrpipe.io.images import read_picture
from ocrpipe.runtime.parallel import using_cores
from ocrpipe.tasks.evaluate import evaluate
from ocrpipe.tasks.recognize import recognize

Rows = Iterator[tuple[str, str]]
_STRANGERS, _TIMED = 10, 12  # pages of each form


class Benchmark:
    def __init__(self, data: Path, model: str, part: str) -> None:
        self.data, self.model, self.part = data, ocrpipe.load(model), part

    def tally(self) -> Rows:
        yield from self._counts(self.model, "built-in model")

    def trained(self) -> Rows:
        started, folder = time.process_time(), self.data / "tally"
        model = ocrpipe.train(folder / "train.csv", form=folder / "form.yaml", start=self.model)
        yield "`train --form` on the training pages", f"{time.process_time() - started:.0f} CPU s"
        yield from list(self._counts(model, "after it"))[1:]

    def sheets(self) -> Rows:
        """Shares are of the answers with a mark, since empty ones flatter."""
        reader = self._reader("answer-sheets")
        for table in ("clean", "messy"):
            truth = self._truth("answer-sheets", table)
            pairs = zip(reader.read(truth.images), truth.labels, strict=True)
            found = [each for row, values in pairs for each in reader.compare(row, values)]
            marked = [each for each in found if each.truth]
            right = sum(each.right for each in marked)
            accepted = sum(not each.answer.reason for each in marked)
            differing = sum(not (each.right or each.answer.reason) for each in found)
            yield f"`answer-sheets`, marked: same as `{table}.csv`", _share(right, len(marked))
            yield "accepted", _share(accepted, len(marked))
            yield "accepted and different, the empty ones included", str(differing)

    def strangers(self) -> Rows:
        results = [
            result
            for form, other in (("tally", "answer-sheets"), ("answer-sheets", "tally"))
            for batch in recognize(self._reader(form), self._pages(other, _STRANGERS))
            for result in batch
        ]
        taken = sum(result.reason != "unfamiliar" for result in results)
        yield "pages taken for the other form", f"{taken} of {len(results)}"

    def speed(self) -> Rows:
        """Both start from decoded pixels, on one core."""
        cv2.setNumThreads(1)
        for form, count in (("tally", 2 * _TIMED), ("answer-sheets", _TIMED // 4)):
            reader, sift, ours, theirs = self._reader(form), cv2.SIFT.create(), [], []
            pictures = [read_picture(page) for page in self._pages(form, count)]
            with using_cores(1):
                reader.read(pictures[:1])
                for picture in pictures:
                    started = time.process_time()
                    reader.read([picture])
                    ours.append(time.process_time() - started)
                    sift.detectAndCompute(picture, None)
                    theirs.append(time.process_time() - started - ours[-1])
            ratio = f"{sum(ours) / sum(theirs):.2f} times ({1000 * np.mean(ours):.0f} ms)"
            yield f"time for a page of `{form}`, against SIFT", ratio

    def margins(self) -> Rows:
        """How far the pages are from the limits in `registration` and `placing`."""
        cutter = _cutter(self.data / "tally")
        cutouts = [cutter.cut(read_picture(page)) for page in self._pages("tally", None)]
        for name, shares in (
            ("share of a page's print found", [each.alignment.share_found for each in cutouts]),
            ("lead over another placement", [each.alignment.lead for each in cutouts]),
            ("share found around a box", [s for each in cutouts for s in each.shares_found]),
        ):
            lowest = np.quantile(shares, [0, 0.01, 0.1, 0.5])
            yield f"{name}: lowest, 1%, 10%, median", ", ".join(f"{s:.2f}" for s in lowest)

    def _counts(self, model: ocrpipe.Recognizer, by: str) -> Rows:
        reader = FormReader(_cutter(self.data / "tally"), model)
        found = evaluate(reader, self._truth("tally", self.part))
        yield (
            f"`tally` {self.part} pages with all fields placed",
            _share(found.pages_placed, found.pages),
        )
        yield f"counts right, {by}", _share(found.correct, found.samples)
        yield "accepted", _share(found.accepted, found.samples)
        yield "wrong among accepted", _share(found.accepted_errors, found.accepted)

    def _reader(self, form: str) -> FormReader:
        return FormReader(_cutter(self.data / form), self.model)

    def _truth(self, form: str, table: str) -> ocrpipe.Dataset:
        return load_truth(_cutter(self.data / form).template, self.data / form / f"{table}.csv")

    def _pages(self, form: str, count: int | None) -> list:
        """Spread evenly over the form's tables."""
        tables = [self.part] if form == "tally" else ["clean", "messy"]
        pages = [page for table in tables for page in self._truth(form, table).images]
        places = np.linspace(0, len(pages) - 1, count or len(pages))
        return [pages[round(place)] for place in places]


@cache
def _cutter(folder: Path) -> Cutter:
    return Cutter(load_template(folder / "form.yaml"))


def _share(count: int, total: int) -> str:
    return f"{count / max(total, 1):.1%} ({count:,} of {total:,})"


def main() -> None:
    usual = ["tally", "trained", "sheets", "strangers", "speed"]
    parser = argument_parser(__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {' '.join(usual)} margins")
    parser.add_argument("--model", default="digits")
    parser.add_argument("--part", default="test", choices=["train", "test"], help="of tally")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {*usual, "margins"}:
        parser.error(f"no such part: {', '.join(unknown)}")
    benchmark = Benchmark(arguments.data, arguments.model, arguments.part)
    rows = (row for part in arguments.parts or usual for row in getattr(benchmark, part)())
    print_table(["", "measured"], rows)


if __name__ == "__main__":
    main()
