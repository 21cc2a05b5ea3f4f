"""The reports' plots, as SVG to put inside a page."""

from collections.abc import Callable, Sequence
from io import StringIO

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ocrpipe.tasks.comparison import PipelineFigures
from ocrpipe.tasks.evaluation import Evaluation
from ocrpipe.tasks.rates import exact_interval

_BLUE, _ORANGE, _GREY = "#2457c5", "#c2410c", "#667085"
_COLOURS = (_BLUE, _ORANGE, "#15803d", "#9333ea", "#0891b2", "#ca8a04", "#db2777", "#1a2030")
_DASHES = ("solid", "dashed", "dotted")  # names that both CSS and Matplotlib know
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "ocrpipe",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#c9ced8",
    "axes.labelcolor": _GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#eceef2",
    "xtick.color": _GREY,
    "ytick.color": _GREY,
    "legend.frameon": False,
}


def error_against_rejection(evaluation: Evaluation) -> str:
    """The error-reject curve, as SVG."""

    def draw(axes: Axes) -> None:
        rejection = [point.rejection_rate for point in evaluation.curve]
        errors = [point.error_rate for point in evaluation.curve]
        bounds = [
            exact_interval(point.errors, round(evaluation.samples * (1 - point.rejection_rate)))
            for point in evaluation.curve
        ]
        lows, highs = [low for low, _ in bounds], [high for _, high in bounds]
        axes.plot(rejection, errors, color=_BLUE, linewidth=1.8, label="at every threshold")
        axes.fill_between(
            rejection, lows, highs, color=_BLUE, alpha=0.1, lw=0, label="95% interval"
        )
        chosen = evaluation.rejection_rate, evaluation.error_rate
        axes.plot(
            *chosen,
            "o",
            color=_ORANGE,
            ms=8,
            mec="white",
            clip_on=False,
            zorder=5,
            label="this rule",
        )
        # Show the stretch in which nine tenths of the errors go, and always the chosen point.
        fallen = next((r for r, e in zip(rejection, errors, strict=True) if e <= errors[0] / 10), 1)
        axes.set_xlim(0, min(1, max(0.05, 1.5 * fallen, 1.5 * chosen[0])))
        axes.set_ylim(0, min(1, 1.15 * max(0.001, chosen[1], *highs[:1])))
        axes.set(xlabel="rejected", ylabel="error among accepted")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.1)

    return _svg(draw, width=6.2)


def confidence_against_accuracy(evaluation: Evaluation) -> str:
    """The reliability diagram, as SVG."""

    def draw(axes: Axes) -> None:
        bins = evaluation.reliability
        confidence = [each.confidence for each in bins]
        bounds = [
            exact_interval(round(each.accuracy * each.samples), each.samples) for each in bins
        ]
        lows, highs = [low for low, _ in bounds], [high for _, high in bounds]
        axes.plot([0, 1], [0, 1], color=_GREY, linewidth=1, linestyle="--")
        axes.vlines(confidence, lows, highs, color=_BLUE, alpha=0.25, linewidth=2)
        axes.plot(
            confidence, [each.accuracy for each in bins], "o", color=_BLUE, ms=5, clip_on=False
        )
        axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="confidence", ylabel="share right")

    return _svg(draw, width=3.8)


def line_style(number: int) -> tuple[str, str]:
    """The colour and the dashes of a row's curve."""
    round_number, colour = divmod(number, len(_COLOURS))
    return _COLOURS[colour], _DASHES[round_number % len(_DASHES)]


def curves_compared(rows: Sequence[PipelineFigures]) -> str:
    """The error-reject curves of all rows, as SVG."""

    def draw(axes: Axes) -> None:
        rate, widest, highest = rows[0].max_error, 0.05, 0.0
        for number, row in enumerate(rows):
            rejection = [point.rejection_rate for point in row.curve]
            errors = [point.error_rate for point in row.curve]
            colour, dashes = line_style(number)
            axes.plot(rejection, errors, color=colour, ls=dashes, lw=2.4 if row.is_best else 1.4)
            highest = max([highest, *errors[:1]])
            if row.rejection_rate < 1:
                widest = max(widest, 1.5 * row.rejection_rate)
        axes.axhline(rate, color=_GREY, linewidth=0.8, linestyle="--")
        axes.set_xlim(0, min(1, widest))
        axes.set_ylim(0, min(1, 1.15 * max(highest, rate, 0.001)))
        axes.set(xlabel="rejected", ylabel="error among accepted")

    return _svg(draw, width=10, height=4)


def _svg(draw: Callable[[Axes], None], width: float, height: float = 3.1) -> str:
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(width, height), layout="constrained")
        axes = figure.add_subplot()
        draw(axes)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda rate, _: f"{round(100 * rate, 6):g}%"))
        text = StringIO()
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", transparent=True, metadata=no_metadata)
    return "<svg" + text.getvalue().partition("<svg")[2]
