"""`ocrpipe review`, `ocrpipe export`, and `recognize --into`."""

import os
import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console
from ocrpipe.cli.groups import flags_of
from ocrpipe.cli.options import NoBrowser, Port
from ocrpipe.cli.output import Format, Output, keep_a_copy
from ocrpipe.errors import counted, listed

if TYPE_CHECKING:
    from ocrpipe.jobs.adding import JobReader
    from ocrpipe.jobs.connection import JobFile
    from ocrpipe.jobs.reading import UpdateReport
    from ocrpipe.jobs.settings import JobRun

JobPath = Annotated[
    str,
    typer.Argument(
        metavar="JOB.db", help="What 'label' or 'recognize --into' wrote.", show_default=False
    ),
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
    path: JobPath,
    audit: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="Check N accepted answers too, drawn at random. 0 ends an unfinished audit.",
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
        from ocrpipe.jobs.file import open_job
        from ocrpipe.labelling.review_pages import ReviewPages
        from ocrpipe.labelling.serving import job_routes
        from ocrpipe.report.job_review import pages_html, review_html

        is_whole = True
        with open_job(path) as job:
            if audit is not None:
                _draw_audit(job, audit)
            if table:
                is_whole = _import(job, table)
        if not table:
            routes = job_routes(ReviewPages(path), review_html, pages_html, first=review_html)
            serve(routes, f"The review of {path}", port, no_browser)
        with open_job(path) as job:
            say_what_is_left(job)
    raise typer.Exit(0 if is_whole else console.UNREADABLE_INPUT)


def export(
    path: JobPath,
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
    crops: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER", help="Write the decided answers as labelled images to train on."
        ),
    ] = None,
) -> None:
    """Write a job's table, with all that a person has decided."""
    with console.errors_explained():
        from ocrpipe.jobs.file import open_job

        with open_job(path) as job:
            if crops is not None:
                _export_crops(job, crops)
            if crops is None or output or format:
                _export(job, _checked_output(job, output, format))
                say_what_is_left(job, is_exported=True)


def read_into(
    path: str,
    given: "JobRun",
    inputs: list[str],
    output: str | None,
    format: Format | None,
    keeps_options: bool,
) -> bool:
    """Returns whether every input could be read."""
    from ocrpipe.io.images.discover import some_images
    from ocrpipe.jobs.adding import job_reader
    from ocrpipe.jobs.file import open_job

    found = job_reader(path, given, keeps_options, needs_a_model=True)
    run, _, reader = found
    files = some_images(inputs, run.options.takes_pdfs)
    console.caution(*reader.warnings)
    with open_job(path, create=True) as job:
        destination = _checked_output(job, output, format) if output or format else None
        done = read_files(job, found, files, keeps_guesses=not (given.model or given.rule))
        if given.options != run.options and (flags := flags_of(run.options)):
            console.say(f"Options, with the job's own: {flags}. --reset-options drops those.")
        console.say(f"Rule: {reader.description}.")
        if destination:
            _export(job, destination)
        say_what_is_left(job)
    return not done.unreadable


def read_files(
    job: "JobFile", found: "JobReader", files: Iterator[str], keeps_guesses: bool = True
) -> "UpdateReport":
    """Read what is new or changed, and say what that did."""
    from ocrpipe.jobs.reading import update

    try:
        done = update(job, found.reader, found.run, files, keeps_guesses)
    except KeyboardInterrupt:
        console.say(f"What was read is in {job.path}; the same command goes on from there.")
        raise
    if done.pages.total() or done.unreadable:
        _say_what_was_done(job, done, found.level.unit)
    return done


def _draw_audit(job: "JobFile", count: int) -> None:
    from ocrpipe.jobs.audit import audit_of, draw_audit, end_audit

    before = audit_of(job)
    if not count:
        end_audit(job)
    elif (drawn := draw_audit(job, count)) or before.checked == before.drawn:
        way_back = " '--audit 0' declines them." * bool(drawn and before.drawn)
        console.say(f"Drew {drawn:,} accepted answers for the audit.{way_back}")
    else:
        console.say(f"The audit of {before.drawn:,} is not finished, so it goes on.")


def _import(job: "JobFile", table: str) -> bool:
    """Returns whether all of it was taken."""
    from ocrpipe.jobs.importing import import_table

    done = import_table(job, table)
    console.caution(*done.notes)
    console.list_left_out(done.left_out, "could not be taken")
    if done.conflicts:
        console.caution(f"{counted(len(done.conflicts), 'conflict')}, which the review asks about:")
        console.list_entries(done.conflicts)
    console.say(f"Took {counted(done.taken, 'answer')} from {table}.")
    return not (done.left_out or done.conflicts)


