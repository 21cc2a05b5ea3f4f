"""The labelled samples that pages with true values give."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ocrpipe.runtime.arrays import Bytes


class TrueValue(NamedTuple):
    """`is_repeated` says that the form asks for it twice, so one field may be left empty."""

    text: str
    writer: str
    is_repeated: bool = False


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
    """What all the fields of some pages give.

    `cells` and `lines` tune the model for writing. `by_kind` has the samples that a kind of field
    collects for its own `Region.tune`, under the name of that kind.
    """

    cells: Crops = field(default_factory=Crops)
    lines: Crops = field(default_factory=Crops)
    by_kind: defaultdict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
