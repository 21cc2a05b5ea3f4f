"""Reading pages for a job: each with its checksum, its reading as JSON, and a picture to keep."""

import hashlib
import json
from collections.abc import Container, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import cv2
import numpy as np

from ocrpipe.characters.reader import ImageReader
from ocrpipe.errors import ImageError
from ocrpipe.forms.reader import FormReader
from ocrpipe.forms.registration.geometry import Sheet, View
from ocrpipe.forms.scanned import FormPage, scan
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import pages_of
from ocrpipe.io.results.tables import ImageTable
from ocrpipe.pipeline.protocol import Reader
from ocrpipe.reject.fusion import Posterior
from ocrpipe.results import Result
from ocrpipe.runtime.arrays import Picture

_PIXELS_AT_ONCE = 8_000_000
_LOSSLESS, _IMAGE, _PAGE, _LARGEST_PAGE = 250_000, 1_500_000, 2_000_000, 8_000_000  # pixels
_CELL = 28  # pixels that a form's smallest cell keeps, if the scan has them
_NEGLIGIBLE = 1e-7


@dataclass
class ReadPage:
    """`reading` is None if the job has a current one for this `digest` of the pixels."""

    digest: bytes
    reading: str | None = None
    picture: bytes = b""
    path: str = ""


@dataclass(frozen=True)
class PageReader:
    """What a thread or a cluster's worker runs. Pages whose digests are `known` are not read."""

    reader: Reader
    known: Container[bytes]

    def read(self, batch: Sequence[ImageSource]) -> list[ReadPage]:
        """One for each source, which is a single page."""
        found: list[ReadPage] = []
        waiting: list[tuple[ReadPage, Picture]] = []
        pixels = 0
        for entry, picture in pages_of(batch):
            if entry.index < len(found):  # a pipe's further pages
                continue
            if picture is None:
                failed = (
                    FormPage("", None, error=entry.error)
                    if self._of_forms
                    else Result("", "", 0.0, "error", entry.error)
                )
                found.append(ReadPage(b"error: " + ascii(entry.error).encode(), written(failed)))
                continue
            content = hashlib.sha256(repr(picture.shape).encode())
            content.update(np.ascontiguousarray(picture).data)
            found.append(page := ReadPage(content.digest()))
            if page.digest not in self.known:
                waiting.append((page, picture))
                pixels += picture.size
            if pixels > _PIXELS_AT_ONCE:
                self._fill_in(waiting)
                waiting, pixels = [], 0
        self._fill_in(waiting)
        return found

    @property
    def _of_forms(self) -> bool:
        return isinstance(self.reader, FormReader)

    def _fill_in(self, waiting: list[tuple[ReadPage, Picture]]) -> None:
        pictures = [picture for _, picture in waiting]
        readings: Iterator[tuple[Any, bytes]] = (
            map(self._of_form, pictures) if self._of_forms else self._of_images(pictures)
        )
        for (page, _), (reading, picture) in zip(waiting, readings, strict=True):
            page.reading, page.picture = written(reading), picture

    def _of_images(self, pictures: list[Picture]) -> Iterator[tuple[Result, bytes]]:
        assert isinstance(self.reader, ImageReader)
        results = self.reader.read_pictures(pictures) if pictures else []
        return zip(results, (encoded(each, _IMAGE) for each in pictures), strict=True)

    def _of_form(self, picture: Picture) -> tuple[FormPage, bytes]:
        """The page is kept in the frame of its blank, so that any field can be cut from it."""
        assert isinstance(self.reader, FormReader)
        cutter, page = self.reader.cutter, Sheet(picture)
        reading, cutout = scan(cutter, page, self.reader.contents)
        if cutout is None or cutout.alignment.warp is None:
            return reading, encoded(page.grey, _PAGE // (20 if reading.is_separator else 1))
        warp, (height, width) = (
            cutout.alignment.warp,
            cutter.template.pages[cutout.number].shape[:2],
        )
        unit = min((each.unit for each in cutter.pages[cutout.number].cutters), default=height)
        frame, area = page.box._replace(width=width, height=height), width * height
        wanted = min(max((_PAGE / area) ** 0.5, _CELL / unit), (_LARGEST_PAGE / area) ** 0.5)
        upright = page.draw(
            View(frame, min(wanted, 1.3 * warp.scale_at(frame.centre) or wanted)), warp, beyond=0
        )
        return reading, encoded(upright, _LARGEST_PAGE)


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


def written(reading: Result | FormPage) -> str:
    """A page's reading as JSON."""
    if isinstance(reading, Result):
        return json.dumps(_ALL.record(reading))
    record = asdict(reading)
    for each in record["posteriors"].values():
        pairs = enumerate(each["probabilities"].items())
        each["probabilities"] = {
            label: float(p) for at, (label, p) in pairs if p > _NEGLIGIBLE or not at
        }
    return json.dumps(record, default=bool)


def restored(text: str, path: str, page: int | None) -> Any:
    """The inverse of `written`, for the page at this place."""
    record = json.loads(text) | {"path": path, "page": page}
    if "posteriors" not in record:
        return result_from(record)
    record["posteriors"] = {name: Posterior(**each) for name, each in record["posteriors"].items()}
    record["boxes"] = {name: tuple(box) for name, box in record["boxes"].items()}
    return FormPage(**record)


def result_from(record: dict[str, Any]) -> Result:
    """An image's result, from a record with all its guesses."""
    return _ALL.from_record(record)


_ALL = ImageTable(1000, text=True)
