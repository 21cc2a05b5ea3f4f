"""The model, options and rule that a job was last read with, which later commands take over."""

import os
from dataclasses import asdict, replace
from typing import Any, NamedTuple, Self

from ocrpipe.errors import OcrpipeError
from ocrpipe.jobs.file import Job, with_tuples
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.reject.rules import Rule

DEFAULT_MODEL = "digits"


class JobRun(NamedTuple):
    """What a command was given. None, and options that are all default, stand for nothing."""

    model: Any = None
    options: RecognitionOptions = RecognitionOptions()
    rule: Rule | None = None

    @property
    def kind(self) -> str:
        """What each image holds."""
        return (
            "forms"
            if self.options.form is not None
            else "fields"
            if self.options.is_field
            else "characters"
        )

    def completed(self, job: Job) -> Self:
        """With the job's own in place of what was not given."""
        if (stored := job.setting("run")) is None:
            return self
        plain = with_tuples(stored["options"])
        plain.update({key: _found(job, stored[key]) for key in ("form", "engine")})
        options = RecognitionOptions(**plain)
        given = replace(self.options, top=1, engine=None, engine_below=None)
        if given != RecognitionOptions():
            options = self.options
        elif self.options != given:
            more = {k: x for k, x in asdict(self.options).items() if x != getattr(given, k)}
            options = replace(options, **more)
        rule = stored["rule"] and Rule(*stored["rule"])
        found = type(self)(self.model or _found(job, stored["model"]), options, self.rule or rule)
        if found.kind != stored["kind"]:
            raise OcrpipeError(
                f"{job.path} is a job of {stored['kind']}, so it cannot take {found.kind}; start"
                " another"
            )
        return found

    def store(self, job: Job) -> None:
        """As those that `completed` gives."""
        options = self.options
        job.set(
            "run",
            {
                "kind": self.kind,
                "options": asdict(options) | {"form": None, "engine": None},
                "rule": self.rule and [self.rule.kind, self.rule.value],
                **{
                    key: _ways_to(job, x)
                    for key, x in (
                        ("model", self.model),
                        ("form", options.form),
                        ("engine", options.engine),
                    )
                },
            },
        )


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
