"""`train --suspects JOB.db`: a job whose review shows the images with doubtful labels."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace

from ocrpipe.characters.image_reader import ImageReading
from ocrpipe.errors import OcrpipeError
from ocrpipe.io.images.sources import named_picture
from ocrpipe.jobs import queries
from ocrpipe.jobs.fields import store_fields
from ocrpipe.jobs.file import Job, open_job
from ocrpipe.jobs.pages import digest_of_picture
from ocrpipe.jobs.pictures import digest_of, encoded
from ocrpipe.jobs.queries import StoredPlace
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


def write_suspects(path: str, suspects: Sequence[Suspect], reader: Reader, run: JobRun) -> None:
    """They take the place of the job's undecided ones. What a person has decided stays."""
    with open_job(path, create=True) as job, job.transaction():
        run.completed(job)  # it must be of this level
        job.set("suspects", True)
        store_fields(job, reader)
        run.store(job)
        store_reader(job, reader)
        for place in queries.places_with_a_row(job):
            answers = queries.answers_in_row(job, place.row_id or 0)
            if all(each.decided is None for each in answers):
                queries.remove_row(job, place.row_id)
                queries.remove_place(job, place.id)
        rows = RowWriter(job, reader)
        for suspect in suspects:
            if saved := _save(job, suspect, reader):
                rows.write([JobPage.at(job, saved, reader)])


def _save(job: Job, suspect: Suspect, reader: Reader) -> StoredPlace | None:
    """None if a person has decided about this image already."""
    picture, path = named_picture(suspect.image), suspect.path
    digest, file, number = digest_of_picture(picture), os.path.abspath(path), suspect.page or 0
    page_id = queries.page_with(job, digest) or queries.add_page(job, digest)
    if old := queries.place_at(job, os.fsencode(file), number):
        if old.page_id == page_id:
            return None
        queries.remove_row(job, old.row_id)
    reading = json.dumps(ImageReading(answer=_to_review(suspect)).record())
    queries.set_reading(job, page_id, reader.reading_key, reading)
    queries.set_picture(job, page_id, encoded(picture, _MOST_PIXELS))
    names = os.fsencode(file), number, os.fsencode(path)
    return queries.save_place(job, StoredPlace(None, *names, digest_of(path), page_id, None))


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
