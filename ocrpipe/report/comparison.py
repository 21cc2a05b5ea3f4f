"""A comparison of pipelines as a table in the terminal, and as one HTML file."""

import os
from typing import NamedTuple

from ocrpipe.errors import counted
from ocrpipe.io.text import printable
from ocrpipe.reject.rules import percent as short_percent
from ocrpipe.report.wording import percent
from ocrpipe.tasks.candidates import settings_as_text
from ocrpipe.tasks.comparison import PipelineComparison, PipelineFigures


class ComparisonTable(NamedTuple):
    """The cells as text. The first `named` columns name a row, and the others are its figures."""

    headings: list[str]
    rows: list[list[str]]
    named: int


def table_of(comparison: PipelineComparison) -> ComparisonTable:
    """Each key that was varied has a column, headed by as much of its end as is unique."""
    keys = list(dict.fromkeys(key for row in comparison.rows for key in row.settings))
    rejected = f"rejected at {short_percent(comparison.best.max_error)}"
    spread = "spread" if comparison.test is None else "95% interval"
    figures = ["accuracy", spread, rejected, "training", "images/s", "size", "against the best"]
    rows = [
        [printable(row.pipeline), *(_value(row, key) for key in keys), *_figures(row)]
        for row in comparison.rows
    ]
    headings = ["pipeline", *(printable(_shortened(key, keys)) for key in keys), *figures]
    return ComparisonTable(headings, rows, 1 + len(keys))


def method_of(comparison: PipelineComparison) -> str:
    """What the rows were measured on."""
    best, data = comparison.best, printable(comparison.data or "the data")
    images = counted(best.samples, "image")
    if comparison.test is not None:
        return f"Trained on {data}, and measured on {images} of {printable(comparison.test)}."
    cut = ", cut by writer" if comparison.is_by_writer else ""
    return f"{images} of {data}, each held out once in {len(best.fold_accuracies)} folds{cut}."


def legend_of(comparison: PipelineComparison) -> list[str]:
    """How to read the table."""
    rate = short_percent(comparison.best.max_error)
    lines = [f"'rejected at {rate}' is the least share that leaves {rate} wrong, in hindsight."]
    if comparison.best.accuracy_spread is not None:
        lines.insert(0, "'spread' is the standard deviation of the folds' accuracies.")
    if len(comparison.rows) > 1:
        units = f"the {comparison.writers:,} writers" if comparison.writers else "the images"
        lines += [
            f"'tied' cannot be told from the best by a paired test over {units}, at the 5% level.",
            "The best was picked on these images, so its figure is a little too good.",
        ]
    return lines


def write_report(comparison: PipelineComparison, command: str, path: str | os.PathLike) -> None:
    """`command` trains the best row."""
    from ocrpipe.report import plots
    from ocrpipe.report.rendering import write_page

    table = table_of(comparison)
    write_page(
        path,
        "comparison.html",
        comparison=comparison,
        table=table,
        method=method_of(comparison),
        legend=legend_of(comparison),
        command=command,
        curves=plots.curves_compared(comparison.rows),
        lines=[plots.line_style(number) for number in range(len(table.rows))],
    )


def _figures(row: PipelineFigures) -> list[str]:
    low, high = row.accuracy_interval
    spread = f"±{percent(row.accuracy_spread)}" if row.accuracy_spread is not None else "-"
    p_value = "p < 0.001" if row.p_value < 0.001 else f"p = {row.p_value:.2g}"
    return [
        percent(row.accuracy),
        spread if row.fold_accuracies else f"{low:.1%} to {high:.1%}",
        f"{row.rejection_rate:.1%}",
        f"{row.train_seconds:.1f} s",
        f"{float(f'{row.images_per_second:.2g}'):,.0f}",
        f"{row.model_bytes / 1e6:.2f} MB",
        "best" if row.is_best else f"{'tied' if row.ties_with_best else 'worse'}, {p_value}",
    ]


def _value(row: PipelineFigures, key: str) -> str:
    if key not in row.settings:
        return "-"
    [setting] = settings_as_text({key: row.settings[key]})
    return printable(setting.removeprefix(f"{key}="))


def _shortened(key: str, keys: list[str]) -> str:
    last = key.rpartition(".")[2]
    return last if sum(each.rpartition(".")[2] == last for each in keys) == 1 else key
