"""`train --suspects JOB.db`: a job whose review shows the images with doubtful labels."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace

from ocrpipe.characters.image_reader import ImageReading
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.atomic import check_writable
from ocrpipe.io.images.sources import named_picture
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.fields import store_fields
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.matching import described
from ocrpipe.jobs.pages import digest_of_picture
from ocrpipe.jobs.pictures import encoded
from ocrpipe.jobs.queries import answers, results, sources
from ocrpipe.jobs.rows import JobPage, RowWriter
from ocrpipe.jobs.settings import JobRun, store_reader
from ocrpipe.pipeline.reader import Reader
from ocrpipe.rows import Answer, Guess
from ocrpipe.tasks.suspects import Suspect

_MOST_PIXELS = 1_500_000


def check_takes_suspects(path: str) -> None:
    """Another job's answers would lose their readings to these."""
    if os.path.isfile(path) and os.path.getsize(path):
        with open_job(path) as job:
            if job.setting("run") and not job.setting("suspects"):
                raise OcrpipeError(
                    f"--suspects {path}: that job holds other work; name a new one. Its decisions"
                    " then correct the data that it is trained together with"
                )
    else:
        check_writable(path)


def write_suspects(path: str, suspects: Sequence[Suspect], reader: Reader, run: JobRun) -> int:
    """They take the place of the job's undecided ones. Returns how many are open.

    What a person has decided stays, and is not asked again.
    """
    with open_job(path, create=True) as job, job.transaction():
        run.completed(job)  # it must be of this level
        job.set("suspects", True)
        store_fields(job, reader)
        run.store(job)
        store_reader(job, reader)
        decided = _without_open_rows(job)
        rows, folder = RowWriter(job, reader), os.path.dirname(os.path.realpath(path))
        for suspect in suspects:
            picture, file = named_picture(suspect.image), described(suspect.path, folder)
            digest, number = digest_of_picture(picture), suspect.page or 0
            content_id = sources.content_with(job, digest) or sources.add_content(job, digest)
            if content_id in decided:
                continue
            reading = json.dumps(ImageReading(answer=_to_review(suspect)).record())
            sources.set_reading(job, content_id, reader.reading_key, reading)
            sources.set_picture(job, content_id, encoded(picture, _MOST_PIXELS))
            page = sources.add_page(job, sources.save_file(job, file).id, number, content_id)
            rows.write([JobPage.of(job, page, reader)])
        return answers.count_to_check(job)[1]


def _without_open_rows(job: JobFile) -> set[int]:
    """Remove the rows that nobody has decided. Returns the contents of the others."""
    decided = set()
    for page in sources.pages_with_a_row(job):
        if any(each.decided is not None for each in answers.in_row(job, page.row_id)):
            decided.add(page.content_id)
        else:
            results.remove_row(job, page.row_id)
            sources.save_page(job, page._replace(row_id=None, is_current=False))
            sources.save_file(job, sources.file(job, page.file_id)._replace(is_current=False))
    return decided


def _to_review(suspect: Suspect) -> Answer:
    """The label stands where a guess would, so that Enter keeps it. The model's come next."""
    answer = suspect.answer
    guesses = (Guess(answer.label, answer.confidence), *answer.alternatives)
    return replace(
        answer,
        label=suspect.label,
        confidence=suspect.label_confidence,
        reason="suspect",
        text=None if answer.text is None else suspect.label,
        alternatives=tuple(each for each in guesses if each.label not in ("", suspect.label)),
        characters=(),
    )
