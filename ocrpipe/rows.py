"""What every reader gives: rows of named answers.

An image of a character or of a field is a row with one answer, and a form is a row with an answer
for each of its fields. `results.py` has the views of these that programs are given.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

UNNAMED = ""
"""The name of the only answer of an image."""

Status = Literal["accepted", "rejected", "error"]


DUPLICATE = "duplicate"
"""The reason of a value that must be unique, and that another row has too."""


@dataclass(frozen=True, slots=True)
class Guess:
    """A runner-up label and the probability that it is the right one."""

    label: str
    confidence: float


@dataclass(frozen=True, slots=True)
class Character:
    """One character of a field; `box` is left, top, width and height in the image's pixels."""

    label: str
    confidence: float
    box: tuple[int, int, int, int]


class DocumentPage(NamedTuple):
    """Where a document's page was found. `number` is its place in the template, from 1."""

    path: str
    page: int | None
    number: int


@dataclass(slots=True)
class Answer:
    """What was read in one place.

    Attributes
    ----------
    label : the best guess, also when rejected.
    confidence : the probability that `label` is right, calibrated if the model has the data.
    reason : why it is rejected; empty if it is accepted.
    text : all that is written, with the signs that `label` may lack; None unless a line was read.
    alternatives : the runners-up, the likeliest first.
    characters : those of a line, with their boxes.
    box : left, top, width and height on its page, if it is a field that was placed on one.
    several : it plainly holds several characters, where one was asked for.
    sides : where several fields state the value, the name of each and what it says by itself.
    """

    label: str
    confidence: float
    reason: str = ""
    text: str | None = None
    alternatives: tuple[Guess, ...] = ()
    characters: tuple[Character, ...] = ()
    box: tuple[int, int, int, int] | None = None
    several: bool = False
    sides: tuple[tuple[str, str], ...] = ()

    @property
    def status(self) -> Status:
        """Accepted or rejected."""
        return "rejected" if self.reason else "accepted"


@dataclass(slots=True)
class Row:
    """One row of the table of results.

    Attributes
    ----------
    path, page : where it was read. `page` counts from 1 in a file of several, and is else None.
    answers : by name, in the order of the table's columns; none if it could not be read.
    reason : why it is rejected, or could not be read; empty if it is accepted.
    flag : why it may not belong in the table at all: "unfamiliar" for a page of another form,
        "incomplete" for a document that lacks a page, or "unfilled".
    pages : those of a document of several pages.
    """

    path: str
    page: int | None
    answers: dict[str, Answer]
    reason: str = ""
    flag: str = ""
    pages: tuple[DocumentPage, ...] | None = None

    @classmethod
    def of_image(cls, path: str, page: int | None, answer: Answer) -> "Row":
        """The row of an image's only answer."""
        return cls(path, page, {UNNAMED: answer}, answer.reason)

    @classmethod
    def unreadable(cls, path: str, page: int | None, cause: str) -> "Row":
        """The row of an image that could not be read."""
        return cls(path, page, {}, cause)

    @property
    def status(self) -> Status:
        """Accepted, rejected, or an error."""
        if not self.answers:
            return "error"
        return "rejected" if self.reason else "accepted"

    @property
    def check(self) -> list[str]:
        """The names of the rejected answers."""
        return [name for name, answer in self.answers.items() if answer.reason]

    @property
    def title(self) -> str:
        """How a person finds it."""
        return title_of(self.path, self.page)


def title_of(path: str, page: int | None) -> str:
    """How a person finds a page."""
    return f"{path}, page {page}" if page else path
