"""The pixels of a job's page: from its file while that is unchanged, or else from the job."""

import hashlib
import os
import sqlite3
from functools import lru_cache

from ocrpipe.errors import ImageError
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import source_at
from ocrpipe.jobs.file import Job
from ocrpipe.jobs.pages import decoded
from ocrpipe.runtime.arrays import Picture


def digest_of(path: str | bytes) -> bytes:
    """The checksum of a file's content; empty for a pipe, and for what cannot be read."""
    try:
        if not os.path.isfile(path):
            return b""
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except (OSError, ValueError):
        return b""


def source_of(job: Job, place: sqlite3.Row) -> ImageSource:
    """For a row of the table `places`. A page that was never readable has only its path."""
    file = os.fsdecode(place["file"])
    moved_with_it = os.path.join(os.path.dirname(job.path), os.fsdecode(place["path"]))
    for path in filter(os.path.isfile, (file, moved_with_it)):
        if (
            _known_digest(path, os.stat(path).st_mtime_ns, os.path.getsize(path))
            == place["file_digest"]
        ):
            return source_at(path, place["number"])
    try:
        return picture_of(job, place["page_id"])
    except ImageError:
        return source_at(file, place["number"])


def picture_of(job: Job, page_id: int) -> Picture:
    """The job's own picture of a page."""
    return decoded(job.value("SELECT content FROM pictures WHERE page_id = ?", page_id))


@lru_cache(maxsize=4)  # a long PDF is asked about for each of its pages
def _known_digest(path: str, _modified: int, _size: int) -> bytes:
    return digest_of(path)
