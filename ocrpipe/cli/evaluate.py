"""`ocrpipe evaluate`."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.cli.output import check_page, standard_output

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import RecognitionOptions
    from ocrpipe.reject.rules import Rule


@groups.recognition(without=("top",))
@groups.rejection
def evaluate(
    *,
    data: options.Data,
    models: options.Models = None,
    as_json: options.Json = False,
    report: Annotated[
        str | None,
        typer.Option(metavar="PAGE.html", help="Write a report with plots and the worst mistakes."),
    ] = None,
    given: "RecognitionOptions",
    rule: "Rule | None",
    jobs: options.Jobs = None,
) -> None:
    """Measure a model's accuracy and rejection on labelled images."""
    with console.errors_explained():
        from ocrpipe.io.spreadsheets.csv_text import json_text
        from ocrpipe.jobs.datasets import run_for, with_jobs
        from ocrpipe.jobs.settings import JobRun
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.report.wording import cautions
        from ocrpipe.tasks import evaluate as task
        from ocrpipe.tasks.levels import level_for

        model = console.last_of("-m", models, "To set their pipelines side by side")
        if report:
            check_page("--report", report)
        with console.working(jobs):
            model, given, rule = run_for(data, JobRun(model, given, rule))
            level = level_for(given)
            reader = level.reader(load_model(model or "digits"), rule)
            console.caution(*reader.warnings)
            dataset = level.load(with_jobs(data, level))
            evaluation = task.evaluate(reader, dataset)
            # People know a model by its file, and many files hold the pipeline 'default'.
            titled = replace(evaluation, model=os.path.basename(model or "digits"))
            if report:
                from ocrpipe.report.page import write_report

                write_report(titled, reader, dataset, report)
        console.list_left_out(evaluation.left_out)
        stream = standard_output(for_people=not as_json)
        if as_json:
            console.caution(*cautions(evaluation))
            print(json_text(evaluation.to_dict()), file=stream)
        else:
            from ocrpipe.report.terminal import show_evaluation

            # Written in one piece by us: rich would take a closed pipe for a failure.
            screen = console.output_console()
            with screen.capture() as tables:
                show_evaluation(titled, screen)
            stream.write(tables.get())
        stream.flush()
        if report:
            console.say(f"Open {report} in a browser for the full report.")
    raise typer.Exit(console.UNREADABLE_INPUT if evaluation.left_out else 0)
