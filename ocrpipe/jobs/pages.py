"""Reading pages for a job: each with its checksum, its reading as JSON, and a picture to keep."""

import hashlib
import json
from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import pages_of
from ocrpipe.jobs.pictures import encoded
from ocrpipe.pipeline.reader import Reader
from ocrpipe.runtime.arrays import Picture

_PIXELS_AT_ONCE = 8_000_000


@dataclass
class NewPage:
    """A page on its way into a job.

    Attributes
    ----------
    digest : the checksum of its pixels; or of its `error`, since it then has none.
    reading, picture : as the job stores them. Both are empty if the job's own are current.
    error : why it could not be read.
    """

    digest: bytes
    reading: str = ""
    picture: bytes = b""
    error: str = ""
    path: str = ""


@dataclass(frozen=True)
class PageReader:
    """What a thread or a cluster's worker runs. Pages whose digests are `known` are not read."""

    reader: Reader
    known: Container[bytes]

    def read(self, batch: Sequence[ImageSource]) -> list[NewPage]:
        """One for each source, which is a single page."""
        pages: list[NewPage] = []
        waiting: list[tuple[NewPage, Picture]] = []
        pixels = 0
        for entry, picture in pages_of(batch):
            if entry.index < len(pages):  # a pipe's further pages
                continue
            if picture is None:
                pages.append(self._unreadable(entry.error))
                continue
            pages.append(NewPage(digest_of_picture(picture)))
            if pages[-1].digest not in self.known:
                waiting.append((pages[-1], picture))
                pixels += picture.size
            if pixels > _PIXELS_AT_ONCE:
                self._fill_in(waiting)
                waiting, pixels = [], 0
        if waiting:
            self._fill_in(waiting)
        return pages

    def _unreadable(self, error: str) -> NewPage:
        reading = json.dumps(self.reader.reading_type(error=error).record())
        return NewPage(hashlib.sha256(reading.encode()).digest(), reading, error=error)

    def _fill_in(self, waiting: list[tuple[NewPage, Picture]]) -> None:
        kept = self.reader.read_pages([picture for _, picture in waiting])
        for (page, _), (reading, picture, most_pixels) in zip(waiting, kept, strict=True):
            page.reading, page.picture = json.dumps(reading.record()), encoded(picture, most_pixels)


def digest_of_picture(picture: Picture) -> bytes:
    """The checksum of its pixels, by which a job knows a page."""
    content = hashlib.sha256(repr(picture.shape).encode())
    content.update(np.ascontiguousarray(picture).data)
    return content.digest()
