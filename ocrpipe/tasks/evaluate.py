"""Reading labelled images, and comparing the answers with the truth."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ocrpipe.errors import DataError
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.reading import Page
from ocrpipe.io.images.sources import Document
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.spreading import read_batches
from ocrpipe.rows import UNNAMED, Row
from ocrpipe.tasks.evaluation import Evaluation, FormEvaluation
from ocrpipe.tasks.metrics import ScoredRow, figures_of, page_figures, where_in
from ocrpipe.tasks.recognize import with_progress
from ocrpipe.tasks.seen import about_overlap


def evaluate(reader: Reader, dataset: Dataset) -> Evaluation:
    """How `reader` does on `dataset`, which its level loaded."""
    scored, left_out = scored_rows(reader, dataset)
    if not scored:
        raise nothing_read(dataset, left_out)
    comparisons = [each for row in scored for each in row.comparisons]
    thresholds = {each.name: reader.thresholds[each.name] for each in comparisons}
    figures: dict[str, Any] = figures_of(scored, dataset, reader.alphabet, reader.reads_strings) | {
        "model": reader.model.name,
        "data": dataset.name,
        "rule": reader.description,
        "min_confidence": float(min(each.min_confidence for each in thresholds.values())),
        "left_out": left_out,
        "notes": [
            *dataset.notes,
            *about_overlap(reader.model, dataset),
            *reader.hints(comparisons),
        ],
    }
    if UNNAMED in thresholds:
        return Evaluation(**figures)
    # Answers that have names get figures of their own, and so do the rows that they make up.
    return FormEvaluation(**figures, form=reader.name, **page_figures(scored, reader.thresholds))


def scored_rows(reader: Reader, dataset: Dataset) -> tuple[list[ScoredRow], list[str]]:
    """The rows that could be read, each beside its label, and what was left out."""
    scored, left_out = [], list(dataset.left_out)
    batches = with_progress(read_batches(reader.read, reader.batches(dataset.images)), len(dataset))
    for index, row in _numbered(dataset, chain.from_iterable(batches)):
        if row.status == "error":
            left_out.append(f"{where_in(dataset, index, row)}: {row.reason}")
        else:
            scored.append(ScoredRow(index, row, reader.compare(row, dataset.labels[index])))
    return scored, left_out


def nothing_read(dataset: Dataset, left_out: list[str]) -> DataError:
    """The error for a data set without a readable image."""
    first = f" (left out {left_out[0]})" if left_out else ""
    return DataError(f"{dataset.name or 'the data'}: no image could be read{first}")


def _numbered(dataset: Dataset, rows: Iterable[Row]) -> Iterator[tuple[int, Row]]:
    """Each row with the index of its image. A file of several pages has a row for each."""
    index, next_page = -1, None
    for row in rows:
        if (row.path, row.page) != next_page:
            index += 1
        is_of_a_whole_file = not isinstance(dataset.images[index], Page | Document)
        next_page = (row.path, row.page + 1) if row.page and is_of_a_whole_file else None
        yield index, row
