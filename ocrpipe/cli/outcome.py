"""What `ocrpipe train` and `ocrpipe calibrate` say about the model that they made."""

import os
import shlex
from typing import TYPE_CHECKING

from ocrpipe.cli import console

if TYPE_CHECKING:
    from ocrpipe.pipeline.protocol import Level, Outcome


def report_outcome(outcome: "Outcome", level: "Level", output: str, headline: str) -> None:
    """What was left out, how the model does on held-out data, and the commands to run next."""
    from ocrpipe.reject.rules import percent

    reader, form = level.reader(outcome.model), level.options.form
    console.list_left_out(outcome.unreadable)
    console.list_left_out(outcome.blank, "had no ink")
    for note in outcome.notes:
        console.say(f"Note: {note}")
    console.caution(*reader.warnings)
    console.say(headline, "green")

    total = right = accepted = wrong = 0
    for name, calibration in reader.calibrations.items():
        held_out = calibration.held_out
        taken = reader.thresholds[name].accepts(held_out.confidence, held_out.novelty)
        total, right = total + len(held_out), right + int(held_out.right.sum())
        accepted, wrong = accepted + int(taken.sum()), wrong + int((taken & ~held_out.right).sum())
    what = "images" if form is None else "fields"
    if total:
        console.say(f"Held-out accuracy: {right / total:.2%} on {total:,} {what}.")
    console.say(f"Rejection rule: {reader.description}.")
    if total and not any(each.min_margin for each in reader.thresholds.values()):
        rejected, errors = percent(1 - accepted / total), percent(wrong / max(accepted, 1))
        console.say(f"  On the held-out {what}: {rejected} rejected, {errors} of the rest wrong.")

    flags = f"-m {shlex.quote(output)}" + " --field" * level.options.is_field
    if level.options.engine is not None:
        flags += f" --engine {shlex.quote(os.fspath(level.options.engine))}"
    inputs, truth = "FOLDER", "LABELLED_FOLDER"
    if form is not None:
        inputs, truth, flags = (
            "PAGES",
            "TRUTH.csv",
            f"--form {shlex.quote(os.fspath(form))} {flags}",
        )
    console.say(f"Saved {output}. Next:")
    console.say(f"  ocrpipe recognize {inputs} {flags}")
    console.say(f"  ocrpipe evaluate {truth} {flags}")
