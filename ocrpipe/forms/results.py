"""What recognition says about one page of a form."""

from dataclasses import dataclass, field

from ocrpipe.results import Status


@dataclass(frozen=True, slots=True)
class FieldResult:
    """The answer for one field.

    Attributes
    ----------
    label : the best guess, also when rejected; empty for a field that is empty or unplaced.
    confidence : the estimated chance, 0 to 1, that `label` is right.
    status : "accepted" or "rejected".
    reason : empty, "ambiguous", "unfamiliar", "blank", "several", "disagreement" or "unplaced".
    box : left, top, width and height in the picture's pixels; None if it is unplaced.
    text : of a free line, what is written, with signs, points and separators; otherwise None.
    """

    label: str
    confidence: float
    status: Status
    reason: str = ""
    box: tuple[int, int, int, int] | None = None
    text: str | None = None


@dataclass(slots=True)
class PageResult:
    """The answers for one page.

    Attributes
    ----------
    path : the file as reached from the argument; empty for an image in memory.
    page : the page, counted from 1, in a file that has several; otherwise None.
    status : "accepted" if all fields are, else "rejected"; "error" if it cannot be read.
    reason : empty, "unfamiliar" for another form, "unplaced", "ambiguous", or an error's cause.
    fields : by name, in the template's order; none for an error.
    """

    path: str
    page: int | None
    status: Status
    reason: str = ""
    fields: dict[str, FieldResult] = field(default_factory=dict)

    @property
    def check(self) -> list[str]:
        """The names of the rejected fields."""
        return [name for name, each in self.fields.items() if each.status == "rejected"]

    @property
    def title(self) -> str:
        return self.path + (f", page {self.page}" if self.page else "")
