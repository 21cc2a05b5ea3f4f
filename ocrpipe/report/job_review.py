"""The page of `ocrpipe review`. It asks the server for its items."""

import os

from ocrpipe.jobs.fields import fields_in, value_fields
from ocrpipe.jobs.file import Job
from ocrpipe.report.rendering import rendered
from ocrpipe.report.review import for_the_page
from ocrpipe.tasks.levels import ANSWER_STYLES


def review_html(job: Job) -> str:
    """For the job as it is now."""
    kind, reader = job.setting("run", {}).get("kind", "characters"), job.setting("reader", {})
    data = {
        "style": ANSWER_STYLES[kind]._asdict(),
        "labels": reader.get("labels", []),
        "rules": {number: for_the_page(each.rules) for number, each in fields_in(job).items()},
        "order": list(value_fields(job)),
    }
    return "".join(rendered("job_review.html", data=data, model=os.path.basename(job.path)))
