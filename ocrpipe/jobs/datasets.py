"""A job as labelled data, for `train`, `calibrate` and `evaluate`."""

import os
from dataclasses import replace
from typing import Any

from ocrpipe.io.datasets import Dataset
from ocrpipe.io.datasets.dataset import joined
from ocrpipe.jobs.file import is_job, open_job
from ocrpipe.jobs.settings import JobRun
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.protocol import Data, Level


def jobs_among(data: Data) -> list[Any]:
    """The paths in `data` that are jobs."""
    return [] if isinstance(data, Dataset) else list(filter(is_job, _paths(data)))


def run_for(data: Data, given: JobRun) -> JobRun:
    """With the options of the first job in `data` in place of those that were not given."""
    for path in jobs_among(data)[:1]:
        with open_job(path) as job:
            run = given.completed(job)
            return run._replace(options=replace(run.options, top=1))
    return given


def training_options(data: Data, given: RecognitionOptions) -> RecognitionOptions:
    """The same for the few options that describe images to learn from."""
    if not jobs_among(data):
        return given
    own = run_for(data, JobRun(options=given)).options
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
    from ocrpipe.jobs.decided import dataset_of  # it imports all that reads forms

    others = [path for path in _paths(data) if path not in jobs]
    parts = [level.load(others)] if others else []
    for path in jobs:
        with open_job(path) as job:
            JobRun(options=level.options).completed(job)  # it must be of this level
            parts.append(dataset_of(job, to_train))
    return joined(parts)


def _paths(data: Any) -> list[Any]:
    return [data] if isinstance(data, str | os.PathLike) else list(data)
