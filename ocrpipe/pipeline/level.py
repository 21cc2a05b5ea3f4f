"""What characters, fields and forms each provide for `train`, `calibrate` and `evaluate`."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeAlias

from ocrpipe.io.datasets import Dataset, load_dataset
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.reader import Reader
from ocrpipe.pipeline.spec import Pipeline
from ocrpipe.reject.rules import Rule
from ocrpipe.rows import UNNAMED
from ocrpipe.runtime.arrays import Bools

Data: TypeAlias = str | os.PathLike | Sequence[str | os.PathLike] | Dataset
"""Labelled data as a user gives them: one path, several, or a data set in memory."""


class Validation(NamedTuple):
    """The labelled images that training held out, and which of them it then read `right`."""

    dataset: Dataset
    right: Bools


class Fold(NamedTuple):
    """A part of the training data, and a reader that has not learned from it; made on demand.

    The reader takes the number of guesses to give.
    """

    dataset: Callable[[], Dataset]
    reader: Callable[[int], Reader]


class LabelledCrop(NamedTuple):
    """An image of one character, or of a line of them."""

    image: ImageSource
    label: str
    is_line: bool


@dataclass(frozen=True)
class Outcome:
    """A new model, how many images or pages it was made with, and what the user should hear.

    If it began as a model that reads by itself, that `start` can be measured on the `validation`.
    The `folds`, by their numbers, give a held-out answer for every image that can have one.
    """

    model: Model
    count: int
    unreadable: list[str] = field(default_factory=list)
    blank: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    start: Model | None = None
    validation: Validation | None = None
    folds: Mapping[int, Fold] = field(default_factory=dict)


class Level(ABC):
    """What one image holds: a single character, a field, or a page of a form.

    `unit` is what messages call such an image. `placeholders` stand for some, and for labelled
    ones, in the commands that are suggested to the user.
    """

    unit: ClassVar[str] = "image"
    placeholders: ClassVar[tuple[str, str]] = "FOLDER", "LABELLED_FOLDER"

    def __init__(self, options: RecognitionOptions) -> None:
        self.options = options

    def load(self, data: Data) -> Dataset:
        """The images, each with the label that `Reader.compare` and training take."""
        if isinstance(data, Dataset):
            return data
        return load_dataset(data) if isinstance(data, str | os.PathLike) else load_dataset(*data)

    def dataset_of(
        self,
        rows: Mapping[int, Sequence[ImageSource]],
        truths: Sequence[Mapping[str, str]],
        name: str,
    ) -> Dataset:
        """What `load` would give for numbered `rows` of pages, with these true labels by name."""
        images = [pages[0] for pages in rows.values()]
        return Dataset(images, [each[UNNAMED] for each in truths], name=name)

    def crops_of(self, reader: Reader, dataset: Dataset) -> Iterator[LabelledCrop]:
        """The writing in labelled images, as `train` would learn from it."""
        for image, label in zip(dataset.images, dataset.labels, strict=True):
            yield LabelledCrop(image, label, reader.reads_strings)

    def describe_data(self, outcome: Outcome) -> str:
        """What a model was trained on, in a few words."""
        return f"{outcome.count:,} {self.unit}s of {len(outcome.model.labels):,} classes"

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
