"""`ocrpipe recognize`."""

import os
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.cli.options import GUESSES_FOR_REVIEW
from ocrpipe.cli.output import Format, Output, check_page
from ocrpipe.errors import OcrpipeError, counted
from ocrpipe.io.images.discover import some_images

if TYPE_CHECKING:
    from ocrpipe.cli.summary import RunSummary
    from ocrpipe.pipeline.options import RecognitionOptions
    from ocrpipe.pipeline.reader import Reader
    from ocrpipe.reject.rules import Rule


@groups.recognition()
@groups.rejection
def recognize(
    *,
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...", help="Image files, or folders to search.", show_default=False
        ),
    ],
    model: options.Model = None,
    into: Annotated[
        str | None,
        typer.Option(
            metavar="JOB.db", help="Read what is new or changed into a job, to review and export."
        ),
    ] = None,
    reset_options: Annotated[
        bool,
        typer.Option(
            "--reset-options", help="With --into, drop the options that the job remembers."
        ),
    ] = False,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write to a .csv, .xlsx, .json or .jsonl."
        ),
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(help="[default: by -o's suffix; a table on a terminal; CSV in a pipe]"),
    ] = None,
    given: "RecognitionOptions",
    review: Annotated[
        str | None,
        typer.Option(metavar="PAGE.html", help="Write a page for checking the rejected images."),
    ] = None,
    rule: "Rule | None",
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue the interrupted .csv or .jsonl of -o.")
    ] = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Read images: a label, a confidence and a decision for each."""
    with console.errors_explained():
        if into and review:
            raise OcrpipeError(
                f"--review is for a run without a job; check this one with 'ocrpipe review {into}'"
            )
        if into:
            from ocrpipe.cli.jobs import read_into
            from ocrpipe.jobs.settings import JobRun

            with console.on_cluster(scheduler), console.working(jobs):
                is_whole = read_into(
                    into, JobRun(model, given, rule), inputs, output, format, not reset_options
                )
            raise typer.Exit(0 if is_whole else console.UNREADABLE_INPUT)

        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.tasks.levels import level_for

        destination = Output(output, format, resume)
        if review:
            check_page("--review", review)
        images = some_images(inputs, given.takes_pdfs)
        shows_bars = bool(output) or not sys.stdout.isatty()
        with console.on_cluster(scheduler), console.working(jobs, shows_bars):
            top = GUESSES_FOR_REVIEW if review else 1
            reader = level_for(given).reader(load_model(model or "digits"), rule, top)
            console.caution(*reader.warnings)
            setup = [os.fsdecode(path) for path in (given.form, model) if path]
            summary = _write_rows(reader, images, destination, given.top, review, resume, setup)
        summary.say()
    raise typer.Exit(console.UNREADABLE_INPUT if summary.tally.rows["error"] else 0)


def _write_rows(
    reader: "Reader",
    images: Iterator[str],
    destination: Output,
    top: int,
    review: str | None,
    resume: bool,
    setup: list[str],
) -> "RunSummary":
    """Read the images into the table and the `review` page. Rows depend on the `setup` files."""
    from ocrpipe.cli.summary import RunSummary
    from ocrpipe.tasks import recognize as task
    from ocrpipe.tasks.resume import InterruptedRun

    page = None
    if review:
        from ocrpipe.report.review import ReviewPage

        page = ReviewPage(review, reader)
    table, file, resumed = reader.table(top), destination.file, None
    summary = RunSummary(reader, table, page, destination.is_csv_file)
    # Without confidences, a table that is resumed cannot show that its reader is still the same.
    if file and not table.has_confidences:
        file.key = reader.key
    if file and resume:
        resumed = InterruptedRun(file, table, summary.add, [] if table.has_confidences else setup)
    batches = task.recognize(reader, images, resumed, summary.skip)
    if resumed and resumed.changed:
        console.say(f"{resumed.changed} has changed, so the rows from there on are read again.")
    if count := summary.tally.rows.total():
        console.say(f"Resuming after {counted(count, 'finished row')}.")
    destination.write(summary.watch(batches), table)
    if page:
        page.write()
    return summary
