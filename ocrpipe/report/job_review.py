"""The pages of `ocrpipe review` and `ocrpipe label`. They ask the server for their items."""

import os
from dataclasses import asdict, replace
from typing import Any

from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.fields import fields_in, value_fields
from ocrpipe.report.rendering import rendered
from ocrpipe.tasks.levels import ANSWER_STYLES


def review_html(job: JobFile) -> str:
    """One answer at a time."""
    return _html(job, "job_review.html", of_suspects=job.setting("suspects", False))


def pages_html(job: JobFile) -> str:
    """The review's pages of one guess."""
    return _html(job, "label.html", max_error=None)


def labelling_html(job: JobFile) -> str:
    """The same pages, while a learner makes them."""
    return _html(job, "label.html", max_error=f"{100 * job.setting('max_error'):g}%")


def _html(job: JobFile, template: str, **values: Any) -> str:
    kind, reader = job.setting("run", {}).get("kind", "characters"), job.setting("reader", {})
    data = {
        "style": ANSWER_STYLES[kind]._asdict(),
        "labels": reader.get("labels", []),
        "rules": {
            number: asdict(replace(each.rules, values=None))
            for number, each in fields_in(job).items()
        },
        "order": list(value_fields(job)),
    }
    return "".join(rendered(template, data=data, model=os.path.basename(job.path), **values))
