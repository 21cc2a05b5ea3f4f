"""Reading each image as one character, and what that shares with reading it as a field."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import ClassVar

import numpy as np

from ocrpipe.characters.branches import Predictor
from ocrpipe.io.images import sources as loading
from ocrpipe.io.images.reading import ImageSource
from ocrpipe.io.results.tables import ImageTable
from ocrpipe.labels.allowed import allowed_labels, subset_labels
from ocrpipe.labels.spelling import are_strings_of, normal_label
from ocrpipe.normalize.ink import Pictures
from ocrpipe.pipeline.model import Model
from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.protocol import Comparison, Reader, checksum
from ocrpipe.reject.calibration import ALL_LABELS, Calibration, Conditions
from ocrpipe.reject.confidence import margins
from ocrpipe.reject.routes import Evidence
from ocrpipe.reject.rules import Rule, Threshold
from ocrpipe.results import Guess, Result

_ROUNDING = 1e-4  # of a confidence that was written to a file


class ImageReader(Reader):
    """Gives one answer for each image, with `top` guesses."""

    def __init__(
        self,
        model: Model,
        options: RecognitionOptions,
        calibration: Calibration,
        threshold: Threshold,
    ) -> None:
        self.model, self.options, self.top = model, options, options.top
        self.calibration, self.calibrations = calibration, {"": calibration}
        self.threshold, self.thresholds = threshold, {"": threshold}

    @abstractmethod
    def read_pictures(self, pictures: Pictures) -> list[Result]:
        """A result for each decoded picture."""

    def read(self, batch: Sequence[ImageSource]) -> list[Result]:
        entries, parts = loading.read_with(batch, self.read_pictures)
        answers, results = chain.from_iterable(parts), []
        for _, path, page, error in entries:
            result = Result(path, "", 0.0, "error", error) if error else next(answers)
            result.path, result.page = path, page
            results.append(result)
        return results

    @cached_property
    def reading_key(self) -> str:
        return checksum(self.model.checksum(), self.options.identity(), self.threshold)

    def table(self, top: int = 1) -> ImageTable:
        return ImageTable(min(top, self.top), self.reads_strings)

    def obeys_rule(self, row: Result) -> bool:
        excess = row.confidence - self.threshold.min_confidence
        if row.status == "accepted":
            return excess > -_ROUNDING
        return row.reason != "ambiguous" or bool(self.threshold.min_margin) or excess < _ROUNDING


class CharacterReader(ImageReader):
    """Reads each image as one character. Without a `rule`, the model's own holds."""

    reads_strings: ClassVar[bool] = False

    def __init__(self, model: Model, rule: Rule | None, options: RecognitionOptions) -> None:
        allow = allowed_labels(model.labels, options.allow)
        subset = subset_labels(model.labels, model.pipeline.branch.classifier, options.subset)
        limited = subset is not None or not (allow is None or allow.all())
        now = Conditions(constraints="some labels allowed" if limited else ALL_LABELS)
        threshold = model.calibration.threshold(model.pipeline.rule.overridden_by(rule), now)
        super().__init__(model, options, model.calibration, threshold)
        possible = [int(mask.sum()) for mask in (allow, subset) if mask is not None]
        self.top = min(options.top, len(model.labels), *possible)
        self._predictor = Predictor(model, allow, subset, options.ink)

    def compare(self, row: Result, truth: str) -> list[Comparison]:
        truth = normal_label(truth)
        return [Comparison("", truth, row, row.label == truth, False)]

    @property
    def alphabet(self) -> set[str]:
        return set(self.model.labels)

    def hints(self, comparisons: Sequence[Comparison]) -> Iterator[str]:
        labels = self.alphabet
        unknown = [each.truth for each in comparisons if not (each.right or each.truth in labels)]
        if 2 * len(unknown) > len(comparisons) and are_strings_of(unknown, labels):
            yield "The labels are strings of the model's characters: add --field."

    def read_pictures(self, pictures: Pictures) -> list[Result]:
        evidence = self._predictor.predict(pictures)
        best = evidence.probabilities.argmax(axis=1)
        confidence = evidence.probabilities[np.arange(len(best)), best]
        margin = margins(evidence.logits) if self.threshold.min_margin else np.ones_like(confidence)
        labels = self.model.labels
        results = [
            Result("", labels[number], probability, "accepted")
            for number, probability in zip(best.tolist(), confidence.tolist(), strict=True)
        ]
        if self.top > 1:
            self._add_runners_up(results, evidence)
        for at in np.flatnonzero(~self.threshold.accepts(confidence, evidence.novelty, margin)):
            results[at].status = "rejected"
            results[at].reason = self.threshold.reason(
                confidence[at], evidence.novelty[at], margin[at]
            )
        if np.isfinite(self.threshold.max_novelty):
            for at in np.flatnonzero(evidence.several):
                result = results[at]
                result.status, result.reason, result.several = "rejected", "unfamiliar", True
                result.confidence, result.alternatives = 0.0, ()
        for at in np.flatnonzero(evidence.is_blank()):
            results[at] = Result("", "", 0.0, "rejected", "blank")
        return results

    def _add_runners_up(self, results: list[Result], evidence: Evidence) -> None:
        ranked = np.argsort(-evidence.probabilities, axis=1, kind="stable")[:, 1 : self.top]
        probabilities = np.take_along_axis(evidence.probabilities, ranked, axis=1)
        for result, numbers, row in zip(
            results, ranked.tolist(), probabilities.tolist(), strict=True
        ):
            result.alternatives = tuple(map(Guess, (self.model.labels[n] for n in numbers), row))
