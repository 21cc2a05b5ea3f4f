"""`ocrpipe recognize`."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Annotated

import typer

from ocrpipe import progress
from ocrpipe.cli import console, options
from ocrpipe.cli.output import Format, Output, check_page
from ocrpipe.cli.scheduler import on_cluster
from ocrpipe.errors import OcrpipeError
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.pipeline.reader import Reader
    from ocrpipe.report.review import ReviewPage

_GUESSES_FOR_REVIEW = 3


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
    field: options.Field = False,
    length: options.Length = None,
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
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue the interrupted .csv or .jsonl of -o.")
    ] = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Read images: a label, a confidence and a decision for each."""
    with console.errors_explained():
        from ocrpipe.fields.choice import reader_for
        from ocrpipe.io.discover import find_images
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.reject.rules import Rule

        rule = Rule.from_options(max_error, reject_rate, min_confidence, no_reject)
        destination = Output(output, format, top, resume)
        if review:
            check_page("--review", review)
        images = find_images(inputs)
        first = next(images, None)
        if first is None:
            raise OcrpipeError(f"no images in {', '.join(inputs)}")
        images = chain([first], images)

        with (
            on_cluster(scheduler) as cluster,
            console.working(jobs, bars=bool(output) or not sys.stdout.isatty()),
        ):
            guesses = max(top, _GUESSES_FOR_REVIEW) if review else top
            reader = reader_for(
                load_model(model),
                rule,
                field=field,
                length=length,
                top=guesses,
                allow=allow,
                subset=subset,
                ink=ink,
            )
            console.caution(reader.threshold.warning)
            tally = _Tally(_review_page(review, reader))
            batches, repeated = reader.batches(images), 0
            if resume:
                batches, repeated = destination.skip_finished(batches, reader, tally.add)
            results = cluster.recognize(reader, batches) if cluster else reader.read_all(batches)
            destination.write(tally.watch(_after_files(repeated, results)), reader)
            if tally.page:
                tally.page.write()
        _summarize(tally.counts, reader.threshold.description, review)
    raise typer.Exit(console.UNREADABLE_INPUT if tally.counts["error"] else 0)


def _after_files(count: int, results: Iterator[Result]) -> Iterator[Result]:
    """`results` without those of the first `count` files, each of which may have pages."""
    for result in results:
        count -= result.page in (None, 1)
        if count < 0:
            return chain([result], results)
    return results


def _review_page(path: str | None, reader: "Reader") -> "ReviewPage | None":
    if not path:
        return None
    from ocrpipe.report.review import ReviewPage

    return ReviewPage(path, reader.model)


class _Tally:
    """Sees every result of a run, for the summary and the review page."""

    def __init__(self, page: "ReviewPage | None") -> None:
        self.counts: Counter[str] = Counter()
        self.page = page

    def add(self, result: Result) -> None:
        self.counts[result.status] += 1
        if result.status == "rejected":
            self.counts[result.reason] += 1
            self.counts["several"] += result.several
        if self.page:
            self.page.add(result)

    def watch(self, results: Iterable[Result]) -> Iterator[Result]:
        with progress.task("Recognizing") as advance:
            for count, result in enumerate(results, 1):
                self.add(result)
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
