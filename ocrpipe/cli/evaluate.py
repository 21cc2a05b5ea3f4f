"""`ocrpipe evaluate`."""

from typing import Annotated

import typer

from ocrpipe.cli import console, options
from ocrpipe.cli.output import check_page, standard_output


def evaluate(
    data: options.Data,
    model: options.Model = "digits",
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    report: Annotated[
        str | None,
        typer.Option(metavar="PAGE.html", help="Write a report with plots and the worst mistakes."),
    ] = None,
    allow: options.Allow = None,
    field: options.Field = False,
    length: options.Length = None,
    subset: options.Subset = None,
    ink: options.Ink = None,
    max_error: options.MaxError = None,
    reject_rate: options.RejectRate = None,
    min_confidence: options.MinConfidence = None,
    no_reject: options.NoReject = False,
    jobs: options.Jobs = None,
) -> None:
    """Measure a model's accuracy and rejection on labelled images."""
    with console.errors_explained():
        from ocrpipe.fields.choice import reader_for
        from ocrpipe.io.datasets import load_dataset
        from ocrpipe.io.tables import json_text
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.reject.rules import Rule
        from ocrpipe.report import metrics
        from ocrpipe.report.wording import cautions

        rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
        if report:
            check_page("--report", report)
        with console.working(jobs):
            reader = reader_for(
                load_model(model),
                rule,
                field=field,
                length=length,
                allow=allow,
                subset=subset,
                ink=ink,
            )
            console.caution(reader.threshold.warning)
            dataset = load_dataset(*data)
            evaluation = metrics.evaluate(reader, dataset)
            if report:
                from ocrpipe.report.page import write_report

                write_report(evaluation, dataset, report)
        console.list_left_out(evaluation.left_out)
        stream = standard_output(for_people=not as_json)
        if as_json:
            for line in cautions(evaluation):
                console.caution(line)
            print(json_text(evaluation.to_dict()), file=stream)
        else:
            from ocrpipe.report.terminal import show_evaluation

            # Written in one piece by us: rich would take a closed pipe for a failure.
            screen = console.output_console()
            with screen.capture() as tables:
                show_evaluation(evaluation, screen)
            stream.write(tables.get())
        stream.flush()
        if report:
            console.say(f"Open {report} in a browser for the full report.")
    raise typer.Exit(console.UNREADABLE_INPUT if evaluation.left_out else 0)
