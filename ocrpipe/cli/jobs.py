"""`ocrpipe review`, `ocrpipe export`, and `recognize --into`."""

import os
import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console
from ocrpipe.cli.options import GUESSES_FOR_REVIEW, NoBrowser, Port
from ocrpipe.cli.output import Format, Output
from ocrpipe.errors import counted, listed

if TYPE_CHECKING:
    from ocrpipe.jobs.file import Job
    from ocrpipe.jobs.reading import UpdateReport
    from ocrpipe.jobs.settings import JobRun

JobFile = Annotated[
    str, typer.Argument(metavar="JOB.db", help="What 'recognize --into' wrote.", show_default=False)
]
_CHANGES = {
    "new": "new",
    "changed": "changed",
    "again": "read again with another model, template or option",
    "renamed": "renamed",
    "unchanged": "unchanged",
}
_FLAGS = {
    "duplicate": "a duplicate (a copy of another scan)",
    "unfilled": "unfilled (every field is empty)",
    "incomplete": "incomplete",
    "unfamiliar": "not this form",
}


def review(
    path: JobFile,
    audit: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Add N accepted answers, drawn at random, to those to check."
        ),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            "--import",
            metavar="TABLE",
            help="Take a table or an edited export in as answers, and exit.",
        ),
    ] = None,
    port: Port = 0,
    no_browser: NoBrowser = False,
) -> None:
    """Check a job's answers in a browser."""
    with console.errors_explained():
        from ocrpipe.cli.server import serve
        from ocrpipe.jobs.audit import widen_audit
        from ocrpipe.jobs.file import open_job
        from ocrpipe.jobs.importing import import_table
        from ocrpipe.jobs.reviewing import review_routes
        from ocrpipe.report.job_review import review_html

        left_out = []
        with open_job(path) as job:
            if audit:
                console.say(f"Drew {widen_audit(job, audit):,} accepted answers for the audit.")
            if table:
                done = import_table(job, table)
                console.caution(*done.notes)
                console.list_left_out(left_out := done.left_out, "could not be taken")
                console.say(f"Took {counted(done.taken, 'answer')} from {table}.")
        if not table:
            serve(review_routes(path, review_html), f"The review of {path}", port, no_browser)
        with open_job(path) as job:
            _say_what_is_left(job)
    raise typer.Exit(console.UNREADABLE_INPUT if left_out else 0)


def export(
    path: JobFile,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write to a .xlsx, .csv, .json or .jsonl."
        ),
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(help="[default: by -o's suffix; a table on a terminal; CSV in a pipe]"),
    ] = None,
) -> None:
    """Write a job's table, with all that a person has decided."""
    with console.errors_explained():
        from ocrpipe.jobs.file import open_job

        with open_job(path) as job:
            _export(job, _checked_output(job, output, format))
            _say_what_is_left(job, is_exported=True)


def read_into(
    path: str, given: "JobRun", inputs: list[str], output: str | None, format: Format | None
) -> bool:
    """Returns whether every input could be read."""
    from ocrpipe.io.images.discover import some_images
    from ocrpipe.jobs.file import open_job
    from ocrpipe.jobs.reading import update
    from ocrpipe.jobs.settings import DEFAULT_MODEL
    from ocrpipe.pipeline.model_file import load_model
    from ocrpipe.tasks.levels import level_for

    run = given
    if os.path.isfile(path):
        with open_job(path, create=True) as job:
            run = given.completed(job)
    run = run._replace(model=run.model or DEFAULT_MODEL)
    files, level = some_images(inputs, run.options.takes_pdfs), level_for(run.options)
    reader = level.reader(load_model(run.model), run.rule, GUESSES_FOR_REVIEW)
    console.caution(*reader.warnings)
    with open_job(path, create=True) as job:
        destination = _checked_output(job, output, format) if output or format else None
        try:
            done = update(job, reader, run, files)
        except KeyboardInterrupt:
            console.say(f"What was read is in {path}; the same command goes on from there.")
            raise
        _say_what_was_done(job, done, level.unit)
        console.say(f"Rule: {reader.description}.")
        if destination:
            _export(job, destination)
        _say_what_is_left(job)
    return not done.unreadable


def _checked_output(job: "Job", output: str | None, format: Format | None) -> Output:
    from ocrpipe.jobs.export import check_replaceable

    if output:
        check_replaceable(job, output)
    return Output(output, format, resume=False, of_a_job=True)


def _export(job: "Job", destination: Output) -> None:
    from ocrpipe.jobs.export import decided_rows, export_workbook, note_export
    from ocrpipe.jobs.settings import table_of

    table = table_of(job)
    if destination.path:
        note_export(job, destination.path)
    if destination.format == "xlsx" and destination.path:
        export_workbook(job, destination.path)
    else:
        destination.write(decided_rows(job), table)
    if destination.path:
        console.say(f"Saved {destination.path}.")


def _say_what_was_done(job: "Job", done: "UpdateReport", unit: str) -> None:
    from ocrpipe.jobs import queries

    console.list_left_out(done.unreadable)
    changes = [f"{done.pages[key]:,} {words}" for key, words in _CHANGES.items() if done.pages[key]]
    if done.skipped:
        changes.append(f"{done.skipped:,} of the new skipped as empty or separators")
    total = counted(done.pages.total(), unit)
    console.say(f"{total}: {', '.join(changes)}." if changes else f"{total}.")
    if done.decisions_before:
        kept = min(queries.count_decided(job), done.decisions_before)
        said = f"{kept:,} of {done.decisions_before:,} decisions still apply."
        if kept < done.decisions_before:
            said += " The others stay in the job, and return if their page or field does."
        console.say(said)
    if done.dropped_fields:
        console.say(f"Fields that are gone or have moved: {listed(done.dropped_fields, 8, '')}.")
    for flag, count, first in queries.flags(job):
        more = f" and {count - 1:,} more" if count > 1 else ""
        console.say(f"Flagged as {_FLAGS[flag]}: {first}{more}")


def _say_what_is_left(job: "Job", is_exported: bool = False) -> None:
    from ocrpipe.jobs import queries
    from ocrpipe.jobs.answers import progress_of
    from ocrpipe.jobs.audit import audit_of

    left, name = progress_of(job).open, shlex.quote(job.path)
    state = f"{counted(left, 'answer')} to check" if left else "nothing left to check"
    console.say(f"{job.path} has {counted(queries.count_rows(job), 'row')}, with {state}.")
    if (audit := audit_of(job)).drawn or not left:
        console.say(audit.statement.replace(" JOB ", f" {name} "))
    if left:
        console.say(f"  ocrpipe review {name}")
    elif not is_exported:
        console.say(f"  ocrpipe export {name} -o results.xlsx")
