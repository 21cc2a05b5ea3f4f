"""The pixels of a job's page: from its file while that is unchanged, or else from the job."""

import os
from functools import lru_cache

import cv2
import numpy as np

from ocrpipe.errors import ImageError
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import source_at
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.locations import digest_of
from ocrpipe.jobs.queries import sources
from ocrpipe.jobs.queries.sources import StoredFile, StoredPage
from ocrpipe.runtime.arrays import Picture

_LOSSLESS = 250_000  # pixels


def source_of(job: JobFile, page: StoredPage) -> ImageSource:
    """A page that was never readable has only its path."""
    file = sources.file(job, page.file_id)
    if path := path_of(job, file):
        return source_at(path, page.number)
    try:
        return decoded(sources.picture(job, page.content_id))
    except ImageError:
        return source_at(os.fsdecode(file.location), page.number)


def path_of(job: JobFile, file: StoredFile) -> str | None:
    """Where the file still lies unchanged: at its place, or beside a job that has moved."""
    paths = [os.fsdecode(file.location)]
    if file.beside is not None:
        paths.append(os.path.join(os.path.dirname(job.path), os.fsdecode(file.beside)))
    for path in filter(os.path.isfile, paths):
        about = os.stat(path)
        if _known_digest(path, about.st_mtime_ns, about.st_size) == file.digest:
            return path
    return None


def encoded(picture: Picture, most_pixels: int) -> bytes:
    """As PNG if it is small, and otherwise as JPEG."""
    pixels = picture.shape[0] * picture.shape[1]
    if (scale := min((most_pixels / pixels) ** 0.5, 30_000 / max(picture.shape))) < 1:
        size = [max(round(scale * side), 1) for side in picture.shape[1::-1]]
        picture = np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8)
    picture = picture[..., ::-1] if picture.ndim == 3 else picture
    if pixels <= _LOSSLESS:
        return cv2.imencode(".png", picture)[1].tobytes()
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes()


def decoded(content: bytes) -> Picture:
    """The inverse of `encoded`."""
    picture = (
        cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_UNCHANGED) if content else None
    )
    if picture is None:
        raise ImageError("the job has no picture of it")
    return np.ascontiguousarray(picture[..., ::-1] if picture.ndim == 3 else picture, np.uint8)


@lru_cache(maxsize=4)  # a long PDF is asked about for each of its pages
def _known_digest(path: str, _modified: int, _size: int) -> bytes:
    return digest_of(path)
