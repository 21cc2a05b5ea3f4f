"""Finding the training images whose held-out answers speak against their labels."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import source_at
from ocrpipe.pipeline.level import Fold
from ocrpipe.pipeline.reader import Comparison
from ocrpipe.rows import Answer
from ocrpipe.runtime import progress
from ocrpipe.tasks.evaluate import scored_rows

_GUESSES = 10


class Suspect(NamedTuple):
    """An image with its `label`, and the other `answer` of a model that did not learn from it.

    Attributes
    ----------
    path, page : where it is. The path of an image in an array is "NAME[INDEX]".
    label_confidence : the probability that the model gives the label, at most.
    """

    image: ImageSource
    path: str
    page: int | None
    label: str
    label_confidence: float
    answer: Answer


def find_suspects(folds: Iterable[Fold]) -> list[Suspect]:
    """The likeliest first: those whose label is least probable beside the guess.

    `python -m benchmarks.suspects DATA --validate` sets this order beside three others.
    """
    suspects = []
    for fold in progress.track(list(folds), "Checking the labels"):
        dataset = fold.dataset()
        for position, row, [compared] in scored_rows(fold.reader(_GUESSES), dataset)[0]:
            if not compared.right:
                image = source_at(row.path, row.page) if row.path else dataset.images[position]
                path, answer = row.path or dataset.describe(position), compared.answer
                confidence = _confidence_of_label(compared)
                suspects.append(Suspect(image, path, row.page, compared.truth, confidence, answer))
    return sorted(suspects, key=_odds_of_label)


def _odds_of_label(suspect: Suspect) -> float:
    """An image that is taken for a blank has no guess that could speak against its label."""
    confidence = suspect.answer.confidence
    return suspect.label_confidence / confidence if confidence else math.inf


def _confidence_of_label(compared: Comparison) -> float:
    """One that is not among the guesses is at most as likely as the last, or as all the rest."""
    answer = compared.answer
    guesses = {answer.label: answer.confidence}
    guesses |= {each.label: each.confidence for each in answer.alternatives}
    if not answer.confidence:
        return 0.0
    return guesses.get(compared.truth, min(*guesses.values(), max(1 - sum(guesses.values()), 0)))
