"""The model, options and rule that a job was last read with, which later commands take over."""

import os
from dataclasses import asdict, fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from ocrpipe.errors import OcrpipeError
from ocrpipe.io.results.image_table import ImageTable
from ocrpipe.io.results.page_table import PageTable
from ocrpipe.io.results.table import Table
from ocrpipe.jobs.connection import JobFile, with_tuples
from ocrpipe.jobs.fields import value_fields
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import UNNAMED

if TYPE_CHECKING:
    from ocrpipe.pipeline.reader import Reader

DEFAULT_MODEL = "digits"


class JobRun(NamedTuple):
    """What a command was given. None, and options that are all default, stand for nothing."""

    model: Any = None
    options: RecognitionOptions = RecognitionOptions()
    rule: Rule | None = None

    def completed(self, job: JobFile, keeps_options: bool = True) -> Self:
        """With the job's own in place of what was not given. Given options are added to its own."""
        if (stored := job.setting("run")) is None:
            return self
        with job.parsing():
            plain = with_tuples(stored["options"])
            plain.update({key: _found(job, stored[key]) for key in ("form", "engine")})
            own, kind = RecognitionOptions(**plain), stored["kind"]
            model, rule = _found(job, stored["model"]), stored["rule"] and Rule(*stored["rule"])
        if not keeps_options:
            own = RecognitionOptions(form=own.form, field=own.kind == "fields")
        default = RecognitionOptions()
        given = {each.name: getattr(self.options, each.name) for each in fields(default)}
        added = {name: value for name, value in given.items() if value != getattr(default, name)}
        options = replace(own, **added)
        wanted = "fields" if self.options.field and self.options.form is None else options.kind
        if wanted != kind:
            raise OcrpipeError(
                f"{job.path} is a job of {kind}, so it cannot take {wanted}; start another"
            )
        return type(self)(self.model or model, options, self.rule or rule)

    def store(self, job: JobFile) -> None:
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


def store_reader(job: JobFile, reader: "Reader") -> None:
    """Keep what the review and the export need of the reader, so that they can do without it."""
    about = {"name": reader.name, "rule": reader.description, "labels": reader.labels}
    job.set("reader", about)
    if UNNAMED not in (names := reader.table().names):
        job.set("names", names)


def table_of(job: JobFile) -> Table:
    """The columns that `recognize` would write, from what the job has stored."""
    run, names = job.setting("run"), job.setting("names")
    if run is None:
        raise OcrpipeError(f"{job.path} holds nothing yet")
    if names is None:
        top = min(run["options"]["top"], len(job.setting("reader")["labels"]) or 1)
        return ImageTable(top, text=run["kind"] == "fields")
    values = {
        name: rules.value_type.value
        for rules, _ in value_fields(job).values()
        if rules.value_type.pattern
        for name in (rules.name, *rules.repeats)
    }
    return PageTable(names, values)


def _ways_to(job: JobFile, name: Any) -> list[str] | None:
    """A file's path from the job's folder, for when both are moved, and from the root."""
    if name is None or not os.path.isfile(name):
        return name and [os.fsdecode(name)]
    file = os.path.abspath(name)
    try:
        return [os.path.relpath(file, os.path.dirname(os.path.abspath(job.path))), file]
    except ValueError:  # on another drive
        return [file]


def _found(job: JobFile, ways: list[str] | None) -> str | None:
    if not ways:
        return None
    beside = os.path.normpath(os.path.join(os.path.dirname(job.path), ways[0]))
    return beside if len(ways) > 1 and os.path.isfile(beside) else ways[-1]
