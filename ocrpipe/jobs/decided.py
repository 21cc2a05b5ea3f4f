"""What a person decided in a job, as a data set."""

from collections import defaultdict

from ocrpipe.errors import DataError
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images.sources import Document
from ocrpipe.jobs.answers import KEPT
from ocrpipe.jobs.audit import fair_limit
from ocrpipe.jobs.fields import WHOLE_ROW, fields_in
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.sources import source_of
from ocrpipe.labels.alphabet import UNREADABLE


def dataset_of(job: Job, to_train: bool) -> Dataset:
    """All decisions `to_train` on, and otherwise only those that are a fair sample."""
    fields, limit, of_forms = fields_in(job), fair_limit(job), job.setting("names") is not None
    query = (
        f"SELECT * FROM answers WHERE decided IS NOT NULL AND draw < ? AND {KEPT} ORDER BY row_id"
    )
    decided: dict[int, dict[str, str]] = defaultdict(dict)
    is_fair = True
    for row in job.execute(query, (1 if to_train else limit,)):
        label = row["decided"]
        if not (label or of_forms):
            if to_train or row["reason"] == "blank":
                continue
            label = UNREADABLE  # any answer to it is wrong
        if row["field_id"] in fields.keys() - {WHOLE_ROW}:
            decided[row["row_id"]][fields[row["field_id"]].rules.name] = label
            is_fair &= row["draw"] < limit
    if not decided:
        advice = (
            "Check some with"
            if to_train
            else "A measure needs a fair sample: check all that was rejected, and an audit, with"
        )
        raise DataError(
            f"{job.path}: no answer can be used yet. {advice} 'ocrpipe review"
            f" {job.path}{' --audit 300' * (not to_train)}'"
        )
    images, writers = [], []
    for row_id in decided:
        places = job.execute(
            "SELECT * FROM places WHERE row_id = ? ORDER BY id != row_id, id", (row_id,)
        ).fetchall()
        sources = tuple(source_of(job, place) for place in places)
        images.append(Document(sources) if of_forms else sources[0])
        writers.append(f"{job.path} {row_id}")
    count = sum(map(len, decided.values()))
    note = (
        f"{job.path}: the {count:,} answers that a person decided are used."
        if to_train
        else (
            f"{job.path}: a fair sample of {count:,} answers is used: the audit, and the same"
            " share of the rejected."
        )
    )
    labels = [each if of_forms else each[""] for each in decided.values()]
    return Dataset(
        images, labels, writers if of_forms else None, job.path, notes=[note], _is_fair=is_fair
    )
