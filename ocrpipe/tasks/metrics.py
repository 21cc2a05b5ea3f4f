"""From answers beside their truths to the figures of an evaluation."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.discover import natural_key
from ocrpipe.labels.alphabet import NO_CHARACTER, UNREADABLE
from ocrpipe.labels.spelling import unspaced
from ocrpipe.pipeline.reader import Comparison
from ocrpipe.reject.rules import Threshold
from ocrpipe.rows import Row
from ocrpipe.tasks.alignment import align
from ocrpipe.tasks.evaluation import ClassFigures, Confusion, FieldFigures, Mistake
from ocrpipe.tasks.rates import ErrorRejectCurve, calibration_error, exact_interval, reliability

_MISTAKES_KEPT = 60


class ScoredRow(NamedTuple):
    """A row of results for the image at `position` in a data set, compared with its label."""

    position: int
    row: Row
    comparisons: list[Comparison]


class _Outcome(NamedTuple):
    """What became of one character."""

    truth: str
    read_as: str
    accepted: bool


def figures_of(
    scored: list[ScoredRow], dataset: Dataset, known: set[str] | None, of_fields: bool
) -> dict[str, Any]:
    """The attributes of an `Evaluation` that follow from its answers and the `known` labels."""
    answers = [each for row in scored for each in row.comparisons]
    confidence = np.array([each.answer.confidence for each in answers], np.float64)
    right = np.array([each.right for each in answers])
    accepted = np.array([each.answer.status == "accepted" for each in answers])
    reasons = np.array([each.answer.reason for each in answers])
    several = np.array([each.answer.several for each in answers])
    samples, correct, kept = len(answers), int(right.sum()), int(accepted.sum())
    errors = int((accepted & ~right).sum())

    curve = curve_of(answers)
    guessed = ~np.isin(reasons, ("blank", "unplaced"))
    bins = reliability(confidence[guessed], right[guessed])
    outcomes = Counter(_outcomes(answers))
    classes, confusions = _classes(outcomes), _confusions(outcomes)
    edits = sum(confusion.count for confusion in confusions)
    characters = max(1, sum(figures.samples for figures in classes))
    known = known and {*known, NO_CHARACTER}
    unknown = [each for each in classes if known is not None and each.label not in known]
    return dict(  # noqa: C408
        samples=samples,
        accuracy=correct / samples,
        rejection_rate=(samples - kept) / samples,
        error_rate=errors / max(kept, 1),
        correct=correct,
        accepted=kept,
        accepted_errors=errors,
        intervals={
            "accuracy": exact_interval(correct, samples),
            "rejection_rate": exact_interval(samples - kept, samples),
            "error_rate": exact_interval(errors, kept),
        },
        rejected_as=dict(Counter(reasons[~accepted].tolist()).most_common()),
        several=int(several.sum()),
        calibration_error=calibration_error(bins),
        character_error_rate=edits / characters if of_fields else None,
        unknown_labels={each.label: each.samples for each in unknown},
        tradeoff=curve.at_round_rates(),
        curve=curve.in_detail(),
        reliability=bins,
        classes=classes,
        confusions=confusions,
        mistakes=_most_confident_mistakes(scored, dataset),
    )


def curve_of(answers: Sequence[Comparison]) -> ErrorRejectCurve:
    """Error against rejection. No threshold accepts a blank or an unfamiliar image."""
    acceptable = [
        each
        for each in answers
        if each.answer.reason in ("", "ambiguous")
        and not (each.answer.reason and each.answer.several)
    ]
    confidence = np.array([each.answer.confidence for each in acceptable], np.float64)
    return ErrorRejectCurve(
        confidence, np.array([each.right for each in acceptable], bool), len(answers)
    )


def page_figures(scored: list[ScoredRow], thresholds: Mapping[str, Threshold]) -> dict[str, Any]:
    """The further attributes of a `FormEvaluation`."""
    by_field = defaultdict(list)
    for page in scored:
        for each in page.comparisons:
            by_field[each.name].append(each)
    accepted = [page for page in scored if page.row.status == "accepted"]
    return {
        "pages": len(scored),
        "pages_placed": sum(all(f.box for f in page.row.answers.values()) for page in scored),
        "pages_accepted": len(accepted),
        "pages_accepted_wrong": sum(not all(c.right for c in p.comparisons) for p in accepted),
        "fields": {
            name: _field_figures(by_field[name], threshold.min_confidence)
            for name, threshold in thresholds.items()
            if name in by_field
        },
    }


def where_in(dataset: Dataset, position: int, row: Row) -> str:
    """How a person finds the image of a row."""
    return row.title if row.page else dataset.describe(position)


def _field_figures(answers: list[Comparison], threshold: float) -> FieldFigures:
    accepted = [each for each in answers if each.answer.status == "accepted"]
    errors = sum(not each.right for each in accepted)
    return FieldFigures(
        samples=len(answers),
        accuracy=sum(each.right for each in answers) / len(answers),
        rejection_rate=1 - len(accepted) / len(answers),
        error_rate=errors / max(len(accepted), 1),
        accepted_errors=errors,
        unplaced=sum(each.answer.reason == "unplaced" for each in answers),
        min_confidence=float(threshold) if math.isfinite(threshold) else None,
    )


def _outcomes(answers: Iterable[Comparison]) -> Iterator[_Outcome]:
    for _, truth, result, _, is_string in answers:
        is_string &= truth != UNREADABLE
        both = _in_words(truth), result.label
        for pair in align(*map(unspaced, both)) if is_string else [both]:
            yield _Outcome(*pair, result.status == "accepted")


def _in_words(truth: str) -> str:
    return NO_CHARACTER if truth == UNREADABLE else truth


def _classes(outcomes: Counter[_Outcome]) -> list[ClassFigures]:
    samples, given, correct, rejected, errors = (Counter[str]() for _ in range(5))
    for (truth, read_as, accepted), count in outcomes.items():
        samples[truth] += count
        given[read_as] += count
        if truth == read_as:
            correct[truth] += count
        elif accepted:
            errors[truth] += count
        if not accepted:
            rejected[truth] += count
    return [
        ClassFigures(
            label=label,
            samples=samples[label],
            accuracy=correct[label] / samples[label],
            precision=correct[label] / given[label] if given[label] else None,
            rejection_rate=rejected[label] / samples[label],
            accepted_errors=errors[label],
        )
        for label in sorted(samples.keys() - {""}, key=natural_key)
    ]


def _confusions(outcomes: Counter[_Outcome]) -> list[Confusion]:
    counts = Counter[tuple[str, str]]()
    for (truth, read_as, _), count in outcomes.items():
        if truth != read_as:
            counts[truth, read_as] += count
    confusions = (Confusion(*pair, count) for pair, count in sorted(counts.items()))
    return sorted(confusions, key=lambda confusion: -confusion.count)


def _most_confident_mistakes(scored: list[ScoredRow], dataset: Dataset) -> list[Mistake]:
    wrong = ((page, each) for page in scored for each in page.comparisons if not each.right)
    worst = heapq.nlargest(_MISTAKES_KEPT, wrong, key=lambda pair: pair[1].answer.confidence)
    return [
        Mistake(
            index=position,
            page=row.page,
            image=where_in(dataset, position, row) + (f": {name}" if name else ""),
            label=_in_words(truth),
            read_as=answer.label,
            confidence=float(answer.confidence),
            status=answer.status,
            text=answer.text,
            field=name or None,
        )
        for (position, row, _), (name, truth, answer, *_) in worst
    ]
