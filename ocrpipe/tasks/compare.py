"""Training several pipelines on the same folds, and measuring them on the same images."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Literal, NamedTuple, Self

import numpy as np

from ocrpipe.characters.reader import CharacterReader
from ocrpipe.characters.training import Experiment, train
from ocrpipe.errors import DataError, OcrpipeError, PipelineError, listed
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import label_numbers, writer_numbers
from ocrpipe.pipeline.container import pack
from ocrpipe.pipeline.level import Outcome
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.reader import Comparison, Reader
from ocrpipe.pipeline.stage_cache import StageCache
from ocrpipe.reject.folds import NEVER, all_folds, assign_folds
from ocrpipe.reject.rules import Rule
from ocrpipe.reject.writers import FEWEST_WRITERS
from ocrpipe.runtime import progress
from ocrpipe.runtime.arrays import Bools, Ints
from ocrpipe.runtime.stopwatch import Stopwatch
from ocrpipe.tasks.candidates import Candidate
from ocrpipe.tasks.comparison import PipelineComparison, PipelineFigures
from ocrpipe.tasks.evaluate import nothing_read, scored_rows
from ocrpipe.tasks.metrics import curve_of
from ocrpipe.tasks.paired_test import holm, sign_flip_test
from ocrpipe.tasks.rates import exact_interval
from ocrpipe.tasks.seen import about_overlap, remembering

_SIGNIFICANT = 0.05
_MOST_FOLDS = 100


@dataclass(frozen=True)
class Protocol:
    """How every row is measured: on `test`, or without that on `folds` of the training data."""

    test: Dataset | None = None
    folds: int = 5
    seed: int = 0
    max_error: float = 0.01
    ink: Literal["dark", "light"] | None = None

    @classmethod
    def of(
        cls,
        test: Dataset | None,
        folds: int,
        seed: int | None,
        max_error: float | str | None,
        ink: Literal["dark", "light"] | None,
    ) -> Self:
        """From the options as a user gives them."""
        if not (isinstance(folds, Integral) and 2 <= folds <= _MOST_FOLDS):
            raise OcrpipeError(f"the folds must number from 2 to {_MOST_FOLDS}, not {folds}")
        rate = cls.max_error if max_error is None else Rule.parse("max_error", max_error).value
        return cls(test, folds, seed or 0, rate, ink)


class _Trial(NamedTuple):
    """A row before it is set against the others. `writers` are those of its answers."""

    figures: PipelineFigures
    right: Bools
    writers: list[str]
    left_out: list[str]
    notes: list[str]


def compare(
    dataset: Dataset,
    candidates: Sequence[Candidate],
    protocol: Protocol,
    on_start: Callable[[str], None] = lambda _: None,
) -> PipelineComparison:
    """A row that cannot be trained is left out, so that the others' work is not lost.

    `on_start` hears of each row as it is begun.
    """
    y = label_numbers(dataset.labels, sorted(set(dataset.labels)))
    writers = writer_numbers(dataset, np.arange(len(dataset)))
    folds = assign_folds(y, writers, protocol.folds, protocol.seed)
    if protocol.test is None and (folds == NEVER).all():
        raise DataError(
            f"{dataset.name or 'the data'}: with one image a class, nothing can be held out. Add"
            " images, or name others with --test"
        )
    experiment = Experiment(folds, StageCache(is_shared=len(candidates) > 1))
    done: dict[int, _Trial] = {}
    failures = []
    order = sorted(range(len(candidates)), key=lambda at: candidates[at].stages)
    for number, at in enumerate(progress.track(order, "Comparing"), 1):
        on_start(f"Row {number} of {len(order)}: {candidates[at].title}")
        try:
            done[at] = _trial(dataset, candidates[at], experiment, protocol)
        except PipelineError as error:
            failures.append(f"{candidates[at].title}: {error}")
        experiment.cache.next_pipeline()
    if not done:
        raise PipelineError(failures[0])

    trials = [done[at] for at in sorted(done)]
    units = _units_of(trials[0].writers)
    notes = [*dataset.notes, *(note for trial in trials for note in trial.notes)]
    if protocol.test is None and (never := np.count_nonzero(folds == NEVER)):
        notes.append(f"{never:,} images were never held out, since their classes have no others.")
    return PipelineComparison(
        rows=_against_the_best(trials, units),
        data=dataset.name,
        test=None if protocol.test is None else protocol.test.name,
        writers=0 if units is None else int(units.max()) + 1,
        is_by_writer=_is_by_writer(folds, writers),
        left_out=list(dict.fromkeys(each for trial in trials for each in trial.left_out)),
        failures=failures,
        notes=list(dict.fromkeys(notes)),
    )


def _trial(
    dataset: Dataset, candidate: Candidate, experiment: Experiment, protocol: Protocol
) -> _Trial:
    with Stopwatch() as training:
        outcome = train(dataset, candidate.pipeline, protocol.ink, experiment=experiment)
    train_seconds = training.seconds + experiment.cache.seconds_saved
    model = remembering(outcome.model, dataset)

    parts: list[list[Comparison]] = []
    writers, left_out, reading_seconds = [], list(outcome.unreadable), 0.0
    for reader, held_out in _held_out_parts(outcome, dataset, experiment.folds, protocol):
        with Stopwatch() as reading:
            scored, unreadable = scored_rows(reader, held_out)
        reading_seconds += reading.seconds
        parts.append([row.comparisons[0] for row in scored])
        writers += [held_out.writers[row.position] for row in scored if held_out.writers]
        left_out += unreadable if protocol.test else []

    answers = [each for part in parts for each in part]
    if not answers:
        raise nothing_read(protocol.test or dataset, left_out)
    right, curve = np.array([each.right for each in answers]), curve_of(answers)
    by_fold = [] if protocol.test else [float(np.mean([a.right for a in p])) for p in parts if p]
    figures = PipelineFigures(
        pipeline=candidate.name,
        settings=candidate.settings,
        samples=len(right),
        accuracy=float(right.mean()),
        accuracy_interval=exact_interval(int(right.sum()), len(right)),
        fold_accuracies=by_fold,
        accuracy_spread=float(np.std(by_fold, ddof=1)) if len(by_fold) > 1 else None,
        max_error=protocol.max_error,
        rejection_rate=curve.rejection_at(protocol.max_error),
        train_seconds=train_seconds,
        images_per_second=len(right) / reading_seconds,
        model_bytes=len(pack(*model.export())),
        is_best=False,
        p_value=1.0,
        ties_with_best=True,
        curve=curve.in_detail(),
    )
    notes = [*protocol.test.notes, *about_overlap(model, protocol.test)] if protocol.test else []
    if outcome.blank and not protocol.test:
        notes.append(f"These have no ink, and count as wrong: {listed(outcome.blank, 3, '')}.")
    return _Trial(figures, right, writers, left_out, notes)


def _held_out_parts(
    outcome: Outcome, dataset: Dataset, folds: Ints, protocol: Protocol
) -> Iterator[tuple[Reader, Dataset]]:
    """Readers with images that are new to them."""
    saved = CharacterReader(outcome.model, None, RecognitionOptions(ink=protocol.ink))
    if protocol.test:
        yield saved, protocol.test
        return
    # Images that a pipeline found blank are read too, so that every row answers the same ones.
    for number in all_folds(folds):
        fold = outcome.folds.get(number)  # None if the pipeline could use none of its images
        yield fold.reader(1) if fold else saved, dataset.take(np.flatnonzero(folds == number))


def _units_of(writers: list[str]) -> Ints | None:
    """One writer's answers are not independent. Too few writers can show nothing, though."""
    names, numbers = np.unique(writers, return_inverse=True)
    return numbers if FEWEST_WRITERS <= len(names) < len(writers) else None


def _is_by_writer(folds: Ints, writers: Ints | None) -> bool:
    if writers is None:
        return False
    held = folds != NEVER
    return len(set(zip(writers[held], folds[held], strict=True))) == len(set(writers[held]))


def _against_the_best(trials: list[_Trial], writers: Ints | None) -> list[PipelineFigures]:
    best = max(trials, key=lambda trial: trial.figures.accuracy)
    others = [trial for trial in trials if trial is not best]
    p_values = iter(holm([sign_flip_test(best.right, each.right, writers) for each in others]))
    rows = []
    for trial in trials:
        p_value = 1.0 if trial is best else next(p_values)
        figures = replace(trial.figures, is_best=trial is best, p_value=p_value)
        rows.append(replace(figures, ties_with_best=p_value >= _SIGNIFICANT))
    return rows
