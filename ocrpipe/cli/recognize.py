"""`ocrpipe recognize`."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.cli.output import Format, Output, check_page
from ocrpipe.cli.scheduler import on_cluster
from ocrpipe.cli.summary import Tally, summarize
from ocrpipe.errors import OcrpipeError
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import Reading
    from ocrpipe.pipeline.reader import Reader
    from ocrpipe.reject.rules import Rule
    from ocrpipe.report.review import ReviewPage

_GUESSES_FOR_REVIEW = 3


@groups.reading()
@groups.rejection
def recognize(
    *,
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...", help="Image files, or folders to search.", show_default=False
        ),
    ],
    model: options.Model = "digits",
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
    form: options.Form = None,
    reading: "Reading",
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
        from ocrpipe.fields.choice import reader_for
        from ocrpipe.io.discover import find_images
        from ocrpipe.pipeline.model_file import load_model

        destination = Output(output, format, reading.top, resume)
        if review:
            check_page("--review", review)
        bars = bool(output) or not sys.stdout.isatty()
        images = find_images(inputs, pdfs=form is not None)
        first = next(images, None)
        if first is None:
            raise OcrpipeError(f"no images in {', '.join(inputs)}")
        images = chain([first], images)
        if form is not None:
            from ocrpipe.cli import forms, pages

            with on_cluster(scheduler) as cluster, console.working(jobs, bars):
                form_reader = forms.reader(form, model, reading, rule)
                unread = pages.recognize(form_reader, images, destination, review, resume, cluster)
            raise typer.Exit(console.UNREADABLE_INPUT if unread else 0)

        with (
            on_cluster(scheduler) as cluster,
            console.working(jobs, bars),
        ):
            if review:
                reading = replace(reading, top=max(reading.top, _GUESSES_FOR_REVIEW))
            reader = reader_for(load_model(model), rule, reading)
            console.caution(reader.threshold.warning)
            tally = Tally(_review_page(review, reader), destination.is_csv_file)
            batches, repeated = reader.batches(images), 0
            if resume:
                batches, repeated = destination.skip_finished(batches, reader, tally.add)
            results = cluster.recognize(reader, batches) if cluster else reader.read_all(batches)
            destination.write(tally.watch(_after_files(repeated, results)), reader)
            if tally.page:
                tally.page.write()
        summarize(tally, reader)
    raise typer.Exit(console.UNREADABLE_INPUT if tally.counts["error"] else 0)


def _after_files(count: int, results: Iterator[Result]) -> Iterator[Result]:
    """`results` without those of the first `count` files, each of which may have pages."""
    for result in results:
        count -= result.page in (None, 1)
        if count < 0:
            return chain([result], results)
    return results


def _review_page(path: str | None, reader: "Reader") -> "ReviewPage | None":
    if not path:
        return None
    from ocrpipe.report.review import ReviewPage

    return ReviewPage(path, reader.model, reader.reading.keeps_punctuation)
