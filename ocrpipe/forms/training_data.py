"""The labelled cells, lines and marks that pages with true values give."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ocrpipe.runtime.arrays import Bytes


class TrueValue(NamedTuple):
    """`is_repeated` says that the form asks for it twice, so one field may be left empty."""

    text: str
    writer: str
    is_repeated: bool = False


class TrueMark(NamedTuple):
    """One option's place, whether it was meant, and whether its form has `cancel: filled`."""

    place: Any
    is_meant: bool
    cancels: bool


@dataclass
class Crops:
    """Pictures of writing, with their labels and writers."""

    images: list[Bytes] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    writers: list[str] = field(default_factory=list)

    def add(self, image: Bytes, label: str, writer: str) -> None:
        """Keep one more."""
        self.images.append(image)
        self.labels.append(label)
        self.writers.append(writer)


@dataclass
class FormTrainingData:
    """What all the fields of some pages give."""

    cells: Crops = field(default_factory=Crops)
    lines: Crops = field(default_factory=Crops)
    marks: list[TrueMark] = field(default_factory=list)
