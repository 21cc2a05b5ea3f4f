"""`ocrpipe recognize --form`: a row a page. Imported only then."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING

from ocrpipe import progress
from ocrpipe.cli import console
from ocrpipe.cli.output import Output
from ocrpipe.cli.table import write_rows
from ocrpipe.forms.reader import FormReader, listed, place_of, single_pages
from ocrpipe.forms.results import PageResult
from ocrpipe.forms.tables import cells_of, finished_pages, write_pages
from ocrpipe.forms.template import PAGE_COLUMNS
from ocrpipe.io.images import ImageSource, Page
from ocrpipe.io.tables import changed_by_excel
from ocrpipe.parallel import thread_stream

if TYPE_CHECKING:
    from ocrpipe.cluster import Cluster
    from ocrpipe.report.form_review import FormReviewPage

_PAGES_READ_AGAIN = 2  # of each status, to tell that a run is the one that was interrupted
_CONFIDENCE_TOLERANCE = 1e-3
_MOST_COLUMNS = 10  # of fields, in a table for people


class _Tally:
    def __init__(self, review: "FormReviewPage | None") -> None:
        self.review = review
        self.pages: Counter[str] = Counter()
        self.fields: Counter[str] = Counter()
        self.unplaced: Counter[str] = Counter()
        self.changed_by_excel = ""

    def add(self, result: PageResult) -> None:
        self.pages["unfamiliar" if result.reason == "unfamiliar" else result.status] += 1
        if result.reason != "unfamiliar":
            self.fields.update(each.status for each in result.fields.values())
            self.unplaced.update(
                n for n, each in result.fields.items() if each.reason == "unplaced"
            )
        if not self.changed_by_excel:
            labels = (each.label for each in result.fields.values())
            self.changed_by_excel = next(filter(changed_by_excel, labels), "")
        if self.review:
            self.review.add(result)

    def watch(self, results: Iterable[PageResult]) -> Iterator[PageResult]:
        for result in progress.track(results, "Reading pages"):
            self.add(result)
            yield result


def recognize(
    reader: FormReader,
    files: Iterable[str],
    output: Output,
    review: str | None,
    resume: bool,
    cluster: "Cluster | None",
) -> int:
    """Returns how many pages could not be read."""
    tally = _Tally(None)
    if review:
        from ocrpipe.report.form_review import FormReviewPage

        tally.review = FormReviewPage(review, reader)
    pages = single_pages(files)
    if resume:
        _skip_finished(pages, reader, output, tally)
    if cluster:
        results = cluster.stream(partial(_read_from, os.getcwd(), reader), pages)
    else:
        results = thread_stream(reader.read, pages)
    results = tally.watch(results)
    # A run that fails at its start should leave no file behind.
    _write(chain(list(islice(results, 1)), results), reader.template.names, output)
    if tally.review:
        tally.review.write()
    _summarize(tally, reader, output)
    return tally.pages["error"]


def _read_from(folder: str, reader: FormReader, source: ImageSource) -> PageResult:
    """On a worker, whose working folder is not the caller's."""
    path, page = place_of(source)
    file = os.path.join(folder, path)
    result = reader.read(Page(file, page) if page else file)
    result.path = path
    return result


def _skip_finished(
    pages: Iterator[ImageSource], reader: FormReader, output: Output, tally: _Tally
) -> None:
    assert output.file is not None
    names = reader.template.names
    for number, row in enumerate(finished_pages(output.file, names, output.format), 1):
        source = next(pages, None)
        if source is None or place_of(source) != (row.path, row.page):
            now = "ended" if source is None else PageResult(*place_of(source), "error").title
            raise output.another_run(
                f"row {number:,} is for {row.title}, where the inputs have {now}"
            )
        tally.add(row)
        if 0 < tally.pages[row.status] <= _PAGES_READ_AGAIN and row.status != "error":
            new = reader.read(source)
            if new.status != "error" and not _is_same(row, new, names, output.format):
                raise output.another_run(f"{row.title} now gets another answer")
    if count := tally.pages.total():
        console.say(f"Resuming after {count:,} finished row{'s' * (count != 1)}.")


def _is_same(old: PageResult, new: PageResult, names: list[str], format: str) -> bool:
    gaps = (abs(each.confidence - new.fields[name].confidence) for name, each in old.fields.items())
    is_as_sure = format == "csv" or max(gaps) < _CONFIDENCE_TOLERANCE
    return is_as_sure and cells_of(old, names) == cells_of(new, names)


def _write(results: Iterable[PageResult], names: list[str], output: Output) -> None:
    if output.format == "xlsx":
        from ocrpipe.io.workbook import write_workbook

        assert output.path is not None
        write_workbook(output.path, [*PAGE_COLUMNS, *names], (cells_of(r, names) for r in results))
        return
    with output.opened() as stream:
        if output.format != "table":
            is_continued = output.file is not None and output.file.kept_bytes > 0
            write_pages(results, names, stream, output.format, header=not is_continued)
            return
        shown = names[:_MOST_COLUMNS] if output.path is None else names
        rows = (_for_people(result, shown) for result in results)
        write_rows(["path", *shown, "status", "check"], rows, stream, 8 if stream.isatty() else 256)
    if len(shown) < len(names):
        console.say(f"This shows {len(shown)} of {len(names):,} fields; -o FILE.csv has them all.")


def _for_people(result: PageResult, names: list[str]) -> list[str]:
    is_read = result.status != "error" and result.reason != "unfamiliar"
    labels = cells_of(result, names)[len(PAGE_COLUMNS) :]
    return [
        result.title,
        *labels,
        result.status,
        listed(result.check) if is_read else result.reason,
    ]


def _summarize(tally: _Tally, reader: FormReader, output: Output) -> None:
    pages, fields = tally.pages, tally.fields
    console.say(
        f"{pages.total():,} page{'s' * (pages.total() != 1)}: {pages['accepted']:,} accepted, "
        f"{pages['rejected']:,} to check ({fields['rejected']:,} of {fields.total():,} fields)"
        + f", {pages['unfamiliar']:,} not this form" * bool(pages["unfamiliar"])
        + f", {pages['error']:,} unreadable" * bool(pages["error"])
        + f". Rule: {reader.description}."
    )
    read = pages["accepted"] + pages["rejected"]
    if read > 1 and (never := [name for name, count in tally.unplaced.items() if count == read]):
        console.caution(
            f"{listed(never)} could not be placed on any page. 'ocrpipe inspect --form' with"
            " --image and -o draws where the boxes fall."
        )
    if tally.changed_by_excel and output.is_csv_file:
        console.say(
            f"Excel would change values such as '{tally.changed_by_excel}' on opening this CSV;"
            " -o NAME.xlsx keeps them as they are."
        )
    if tally.review and pages["accepted"] == pages.total():
        console.say(f"Nothing was rejected, so {tally.review.path} has nothing to check.")
    elif tally.review:
        console.say(f"Open {tally.review.path} in a browser to check the rejected fields.")
