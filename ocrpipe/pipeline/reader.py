"""What every reader provides, so that nothing above it needs to know what its images hold."""

import hashlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple

from ocrpipe.errors import listed
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.images.sources import LARGEST_BATCH, batches
from ocrpipe.io.results.table import Table
from ocrpipe.labels.rules import FieldRules
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.pages import FieldPlace, KeptPage, Reading, RowPictures
from ocrpipe.pipeline.spreading import read_batches
from ocrpipe.pipeline.tally import Tally
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.rules import Threshold
from ocrpipe.rows import Answer, Row
from ocrpipe.runtime.arrays import Picture


def checksum(*parts: object) -> str:
    """Of values whose `repr` says all about them."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]


class Comparison(NamedTuple):
    """One answer beside its truth. `is_string` says that its characters count one by one."""

    name: str
    truth: str
    answer: Answer
    right: bool
    is_string: bool


class Reader(ABC, Generic[Reading]):
    """A model with one run's options. It keeps no state, so any thread or machine can use it.

    `thresholds`, and the `calibrations` that set them, go by the names of a row's answers.
    `answer_unit` is what messages call one answer. If it `compares_rows`, none comes before all
    are read.
    """

    batch_size: ClassVar[int] = LARGEST_BATCH
    reads_strings: ClassVar[bool] = True
    answer_unit: ClassVar[str]
    reading_type: type[Reading]
    pages_per_row = 1
    compares_rows = False

    model: Model
    options: RecognitionOptions
    thresholds: dict[str, Threshold]
    calibrations: dict[str, Calibration]

    # Reading

    def batches(self, sources: Iterable[ImageSource]) -> Iterator[Sequence[ImageSource]]:
        """The sources in the portions that `read` takes."""
        return batches(sources, self.batch_size)

    @abstractmethod
    def read(self, batch: Sequence[ImageSource]) -> list[Row]:
        """A row for each page of each source, an unreadable one too; and one for a `Document`."""

    def rows(
        self,
        batches: Iterable[Sequence[ImageSource]],
        starts_whole: bool = False,
        on_skip: Callable[[], None] = lambda: None,
    ) -> Iterable[list[Row]]:
        """The rows of a pile of images, in order, read on all cores or on a cluster.

        Where a row takes several pages, `on_skip` hears of each page that is in none, and
        `starts_whole` says that the first pages are known to make one.
        """
        return read_batches(self.read, batches)

    @abstractmethod
    def table(self, top: int = 1) -> Table:
        """The columns of those rows, with at most `top` guesses."""

    # Reading in two steps, for a job, which keeps what each page says

    @abstractmethod
    def read_pages(self, pictures: Sequence[Picture]) -> list[KeptPage[Reading]]:
        """What each picture says by itself."""

    @abstractmethod
    def decide(self, pages: Sequence[Reading]) -> Row:
        """The row that these pages make."""

    @cached_property
    @abstractmethod
    def reading_key(self) -> str:
        """The same for readers for which `read_pages` finds the same on a page."""

    @cached_property
    def key(self) -> str:
        """The same for readers that also accept and reject alike."""
        return checksum(self.reading_key, self.thresholds)

    @cached_property
    def model_key(self) -> str:
        """The same for readers whose models have learned the same."""
        return checksum(self.model.checksum())

    def obeys_rule(self, row: Row) -> bool:
        """False if the row's confidence shows that another rule gave it its status."""
        return True

    # Comparing with the truth

    @abstractmethod
    def compare(self, row: Row, truth: Any) -> list[Comparison]:
        """A row's answers beside the label that a data set gives its image."""

    @property
    def labels(self) -> Sequence[str]:
        """Those of its model."""
        return self.model.labels

    @property
    def alphabet(self) -> set[str] | None:
        """The characters that it can answer with, if all its answers share them."""
        return None

    def hints(self, comparisons: Sequence[Comparison]) -> Iterable[str]:
        """Advice, where the mistakes suggest that an option was forgotten."""
        return ()

    # Showing answers to a person

    @abstractmethod
    def typing_rules(self) -> list[FieldRules]:
        """What may be typed for each value. Answers that repeat a value are named in its rules."""

    def place_of(self, name: str) -> FieldPlace | None:
        """Where a value stands on its page; None if it fills the image."""
        return None

    @abstractmethod
    def pictures_of(self, pages: Sequence[ImageSource]) -> RowPictures:
        """The pictures of the row that was read from these pages."""

    # Messages

    @property
    def name(self) -> str:
        """What a report is headed with: the name of the model, or of the form."""
        return self.model.name

    @property
    def row_unit(self) -> str:
        """What messages call one row."""
        return self.answer_unit

    @abstractmethod
    def describe_rejected(self, tally: Tally) -> str:
        """How much of a run is left to check, in a few words."""

    def advice(self, tally: Tally) -> Iterable[str]:
        """Options to try on the images of a run."""
        return ()

    def cautions(self, tally: Tally) -> Iterable[str]:
        """Why the results of a run may not be what the user takes them for."""
        return ()

    @property
    def description(self) -> str:
        """The rejection rule in words."""
        counts = Counter((each.aim, each.description) for each in self.thresholds.values())
        aim, description = counts.most_common(1)[0][0]
        if len({each.aim for each in self.thresholds.values()}) > 1:
            agreeing = sum(each.aim == aim for each in self.thresholds.values())
            aim += f" in {agreeing:,} of {len(self.thresholds):,} fields"
        if self._is_unfounded:
            return f"aiming at {aim}, with no bound behind it"
        return description if len(counts) == 1 else f"{aim}, with each field's own threshold"

    @property
    def warnings(self) -> list[str]:
        """What the user should hear before trusting the answers, each once."""
        if self._is_unfounded:
            return [
                "The model was calibrated on answers that a review picked for being hard, so no"
                " bound stands behind its error rate. Read new pages into a job with it, check them"
                " with an audit, and run 'ocrpipe calibrate' on that job."
            ]
        named: dict[str, list[str]] = {}
        for name, threshold in self.thresholds.items():
            named.setdefault(threshold.warning, []).append(name)
        return [
            warning if len(named) == 1 else f"{listed(names, 5, '')}: {warning}"
            for warning, names in named.items()
            if warning
        ]

    @property
    def _is_unfounded(self) -> bool:
        """Whether a bound would rest on answers that were no fair sample."""
        return any(
            self.thresholds[name].max_error and not each.conditions.is_fair
            for name, each in self.calibrations.items()
        )
