"""`ocrpipe train` and `ocrpipe calibrate`: the commands that make a model."""

import os
import shlex
import time
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, groups, options
from ocrpipe.errors import OcrpipeError

if TYPE_CHECKING:
    from ocrpipe.pipeline.level import Level, Outcome
    from ocrpipe.pipeline.options import RecognitionOptions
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

        spec = load_pipeline(pipeline, _overrides(settings or []), seed)
        _check_output(output)
        first, started = None if start is None else load_model(start), time.perf_counter()
        with console.on_cluster(scheduler) as cluster, console.working(jobs):
            level = level_for(training_options(data, given))
            outcome = learn.train(level, with_jobs(data, level, to_train=True), spec, rule, first)
            outcome.model.save(output)
        if cluster and not cluster.used:
            console.caution("this pipeline has no step that trains on a cluster; it ran here.")
        seconds = time.perf_counter() - started
        data_used = level.describe_data(outcome)
        headline = f"Trained '{outcome.model.name}' on {data_used} in {seconds:.1f} s."
        _report(outcome, level, output, headline)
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
        _report(outcome, level, output, headline)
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


def _report(outcome: "Outcome", level: "Level", output: str, headline: str) -> None:
    """What was left out, how the model does on held-out data, and the commands to run next."""
    from ocrpipe.reject.rules import percent

    reader = level.reader(outcome.model)
    console.list_left_out(outcome.unreadable)
    console.list_left_out(outcome.blank, "had no ink")
    for note in outcome.notes:
        console.say(f"Note: {note}")
    console.caution(*outcome.warnings, *reader.warnings)
    console.say(headline, "green")

    total = right = accepted = wrong = 0
    for name, calibration in reader.calibrations.items():
        held_out = calibration.held_out
        taken = reader.thresholds[name].accepts(held_out.confidence, held_out.novelty)
        total, right = total + len(held_out), right + int(held_out.right.sum())
        accepted, wrong = accepted + int(taken.sum()), wrong + int((taken & ~held_out.right).sum())
    what = f"{reader.answer_unit}s"
    if total:
        console.say(f"Held-out accuracy: {right / total:.2%} on {total:,} {what}.")
    console.say(f"Rejection rule: {reader.description}.")
    if total and not any(each.min_margin for each in reader.thresholds.values()):
        rejected, errors = percent(1 - accepted / total), percent(wrong / max(accepted, 1))
        console.say(f"  On the held-out {what}: {rejected} rejected, {errors} of the rest wrong.")

    (inputs, truth), flags = level.placeholders, shlex.join(_flags(level.options, output))
    console.say(f"Saved {output}. Next:")
    console.say(f"  ocrpipe recognize {inputs} {flags}")
    console.say(f"  ocrpipe evaluate {truth} {flags}")


def _flags(given: "RecognitionOptions", model: str) -> list[str]:
    """Those that read with the new `model` as it was trained."""
    flags = [] if given.form is None else ["--form", os.fspath(given.form)]
    flags += ["-m", model, "--field"] if given.is_field else ["-m", model]
    return flags if given.engine is None else [*flags, "--engine", os.fspath(given.engine)]
