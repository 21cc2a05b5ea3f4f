"""What the readers of characters and of fields share: each image is a row with one answer."""

import os
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, Self

from ocrpipe.errors import ImageError
from ocrpipe.io.images.reading import ImageSource, read_picture
from ocrpipe.io.images.sources import read_with, source_at
from ocrpipe.io.results.image_table import ImageTable
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.pages import KeptPage, PageReading, RowPictures
from ocrpipe.pipeline.panels import Panel
from ocrpipe.pipeline.reader import Reader, checksum
from ocrpipe.pipeline.tally import Tally
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.rules import Threshold, percent
from ocrpipe.rows import UNNAMED, Answer, Row
from ocrpipe.runtime.arrays import Picture

_ROUNDING = 1e-4  # of a confidence that was written to a file
_MOST_PIXELS_KEPT = 1_500_000
_PAGE_SIDE = 700  # pixels; a crop of a character or a field is seldom this large both ways
_FEWEST_TO_COMPARE, _CLEAR_STEP = 10, 0.1


@dataclass(kw_only=True)
class ImageReading(PageReading):
    """An image's `answer`, unless it could not be read."""

    answer: Answer | None = None

    def as_row(self) -> Row:
        """An image is a row by itself."""
        if self.answer is None:
            return Row.unreadable(self.path, self.page, self.error)
        return Row.of_image(self.path, self.page, self.answer)

    def record(self) -> dict[str, Any]:
        return ImageTable.full_record(self.as_row())

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        row = ImageTable.from_full_record(record)
        if row.status == "error":
            return cls(path=row.path, page=row.page, error=row.reason)
        return cls(path=row.path, page=row.page, answer=row.answers[UNNAMED])


class ImageReader(Reader[ImageReading]):
    """Gives one answer for each image, with `top` guesses."""

    answer_unit: ClassVar = "image"
    reading_type = ImageReading

    def __init__(
        self,
        model: Model,
        options: RecognitionOptions,
        calibration: Calibration,
        threshold: Threshold,
    ) -> None:
        self.model, self.options, self.top = model, options, options.top
        self.calibration, self.calibrations = calibration, {UNNAMED: calibration}
        self.threshold, self.thresholds = threshold, {UNNAMED: threshold}

    @abstractmethod
    def read_pictures(self, pictures: Pictures) -> list[Answer]:
        """An answer for each decoded picture."""

    def read(self, batch: Sequence[ImageSource]) -> list[Row]:
        entries, parts = read_with(batch, self.read_pictures)
        answers = chain.from_iterable(parts)
        return [
            Row.unreadable(path, page, error) if error else Row.of_image(path, page, next(answers))
            for _, path, page, error in entries
        ]

    def table(self, top: int = 1) -> ImageTable:
        return ImageTable(min(top, self.top), self.reads_strings)

    def read_pages(self, pictures: Sequence[Picture]) -> list[KeptPage[ImageReading]]:
        return [
            KeptPage(ImageReading(answer=answer), picture, _MOST_PIXELS_KEPT)
            for answer, picture in zip(self.read_pictures(pictures), pictures, strict=True)
        ]

    def decide(self, pages: Sequence[ImageReading]) -> Row:
        [page] = pages
        return page.as_row()

    @cached_property
    def reading_key(self) -> str:
        return checksum(self.model.checksum(), self.options.identity(), self.threshold)

    def obeys_rule(self, row: Row) -> bool:
        if row.status == "error":
            return True
        excess = row.answers[UNNAMED].confidence - self.threshold.min_confidence
        if row.status == "accepted":
            return excess > -_ROUNDING
        return row.reason != "ambiguous" or bool(self.threshold.min_margin) or excess < _ROUNDING

    def pictures_of(self, pages: Sequence[ImageSource]) -> RowPictures:
        return _WholeImage(pages[0])

    @abstractmethod
    def stage_panels(self, picture: Picture, answer: Answer) -> list[Panel]:
        """For `inspect`: the picture, and what each stage made of it on the way to `answer`."""

    def model_panels(self) -> list[Panel]:
        """For `inspect`: what the model has learned, as far as that can be drawn."""
        return []

    def route_of(self, picture: Picture) -> str:
        """For `inspect`: which way a picture takes and why, if there are several."""
        return ""

    def describe_rejected(self, tally: Tally) -> str:
        reasons = [
            f"{tally.reasons[reason]:,} {reason}"
            for reason in ("ambiguous", "unfamiliar", "blank")
            if tally.reasons[reason]
        ]
        rejected = f"{tally.rows['rejected']:,} rejected"
        return f"{rejected} ({', '.join(reasons)})" if reasons else rejected

    def advice(self, tally: Tally) -> Iterator[str]:
        mostly_rejected = tally.rows["rejected"] > tally.rows["accepted"]
        is_made_for_fields = self.model.provenance.trained_on_fields and not self.reads_strings
        if template := tally.examples.get("template"):
            yield f"To read pages by a template, name it with --form {template.path}."
        elif mostly_rejected and _is_a_page(tally.examples["rejected"]):
            yield "If these are whole pages, read them with --form; 'ocrpipe template' starts one."
        elif mostly_rejected and is_made_for_fields:
            yield "This model was trained on fields: add --field to read more than one character."
        elif tally.several:
            yield f"{tally.several:,} seemed to hold several characters: try --field."
        if mostly_rejected and (self.options.pattern or self.options.values):
            yield (
                "--pattern and --values must match all that is written, points and dashes too. To "
                "pass over those, use --length and --allow."
            )

    def cautions(self, tally: Tally) -> Iterator[str]:
        rejected = tally.reasons["ambiguous"] + tally.reasons["unfamiliar"]
        count, held_out = tally.rows["accepted"] + rejected, self.calibration.held_out
        if not len(held_out) or count < _FEWEST_TO_COMPARE or self.threshold.min_margin:
            return
        usual = held_out.outcome(self.threshold)[0]
        # Twice the usual share, by a clear step, and beyond what chance does to a small run.
        noise = 4 * (usual * (1 - usual) / count) ** 0.5
        if rejected / count > usual + max(usual, _CLEAR_STEP, noise):
            field = " --field" if self.reads_strings else ""
            yield (
                f"{rejected / count:.0%} were rejected, where calibration expects {percent(usual)}."
                " These images are unlike the model's, so its confidence and error rate may not"
                f" hold for them. Label a sample, then run 'ocrpipe calibrate{field}' on it to know"
                f" the rate, or 'ocrpipe train{field}' to read them better."
            )


class _WholeImage(RowPictures):
    def __init__(self, source: ImageSource) -> None:
        self._source = source

    def crop(self, name: str) -> Picture | None:
        try:
            return read_picture(self._source)
        except ImageError:
            return None


def _is_a_page(row: Row) -> bool:
    if os.path.isfile(row.path):
        with suppress(ImageError):
            return min(read_picture(source_at(row.path, row.page)).shape[:2]) >= _PAGE_SIDE
    return False
