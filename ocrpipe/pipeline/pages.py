"""What a reader tells a job and a review about single pages, beside the rows that it makes."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Self, TypeVar

from ocrpipe.rows import Row
from ocrpipe.runtime.arrays import Picture


@dataclass(kw_only=True)
class PageReading(ABC):
    """What one page says by itself, before the row that it belongs to is known.

    Attributes
    ----------
    number : which of a row's pages it is, from 0; None for a page that belongs to no such row.
    is_separator : it is an empty back or a separator sheet, which makes no row.
    error : why it could not be read.
    """

    path: str = ""
    page: int | None = None
    number: int | None = None
    is_separator: bool = False
    error: str = ""

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """All of it as a JSON object, which is how a job stores it."""

    @classmethod
    @abstractmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """The inverse of `record`."""


Reading = TypeVar("Reading", bound=PageReading)
Outline = TypeVar("Outline", bound=Iterable[Any])


class KeptPage(NamedTuple, Generic[Reading]):
    """A page's reading, and the picture of it that a job should keep, in at most `most_pixels`."""

    reading: Reading
    picture: Picture
    most_pixels: int


class FieldPlace(NamedTuple):
    """Where a value stands on its form. Boxes are in shares of the page's width and height.

    Attributes
    ----------
    page, blank : which of the template's pages it is on, and a checksum of that page's picture.
    box : its own field.
    crops : for each field that states it, that field's page and the box to show to a person.
    """

    page: int
    blank: str
    box: list[float]
    crops: dict[str, tuple[int, list[float]]]


class ShownBox(NamedTuple):
    """A field's own `box` and the `crop` around it, in shares of the page's width and height."""

    box: list[float]
    crop: list[float]


def outlines_in(box: Sequence[float], outlines: Iterable[Outline]) -> list[Outline]:
    """Those that have a point in a box."""
    left, top, width, height = box
    return [
        each
        for each in outlines
        if any(0 <= x - left <= width and 0 <= y - top <= height for x, y in each)
    ]


class Overview(NamedTuple):
    """The whole page of this `number`, and the `outline` of one answer in shares of its sides."""

    number: int
    picture: Picture
    outline: list[list[float]]


class RowPictures(ABC):
    """Pictures of one row's answers, made from its pages again for a person to look at."""

    @abstractmethod
    def crop(self, name: str) -> Picture | None:
        """The place of one answer; None if no page shows it any more."""

    def evidence(self, name: str) -> Picture | None:
        """All the places that went into the answer, in one picture."""
        return self.crop(name)

    def shows_unexplained_ink(self, name: str) -> bool:
        """Whether the crop has ink tinted that belongs to no answer."""
        return False

    def overview(self, name: str) -> Overview | None:
        """The page around the answer, unless the crop is all of it."""
        return None

    def in_detail(self, row: Row) -> Row:
        """`row` with what a table leaves out of it, as far as the pages give that again."""
        return row
