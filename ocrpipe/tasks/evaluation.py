"""The figures that `evaluate` reports. Rates are fractions."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

Interval = tuple[float, float]


@dataclass(frozen=True, slots=True)
class OperatingPoint:
    """What comes of accepting every familiar image whose confidence is `min_confidence` or more."""

    min_confidence: float
    rejection_rate: float
    error_rate: float
    errors: int


@dataclass(frozen=True, slots=True)
class ConfidenceBin:
    """Answers of about the same confidence, and the share of them that is right."""

    confidence: float
    accuracy: float
    samples: int


@dataclass(frozen=True, slots=True)
class ClassFigures:
    """One true label; `precision` is None if it was never given as an answer."""

    label: str
    samples: int
    accuracy: float
    precision: float | None
    rejection_rate: float
    accepted_errors: int


@dataclass(frozen=True, slots=True)
class Confusion:
    """How often `label` was read as `read_as`. Empty text is a character missed, or made up."""

    label: str
    read_as: str
    count: int


@dataclass(frozen=True, slots=True)
class Mistake:
    """A wrong best guess for image `index` of the data set.

    `text` is what a field has written in it, and `field` its name on a form.
    """

    index: int
    page: int | None
    image: str
    label: str
    read_as: str
    confidence: float
    status: str
    text: str | None = None
    field: str | None = None


@dataclass(frozen=True, slots=True)
class FieldFigures:
    """One field of a form, over all pages; `min_confidence` is None if nothing can be accepted."""

    samples: int
    accuracy: float
    rejection_rate: float
    error_rate: float
    accepted_errors: int
    unplaced: int
    min_confidence: float | None


class PageCounts(NamedTuple):
    """How many pages were scored, how many were accepted whole, and how many of those wrongly."""

    scored: int
    accepted: int
    accepted_wrong: int


@dataclass(frozen=True)
class Evaluation:
    """How a model did on labelled images.

    Attributes
    ----------
    model, data, rule : what was run, on what, and the rejection rule in words.
    min_confidence : the threshold that the rule came to.
    samples : labelled images scored; each page of a file counts.
    accuracy : right best guesses / samples, rejection ignored.
    rejection_rate : rejected / samples.
    error_rate : wrong and accepted / accepted; 0 if nothing was accepted.
    correct, accepted, accepted_errors : the counts behind those rates.
    intervals : the exact two-sided 95% interval of each of the three rates, by name.
    rejected_as : the rejected images, counted by reason.
    several : how many of them plainly held several characters.
    calibration_error : the mean gap between confidence and accuracy over `reliability`.
    character_error_rate : for fields, edits needed / true characters; otherwise None.
    unknown_labels : true labels that the model cannot give, with their counts.
    left_out : what could not be scored, each as "where: why".
    notes : what the user should know about how the data was understood.
    tradeoff, curve : error against rejection at a few round rates, and in detail.
    classes, confusions : by label, and the commonest first; for fields, per character.
    mistakes : the most confident wrong guesses.
    """

    model: str
    data: str
    rule: str
    min_confidence: float
    samples: int
    accuracy: float
    rejection_rate: float
    error_rate: float
    correct: int
    accepted: int
    accepted_errors: int
    intervals: dict[str, Interval]
    rejected_as: dict[str, int]
    several: int
    calibration_error: float
    character_error_rate: float | None
    unknown_labels: dict[str, int] = field(repr=False)
    left_out: list[str] = field(repr=False)
    notes: list[str] = field(repr=False)
    tradeoff: list[OperatingPoint] = field(repr=False)
    curve: list[OperatingPoint] = field(repr=False)
    reliability: list[ConfidenceBin] = field(repr=False)
    classes: list[ClassFigures] = field(repr=False)
    confusions: list[Confusion] = field(repr=False)
    mistakes: list[Mistake] = field(repr=False)

    @property
    def of_fields(self) -> bool:
        """Whether the answers were strings."""
        return self.character_error_rate is not None

    def figures_by_field(self) -> dict[str, FieldFigures]:
        """Those of each named answer; images have none."""
        return {}

    def page_counts(self) -> PageCounts | None:
        """Those of whole rows, where a row is more than one answer."""
        return None

    def weakest_classes(self) -> list[ClassFigures]:
        """The classes with mistakes, the least accurate first."""
        flawed = (figures for figures in self.classes if figures.accuracy < 1)
        return sorted(flawed, key=lambda figures: (figures.accuracy, -figures.samples))

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return asdict(self)


@dataclass(frozen=True)
class FormEvaluation(Evaluation):
    """How a model did on whole pages. Its `samples` are the fields whose true value was given.

    Attributes
    ----------
    form : the template's name.
    pages : how many were scored.
    pages_placed, pages_accepted : those on which every field was placed, and accepted.
    pages_accepted_wrong : the accepted pages with a wrong field.
    fields : the figures of each field, by name.
    """

    form: str
    pages: int
    pages_placed: int
    pages_accepted: int
    pages_accepted_wrong: int
    fields: dict[str, FieldFigures] = field(repr=False)

    def figures_by_field(self) -> dict[str, FieldFigures]:
        return self.fields

    def page_counts(self) -> PageCounts:
        return PageCounts(self.pages, self.pages_accepted, self.pages_accepted_wrong)

    def weakest_fields(self) -> list[tuple[str, FieldFigures]]:
        """The fields with their names, the least accurate first."""
        return weakest_first(self.fields)


def weakest_first(fields: dict[str, FieldFigures]) -> list[tuple[str, FieldFigures]]:
    """The fields with their names, the least accurate first."""
    return sorted(fields.items(), key=lambda each: (each[1].accuracy, -each[1].rejection_rate))
