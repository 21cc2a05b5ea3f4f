"""What characters, fields and forms each provide, so that `tasks` can treat them alike."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

from ocrpipe.errors import listed
from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images import sources as loading
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.results.tables import Table
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.calibration import Calibration
from ocrpipe.reject.rules import Rule, Threshold
from ocrpipe.results import FieldResult, Result

Data: TypeAlias = str | os.PathLike | Sequence[str | os.PathLike] | Dataset
"""Labelled data as a user gives them: one path, several, or a data set in memory."""


def checksum(*parts: object) -> str:
    """Of values whose `repr` says all about them."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:24]


class Comparison(NamedTuple):
    """One answer beside its truth. `is_string` says that its characters count one by one."""

    name: str
    truth: str
    answer: Result | FieldResult
    right: bool
    is_string: bool


@dataclass(frozen=True)
class Outcome:
    """A new model, how many images or pages it was made with, and what the user should hear."""

    model: Model
    count: int
    unreadable: list[str] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Reader(ABC):
    """A model with one run's options. It keeps no state, so any thread or machine can use it.

    `thresholds`, and the `calibrations` that set them, go by the names of `answers_of`.
    """

    batch_size: ClassVar[int] = loading.LARGEST_BATCH
    reads_strings: ClassVar[bool] = True
    model: Model
    thresholds: dict[str, Threshold]
    calibrations: dict[str, Calibration]

    def batches(self, sources: Iterable[ImageSource]) -> Iterator[Sequence[ImageSource]]:
        """The sources in the portions that `read` takes."""
        return loading.batches(sources, self.batch_size)

    @abstractmethod
    def read(self, batch: Sequence[ImageSource]) -> list[Any]:
        """A row of results for every page of every source, an unreadable one too."""

    @property
    def joins_pages(self) -> bool:
        """Whether a row may take several pages, so that only `rows` has the rows."""
        return False

    def rows(
        self,
        parts: Iterable[list[Any]],
        starts_whole: bool = False,
        on_skip: Callable[[], None] = lambda: None,
    ) -> Iterator[list[Any]]:
        """The rows for all that `read` gave, in order. `on_skip` hears of each page that has none.

        With `starts_whole`, the first pages are known to make one row.
        """
        return iter(parts)

    @abstractmethod
    def table(self, top: int = 1) -> Table:
        """The columns of those rows, with at most `top` guesses."""

    @abstractmethod
    def compare(self, row: Any, truth: Any) -> list[Comparison]:
        """A row's answers beside the label that a data set gives its image."""

    @property
    def name(self) -> str:
        """What a report is headed with: the name of the model, or of the form."""
        return self.model.name

    @cached_property
    @abstractmethod
    def reading_key(self) -> str:
        """The same for readers for which `read` finds the same on a page."""

    @cached_property
    def key(self) -> str:
        """The same for readers that also accept and reject alike."""
        return checksum(self.reading_key, self.thresholds)

    @property
    def alphabet(self) -> set[str] | None:
        """The characters that it can answer with, if all its answers share them."""
        return None

    def hints(self, comparisons: Sequence[Comparison]) -> Iterable[str]:
        """Advice, where the mistakes suggest that an option was forgotten."""
        return ()

    def obeys_rule(self, row: Any) -> bool:
        """False if the row's confidence shows that another rule gave it its status."""
        return True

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


class Level(ABC):
    """What one image holds: a single character, a field, or a page of a form."""

    unit: ClassVar[str] = "image"

    def __init__(self, options: RecognitionOptions) -> None:
        self.options = options

    def load(self, data: Data) -> Dataset:
        """The images, each with the label that `Reader.compare` and training take."""
        if isinstance(data, Dataset):
            return data
        return load_dataset(data) if isinstance(data, str | os.PathLike) else load_dataset(*data)

    @abstractmethod
    def reader(self, model: Model, rule: Rule | None = None, top: int = 1) -> Reader:
        """A reader under `rule` or the model's own. `top` asks for further guesses."""

    @abstractmethod
    def train(
        self, dataset: Dataset, pipeline: Pipeline, rule: Rule | None, start: Model | None
    ) -> Outcome:
        """A new, calibrated model, whose networks begin as those of `start`."""

    @abstractmethod
    def calibrate(self, model: Model, dataset: Dataset, rule: Rule | None) -> Outcome:
        """A copy of `model` with its confidence and thresholds fitted to `dataset`."""
