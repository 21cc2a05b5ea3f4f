"""`ocrpipe evaluate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.cli.output import check_page, standard_output

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import Reading
    from ocrpipe.reject.rules import Rule
    from ocrpipe.report.evaluation import Evaluation


@groups.reading(without=("top",))
@groups.rejection
def evaluate(
    *,
    data: options.Data,
    model: options.Model = "digits",
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    report: Annotated[
        str | None,
        typer.Option(metavar="PAGE.html", help="Write a report with plots and the worst mistakes."),
    ] = None,
    form: options.Form = None,
    reading: "Reading",
    rule: "Rule | None",
    jobs: options.Jobs = None,
) -> None:
    """Measure a model's accuracy and rejection on labelled images."""
    with console.errors_explained():
        from ocrpipe.io.tables import json_text
        from ocrpipe.report.wording import cautions

        if report:
            check_page("--report", report)
        with console.working(jobs):
            if form is None:
                evaluation = _of_images(data, model, reading, rule, report)
            else:
                from ocrpipe.cli import forms

                evaluation = forms.evaluate(forms.reader(form, model, reading, rule), data, report)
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


def _of_images(
    data: list[str], model: str, reading: "Reading", rule: "Rule | None", report: str | None
) -> "Evaluation":
    from ocrpipe.fields.choice import reader_for
    from ocrpipe.io.datasets import load_dataset
    from ocrpipe.pipeline.model_file import load_model
    from ocrpipe.report import metrics

    reader = reader_for(load_model(model), rule, reading)
    console.caution(reader.threshold.warning)
    dataset = load_dataset(*data)
    evaluation = metrics.evaluate(reader, dataset)
    if report:
        from ocrpipe.report.page import write_report

        write_report(evaluation, dataset, report)
    return evaluation
