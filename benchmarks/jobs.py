"""How the review and the export of a job grow with its size. See docs/jobs.md.

python -m benchmarks.jobs [--answers N] [--release CHECKOUT]
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.common import print_table
from benchmarks.processes import OCRPIPE, run
from ocrpipe.io.images import read_picture
from ocrpipe.io.images.discover import find_images

HERE = Path(__file__).parents[1]
_SAMPLES = HERE / "sample_images" / "test"


def add_images(folder: Path, numbers: range) -> None:
    """No two are alike, since a job would read such copies once."""
    pictures = [read_picture(each) for each in find_images([str(_SAMPLES)])]
    folder.mkdir()
    for number in numbers:
        picture = pictures[number % len(pictures)]
        noise = np.random.default_rng(number).integers(-2, 3, picture.shape)
        Image.fromarray((picture + noise).clip(0, 255).astype(np.uint8)).save(
            folder / f"{number}.png"
        )


def cost_of(*arguments: object) -> str:
    """The seconds and the peak memory of one command."""
    done = run(*OCRPIPE, *arguments)
    return f"{done.seconds:.1f} s, {done.megabytes:.0f} MB"


def seconds_to_first_crop(job: Path, checkout: Path = HERE) -> tuple[float, float]:
    """From the command until it serves, and from there until a browser shows an answer."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started, command = time.perf_counter(), [*OCRPIPE, "review", job, "--no-browser"]
        with subprocess.Popen(
            command, cwd=checkout, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as server:
            try:
                address = next(line for line in server.stdout if "://" in line).strip()
                served = time.perf_counter()
                page.goto(address)
                page.locator("#image[src]").evaluate("image => image.decode()")
                shown = time.perf_counter()
            finally:
                server.kill()
    return served - started, shown - served


def against_a_release(release: Path, answers: int) -> None:
    """The release makes the job. Each turn has a new copy, so that every export is a first."""
    with tempfile.TemporaryDirectory() as name:
        folder, jobs = (
            Path(name),
            {each: Path(name, f"{n}.db") for n, each in enumerate((release, HERE))},
        )
        add_images(folder / "pile", range(answers))
        with chdir(release):
            run(
                *OCRPIPE,
                "recognize",
                folder / "pile",
                "--into",
                jobs[release],
                "--reject-rate",
                "30%",
            )
        shutil.copy(jobs[release], jobs[HERE])
        print(
            "Migrating and exporting:", cost_of("export", jobs[HERE], "-o", folder / "first.jsonl")
        )

        def seconds(checkout: Path) -> list[float]:
            found = []
            for suffix in (".csv", ".xlsx"):
                job, table = (
                    shutil.copy(jobs[checkout], folder / "copy.db"),
                    folder / f"table{suffix}",
                )
                table.unlink(missing_ok=True)
                with chdir(checkout):
                    found.append(run(*OCRPIPE, "export", job, "-o", table).seconds)
            return [sum(seconds_to_first_crop(job, checkout)), *found]

        before, now = np.median([[seconds(each) for each in jobs] for _ in range(3)], axis=0)
    tasks = zip(("opening the review", "export to CSV", "to a workbook"), before, now, strict=True)
    rows = ([task, f"{a:.1f} s", f"{b:.1f} s", f"{b / a:.2f}"] for task, a, b in tasks)
    print_table(["", "the release", "now", "ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--answers", type=int, default=100_000)
    parser.add_argument("--release", type=Path, help="give ratios to this checkout instead")
    options = parser.parse_args()
    if options.release:
        against_a_release(options.release, options.answers)
        return
    most, rows = options.answers, []
    with tempfile.TemporaryDirectory() as name:
        job = Path(name, "job.db")
        for numbers in (range(most // 10), range(most // 10, most)):
            add_images(folder := Path(name, str(numbers.stop)), numbers)
            cost_of("recognize", folder, "--into", job, "--reject-rate", "30%")
            exports = (
                cost_of("export", job, "-o", Path(name, f"table.{each}"))
                for each in ("csv", "xlsx")
            )
            rows.append(
                [
                    f"{numbers.stop:,}",
                    *(f"{each:.1f} s" for each in seconds_to_first_crop(job)),
                    *exports,
                    f"{job.stat().st_size / 2**20:.0f} MB",
                ]
            )
    print_table(
        [
            "answers",
            "the server starts",
            "the page opens",
            "export to CSV",
            "to a workbook",
            "file",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
