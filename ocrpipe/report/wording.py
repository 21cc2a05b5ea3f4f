"""Figures in words, the same in the terminal and on the pages."""

from typing import NamedTuple

from ocrpipe.io.text import printable
from ocrpipe.tasks.evaluation import Evaluation


class Headline(NamedTuple):
    """One main figure of an evaluation, in words."""

    name: str
    value: str
    interval: str
    detail: str


def percent(rate: float | None) -> str:
    """Two decimals, and more where they would pass a few errors off as none."""
    if rate is None:
        return "-"
    return f"{rate:.{4 if 0 < min(rate, 1 - rate) < 0.00005 else 2}%}"


def threshold_text(threshold: float) -> str:
    """With at least four decimals, and all that it has."""
    return f"{threshold:.4f}" if round(threshold, 4) == threshold else repr(threshold)


def shown(label: str) -> str:
    """A label as a table shows it, with a word for one that is invisible."""
    return printable(label) if label.strip() else "(space)" if label else "(none)"


def headlines(evaluation: Evaluation) -> list[Headline]:
    """The main figures, for the terminal and the report alike."""

    def rate(name: str, key: str, detail: str) -> Headline:
        low, high = evaluation.intervals[key]
        value = percent(getattr(evaluation, key))
        return Headline(name, value, f"{percent(low)} to {percent(high)}", detail)

    reasons = ", ".join(f"{count:,} {reason}" for reason, count in evaluation.rejected_as.items())
    right = f"{evaluation.correct:,} of {evaluation.samples:,}"
    wrong = f"{evaluation.accepted_errors:,} of {evaluation.accepted:,}"
    lines = [
        rate("Accuracy", "accuracy", right + (" wholly right" if evaluation.of_fields else "")),
        rate("Rejected", "rejection_rate", reasons or "none"),
        rate("Error among accepted", "error_rate", wrong)
        if evaluation.accepted
        else Headline("Error among accepted", "-", "", "nothing was accepted"),
    ]
    if pages := evaluation.page_counts():
        detail = f"{pages.accepted:,} of {pages.scored:,}, {pages.accepted_wrong:,} with a mistake"
        lines.append(Headline("Pages accepted", percent(pages.accepted / pages.scored), "", detail))
    elif evaluation.of_fields:
        value = percent(evaluation.character_error_rate)
        lines.append(Headline("Character error rate", value, "", "edits per true character"))
    gap = percent(evaluation.calibration_error)
    return [*lines, Headline("Calibration error", gap, "", "confidence against accuracy")]


def cautions(evaluation: Evaluation) -> list[str]:
    """What the reader must know before trusting the figures."""
    lines = [printable(note) for note in evaluation.notes]
    if unknown := evaluation.unknown_labels:
        names = ", ".join(f"'{printable(label)}'" for label in list(unknown)[:12])
        more = f" and {len(unknown) - 12:,} more" if len(unknown) > 12 else ""
        lines.append(
            f"The model does not know {names}{more}, so {sum(unknown.values()):,} of the"
            f" {'characters' if evaluation.of_fields else 'images'} cannot be right."
        )
    if evaluation.several:
        lines.append(
            f"Several characters were seen in {evaluation.several:,} of the images;"
            " --field reads those as strings."
        )
    return lines
