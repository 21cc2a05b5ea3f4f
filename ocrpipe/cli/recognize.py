"""`ocrpipe recognize`."""

import os
import sys
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.cli.output import Format, Output, check_page
from ocrpipe.cli.scheduler import on_cluster
from ocrpipe.cli.summary import Tally, summarize
from ocrpipe.errors import OcrpipeError

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import RecognitionOptions
    from ocrpipe.pipeline.protocol import Reader
    from ocrpipe.reject.rules import Rule
    from ocrpipe.report.review import ReviewPage

_GUESSES_FOR_REVIEW = 3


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
        from ocrpipe.io.images.discover import find_images
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.tasks.levels import level_for
        from ocrpipe.tasks.recognize import recognize_in_batches
        from ocrpipe.tasks.resume import InterruptedRun

        if into:
            from ocrpipe.cli.jobs import read_into
            from ocrpipe.jobs.settings import JobRun

            if review:
                raise OcrpipeError(
                    "--review is for a run without a job; check this one with 'ocrpipe review"
                    f" {into}'"
                )
            with on_cluster(scheduler), console.working(jobs):
                is_whole = read_into(into, JobRun(model, given, rule), inputs, output, format)
            raise typer.Exit(0 if is_whole else console.UNREADABLE_INPUT)
        destination = Output(output, format, resume)
        if review:
            check_page("--review", review)
        images = find_images(inputs, pdfs=given.form is not None)
        first = next(images, None)
        if first is None:
            raise OcrpipeError(f"no images in {', '.join(inputs)}")
        with on_cluster(scheduler), console.working(jobs, bool(output) or not sys.stdout.isatty()):
            top = _GUESSES_FOR_REVIEW if review else 1
            reader = level_for(given).reader(load_model(model or "digits"), rule, top)
            console.caution(*reader.warnings)
            page = _review_page(review, reader, given) if review else None
            table = reader.table(given.top)
            tally = Tally(page, destination.is_csv_file, getattr(table, "values", ()))
            file, form = destination.file, given.form
            if file and form is not None:
                file.key = reader.key
            setup = [] if form is None else [os.fsdecode(form), model or ""]
            resumed = InterruptedRun(file, table, tally.add, setup) if file and resume else None
            batches = recognize_in_batches(
                reader, chain([first], images), resumed, on_skip=tally.skip
            )
            if resumed and resumed.changed:
                console.say(
                    f"{resumed.changed} has changed, so the rows from there on are read again."
                )
            if count := tally.rows.total():
                console.say(f"Resuming after {count:,} finished row{'s' * (count != 1)}.")
            destination.write(tally.watch(batches), table)
            if page:
                page.write()
        summarize(tally, reader, given)
    raise typer.Exit(console.UNREADABLE_INPUT if tally.rows["error"] else 0)


def _review_page(path: str, reader: "Reader", given: "RecognitionOptions") -> "ReviewPage":
    from ocrpipe.report.form_review import FormReview
    from ocrpipe.report.image_review import ImageReview

    page: Any = ImageReview if given.form is None else FormReview
    return page(path, reader)
