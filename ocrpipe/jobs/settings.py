"""The model, options and rule that a job was last read with, which later commands take over."""

import os
from dataclasses import asdict, replace
from typing import Any, NamedTuple, Self

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.results.image_table import ImageTable
from ocrpipe.io.results.page_table import PageTable
from ocrpipe.io.results.table import Table
from ocrpipe.jobs.fields import value_fields
from ocrpipe.jobs.file import Job, with_tuples
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.reader import Reader
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import UNNAMED

DEFAULT_MODEL = "digits"


class JobRun(NamedTuple):
    """What a command was given. None, and options that are all default, stand for nothing."""

    model: Any = None
    options: RecognitionOptions = RecognitionOptions()
    rule: Rule | None = None

    def completed(self, job: Job) -> Self:
        """With the job's own in place of what was not given."""
        if (stored := job.setting("run")) is None:
            return self
        plain = with_tuples(stored["options"])
        plain.update({key: _found(job, stored[key]) for key in ("form", "engine")})
        options = RecognitionOptions(**plain)
        # Any option but these starts afresh. These alone are added to the job's own.
        added = {name: getattr(self.options, name) for name in ("top", "engine", "engine_below")}
        if self.options != RecognitionOptions(**added):
            options = self.options
        else:
            defaults = vars(RecognitionOptions())
            options = replace(options, **{k: x for k, x in added.items() if x != defaults[k]})
        rule = stored["rule"] and Rule(*stored["rule"])
        found = type(self)(self.model or _found(job, stored["model"]), options, self.rule or rule)
        if found.options.kind != stored["kind"]:
            raise OcrpipeError(
                f"{job.path} is a job of {stored['kind']}, so it cannot take"
                f" {found.options.kind}; start another"
            )
        return found

    def store(self, job: Job) -> None:
        """As those that `completed` gives."""
        options = self.options
        stored = {
            "kind": options.kind,
            "options": asdict(options) | {"form": None, "engine": None},
            "rule": self.rule and [self.rule.kind, self.rule.value],
            "model": _ways_to(job, self.model),
            "form": _ways_to(job, options.form),
            "engine": _ways_to(job, options.engine),
        }
        job.set("run", stored)


def store_reader(job: Job, reader: Reader) -> None:
    """Keep what the review and the export need of the reader, so that they can do without it."""
    about = {"name": reader.name, "rule": reader.description, "labels": reader.model.labels}
    job.set("reader", about)
    if UNNAMED not in (names := reader.table().names):
        job.set("names", names)


def table_of(job: Job) -> Table:
    """The columns that `recognize` would write, from what the job has stored."""
    run, names = job.setting("run"), job.setting("names")
    if run is None:
        raise OcrpipeError(f"{job.path} holds nothing yet")
    if names is None:
        top = min(run["options"]["top"], len(job.setting("reader")["labels"]))
        return ImageTable(top, text=run["kind"] == "fields")
    values = {
        name: rules.value_type.value
        for rules, _ in value_fields(job).values()
        if rules.value_type.pattern
        for name in (rules.name, *rules.repeats)
    }
    return PageTable(names, values)


def _ways_to(job: Job, name: Any) -> list[str] | None:
    """A file's path from the job's folder, for when both are moved, and from the root."""
    if name is None or not os.path.isfile(name):
        return name and [os.fsdecode(name)]
    file = os.path.abspath(name)
    try:
        return [os.path.relpath(file, os.path.dirname(os.path.abspath(job.path))), file]
    except ValueError:  # on another drive
        return [file]


def _found(job: Job, ways: list[str] | None) -> str | None:
    if not ways:
        return None
    beside = os.path.normpath(os.path.join(os.path.dirname(job.path), ways[0]))
    return beside if len(ways) > 1 and os.path.isfile(beside) else ways[-1]
