"""`ocrpipe label`."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.cli.jobs import read_files, say_what_is_left
from ocrpipe.errors import OcrpipeError

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import RecognitionOptions


@groups.recognition(without=("top",))
def label(
    *,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[INPUT...]",
            help="Image files, or folders to search. Without any, the job goes on as it is.",
            show_default=False,
        ),
    ] = None,
    into: Annotated[
        str,
        typer.Option(metavar="JOB.db", help="The job that keeps your work.", show_default=False),
    ],
    max_error: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="How many of the answers that you never see may be wrong. [default: the job's"
            " own, or 1%]",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            "-m",
            metavar="MODEL",
            help="A model to start from. [default: the job's own; none for characters; digits for"
            " fields and forms]",
        ),
    ] = None,
    given: "RecognitionOptions",
    port: options.Port = 0,
    no_browser: options.NoBrowser = False,
) -> None:
    """Label a pile in a browser, while ocrpipe learns it."""
    with console.errors_explained():
        from ocrpipe.cli.server import serve
        from ocrpipe.io.images.discover import some_images
        from ocrpipe.jobs.adding import job_reader
        from ocrpipe.jobs.file import open_job
        from ocrpipe.jobs.settings import JobRun
        from ocrpipe.labelling.serving import job_routes
        from ocrpipe.labelling.session import Session
        from ocrpipe.reject.rules import Rule
        from ocrpipe.report.job_review import labelling_html, review_html

        rule, is_whole = Rule.from_options(max_error), True
        if not (inputs or os.path.exists(into)):
            raise OcrpipeError(f"there is no job {into} yet; name the images to label")
        with console.working():
            found = job_reader(into, JobRun(model, given))
            files = some_images(inputs, found.run.options.takes_pdfs) if inputs else iter(())
            console.caution(*found.reader.warnings)
            with open_job(into, create=True) as job:
                is_whole = not read_files(job, found, files).unreadable
            session = Session(into, rule.value if rule else None, in_background=True)
        try:
            routes = job_routes(session, review_html, labelling_html, first=labelling_html)
            serve(routes, f"The labelling of {into}", port, no_browser)
        finally:
            session.close()
        with open_job(into) as job:
            say_what_is_left(job)
    raise typer.Exit(0 if is_whole else console.UNREADABLE_INPUT)
