"""The public views of a `Row`: what recognition says about an image, or a page of a form."""

from dataclasses import dataclass, field

from ocrpipe.rows import UNNAMED, Character, DocumentPage, Guess, Row, Status, title_of


@dataclass(slots=True)
class Result:
    """The answer for one image.

    Attributes
    ----------
    path : the file as reached from the argument; empty for an image in memory.
    label : the best guess, also when rejected; empty for a blank or unreadable image.
    confidence : the estimated probability, 0 to 1, that `label` is right.
    status : "accepted", "rejected" or "error".
    reason : empty, "ambiguous", "unfamiliar" or "blank"; for an error, its cause.
    page : the page, counted from 1, in a file that has several; otherwise None.
    alternatives : the runners-up, when more than one guess was asked for.
    characters : the characters of a field.
    several : the image was rejected because it plainly holds several characters.
    text : of a field, what is written, with signs, points and separators; otherwise None.

    Examples
    --------
    >>> import numpy as np, ocrpipe
    >>> [result] = ocrpipe.load().recognize(np.full((28, 28), 255, np.uint8))
    >>> result.label, result.status, result.reason
    ('', 'rejected', 'blank')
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


@dataclass(frozen=True, slots=True)
class FieldResult:
    """The answer for one field of a form.

    Attributes
    ----------
    label : the best guess, also when rejected; empty for a field that is empty or unplaced.
    confidence : the estimated probability, 0 to 1, that `label` is right.
    status : "accepted" or "rejected".
    reason : empty, "ambiguous", "unfamiliar", "blank", "several", "disagreement", "unplaced",
        "incomplete" if its page is missing, or "person" for writing that a person has to type.
    box : left, top, width and height in the picture's pixels; None if it is unplaced.
    text : of a free line, what is written, with signs, points and separators; otherwise None.

    Examples
    --------
    >>> FieldResult("", 0.0, "rejected", "unplaced").box is None
    True
    """

    label: str
    confidence: float
    status: Status
    reason: str = ""
    box: tuple[int, int, int, int] | None = None
    text: str | None = None


@dataclass(slots=True)
class PageResult:
    """The answers for one page of a form, or for one document if the form has several pages.

    Attributes
    ----------
    path : the file as reached from the argument; empty for an image in memory.
    page : the page, counted from 1, in a file that has several; otherwise None.
    status : "accepted" if all fields are, else "rejected"; "error" if it cannot be read.
    reason : empty, "unfamiliar" for another form, "incomplete", "unplaced", "ambiguous", or an
        error's cause.
    fields : by name, in the template's order; none for an error.
    pages : of a document, the `path`, `page` and `number` of each of its pages; otherwise None.

    Examples
    --------
    >>> total = FieldResult("17", 0.61, "rejected", "ambiguous")
    >>> page = PageResult("scans.pdf", 2, "rejected", "ambiguous", {"total": total})
    >>> page.title, page.check
    ('scans.pdf, page 2', ['total'])
    """

    path: str
    page: int | None
    status: Status
    reason: str = ""
    fields: dict[str, FieldResult] = field(default_factory=dict)
    pages: tuple[DocumentPage, ...] | None = None

    @property
    def check(self) -> list[str]:
        """The names of the rejected fields."""
        return [name for name, each in self.fields.items() if each.status == "rejected"]

    @property
    def title(self) -> str:
        """The path, with the page if the file has several."""
        return title_of(self.path, self.page)


def as_result(row: Row) -> Result:
    """The view of an image's row."""
    if not row.answers:
        return Result(row.path, "", 0.0, "error", row.reason, row.page)
    answer = row.answers[UNNAMED]
    return Result(
        row.path,
        answer.label,
        answer.confidence,
        "rejected" if answer.reason else "accepted",
        answer.reason,
        row.page,
        answer.alternatives,
        answer.characters,
        answer.several,
        answer.text,
    )


def as_page_result(row: Row) -> PageResult:
    """The view of a form's row."""
    fields = {
        name: FieldResult(
            each.label, each.confidence, each.status, each.reason, each.box, each.text
        )
        for name, each in row.answers.items()
    }
    return PageResult(row.path, row.page, row.status, row.reason, fields, row.pages)
