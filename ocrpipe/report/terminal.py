"""An evaluation as tables in the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.columns import Columns
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ocrpipe.io.text import printable
from ocrpipe.report.wording import cautions, headlines, percent, shown, threshold_text
from ocrpipe.tasks.evaluation import Evaluation, FieldFigures, weakest_first

_ROWS, _FIELD_ROWS = 6, 20


def show_evaluation(evaluation: Evaluation, console: Console) -> None:
    """Print the figures. What was left out is a message, and so the caller's to print."""
    what = "field" if evaluation.of_fields else "image"
    title = Text.assemble(
        (printable(evaluation.model), "bold"),
        f" on {printable(evaluation.data) or 'the data'}: ",
        f"{evaluation.samples:,} {what}{'s' * (evaluation.samples != 1)}",
        f", {len(evaluation.left_out):,} left out" if evaluation.left_out else "",
    )
    console.print(title, soft_wrap=True)
    console.print(Text(f"Rule: {printable(evaluation.rule)}", "dim"), end="\n\n")
    console.print(_headlines(evaluation))
    if fields := evaluation.figures_by_field():
        console.print()
        console.print(_fields(fields))
    tables = [_tradeoff(evaluation), _weakest(evaluation), _confusions(evaluation)]
    if evaluation.confusions:
        console.print()
        console.print(Columns([table for table in tables if table.row_count], padding=(1, 4)))
    for caution in cautions(evaluation):
        console.print()
        console.print(Text(caution, "yellow"))


def _headlines(evaluation: Evaluation) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column()
    table.add_column(justify="right", style="bold", no_wrap=True)
    table.add_column("95% interval", style="dim", no_wrap=True)
    table.add_column()
    for line in headlines(evaluation):
        table.add_row(*map(Text, line))
    return table


def _fields(fields: dict[str, FieldFigures]) -> Table:
    is_short = len(fields) <= _FIELD_ROWS
    chosen = fields.items() if is_short else weakest_first(fields)[:_FIELD_ROWS]
    rows = (
        (
            printable(name),
            f"{each.samples:,}",
            *map(percent, (each.accuracy, each.rejection_rate, each.error_rate)),
        )
        for name, each in chosen
    )
    title = "Fields" if is_short else f"The weakest of {len(fields):,} fields"
    return _table(title, ("field", "pages", "accuracy", "rejected", "error"), rows)


def _tradeoff(evaluation: Evaluation) -> Table:
    rows = (
        (
            percent(point.rejection_rate),
            percent(point.error_rate),
            threshold_text(point.min_confidence),
        )
        for point in evaluation.tradeoff
    )
    return _table("Error against rejection", ("rejected", "error", "--min-confidence"), rows)


def _weakest(evaluation: Evaluation) -> Table:
    rows = (
        (shown(figures.label), percent(figures.accuracy), f"{figures.samples:,}")
        for figures in evaluation.weakest_classes()[:_ROWS]
    )
    return _table("Weakest classes", ("label", "accuracy", "samples"), rows)


def _confusions(evaluation: Evaluation) -> Table:
    rows = (
        (shown(confusion.label), shown(confusion.read_as), f"{confusion.count:,}")
        for confusion in evaluation.confusions[:_ROWS]
    )
    return _table("Commonest confusions", ("label", "read as", "times"), rows)


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(
        title=title,
        title_justify="left",
        title_style="bold",
        header_style="dim",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    return table
