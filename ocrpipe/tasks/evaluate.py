"""Reading labelled images, and comparing the answers with the truth."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ocrpipe.errors import DataError
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.reading import Page
from ocrpipe.io.images.sources import Document
from ocrpipe.pipeline.protocol import Reader
from ocrpipe.results import PageResult
from ocrpipe.tasks.evaluation import Evaluation, FormEvaluation
from ocrpipe.tasks.metrics import ScoredRow, figures_of, page_figures, where_in
from ocrpipe.tasks.recognize import recognize_in_batches
from ocrpipe.tasks.seen import about_overlap


def evaluate(reader: Reader, dataset: Dataset) -> Evaluation:
    """How `reader` does on `dataset`, which its level loaded; for forms, a `FormEvaluation`."""
    scored, left_out = [], list(dataset.left_out)
    batches = recognize_in_batches(reader, dataset.images, total=len(dataset))
    for index, row in _numbered(dataset, chain.from_iterable(batches)):
        if row.status == "error":
            left_out.append(f"{where_in(dataset, index, row)}: {row.reason}")
        else:
            scored.append(ScoredRow(index, row, reader.compare(row, dataset.labels[index])))
    if not scored:
        first = f" (left out {left_out[0]})" if left_out else ""
        raise DataError(f"{dataset.name or 'the data'}: no image could be read{first}")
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
    if isinstance(scored[0].row, PageResult):
        return FormEvaluation(
            **figures, form=reader.name, **page_figures(scored, reader.thresholds)
        )
    return Evaluation(**figures)


def _numbered(dataset: Dataset, rows: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    """Each row with the index of its image. A file of several pages has a row for each."""
    index, next_page = -1, None
    for row in rows:
        index += (row.path, row.page) != next_page
        has_more = row.page and not isinstance(dataset.images[index], Page | Document)
        next_page = (row.path, row.page + 1) if has_more else None
        yield index, row
