"""The page of `ocrpipe review`. It asks the server for its items."""

import os
from dataclasses import asdict, replace

from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.fields import fields_in, value_fields
from ocrpipe.report.rendering import rendered
from ocrpipe.tasks.levels import ANSWER_STYLES


def review_html(job: JobFile) -> str:
    """For the job as it is now."""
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
    name, of_suspects = os.path.basename(job.path), job.setting("suspects", False)
    return "".join(rendered("job_review.html", data=data, model=name, of_suspects=of_suspects))
