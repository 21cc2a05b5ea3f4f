"""What a comparison of pipelines finds."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ocrpipe.tasks.evaluation import Interval, OperatingPoint


@dataclass(frozen=True)
class PipelineFigures:
    """One row of a comparison. Its attributes are the keys of `--json`; rates are fractions.

    Attributes
    ----------
    pipeline : its name or file, as it was given.
    settings : the values that were varied, by their keys.
    samples, accuracy : how many held-out images were read, and the share of them that is right.
    accuracy_interval : the exact 95% interval of that share.
    fold_accuracies, accuracy_spread : that of each fold, and their standard deviation. With test
        data there are no folds, and the spread is None.
    max_error, rejection_rate : the least share to reject, in hindsight, that leaves at most
        `max_error` wrong among the rest.
    train_seconds : how long `train` takes, with the stages that an earlier row had computed.
    images_per_second : how fast the held-out images were read, with their decoding.
    model_bytes : the size of the model's file.
    is_best : it has the highest accuracy, and is the first such row.
    p_value : that of a paired test against the best row, corrected for the number of rows.
    ties_with_best : that test cannot tell it from the best at the 5% level.
    curve : error against rejection.
    """

    pipeline: str
    settings: dict[str, Any]
    samples: int
    accuracy: float
    accuracy_interval: Interval = field(repr=False)
    fold_accuracies: list[float] = field(repr=False)
    accuracy_spread: float | None
    max_error: float
    rejection_rate: float
    train_seconds: float
    images_per_second: float
    model_bytes: int
    is_best: bool
    p_value: float
    ties_with_best: bool
    curve: list[OperatingPoint] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return asdict(self)


@dataclass(frozen=True)
class PipelineComparison:
    """The `rows` in the order in which they were asked for, and how they were measured.

    Attributes
    ----------
    data, test : the names of the data sets. Without test data, `test` is None.
    writers : how many writers the paired test took as its units; 0 if it took the images.
    is_by_writer : no writer is in two folds.
    left_out : the images that could not be read.
    failures : for each row that could not be trained, why not.
    """

    rows: list[PipelineFigures]
    data: str
    test: str | None
    writers: int
    is_by_writer: bool
    left_out: list[str]
    failures: list[str]
    notes: list[str]

    @property
    def best(self) -> PipelineFigures:
        """The most accurate row."""
        return next(row for row in self.rows if row.is_best)
