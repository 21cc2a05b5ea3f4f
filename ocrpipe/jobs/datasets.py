"""A job as labelled data, for `train`, `calibrate` and `evaluate`."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from ocrpipe.errors import DataError, counted
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.corrections import corrected
from ocrpipe.io.datasets.dataset import joined
from ocrpipe.io.job_header import is_job
from ocrpipe.jobs.audit import round_of
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.pictures import source_of
from ocrpipe.jobs.queries import answers, sources
from ocrpipe.jobs.queries.answers import StoredAnswer
from ocrpipe.jobs.settings import JobRun
from ocrpipe.labels.alphabet import UNREADABLE
from ocrpipe.pipeline.level import Data, Level
from ocrpipe.pipeline.options import RecognitionOptions


def jobs_among(data: Data) -> list[Any]:
    """The paths in `data` that are jobs."""
    return [] if isinstance(data, Dataset) else list(filter(is_job, _paths(data)))


def run_for(data: Data, given: JobRun, needs_a_model: bool = True) -> JobRun:
    """With the options of the first job in `data` in place of those that were not given."""
    for path in jobs_among(data)[:1]:
        with open_job(path) as job:
            run = given.completed(job)
            if run.model is None and needs_a_model:
                raise DataError(f"{job.path} has no model to measure; name one with -m")
            # The job's rule was chosen for the job's model. Another model has its own.
            rule = given.rule if given.model else run.rule
            return JobRun(run.model, replace(run.options, top=1), rule)
    return given


def training_options(data: Data, given: RecognitionOptions) -> RecognitionOptions:
    """The same for the few options that describe images to learn from."""
    if not jobs_among(data):
        return given
    own = run_for(data, JobRun(options=given), needs_a_model=False).options
    return replace(
        given,
        form=own.form,
        field=own.is_field,
        ink=own.ink,
        engine=own.engine,
        engine_below=own.engine_below,
    )


def with_jobs(data: Data, level: Level, to_train: bool = False) -> Data:
    """Training takes all that a person decided. Whatever measures takes only a fair sample."""
    if not (jobs := jobs_among(data)):
        return data
    others = [path for path in _paths(data) if path not in jobs]
    parts = [level.load(others)] if others else []
    for path in jobs:
        with open_job(path) as job:
            JobRun(options=level.options).completed(job)  # it must be of this level
            if to_train or job.setting("suspects"):
                if not (to_train or parts):
                    raise DataError(
                        f"{job.path} holds only suspects; name the data that they are of"
                    )
                parts = _corrected_by(job, level, parts)
            else:
                parts.append(dataset_of(job, level, to_train))
    return joined(parts)


def _corrected_by(job: JobFile, level: Level, parts: list[Dataset]) -> list[Dataset]:
    """A person's decision takes the place of the label that other data give the same image."""
    discarded = [
        source_of(job, page)
        for answer in (answers.decided(job) if job.setting("suspects") else ())
        if not answer.decided
        for page in sources.pages_in_row(job, answer.row_id)
    ]
    if discarded:
        parts, _ = corrected(parts, Dataset(discarded, [""] * len(discarded)))
        for part in parts[:1]:
            part.notes.append(f"{job.path}: left out {len(discarded):,} that a person discarded.")
        if parts and len(discarded) == answers.count_decided(job):
            return parts
    parts, rest = corrected(parts, dataset_of(job, level, to_train=True))
    return [*parts, rest]


def dataset_of(job: JobFile, level: Level, to_train: bool) -> Dataset:
    """All decisions `to_train` on, and otherwise only those that are a fair sample."""
    decided = answers.decided(job)
    sample, caveat = _fair_sample(job, decided)
    is_fair = len(sample) == len(decided) and not caveat if to_train else not caveat
    if not (truths := truths_of(job, decided if to_train else sample, to_train)):
        raise _nothing_decided(job, to_train)
    count = sum(map(len, truths.values()))
    if to_train:
        note = f"what a person decided is used: {counted(count, 'answer')}."
    else:
        note = (
            f"a fair sample of {count:,} answers is used: the audit, and the same share of the"
            f" rejected.{caveat}"
        )
    dataset = rows_as_dataset(job, level, truths)
    return replace(dataset, notes=[f"{job.path}: {note}"], _is_fair=is_fair)


def truths_of(
    job: JobFile, decided: Iterable[StoredAnswer], to_train: bool
) -> dict[int, dict[str, str]]:
    """The true labels by the ids of their rows and the names of their fields."""
    fields = value_fields(job)
    truths: dict[int, dict[str, str]] = defaultdict(dict)
    for answer in decided:
        if answer.field_id not in fields:
            continue
        label, rules = answer.value, fields[answer.field_id].rules
        if not (label or rules.may_be_empty):  # the person saw no character in the image
            if to_train or answer.reason == "blank":
                continue
            label = UNREADABLE  # any answer to it is wrong
        truths[answer.row_id][rules.name] = label
    return truths


def rows_as_dataset(job: JobFile, level: Level, truths: Mapping[int, Mapping[str, str]]) -> Dataset:
    """The rows with these ids, in their order."""
    rows = {
        row_id: [source_of(job, page) for page in sources.pages_in_row(job, row_id)]
        for row_id in truths
    }
    return level.dataset_of(rows, list(truths.values()), job.path)


def _fair_sample(job: JobFile, decided: list[StoredAnswer]) -> tuple[list[StoredAnswer], str]:
    """Decisions that are a random sample, and a caveat if it is only one of the easier answers.

    Those that the job's model cannot have learned are preferred, and among them the later pages'.
    """
    this_round = round_of(job)
    for after_page in (this_round.last_page, 0) if this_round.number else ():
        below = answers.lowest_open_draw(job, True, after_page)
        fresh = (
            each for each in decided if each.audit_draw is not None and each.page_id > after_page
        )
        if sample := [each for each in fresh if (each.audit_draw or 0) < below]:
            caveat = (
                " It lacks the answers that were decided before the job's model came, which were"
                " the harder ones, so new pages may do worse."
            )
            return sample, "" if after_page else caveat
    below = answers.lowest_open_draw(job, False)
    return [each for each in decided if (each.draw or 0) < below], ""


def _nothing_decided(job: JobFile, to_train: bool) -> DataError:
    advice = f"Check some with 'ocrpipe review {job.path}'"
    if not to_train:
        advice = (
            "A measure needs a fair sample: check all that was rejected, and an audit, with"
            f" 'ocrpipe review {job.path} --audit 300'"
        )
    return DataError(f"{job.path}: no answer can be used yet. {advice}")


def _paths(data: Any) -> list[Any]:
    return [data] if isinstance(data, str | os.PathLike) else list(data)
