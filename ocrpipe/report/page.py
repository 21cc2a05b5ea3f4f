"""An evaluation as one HTML file that needs nothing else."""

import os
from collections import defaultdict
from typing import NamedTuple

from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.discover import natural_key
from ocrpipe.io.images.sources import Document, pages_in, source_at
from ocrpipe.pipeline.reader import Reader
from ocrpipe.report import plots
from ocrpipe.report.rendering import data_url, write_page
from ocrpipe.report.wording import cautions, headlines
from ocrpipe.rows import UNNAMED
from ocrpipe.runtime.parallel import thread_map
from ocrpipe.tasks.evaluation import Evaluation, Mistake

_LARGEST_WHOLE_MATRIX = 150
_LABELS_IN_EXCERPT = 40


class _Matrix(NamedTuple):
    labels: list[str]
    counts: dict[tuple[str, str], int]
    largest_confusion: int
    whole: bool


def write_report(
    evaluation: Evaluation, reader: Reader, dataset: Dataset, path: str | os.PathLike
) -> None:
    """Write the page. `reader` and `dataset` are those that were evaluated, and give its images."""
    mistakes = evaluation.mistakes
    images = _images_of(mistakes, reader, dataset)
    write_page(
        path,
        "report.html",
        evaluation=evaluation,
        headlines=headlines(evaluation),
        cautions=cautions(evaluation),
        curve=plots.error_against_rejection(evaluation),
        reliability=plots.confidence_against_accuracy(evaluation),
        matrix=_matrix(evaluation),
        mistakes=list(zip(mistakes, images, strict=True)),
        fields=evaluation.figures_by_field(),
    )


def _images_of(mistakes: list[Mistake], reader: Reader, dataset: Dataset) -> list[str]:
    """A data URL for each mistake; empty if its image can no longer be read."""
    by_row = defaultdict(list)
    for mistake in mistakes:
        by_row[mistake.index, mistake.page].append(mistake)

    def of_row(row: list[Mistake]) -> dict[Mistake, str]:
        source, page = dataset.images[row[0].index], row[0].page
        if isinstance(source, str | os.PathLike) and page and not isinstance(source, Document):
            source = source_at(os.fspath(source), page)
        pictures = reader.pictures_of(pages_in(source))
        return {each: data_url(pictures.evidence(each.field or UNNAMED)) for each in row}

    images: dict[Mistake, str] = {}
    for found in thread_map(of_row, list(by_row.values())):
        images |= found
    return [images[mistake] for mistake in mistakes]


def _matrix(evaluation: Evaluation) -> _Matrix:
    """Every label if they fit; otherwise those of the commonest confusions, pair beside pair."""
    confusions = {(each.label, each.read_as): each.count for each in evaluation.confusions}
    right = {
        (each.label, each.label): round(each.accuracy * each.samples) for each in evaluation.classes
    }
    labels = list(dict.fromkeys(label for pair in [*confusions, *right] for label in pair))
    whole = len(labels) <= _LARGEST_WHOLE_MATRIX
    if whole:
        labels.sort(key=lambda label: (not label, natural_key(label)))
    else:
        del labels[_LABELS_IN_EXCERPT:]
    return _Matrix(labels, confusions | right, max(confusions.values(), default=1), whole)