def _checked_output(job: "JobFile", output: str | None, format: Format | None) -> Output:
    from ocrpipe.jobs.replacing import is_unknown_to

    destination = Output(output, format, resume=False, of_a_job=True)
    if output and is_unknown_to(job, output):
        keep_a_copy(output, "earlier", "is not as this job wrote it")
    return destination


def _export(job: "JobFile", destination: Output) -> None:
    from ocrpipe.jobs.export import export_file, export_text, note_export
    from ocrpipe.jobs.settings import table_of
    from ocrpipe.jobs.table_rows import table_rows

    if destination.format == "table":
        batches = ([each.row for each in batch] for batch in table_rows(job))
        destination.write(batches, table_of(job))
        if destination.path:
            note_export(job, destination.path)
    elif destination.path:
        export_file(job, destination.path, destination.format)
    else:
        with destination.opened() as stream:
            export_text(job, stream, destination.format)
    if destination.path:
        console.say(f"Saved {destination.path}.")


def _export_crops(job: "JobFile", folder: str) -> None:
    from ocrpipe.jobs.crops import LINES, export_crops

    with console.working():
        written = export_crops(job, folder)
    console.list_left_out(written.too_long, "have labels too long for a folder's name")
    lines = os.path.join(folder, LINES) if written.characters else folder
    for count, noun, place, flag in (
        (written.characters, "character", folder, ""),
        (written.lines, "line", lines, " --field"),
    ):
        if count:
            console.say(f"Saved {counted(count, noun)} in {place}. To learn from them:")
            console.say(f"  ocrpipe train {shlex.quote(place)}{flag} -o mine.ocrp")
    if not (written.characters or written.lines):
        console.caution("the decided answers hold no writing, so there are no crops.")


def _say_what_was_done(job: "JobFile", done: "UpdateReport", unit: str) -> None:
    from ocrpipe.jobs.queries import answers, results
    from ocrpipe.jobs.reading import ENDED_PROOF

    console.list_left_out(done.unreadable)
    changes = [f"{done.pages[key]:,} {words}" for key, words in _CHANGES.items() if done.pages[key]]
    if done.skipped:
        changes.append(f"{done.skipped:,} of the new skipped as empty or separators")
    total = counted(done.pages.total(), unit)
    console.say(f"{total}: {', '.join(changes)}." if changes else f"{total}.")
    if done.decisions_before:
        kept = min(answers.count_decided(job), done.decisions_before)
        said = f"{kept:,} of {done.decisions_before:,} decisions still apply."
        if kept < done.decisions_before:
            said += " The others stay in the job, and return if their page or field does."
        console.say(said)
    if done.replaced:
        console.caution(
            f"files have changed, so {counted(len(done.replaced), 'page')} with decisions left"
            f" the table: {listed(done.replaced, 5, '')}. Such a page returns when you read its old"
            " file into the job again, from wherever it now lies."
        )
    if done.ended_proof:
        console.caution(ENDED_PROOF)
    if done.ended_audit:
        console.say("The audit was of another model, which this one may have learned from.")
    if done.dropped_fields:
        names = listed(done.dropped_fields, 8, "")
        console.say(f"Fields that are gone, or have moved, or whose options have: {names}.")
    for flag, count, first in results.flags(job):
        more = f" and {count - 1:,} more" if count > 1 else ""
        console.say(f"Flagged as {_FLAGS[flag]}: {first}{more}")


def say_what_is_left(job: "JobFile", is_exported: bool = False) -> None:
    """The job's state, and the command to run next."""
    from ocrpipe.jobs.audit import audit_of, awaits_labelling, statement_of
    from ocrpipe.jobs.queries import answers, results

    left, name = answers.count_to_check(job)[1], shlex.quote(job.path)
    state = f"{counted(left, 'answer')} to check" if left else "nothing left to check"
    left_out, (unreadable, _) = answers.count_rows_left_out(job), results.unreadable(job, 0)
    rows = counted(results.count_rows(job) - left_out, "row")
    more = f" {left_out:,} more were left out." * bool(left_out)
    more += f" {counted(unreadable, 'file')} could not be read." * bool(unreadable)
    console.say(f"{job.path} has {rows}, with {state}.{more}")
    if (audit := audit_of(job)).drawn or audit.wrong_later or not left:
        console.say(statement_of(job).replace(" JOB ", f" {name} "))
    if awaits_labelling(job):
        console.say(f"  ocrpipe label --into {name}")
    elif left:
        console.say(f"  ocrpipe review {name}")
    elif not is_exported:
        console.say(f"  ocrpipe export {name} -o results.xlsx")
