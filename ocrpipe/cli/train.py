"""`ocrpipe train` and `ocrpipe calibrate`: the commands that make a model."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.cli.outcome import report_calibration, report_training
from ocrpipe.cli.scheduler import on_cluster
from ocrpipe.errors import OcrpipeError

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import Reading
    from ocrpipe.reject.rules import Rule


@groups.training
@groups.rejection
def train(
    *,
    data: options.Data,
    output: options.ModelOutput,
    pipeline: Annotated[
        str,
        typer.Option(
            "--pipeline",
            "-p",
            metavar="PIPELINE",
            help="A YAML file, or a name from 'list pipelines'.",
        ),
    ] = "default",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change one value of the pipeline, such as features.pca.components=80.",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="[default: the pipeline's]")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="MODEL", help="Start from this model's network."),
    ] = None,
    form: options.Form = None,
    reading: "Reading",
    rule: "Rule | None",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Train a model on labelled images, and calibrate its confidence."""
    with console.errors_explained():
        from ocrpipe.fields.choice import train_as
        from ocrpipe.io.datasets import load_dataset
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.pipeline.spec import load_pipeline

        spec = load_pipeline(pipeline, _overrides(settings or []), seed)
        _check_output(output)
        if form is not None:
            from ocrpipe.cli import forms

            with on_cluster(scheduler), console.working(jobs):
                left_out = forms.train(
                    forms.open_form(form, reading), data, start, spec, rule, output
                )
            raise typer.Exit(console.UNREADABLE_INPUT if left_out else 0)
        first = None if start is None else load_model(start)
        started = time.perf_counter()
        with on_cluster(scheduler) as cluster, console.working(jobs):
            spec = replace(spec, rule=rule or spec.rule)
            outcome = train_as(load_dataset(*data), spec, reading, first)
            outcome.model.save(output)
        if cluster and not cluster.used:
            console.caution("this pipeline has no step that trains on a cluster; it ran here.")
        report_training(outcome, reading, output, time.perf_counter() - started)
    raise typer.Exit(console.UNREADABLE_INPUT if outcome.unreadable else 0)


@groups.reading(without=("top", "subset"))
@groups.rejection
def calibrate(
    *,
    data: options.Data,
    output: options.ModelOutput,
    model: options.Model = "digits",
    form: options.Form = None,
    reading: "Reading",
    rule: "Rule | None",
    jobs: options.Jobs = None,
) -> None:
    """Fit a model's confidence and threshold to your own labelled images.

    Use images that the model did not train on, picked at random from those that it will read.
    """
    with console.errors_explained():
        from ocrpipe.fields.choice import calibrate_as
        from ocrpipe.io.datasets import load_dataset
        from ocrpipe.pipeline.model_file import load_model

        _check_output(output)
        if form is not None:
            from ocrpipe.cli import forms

            with console.working(jobs):
                left_out = forms.calibrate(
                    forms.open_form(form, reading), data, model, rule, output
                )
            raise typer.Exit(console.UNREADABLE_INPUT if left_out else 0)
        with console.working(jobs):
            outcome = calibrate_as(load_model(model), load_dataset(*data), rule, reading)
            outcome.model.save(output)
        report_calibration(outcome, reading, output)
    raise typer.Exit(console.UNREADABLE_INPUT if outcome.unreadable else 0)


def _overrides(settings: list[str]) -> dict[str, object]:
    overrides: dict[str, object] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not (key.strip() and equals):
            raise OcrpipeError(
                f"--set {setting}: write KEY=VALUE, as in features.pca.components=80"
            )
        overrides[key.strip()] = value
    return overrides


def _check_output(output: str) -> None:
    from ocrpipe.io.atomic import check_writable

    if output.lower().endswith((".csv", ".npz", ".yaml", ".yml", ".png", ".jpg", ".gz")):
        raise OcrpipeError(f"-o {output}: that is no name for a model; end it with .ocrp")
    check_writable(output)
