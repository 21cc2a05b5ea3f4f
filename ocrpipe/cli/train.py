"""`ocrpipe train` and `ocrpipe calibrate`: the commands that make a model."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, groups, options, suspects
from ocrpipe.cli.settings import overrides_of
from ocrpipe.cli.training_summary import TrainingSummary
from ocrpipe.errors import OcrpipeError

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import RecognitionOptions
    from ocrpipe.reject.rules import Rule


@groups.training
@groups.rejection
def train(
    *,
    data: options.Data,
    output: options.ModelOutput,
    pipelines: Annotated[
        list[str] | None,
        typer.Option(
            "--pipeline",
            "-p",
            metavar="PIPELINE",
            help="A YAML file, or a name from 'list pipelines'. [default: default]",
        ),
    ] = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="MODEL", help="Start from this model's network."),
    ] = None,
    suspects_path: Annotated[
        str | None,
        typer.Option(
            "--suspects",
            metavar="TABLE_OR_JOB",
            help="List the images whose labels seem wrong, in a .csv, an .xlsx or a job (.db).",
        ),
    ] = None,
    as_json: options.Json = False,
    given: "RecognitionOptions",
    rule: "Rule | None",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Train a model on labelled images, and calibrate its confidence."""
    with console.errors_explained():
        from ocrpipe.jobs.datasets import training_options, with_jobs
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.pipeline.spec import load_pipeline
        from ocrpipe.tasks import learn
        from ocrpipe.tasks.levels import level_for
        from ocrpipe.tasks.suspects import find_suspects

        pipeline = console.last_of("-p", pipelines, "To set pipelines side by side") or "default"
        spec = load_pipeline(pipeline, overrides_of(settings), seed)
        _check_output(output)
        if suspects_path:
            suspects.check_destination(suspects_path, data, output)
        first, started = None if start is None else load_model(start), time.perf_counter()
        with console.on_cluster(scheduler) as cluster, console.working(jobs, work="training"):
            level = level_for(training_options(data, given))
            if suspects_path and level.options.form is not None:
                raise OcrpipeError("--suspects takes characters or fields, but not whole forms")
            outcome = learn.train(level, with_jobs(data, level, to_train=True), spec, rule, first)
            outcome.model.save(output)
            seconds, found = time.perf_counter() - started, None
            if suspects_path:
                found = find_suspects(outcome.folds.values())
                still_open = suspects.save(suspects_path, found, outcome, level, output)
        if cluster and not cluster.used:
            console.caution("this pipeline has no step that trains on a cluster; it ran here.")
        data_used = level.describe_data(outcome)
        headline = f"Trained '{outcome.model.name}' on {data_used} in {seconds:.1f} s."
        summary = TrainingSummary(outcome, level, output)
        summary.say(headline)
        if suspects_path and found is not None:
            suspects.describe(suspects_path, found, still_open, data)
        elif outcome.folds:
            summary.offer_suspects()
        summary.say_what_is_next()
        if as_json:
            summary.print_json(seconds, None if found is None else len(found))
    raise typer.Exit(console.UNREADABLE_INPUT if outcome.unreadable else 0)


@groups.recognition(without=("top", "subset"))
@groups.rejection
def calibrate(
    *,
    data: options.Data,
    output: options.ModelOutput,
    model: options.Model = None,
    given: "RecognitionOptions",
    rule: "Rule | None",
    jobs: options.Jobs = None,
) -> None:
    """Fit a model's confidence and threshold to your own labelled images.

    Use images that the model did not train on, picked at random from those that it will read.
    """
    with console.errors_explained():
        from ocrpipe.jobs.datasets import run_for, with_jobs
        from ocrpipe.jobs.settings import JobRun
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.tasks import learn
        from ocrpipe.tasks.levels import level_for

        _check_output(output)
        with console.working(jobs):
            model, given, _ = run_for(data, JobRun(model, given))
            level = level_for(given)
            outcome = learn.calibrate(
                level, load_model(model or "digits"), with_jobs(data, level), rule
            )
            outcome.model.save(output)
        headline = f"Calibrated '{outcome.model.name}' on {outcome.count:,} {level.unit}s."
        summary = TrainingSummary(outcome, level, output)
        summary.say(headline)
        summary.say_what_is_next()
    raise typer.Exit(console.UNREADABLE_INPUT if outcome.unreadable else 0)


def _check_output(output: str) -> None:
    from ocrpipe.io.atomic import check_writable

    if output.lower().endswith((".csv", ".npz", ".yaml", ".yml", ".png", ".jpg", ".gz")):
        raise OcrpipeError(f"-o {output}: that is no name for a model; end it with .ocrp")
    check_writable(output)
