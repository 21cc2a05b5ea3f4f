"""`ocrpipe train` and `ocrpipe calibrate`: the commands that make a model."""

import shlex
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe.cli import console, options
from ocrpipe.cli.scheduler import on_cluster
from ocrpipe.errors import OcrpipeError

if TYPE_CHECKING:
    from ocrpipe.pipeline.training import Outcome


def train(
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
    ink: options.Ink = None,
    max_error: options.MaxError = None,
    reject_rate: options.RejectRate = None,
    min_confidence: options.MinConfidence = None,
    no_reject: options.NoReject = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Train a model on labelled images, and calibrate its confidence."""
    with console.errors_explained():
        from ocrpipe.io.datasets import load_dataset
        from ocrpipe.pipeline import training
        from ocrpipe.pipeline.spec import load_pipeline
        from ocrpipe.reject.rules import Rule

        rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
        spec = load_pipeline(pipeline, _overrides(settings or []), seed)
        _check_output(output)
        started = time.perf_counter()
        with on_cluster(scheduler) as cluster, console.working(jobs):
            outcome = training.train(
                load_dataset(*data), replace(spec, rule=rule or spec.rule), ink
            )
            outcome.model.save(output)
        if cluster and not cluster.used:
            console.caution("this pipeline has no step that trains on a cluster; it ran here.")
        model = outcome.model
        _report(
            outcome,
            f"Trained '{model.name}' on {model.info['samples']:,} images of "
            f"{len(model.labels):,} classes in {time.perf_counter() - started:.1f} s.",
            output,
        )
    raise typer.Exit(console.UNREADABLE_INPUT if outcome.unreadable else 0)


def calibrate(
    data: options.Data,
    output: options.ModelOutput,
    model: options.Model = "digits",
    field: options.Field = False,
    length: options.Length = None,
    allow: options.Allow = None,
    ink: options.Ink = None,
    max_error: options.MaxError = None,
    reject_rate: options.RejectRate = None,
    min_confidence: options.MinConfidence = None,
    no_reject: options.NoReject = False,
    jobs: options.Jobs = None,
) -> None:
    """Fit a model's confidence and threshold to your own labelled images.

    Use images that the model did not train on, picked at random from those that it will read.
    """
    with console.errors_explained():
        from ocrpipe.fields.choice import calibrate_as
        from ocrpipe.io.datasets import load_dataset
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.reject.rules import Rule

        rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
        _check_output(output)
        with console.working(jobs):
            outcome = calibrate_as(
                load_model(model),
                load_dataset(*data),
                rule,
                field=field,
                length=length,
                allow=allow,
                ink=ink,
            )
            outcome.model.save(output)
        _report(outcome, f"Calibrated '{outcome.model.name}'.", output, field or bool(length))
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


def _report(outcome: "Outcome", headline: str, output: str, field: bool = False) -> None:
    from ocrpipe.reject.rules import percent

    held_out, rule = outcome.model.calibration.held_out, outcome.model.pipeline.rule
    if field:
        from ocrpipe.fields.confidence import FieldConfidence, rule_for_fields

        held_out, rule = FieldConfidence(outcome.model).held_out or held_out, rule_for_fields(rule)
    threshold, model = held_out.threshold(rule), f"-m {shlex.quote(output)}" + " --field" * field
    console.list_left_out(outcome.unreadable)
    console.list_left_out(outcome.blank, "had no ink")
    for note in outcome.notes:
        console.say(f"Note: {note}")
    console.caution(threshold.warning)
    console.say(headline, "green")
    if len(held_out):
        console.say(f"Held-out accuracy: {held_out.accuracy:.2%} on {len(held_out):,} images.")
    console.say(f"Rejection rule: {threshold.description}.")
    if len(held_out) and rule.kind != "margin":
        rejected, wrong = map(percent, held_out.outcome(threshold))
        console.say(f"  On the held-out images: {rejected} rejected, {wrong} of the rest wrong.")
    console.say(f"Saved {output}. Next:")
    console.say(f"  ocrpipe recognize FOLDER {model}")
    console.say(f"  ocrpipe evaluate LABELLED_FOLDER {model}")
