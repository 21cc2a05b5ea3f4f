"""`ocrpipe recognize`."""

import io
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Literal, TextIO

import typer

from ocrpipe import progress
from ocrpipe.cli import console, options
from ocrpipe.errors import OcrpipeError
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.report.review import ReviewPage

Format = Literal["table", "csv", "json", "jsonl"]
_SUFFIXES: dict[str, Format] = {".csv": "csv", ".json": "json", ".jsonl": "jsonl", ".txt": "table"}


def recognize(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...", help="Image files, or folders to search.", show_default=False
        ),
    ],
    model: options.Model = "digits",
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write to a .csv, .json or .jsonl."),
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(help="[default: by -o's suffix; a table on a terminal; CSV in a pipe]"),
    ] = None,
    top: Annotated[int, typer.Option(metavar="K", min=1, help="Give the K best guesses.")] = 1,
    allow: options.Allow = None,
    subset: options.Subset = None,
    ink: options.Ink = None,
    review: Annotated[
        str | None,
        typer.Option(metavar="PAGE.html", help="Write a page for checking the rejected images."),
    ] = None,
    max_error: options.MaxError = None,
    reject_rate: options.RejectRate = None,
    min_confidence: options.MinConfidence = None,
    no_reject: options.NoReject = False,
    jobs: options.Jobs = None,
) -> None:
    """Read images: a label, a confidence and a decision for each."""
    with console.errors_explained():
        from ocrpipe.io.atomic import check_writable
        from ocrpipe.io.discover import find_images
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.pipeline.reader import CharacterReader
        from ocrpipe.reject.rules import Rule

        rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
        format = format or _format_for(output)
        for path in filter(None, (output, review)):
            check_writable(path)
        images = find_images(inputs)
        first = next(images, None)
        if first is None:
            raise OcrpipeError(f"no images in {', '.join(inputs)}")

        tally: Counter[str] = Counter()
        with console.working(jobs, bars=bool(output) or not sys.stdout.isatty()):
            recognizer = load_model(model)
            reader = CharacterReader(recognizer, rule, top=top, allow=allow, subset=subset, ink=ink)
            console.caution(reader.threshold.warning)
            page = None
            if review:
                from ocrpipe.report.review import ReviewPage

                page = ReviewPage(review, recognizer)
            results = _counted(reader.stream(chain([first], images)), tally, page)
            with _opened(output) as stream:
                _write(results, stream, format, reader.top)
            if page:
                page.write()
        _summarize(tally, reader.threshold.description, review)
    raise typer.Exit(console.UNREADABLE_INPUT if tally["error"] else 0)


def _format_for(output: str | None) -> Format:
    if output is None:
        return "table" if sys.stdout.isatty() else "csv"
    suffix = os.path.splitext(output)[1].lower()
    if suffix and suffix not in _SUFFIXES:
        raise OcrpipeError(f"{output}: end the name with {', '.join(_SUFFIXES)}, or give --format")
    return _SUFFIXES.get(suffix, "csv")


@contextmanager
def _opened(output: str | None) -> Iterator[TextIO]:
    from ocrpipe.io.atomic import atomic_write

    if output is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape", newline="")
        yield sys.stdout
        return
    with atomic_write(output) as file:
        stream = io.TextIOWrapper(file, encoding="utf-8", errors="surrogateescape", newline="")
        yield stream
        stream.detach()


def _write(results: Iterable[Result], stream: TextIO, format: Format, top: int) -> None:
    if format == "table":
        from ocrpipe.cli.table import write_table

        write_table(results, stream)
    else:
        from ocrpipe.io.tables import write_results

        write_results(results, stream, format, top)


def _counted(
    results: Iterable[Result], tally: Counter[str], page: "ReviewPage | None"
) -> Iterator[Result]:
    with progress.task("Recognizing") as advance:
        for count, result in enumerate(results, 1):
            tally[result.status] += 1
            if result.status == "rejected":
                tally[result.reason] += 1
                tally["several"] += result.several
            if page:
                page.add(result)
            if count % 64 == 0:
                advance(64)
            yield result


def _summarize(tally: Counter[str], rule: str, review: str | None) -> None:
    total = tally["accepted"] + tally["rejected"] + tally["error"]
    reasons = [
        f"{tally[why]:,} {why}" for why in ("ambiguous", "unfamiliar", "blank") if tally[why]
    ]
    console.say(
        f"{total:,} image{'s' * (total != 1)}: {tally['accepted']:,} accepted, "
        f"{tally['rejected']:,} rejected"
        + (f" ({', '.join(reasons)})" if reasons else "")
        + (f", {tally['error']:,} unreadable" if tally["error"] else "")
        + f". Rule: {rule}."
    )
    if tally["several"]:
        console.say(f"{tally['several']:,} seemed to hold several characters: try --field.")
    if review:
        console.say(f"Open {review} in a browser to check the rejected images.")
