"""An evaluation as one HTML file that needs nothing else."""

import os
from typing import NamedTuple

from ocrpipe.forms.reader import FormReader
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.discover import natural_key
from ocrpipe.pipeline.protocol import Reader
from ocrpipe.report import plots
from ocrpipe.report.form_pictures import mistake_images
from ocrpipe.report.rendering import thumbnail, write_page
from ocrpipe.report.wording import cautions, headlines
from ocrpipe.tasks.evaluation import Evaluation, FormEvaluation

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
    if isinstance(reader, FormReader):
        images = mistake_images(reader.cutter, dataset, mistakes)
    else:
        images = [thumbnail(dataset.images[each.index], each.page) for each in mistakes]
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
        fields=evaluation.fields if isinstance(evaluation, FormEvaluation) else {},
    )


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
