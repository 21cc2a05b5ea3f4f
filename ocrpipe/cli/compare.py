"""`ocrpipe compare`."""

import os
import shlex
import sys
from typing import TYPE_CHECKING, Annotated

import typer
from rich.cells import cell_len

from ocrpipe.cli import console, options
from ocrpipe.cli.output import check_page, standard_output
from ocrpipe.cli.settings import overrides_of, values_to_vary

if TYPE_CHECKING:
    from ocrpipe.tasks.comparison import PipelineComparison, PipelineFigures


def compare(
    *,
    data: options.Data,
    pipelines: Annotated[
        list[str] | None,
        typer.Option(
            "--pipeline",
            "-p",
            metavar="PIPELINE",
            help="A YAML file, or a name from 'list pipelines'. Repeat it for each."
            " [default: default]",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="Try each of these values, such as features.pca.components=32,64.",
        ),
    ] = None,
    settings: options.Settings = None,
    test: Annotated[
        list[str] | None,
        typer.Option(metavar="DATA", help="Measure on these labelled images, instead of in folds."),
    ] = None,
    folds: Annotated[
        int, typer.Option(metavar="N", help="How many parts are held out in turn.")
    ] = 5,
    max_error: Annotated[
        str, typer.Option(metavar="RATE", help="The error rate to give the share rejected at.")
    ] = "1%",
    as_json: options.Json = False,
    report: Annotated[
        str | None,
        typer.Option(metavar="PAGE.html", help="Write a report with error against rejection."),
    ] = None,
    seed: options.Seed = None,
    ink: options.Ink = None,
    jobs: options.Jobs = None,
) -> None:
    """Compare pipelines and settings on labelled characters."""
    with console.errors_explained():
        from ocrpipe.io.spreadsheets.csv_text import json_text
        from ocrpipe.jobs.datasets import with_jobs
        from ocrpipe.pipeline.options import RecognitionOptions
        from ocrpipe.report.comparison import write_report
        from ocrpipe.tasks import compare as task
        from ocrpipe.tasks.candidates import candidates_of
        from ocrpipe.tasks.levels import level_for

        if report:
            check_page("--report", report)
        data, names = _apart(data, pipelines or ["default"])
        candidates, notes = candidates_of(names, values_to_vary(vary), overrides_of(settings), seed)
        for note in notes:
            console.say(f"Note: {note}")
        with console.working(jobs, work="training"):
            level = level_for(RecognitionOptions(ink=ink))
            dataset = level.load(with_jobs(data, level, to_train=True))
            held_out = level.load(with_jobs(test, level)) if test else None
            protocol = task.Protocol.of(held_out, folds, seed, max_error, ink)
            # A terminal has bars. A log gets a line for each row.
            on_start = (lambda _: None) if sys.stderr.isatty() else console.say
            found = task.compare(dataset, candidates, protocol, on_start)

        flags = ["--ink", ink] if ink else []
        flags += [] if seed is None or "seed" in found.best.settings else ["--seed", str(seed)]
        command = _train_command(data, found.best, overrides_of(settings), flags)
        console.list_left_out(found.left_out)
        for note in found.notes:
            console.say(f"Note: {note}")
        console.caution(*found.failures)
        stream = standard_output(for_people=not as_json)
        if as_json:
            print(json_text([row.to_dict() for row in found.rows]), file=stream, flush=True)
            console.say(f"To train the best: {command}")
        else:
            print(*_lines(found, command), sep="\n", file=stream, flush=True)
        if report:
            write_report(found, command, report)
            console.say(f"Open {report} in a browser for the curves.")
    raise typer.Exit(console.UNREADABLE_INPUT if found.left_out or found.failures else 0)


def _apart(data: list[str], pipelines: list[str]) -> tuple[list[str], list[str]]:
    """An option takes one value, so the rest of `-p a b` or `-p *.yaml` arrives among the data."""
    from ocrpipe.pipeline.shipped import shipped_pipelines

    def is_pipeline(name: str) -> bool:
        is_shipped = name in shipped_pipelines() and not os.path.exists(name)
        return is_shipped or name.lower().endswith((".yaml", ".yml"))

    more = list(filter(is_pipeline, data))
    return [name for name in data if name not in more], list(dict.fromkeys(pipelines + more))


def _train_command(
    data: list[str], row: "PipelineFigures", overrides: dict[str, object], flags: list[str]
) -> str:
    from ocrpipe.tasks.candidates import sections_first, settings_as_text

    settings = settings_as_text(sections_first(overrides | row.settings))
    varied = [word for setting in settings for word in ("--set", setting)]
    words = ["ocrpipe", "train", *data, "-p", row.pipeline, *flags, *varied, "-o", "best.ocrp"]
    return shlex.join(words)


def _lines(comparison: "PipelineComparison", command: str) -> list[str]:
    """Never folded to the terminal's width, which would cut figures and the command in two."""
    from ocrpipe.io.text import printable
    from ocrpipe.report.comparison import legend_of, method_of, table_of

    headings, rows, named = table_of(comparison)
    widths = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]

    def line(cells: list[str]) -> str:
        padded = []
        for number, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            gap = " " * (width - cell_len(cell))
            padded.append(gap + cell if named <= number < len(cells) - 1 else cell + gap)
        return "  ".join(padded).rstrip()

    table = map(line, [headings, *rows])
    ending = ["To train the best:", f"  {printable(command)}"]
    return [method_of(comparison), "", *table, "", *legend_of(comparison), *ending]
