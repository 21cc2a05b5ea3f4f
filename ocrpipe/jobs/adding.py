"""What a job reads new files with, given what a command names and what the job remembers."""

import os
from typing import NamedTuple

from ocrpipe.characters.unlabelled import UnlabelledReader
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.settings import DEFAULT_MODEL, JobRun
from ocrpipe.pipeline.level import Level
from ocrpipe.pipeline.model_file import load_model
from ocrpipe.pipeline.reader import Reader
from ocrpipe.tasks.levels import level_for

_GUESSES = 3  # that a person is offered, whatever `top` says


class JobReader(NamedTuple):
    """A whole `run`, and the `level` and the `reader` that it stands for."""

    run: JobRun
    level: Level
    reader: Reader


def job_reader(
    path: str, given: JobRun, keeps_options: bool = True, needs_a_model: bool = False
) -> JobReader:
    """A new job of characters has no model unless it `needs_a_model`. Nothing is written yet."""
    run, is_new = given, True
    if os.path.isfile(path):
        with open_job(path, create=True) as job:
            run, is_new = given.completed(job, keeps_options), job.setting("run") is None
    if run.model is None and ((is_new and needs_a_model) or run.options.kind != "characters"):
        run = run._replace(model=DEFAULT_MODEL)
    level = level_for(run.options)
    if run.model is None:
        return JobReader(run, level, UnlabelledReader(run.options))
    return JobReader(run, level, level.reader(load_model(run.model), run.rule, _GUESSES))
