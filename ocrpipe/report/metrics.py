"""Running a model over labelled images and counting what came of it."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ocrpipe import progress
from ocrpipe.errors import DataError
from ocrpipe.io.discover import natural_key
from ocrpipe.io.images import Page
from ocrpipe.io.labelled import Dataset
from ocrpipe.io.labels import are_strings_of, normal_label, unspaced
from ocrpipe.pipeline.seen import about_overlap
from ocrpipe.report.alignment import align
from ocrpipe.report.evaluation import ClassFigures, Confusion, Evaluation, Mistake
from ocrpipe.report.rates import ErrorRejectCurve, calibration_error, exact_interval, reliability
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.pipeline.reader import Reader

__all__ = ["Evaluation", "evaluate"]

_MISTAKES_KEPT = 60


class Answer(NamedTuple):
    """`is_string` says that its characters are counted one by one."""

    position: int
    where: str
    truth: str
    result: Result
    right: bool
    is_string: bool


class _Outcome(NamedTuple):
    """What became of one character."""

    truth: str
    read_as: str
    accepted: bool


def evaluate(reader: "Reader", dataset: Dataset) -> Evaluation:
    """Read every image of `dataset` and compare the answers with its labels."""
    answers, left_out = _answers(reader, dataset)
    if not answers:
        first = f" (left out {left_out[0]})" if left_out else ""
        raise DataError(f"{dataset.name or 'the data'}: no image could be read{first}")
    labels = reader.model.labels
    return Evaluation(
        model=reader.model.name,
        data=dataset.name,
        rule=reader.threshold.description,
        min_confidence=float(reader.threshold.min_confidence),
        left_out=left_out,
        notes=[*dataset.notes, *about_overlap(reader.model, dataset), *_hints(reader, answers)],
        **figures_of(answers, set("".join(labels) if reader.field else labels), reader.field),
    )


def figures_of(answers: list[Answer], known: set[str] | None, of_fields: bool) -> dict[str, Any]:
    """The attributes of an `Evaluation` that follow from its answers and the `known` labels."""
    confidence = np.array([answer.result.confidence for answer in answers], np.float64)
    right = np.array([answer.right for answer in answers])
    accepted = np.array([answer.result.status == "accepted" for answer in answers])
    reasons = np.array([answer.result.reason for answer in answers])
    several = np.array([answer.result.several for answer in answers])
    acceptable = accepted | ((reasons == "ambiguous") & ~several)
    samples, correct, kept = len(answers), int(right.sum()), int(accepted.sum())
    errors = int((accepted & ~right).sum())

    curve = ErrorRejectCurve(confidence[acceptable], right[acceptable], samples)
    guessed = ~np.isin(reasons, ("blank", "unplaced"))
    bins = reliability(confidence[guessed], right[guessed])
    outcomes = Counter(_outcomes(answers))
    classes, confusions = _classes(outcomes), _confusions(outcomes)
    edits = sum(confusion.count for confusion in confusions)
    characters = max(1, sum(figures.samples for figures in classes))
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
        mistakes=_most_confident_mistakes(answers),
    )


def _answers(reader: "Reader", dataset: Dataset) -> tuple[list[Answer], list[str]]:
    """Each readable page's result beside its file's label, and what was left out."""
    answers, left_out = [], list(dataset.left_out)
    position, next_page, spelled = -1, None, unspaced if reader.field else str
    with progress.task("Evaluating", len(dataset)) as advance:
        for result in reader.stream(dataset.images):
            if (result.path, result.page) != next_page:
                position += 1
                advance(1)
            # The next result may be a further page of this file, unless just one was asked for.
            named = isinstance(dataset.images[position], Page)
            next_page = (result.path, result.page + 1) if result.page and not named else None
            if result.status == "error":
                left_out.append(f"{_where(dataset, position, result)}: {result.reason}")
            else:
                truth = normal_label(dataset.labels[position])
                where, right = (
                    _where(dataset, position, result),
                    spelled(result.label) == spelled(truth),
                )
                answers.append(Answer(position, where, truth, result, right, reader.field))
    return answers, left_out


def _hints(reader: "Reader", answers: list[Answer]) -> Iterator[str]:
    labels, wrong = set(reader.model.labels), [each for each in answers if not each.right]
    if not reader.field:
        unknown = [each.truth for each in wrong if each.truth not in labels]
        if 2 * len(unknown) > len(answers) and are_strings_of(unknown, labels):
            yield "The labels are strings of the model's characters: add --field."
    elif count := sum(_bare(each.truth) == _bare(each.result.label) != "" for each in wrong):
        yield (
            f"{count:,} of the {len(wrong):,} mistakes are in punctuation alone. Labels must have"
            " it if the model trained on it or --punctuation is given, and lack it otherwise."
        )


def _bare(label: str) -> str:
    return "".join(filter(str.isalnum, label))


def _where(dataset: Dataset, position: int, result: Result) -> str:
    return f"{result.path}, page {result.page}" if result.page else dataset.describe(position)


def _outcomes(answers: Iterable[Answer]) -> Iterator[_Outcome]:
    for _, _, truth, result, _, is_string in answers:
        both = truth, result.label
        for pair in align(*map(unspaced, both)) if is_string else [both]:
            yield _Outcome(*pair, result.status == "accepted")


def _classes(outcomes: Counter[_Outcome]) -> list[ClassFigures]:
    samples, given, correct, rejected, errors = (Counter[str]() for _ in range(5))
    for (truth, read_as, accepted), count in outcomes.items():
        samples[truth] += count
        given[read_as] += count
        correct[truth] += count * (truth == read_as)
        rejected[truth] += count * (not accepted)
        errors[truth] += count * (accepted and truth != read_as)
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


def _most_confident_mistakes(answers: list[Answer]) -> list[Mistake]:
    wrong = (answer for answer in answers if not answer.right)
    return [
        Mistake(
            index=position,
            page=result.page,
            image=where,
            label=truth,
            read_as=result.label,
            confidence=float(result.confidence),
            status=result.status,
            text=result.text,
        )
        for position, where, truth, result, *_ in heapq.nlargest(
            _MISTAKES_KEPT, wrong, key=lambda answer: answer.result.confidence
        )
    ]
