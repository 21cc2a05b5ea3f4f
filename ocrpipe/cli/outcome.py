"""What `ocrpipe train` and `ocrpipe calibrate` say about the model that they made."""

import shlex
from typing import TYPE_CHECKING

from ocrpipe.cli import console

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import Reading
    from ocrpipe.pipeline.outcome import Outcome


def report_training(outcome: "Outcome", reading: "Reading", output: str, seconds: float) -> None:
    model = outcome.model
    headline = (
        f"Trained '{model.name}' on {model.info['samples']:,} images of "
        f"{len(model.labels):,} classes in {seconds:.1f} s."
    )
    _report(outcome, reading, output, headline)


def report_calibration(outcome: "Outcome", reading: "Reading", output: str) -> None:
    _report(outcome, reading, output, f"Calibrated '{outcome.model.name}'.")


def _report(outcome: "Outcome", reading: "Reading", output: str, headline: str) -> None:
    from ocrpipe.reject.rules import percent

    held_out, rule = outcome.model.calibration.held_out, outcome.model.pipeline.rule
    if reading.is_field:
        from ocrpipe.fields.confidence import FieldConfidence, rule_for_fields

        confidence = FieldConfidence(outcome.model, reading)
        held_out, rule = confidence.held_out or held_out, rule_for_fields(rule)
    threshold = confidence.threshold(rule) if reading.is_field else held_out.threshold(rule)
    model = f"-m {shlex.quote(output)}" + " --field" * reading.is_field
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
