"""Where a model came from. No answer depends on any of this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ocrpipe.io.datasets.dataset import Dataset, short_name
from ocrpipe.runtime.arrays import Ints


@dataclass(frozen=True, eq=False)
class Provenance:
    """What a model was trained and calibrated on.

    Attributes
    ----------
    data, samples, writers : the training data's name, and how many of each it had.
    adaptations : what training changed to suit the data, in sentences for the user.
    trained_on_fields : the data were strings, and not single characters.
    calibrated_on : the name of other data that its characters were calibrated on.
    card : further entries for people, such as a built-in model's limits and terms.
    image_checksums : those of its training images, by which they are known again.
    """

    data: str
    samples: int
    writers: int | None = None
    adaptations: tuple[str, ...] = ()
    trained_on_fields: bool = False
    calibrated_on: str | None = None
    card: Mapping[str, Any] = field(default_factory=dict)
    image_checksums: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))

    @classmethod
    def of_training(cls, dataset: Dataset, samples: int, writers: Ints | None) -> Self:
        """For a model that learned from `samples` of `dataset`, by these numbered `writers`."""
        count = None if writers is None else int(writers.max()) + 1
        return cls(short_name(dataset), samples, count)

    def written(self) -> dict[str, Any]:
        """All but the checksums, as plain data without the entries that do not apply."""
        entries: dict[str, Any] = {
            "data": self.data,
            "samples": self.samples,
            "writers": self.writers,
            "adaptations": list(self.adaptations),
        }
        if self.trained_on_fields:
            entries["trained_on_fields"] = True
        if self.calibrated_on is not None:
            entries["calibrated_on"] = self.calibrated_on
        return entries | dict(self.card)

    @classmethod
    def from_written(cls, entries: Mapping[str, Any], checksums: NDArray[np.uint32]) -> Self:
        """The inverse of `written`."""
        card = dict(entries)
        return cls(
            data=str(card.pop("data", "unknown data")),
            samples=int(card.pop("samples", 0)),
            writers=card.pop("writers", None),
            adaptations=tuple(card.pop("adaptations", ())),
            trained_on_fields=bool(card.pop("trained_on_fields", False)),
            calibrated_on=card.pop("calibrated_on", None),
            card=card,
            image_checksums=checksums,
        )
