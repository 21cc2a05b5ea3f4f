"""What `train` and `calibrate` say about the model that they have saved."""

import os
import shlex
from typing import TYPE_CHECKING

from ocrpipe.cli import console
from ocrpipe.cli.output import standard_output
from ocrpipe.errors import counted

if TYPE_CHECKING:
    from ocrpipe.pipeline.level import Level, Outcome
    from ocrpipe.pipeline.options import RecognitionOptions


class TrainingSummary:
    """Counts the held-out answers of the model in the file `output`, under its own rule."""

    def __init__(self, outcome: "Outcome", level: "Level", output: str) -> None:
        self._outcome, self._level, self._output = outcome, level, output
        self._reader = reader = level.reader(outcome.model)
        self._total = self._right = self._accepted = self._accepted_errors = 0
        for name, calibration in reader.calibrations.items():
            held_out = calibration.held_out
            accepted = reader.thresholds[name].accepts(held_out.confidence, held_out.novelty)
            self._total += len(held_out)
            self._right += int(held_out.right.sum())
            self._accepted += int(accepted.sum())
            self._accepted_errors += int((accepted & ~held_out.right).sum())
        # Margins are not kept with the held-out answers.
        self._knows_rejection = bool(self._total) and not any(
            each.min_margin for each in reader.thresholds.values()
        )

    def say(self, headline: str) -> None:
        """What was left out, and how the model does on held-out data."""
        from ocrpipe.reject.rules import percent

        outcome, reader, total = self._outcome, self._reader, self._total
        console.list_left_out(outcome.unreadable)
        console.list_left_out(outcome.blank, "had no ink")
        for note in outcome.notes:
            console.say(f"Note: {note}")
        console.caution(*outcome.warnings, *reader.warnings)
        console.say(headline, "green")

        what = f"{reader.answer_unit}s"
        if total:
            console.say(f"Held-out accuracy: {self._right / total:.2%} on {total:,} {what}.")
        console.say(f"Rejection rule: {reader.description}.")
        if self._knows_rejection:
            rejected, errors = map(percent, self._rejection_and_error())
            console.say(
                f"  On the held-out {what}: {rejected} rejected, {errors} of the rest wrong."
            )

    def offer_suspects(self) -> None:
        """A sure answer that differs from its label often shows a wrong label."""
        if self._knows_rejection and self._accepted_errors:
            labels = counted(self._accepted_errors, "held-out label")
            console.say(
                f"Suspects: the model is sure of another answer for {labels}. Add"
                " '--suspects suspects.csv' to check all labels."
            )

    def say_what_is_next(self) -> None:
        """The commands that use the model."""
        inputs, truth = self._level.placeholders
        flags = shlex.join(_flags(self._level.options, self._output))
        console.say(f"Saved {self._output}. Next:")
        console.say(f"  ocrpipe recognize {inputs} {flags}")
        console.say(f"  ocrpipe evaluate {truth} {flags}")

    def print_json(self, seconds: float, suspects: int | None) -> None:
        """To standard output. A figure that is not known is null."""
        from ocrpipe.io.spreadsheets.csv_text import json_text

        outcome, total = self._outcome, self._total
        rejected, errors = self._rejection_and_error() if self._knows_rejection else (None, None)
        figures = {
            "model": self._output,
            "pipeline": outcome.model.name,
            "samples": outcome.count,
            "labels": list(outcome.model.labels),
            "train_seconds": seconds,
            "held_out": total,
            "accuracy": self._right / total if total else None,
            "rule": self._reader.description,
            "rejection_rate": rejected,
            "error_rate": errors,
            "suspects": suspects,
            "left_out": [*outcome.unreadable, *(f"{name}: blank" for name in outcome.blank)],
            "notes": outcome.notes,
            "warnings": [*outcome.warnings, *self._reader.warnings],
        }
        print(json_text(figures), file=standard_output(for_people=False))

    def _rejection_and_error(self) -> tuple[float, float]:
        return 1 - self._accepted / self._total, self._accepted_errors / max(self._accepted, 1)


def _flags(given: "RecognitionOptions", model: str) -> list[str]:
    """Those that read with the new `model` as it was trained."""
    flags = [] if given.form is None else ["--form", os.fspath(given.form)]
    flags += ["-m", model, "--field"] if given.is_field else ["-m", model]
    return flags if given.engine is None else [*flags, "--engine", os.fspath(given.engine)]
