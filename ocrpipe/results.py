"""What recognition says about one image."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["accepted", "rejected", "error"]


@dataclass(frozen=True, slots=True)
class Guess:
    """A runner-up label and the chance that it is the right one."""

    label: str
    confidence: float


@dataclass(frozen=True, slots=True)
class Character:
    """One character of a field; `box` is left, top, width and height in the image's pixels."""

    label: str
    confidence: float
    box: tuple[int, int, int, int]


@dataclass(slots=True)
class Result:
    """The answer for one image.

    Attributes
    ----------
    path : the file as reached from the argument; empty for an image in memory.
    label : the best guess, also when rejected; empty for a blank or unreadable image.
    confidence : the estimated chance, 0 to 1, that `label` is right.
    status : "accepted", "rejected" or "error".
    reason : empty, "ambiguous", "unfamiliar" or "blank"; for an error, its cause.
    page : the page, counted from 1, in a file that has several; otherwise None.
    alternatives : the runners-up, when more than one guess was asked for.
    characters : the characters of a field.
    several : the image was rejected because it plainly holds several characters.
    text : of a field, what is written, with signs, points and separators; otherwise None.
    """

    path: str
    label: str
    confidence: float
    status: Status
    reason: str = ""
    page: int | None = None
    alternatives: tuple[Guess, ...] = ()
    characters: tuple[Character, ...] = ()
    several: bool = False
    text: str | None = None
